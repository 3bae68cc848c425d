"""Independent work, side by side. A result never depends on the number of threads."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from numbers import Integral
from typing import TypeVar

from threadpoolctl import OpenBLASController, ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
Work = Callable[[], object]

_threads: ContextVar[int] = ContextVar("threads", default=1)


class _BlasLimit:
    """Holds BLAS at one thread from the first fit's start to the last one's end.

    The limit is the process's, so a fit that restored what it found could restore another's limit.
    threadpoolctl ignores all threads but the one that last set OpenBLAS's limit, so we take over.
    """

    def __init__(self) -> None:
        self._lock, self._fits, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._fits:
                OpenBLASController.clear_controlling_thread(force=True)
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._fits += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._fits -= 1
            if not self._fits:
                OpenBLASController.clear_controlling_thread(force=True)
                self._limit.close()


_one_blas_thread = _BlasLimit()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


@cache
def _pool(helpers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(helpers, thread_name_prefix="gapfit")


if hasattr(os, "register_at_fork"):  # a child inherits the pools, but not their threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


@contextmanager
def use_threads(threads: int | None = None) -> Iterator[None]:
    """Let this module use so many threads (None: as many as now), and BLAS just one.

    Our matrices are too small for threaded BLAS, which would also make results depend on it.
    """
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
    token = _threads.set(_threads.get() if threads is None else int(threads))
    try:
        with _one_blas_thread:
            yield
    finally:
        _threads.reset(token)


@contextmanager
def meanwhile(*jobs: Callable[[], Result]) -> Iterator[list[Result]]:
    """Other threads do the jobs while this one runs the block. The list then has their results.

    After the block, this thread does those that nobody has begun, so blocks may be nested.
    """
    results: list[Result] = []
    if not (helpers := _threads.get() - 1):
        yield results
        results += [job() for job in jobs]
        return
    futures = [_pool(helpers).submit(job) for job in jobs]
    try:
        yield results
        own = {future: job() for future, job in zip(futures, jobs, strict=True) if future.cancel()}
        results += [own[future] if future in own else future.result() for future in futures]
    finally:
        wait([future for future in futures if not future.cancel()])


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `work` to independent items. The results are in their order."""
    with meanwhile(*(partial(work, item) for item in items)) as results:
        pass
    return results
