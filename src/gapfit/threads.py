"""Independent work, side by side. A result never depends on the number of threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from numbers import Integral
from typing import TypeVar

from gapfit.blas import single_threaded

Item = TypeVar("Item")
Result = TypeVar("Result")
Job = Callable[[], object]

_threads: ContextVar[int] = ContextVar("threads", default=1)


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
        with single_threaded():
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
    futures = [_pool(helpers).submit(_help, job) for job in jobs]
    try:
        yield results
        own = {future: job() for future, job in zip(futures, jobs, strict=True) if future.cancel()}
        results += [own[future] if future in own else future.result() for future in futures]
    finally:
        wait([future for future in futures if not future.cancel()])


def _help(job: Callable[[], Result]) -> Result:
    with single_threaded():  # some libraries keep a limit for each thread
        return job()


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `work` to independent items. The results are in their order."""
    with meanwhile(*(partial(work, item) for item in items)) as results:
        pass
    return results
