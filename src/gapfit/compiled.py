"""How the sequential loops are compiled, and the few that they share."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable)

SHORT = 2**14  # NumPy's temporaries of this length still fit in the cache


class Kernel:
    """A `loop` that is compiled on its first use, with any `twin` that stands in for it."""

    def __init__(self, loop: Callable, twin: Callable | None = None) -> None:
        update_wrapper(self, loop)
        self.loop, self.twin = loop, twin

    def __call__(self, *arguments: Any) -> Any:
        if self.twin is not None and arguments[0].shape[-1] < SHORT:
            return self.twin(*arguments)
        return self.native(*arguments)

    @cached_property
    def native(self) -> Any:
        from gapfit.native import dispatcher  # numba is slow to import

        return dispatcher(self.loop)

    @property
    def _numba_type_(self) -> Any:  # what numba asks of a name that another loop calls
        return self.native._numba_type_


def compiled(loop: Function) -> Function:
    """Compile with numba: cached on disk, free of the GIL, and with sums that may vectorise.

    Each loop, and each new type of its arguments, costs a user's first run tenths of a second. So
    does each NumPy function in it: write plain loops, and let the caller allocate. Assigning an
    array to a slice costs seconds, in which numba compiles the message for a mismatch of shapes.
    """
    return cast(Function, Kernel(loop))


def compiled_if_long(twin: Callable) -> Callable[[Function], Function]:
    """`compiled`, but `twin` does the work in NumPy if the first argument's last axis is short.

    Length alone decides, so a result never depends on what has been compiled before.
    """
    return cast(Any, partial(Kernel, twin=twin))


@compiled
def dot(first: NDArray, second: NDArray) -> float:
    """An inner product for short vectors inside compiled loops, where BLAS is slow to call."""
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


def _add_multiple(target: NDArray, factor: float, source: NDArray) -> None:
    target += factor * source[: len(target)].astype(target.dtype, copy=False)


@compiled_if_long(_add_multiple)
def add_multiple(target: NDArray, factor: float, source: NDArray) -> None:
    """target += factor * source, with no temporary."""
    for j in range(len(target)):
        target[j] += factor * source[j]


def _put(series: NDArray, places: NDArray, values: NDArray, factor: float) -> None:
    series[places] += factor * values


@compiled_if_long(_put)
def put(series: NDArray, places: NDArray, values: NDArray, factor: float) -> None:
    """series[places] += factor * values, for distinct places."""
    for j in range(len(places)):
        series[places[j]] += factor * values[j]


def _take(series: NDArray, places: NDArray, factor: float) -> NDArray:
    return np.multiply(series[places], factor, dtype=np.float64)


@compiled_if_long(_take)
def take(series: NDArray, places: NDArray, factor: float) -> NDArray:
    """factor * series[places], in double precision."""
    values = np.empty(len(places))
    for j in range(len(places)):
        values[j] = factor * series[places[j]]
    return values
