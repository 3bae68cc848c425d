"""How the sequential loops are compiled, and the two that they share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable)


class _OptionalCache(FunctionCache):
    """A cache that only saves time: what cannot be read or written is compiled afresh."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()  # a damaged index would also stop the next save
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index is written first, and may now point at older code

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


def compiled(function: Function) -> Function:
    """Compile with numba: cached on disk, free of the GIL, and with sums that may vectorise.

    Write plain loops. Assigning an array to a slice costs a user's first run seconds, in which
    numba compiles the message for a mismatch of shapes.
    """
    njit = numba.njit(nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    dispatcher: Any = njit(function)
    with suppress(RuntimeError, OSError):  # no folder to cache in can be written
        dispatcher._cache = _OptionalCache(function)  # as `cache=True` does with its own class
    return cast(Function, dispatcher)


@compiled
def dot(first: NDArray, second: NDArray) -> float:
    """An inner product for short vectors inside compiled loops, where BLAS is slow to call."""
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@compiled
def add_multiple(target: NDArray, factor: float, source: NDArray) -> None:
    """target += factor * source, with no temporary."""
    for j in range(len(target)):
        target[j] += factor * source[j]
