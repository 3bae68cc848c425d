"""numba's settings, and its cache on disk. Only `compiled.py` uses this."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    # These two only save compiling: no loop is passed as a value, or fuses array expressions.
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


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


def dispatcher(loop: Callable) -> Any:
    native: Any = numba.njit(loop, **_OPTIONS)
    with suppress(RuntimeError, OSError):  # no folder to cache in can be written
        native._cache = _OptionalCache(loop)  # as `cache=True` does with its own class
    return native
