"""Tasks in loky's process pools, where a crash costs one task and no other.

Each pool has one worker and one task at a time, so a pool that breaks names the task to blame.
Pools whose workers share a pipe cannot always do so: Pebble's may lose that task, and hang.
loky's workers are new interpreters that do not run the user's script again. A fork would die if
its parent had used OpenMP.
"""

import multiprocessing
import os
import re
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from gapfit.errors import explain
from gapfit.io.interrupts import insistent, postponed

GRACE_SECONDS = 5.0  # for a stopped worker to remove what it had half written
# loky would take the growth after a long record for a leak, and warn of it.
_ENV = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Lost:
    """In place of the answer of a task that gave none."""

    reason: str


def in_workers(
    tasks: Sequence[Callable[[], Answer]], count: int
) -> Generator[tuple[int, Answer | Lost], None, None]:
    """The position and the answer of each task, as it ends. Closing this ends the workers."""
    waiting, idle = deque(enumerate(tasks)), list[ProcessPoolExecutor]()
    running: dict[Future, tuple[int, ProcessPoolExecutor]] = {}
    lifeline, our_end = multiprocessing.Pipe(duplex=False)

    def start(message: bytes) -> tuple[Future, ProcessPoolExecutor]:
        while idle:
            pool = idle.pop()
            with suppress(BrokenProcessPool):  # its worker has died
                return pool.submit(_run, message), pool
        pool = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(lifeline,), env=_ENV)
        return pool.submit(_run, message), pool

    try:
        while waiting or running:
            while waiting and len(running) < count:
                position, task = waiting.popleft()
                with postponed():
                    future, pool = start(_packed(task))
                    running[future] = position, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                position, pool = running.pop(future)
                idle.append(pool)
                yield position, _answer(future)
    finally:
        with postponed(), lifeline:
            our_end.close()
            wait(running, GRACE_SECONDS)  # compiled code sees no signal, and is killed below
            for pool in (*idle, *(pool for _, pool in running.values())):
                pool.shutdown(kill_workers=True)


def _packed(content: object) -> bytes:
    try:
        return cloudpickle.dumps(content)
    except Exception as error:  # pickling runs the user's code, which may raise anything
        return _packed(Lost(f"it cannot pass between processes ({error}): use workers=1"))


def _answer(future: Future) -> Any:
    try:
        return cloudpickle.loads(future.result())
    except BrokenProcessPool as error:
        return Lost(f"its worker process {_fate(str(error))}")
    except SystemExit:
        return Lost("its code called sys.exit")
    except Exception as error:
        return Lost(explain(error))


def _fate(message: str) -> str:
    """loky gives a worker's exit status only in its message, as in {SIGKILL(-9)}."""
    if not (found := re.search(r"\{\w+\((-?\d+)\)", message)):
        return "died"
    if (status := int(found[1])) >= 0:
        return f"ended with status {status}"
    hint = ", as when memory runs out" * (status == -9)
    return f"died ({signal.strsignal(-status) or f'signal {-status}'}){hint}"


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent acts on it
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _end_with(lifeline: Connection) -> None:
    """Stop this worker when the parent closes its end of the pipe, or is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os.kill(os.getpid(), signal.SIGTERM)


def _run(message: bytes) -> bytes:
    try:
        with insistent():  # a task that is stopped removes what it had half written
            task = cloudpickle.loads(message)
            with threadpool_limits(1, user_api="blas"):
                return _packed(task if isinstance(task, Lost) else task())
    except KeyboardInterrupt:
        os._exit(128 + signal.SIGTERM)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
