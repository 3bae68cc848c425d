"""Tasks in a Pebble pool of processes, where a crash costs one task and no other.

Each worker is a new interpreter, since a fork dies if its parent has used OpenMP. loky starts
them, because multiprocessing's `spawn` would run the user's script again in each.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
from loky.backend import get_context
from pebble import ProcessExpired, ProcessPool
from threadpoolctl import threadpool_limits

from gapfit.errors import explain
from gapfit.io.interrupts import insistent, postponed

WATCH_SECONDS = 0.5

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Lost:
    """In place of the answer of a task that gave none."""

    reason: str


def in_workers(
    tasks: Sequence[Callable[[], Answer]], count: int
) -> Generator[tuple[int, Answer | Lost], None, None]:
    """The position and the answer of each task, as it ends. Closing this ends the workers."""
    if not tasks:
        return
    positions: dict[Future, int] = {}
    pool = ProcessPool(
        min(count, len(tasks)),
        initializer=_start_worker,
        initargs=[os.getpid()],
        context=get_context("loky"),
    )
    try:
        with postponed():
            for position, task in enumerate(tasks):
                positions[pool.schedule(_run, [_Parcel(task)])] = position
        for future in as_completed(positions):
            yield positions.pop(future), _answer(future)
    finally:
        with postponed():
            pool.stop()
            pool.join()


class _Parcel:
    """Travels as the bytes of cloudpickle, which takes lambdas. They are made only on sending."""

    def __init__(self, content: object) -> None:
        self._content = content

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        try:
            return bytes, (cloudpickle.dumps(self._content),)
        except Exception as error:  # pickling runs the user's code, which may raise anything
            lost = Lost(f"it cannot pass between processes ({error}): use workers=1")
            return bytes, (cloudpickle.dumps(lost),)


def _answer(future: Future) -> Any:
    try:
        return cloudpickle.loads(future.result())
    except ProcessExpired as error:
        return Lost(f"its worker process {_fate(error.exitcode)}")
    except BrokenProcessPool:
        return Lost("the worker processes could not start, or one died between two tasks")
    except (Exception, SystemExit) as error:  # a user's function may call sys.exit
        return Lost(explain(error) if isinstance(error, Exception) else "its code called sys.exit")


def _fate(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    hint = ", as when memory runs out" * (status == -9)
    return f"died ({signal.strsignal(-status) or f'signal {-status}'}){hint}"


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # so that `insistent` can take the signal over
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _run(message: Any) -> _Parcel:
    try:
        with insistent():  # a task that is stopped removes what it had half written
            task = cloudpickle.loads(message)
            with threadpool_limits(1, user_api="blas"):
                return _Parcel(task if isinstance(task, Lost) else task())
    except KeyboardInterrupt:
        os._exit(128 + signal.SIGTERM)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(WATCH_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)
