"""How the sequential loops are compiled, and the few that they share."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Loop = TypeVar("Loop", bound=Callable)

SHORT = 2**14  # NumPy's temporaries of this length still fit in the cache
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}

_subroutines: list[Callable] = []


class Kernel:
    """A `loop` that is compiled on its first use, with any `twin` that stands in for it."""

    def __init__(self, loop: Callable, twin: Callable | None = None) -> None:
        update_wrapper(self, loop)
        self.loop, self.twin = loop, twin

    def __call__(self, *arguments: Any) -> Any:
        if self.twin is not None and arguments[0].shape[-1] < SHORT:
            return self.twin(*arguments)
        native = self.native
        try:
            return native(*arguments)
        except (ArithmeticError, MemoryError):
            raise
        except Exception:  # from the cache, before the loop ran; a damaged file can raise anything
            with suppress(Exception):
                native.recompile()  # which empties the cache
            self.native = _dispatcher(self.loop, cached=False)
            return self.native(*arguments)

    @cached_property
    def native(self) -> Any:
        # numba notices only changes to the loop's own file. It names the cache after the function,
        # so a digest in that name covers the files of the subroutines too.
        files = sorted({__file__, *map(inspect.getfile, _reached(self.loop))})
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()
        self.loop.__qualname__ = f"{self.loop.__name__}_{digest[:12]}"
        try:
            return _dispatcher(self.loop, cached=True)
        except RuntimeError:  # no folder to cache in can be written
            return _dispatcher(self.loop, cached=False)


def _dispatcher(loop: Callable, *, cached: bool) -> Any:
    import numba  # which is slow to import

    for function in list(_reached(loop))[1:]:
        _register(function)
    # The last two only save compiling: no loop is passed as a value, or fuses array expressions.
    lean: dict[str, Any] = {"no_cfunc_wrapper": True, "no_rewrites": True}
    return numba.njit(loop, cache=cached, nogil=True, **_OPTIONS, **lean)


@cache
def _register(function: Callable) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(function)


def _reached(function: Any) -> Iterator[Callable]:
    """Yield a function, and the subroutines that it calls."""
    yield function
    for name in function.__code__.co_names:
        if any((called := function.__globals__.get(name)) is known for known in _subroutines):
            yield from _reached(called)


def subroutine(function: Loop) -> Loop:
    """Mark a function that compiled loops call. They may call no others."""
    _subroutines.append(function)
    return function


def compiled(loop: Loop) -> Loop:
    """Compile with numba: cached on disk, free of the GIL, and with sums that may vectorise.

    Each loop, and each new type of its arguments, costs a user's first run tenths of a second. So
    does each NumPy function in it: write plain loops, and let the caller allocate. Assigning an
    array to a slice costs seconds, in which numba compiles the message for a mismatch of shapes.
    """
    return cast(Loop, Kernel(loop))


def compiled_if_long(twin: Callable) -> Callable[[Loop], Loop]:
    """`compiled`, but `twin` does the work in NumPy if the first argument's last axis is short.

    Length alone decides, so a result never depends on what has been compiled before.
    """
    return cast(Any, partial(Kernel, twin=twin))


@subroutine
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
