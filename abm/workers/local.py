"""Worker processes on this machine.

Each has a pipe of its own. So a death names its task and harms no other, and a worker whose parent has been killed
finds the pipe closed and leaves.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from loky.backend import get_context

from abm.workers.jobs import perform

_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class LocalProcesses:
    attempts = 3

    def __init__(self, count: int) -> None:
        self._count = count
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, int] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._count

    def start(self, ticket: int, job: bytes) -> None:
        pipe = next((pipe for pipe in self._processes if pipe not in self._busy), None) or self._spawn()
        self._busy[pipe] = ticket
        with suppress(OSError):  # it has died, as `next_answer` will find
            pipe.send_bytes(job)

    def next_answer(self) -> tuple[int, bytes | None]:
        pipe = cast(Connection, wait(list(self._busy))[0])
        try:
            answer = pipe.recv_bytes()
        except (EOFError, OSError):
            answer = None
            self._end(pipe)
        return self._busy.pop(pipe), answer

    def cancel(self) -> None:
        while self._busy:
            self._end(self._busy.popitem()[0])

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)

    def _spawn(self) -> Connection:
        context = get_context("loky")  # unlike `spawn`, it does not run the user's script again
        ours, theirs = context.Pipe()
        one_thread = {name: os.environ.get(name, "1") for name in _THREAD_POOLS}
        process = context.Process(target=_serve, args=(theirs,), env=one_thread, daemon=True)
        with _deaf_to_ctrl_c():
            process.start()
            self._processes[ours] = process
        theirs.close()
        pipe: Connection = ours
        return pipe

    def _end(self, pipe: Connection) -> None:
        if process := self._processes.pop(pipe, None):
            process.terminate()
            process.join()
        pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(perform(pipe.recv_bytes()))


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A new process inherits this, so that Ctrl-C prints no traceback from one that is still starting."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
