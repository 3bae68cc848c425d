"""Tasks in worker processes, where a crash costs one task and no other.

A pool of the standard library fails all its tasks when one process dies, and cannot say whose
fault it was. Here each process holds one task at a time.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, TypeVar

import cloudpickle

from gapfit.blas import single_threaded
from gapfit.io.interrupts import insistent, postponed

GRACE_SECONDS = 5.0  # for a stopped worker to remove what it had half written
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
    waiting, workers = deque(range(len(tasks))), list[_Worker]()
    # A fork starts at once, with the tasks and the compiled code. It is safe only if no other
    # thread can hold a lock, and macOS's own libraries do not survive it.
    fork = sys.platform == "linux" and threading.active_count() == 1
    try:
        while waiting or workers:
            busy = len(workers)
            for _ in range(min(count - busy, len(waiting))):
                with postponed():
                    workers.append(_Worker(tasks, fork=fork))
            for worker in workers[busy:]:  # only now, since a large task waits for its worker
                worker.begin(waiting.popleft())
            ready = wait([worker.pipe for worker in workers])
            for worker in [worker for worker in workers if worker.pipe in ready]:
                position, answer = worker.position, worker.answer()
                if waiting and not isinstance(answer, Lost):
                    worker.begin(waiting.popleft())
                else:
                    _stop([worker])
                    workers.remove(worker)
                yield position, answer
    finally:
        with postponed():
            _stop(workers)


class _Worker:
    def __init__(self, tasks: Sequence[Callable[[], Any]], *, fork: bool) -> None:
        self._tasks, self._forked, self.position = tasks, fork, -1
        context = multiprocessing.get_context("fork") if fork else _fresh_processes()
        self.pipe, theirs = multiprocessing.Pipe()
        self.process: Any = context.Process(
            target=_serve, args=(theirs, tasks if fork else (), os.getpid()), daemon=True
        )
        self.process.start()
        theirs.close()

    def begin(self, position: int) -> None:
        self.position = position
        try:
            message = cloudpickle.dumps(position if self._forked else self._tasks[position])
        except Exception as error:  # pickling runs the user's code, which may raise anything
            message = cloudpickle.dumps(_unsendable(error))
        with suppress(OSError):  # if it has died, `answer` says so
            self.pipe.send_bytes(message)

    def answer(self) -> Any:
        try:
            return cloudpickle.loads(self.pipe.recv_bytes())
        except (EOFError, ConnectionError):
            self.process.join(GRACE_SECONDS)
            return Lost(f"its worker process {_fate(self.process.exitcode)}")


def _fresh_processes() -> Any:
    """Unlike those of `spawn`, they do not run the user's script again."""
    from loky.backend import get_context

    return get_context("loky")


def _stop(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    for worker in workers:
        worker.process.join(max(deadline - time.monotonic(), 0))
        if worker.process.is_alive():  # inside compiled code, which sees no signal
            os.kill(worker.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            worker.process.join()
        worker.pipe.close()


def _fate(status: int | None) -> str:
    if status is None or status >= 0:
        return f"ended with status {status}"
    hint = ", as when memory runs out" * (status == -9)
    return f"died ({signal.strsignal(-status) or f'signal {-status}'}){hint}"


def _unsendable(error: Exception) -> Lost:
    return Lost(f"it cannot pass between processes ({error}): use workers=1")


def _serve(pipe: Any, tasks: Sequence[Callable[[], Any]], parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent acts on it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        with insistent(), single_threaded():
            while True:
                pipe.send_bytes(_reply(cloudpickle.loads(pipe.recv_bytes()), tasks))
    except (KeyboardInterrupt, EOFError, ConnectionError):
        os._exit(128 + signal.SIGTERM)


def _reply(request: Any, tasks: Sequence[Callable[[], Any]]) -> bytes:
    task = tasks[request] if isinstance(request, int) else request
    answer = task if isinstance(task, Lost) else task()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    try:
        return bytes(cloudpickle.dumps(answer))
    except Exception as error:
        return bytes(cloudpickle.dumps(_unsendable(error)))


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(WATCH_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)
