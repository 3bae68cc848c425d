"""Real FFTs through reused pyFFTW plans, the threads that run them, and the PSD convention.

A PSD is one-sided and integrates over 0 to fs/2 to the variance. Transforms are unnormalised,
as NumPy's are, so noise of density S has E|X|² = S n fs / 2.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
import pyfftw
from scipy.fft import next_fast_len
from threadpoolctl import ThreadpoolController

from gapfit.arrays import Complexes, Floats

_CACHE_BYTES = 400e6
_CACHE_PLANS = 200
_local = threading.local()
_threads: ContextVar[int] = ContextVar("threads", default=1)

Item = TypeVar("Item")
Result = TypeVar("Result")


class Plan:
    """Transforms between two buffers, along their last axis.

    `backward` does not divide by the length, and destroys `transform`.
    """

    def __init__(self, shape: tuple[int, ...], single: bool) -> None:
        half = (*shape[:-1], shape[-1] // 2 + 1)
        self.signal = pyfftw.empty_aligned(shape, "float32" if single else "float64")
        self.transform = pyfftw.empty_aligned(half, "complex64" if single else "complex128")
        # Measured plans take a minute to make, gain nothing, and differ from run to run.
        flags = ("FFTW_ESTIMATE",)
        self.forward = pyfftw.FFTW(self.signal, self.transform, flags=flags).execute
        self.backward = pyfftw.FFTW(
            self.transform, self.signal, direction="FFTW_BACKWARD", flags=flags
        ).execute


def plan(*shape: int, single: bool = False) -> Plan:
    """This thread's plan for a shape. Its buffers are scratch: the next user overwrites them."""
    plans: OrderedDict[tuple, Plan] = _local.__dict__.setdefault("plans", OrderedDict())
    key = (shape, single)
    if key not in plans:
        while plans and (
            len(plans) >= _CACHE_PLANS
            or sum(2 * old.signal.nbytes for old in plans.values()) > _CACHE_BYTES
        ):
            plans.popitem(last=False)
        plans[key] = Plan(shape, single)
    plans.move_to_end(key)
    return plans[key]


def rfft(x: Floats, n: int | None = None) -> Complexes:
    """The transform of a series, padded with zeros to length `n`."""
    fft = plan(len(x) if n is None else n)
    fft.signal[: len(x)] = x
    fft.signal[len(x) :] = 0
    fft.forward()
    return fft.transform.copy()


def irfft(transform: Complexes | Floats, n: int) -> Floats:
    """The series of length `n` that has this transform."""
    fft = plan(n)
    fft.transform[:] = transform
    fft.backward()
    return fft.signal * (1 / n)


def frequencies(n: int, fs: float) -> Floats:
    """The frequencies of `rfft` for `n` samples, from 0."""
    return np.arange(n // 2 + 1, dtype=np.float64) * (fs / n)


def fast_length(n: int) -> int:
    """An even length of at least `n` that transforms quickly."""
    return 2 * int(next_fast_len((n + 1) // 2, real=True))


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="gapfit")


@contextmanager
def use_threads(threads: int | None = None) -> Iterator[None]:
    """Let `in_parallel` use this many threads (None: as many as now), and BLAS just one.

    Our matrices are too small for threaded BLAS, which would also make results depend on it.
    """
    if threads is not None and (not isinstance(threads, int | np.integer) or threads < 1):
        raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
    token = _threads.set(_threads.get() if threads is None else int(threads))
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        _threads.reset(token)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `work` to independent items, in order, on the threads of `use_threads`."""
    threads = _threads.get()
    return list(map(work, items) if threads == 1 else _pool(threads).map(work, items))
