"""Handing tasks to workers, and doing again those whose worker died."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Protocol, Self, TypeVar

import loky

from abm.errors import InputError
from abm.workers.cluster import DaskCluster
from abm.workers.jobs import TaskFailed, attempt, pack, unpack
from abm.workers.local import LocalProcesses

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_WORKERS = 1024


class _Place(Protocol):
    attempts: int

    def has_room(self) -> bool: ...

    def start(self, ticket: int, job: bytes) -> None: ...

    def next_answer(self) -> tuple[int, bytes | None]:
        """Wait for any job to end. The answer is None if its worker died."""

    def cancel(self) -> None: ...

    def close(self) -> None: ...


def cores() -> int:
    """The cores that this process may use, within any limit set by a container or a batch system."""
    return int(loky.cpu_count())


class Workers:
    """A Dask cluster if `scheduler` is given; otherwise `workers` local processes, or this process if that is 1.

    Use it in a `with` block. Processes start when first needed, and serve every `each_finished` until the block ends.
    """

    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        if not 1 <= workers <= MAX_WORKERS:
            raise InputError(f"--workers {workers}: give a number from 1 to {MAX_WORKERS:,}.")
        self._place: _Place | None = None
        if scheduler is not None:
            self._place = DaskCluster(scheduler)
        elif workers > 1:
            self._place = LocalProcesses(workers)
        self._tickets = count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._place:
            self._place.close()

    @property
    def in_this_process(self) -> bool:
        return self._place is None

    def each_finished(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | TaskFailed]]:
        """Each task with `function(task)`, as they finish. A `TaskFailed` takes the place of a missing result.

        If `tasks` is a deque, they are taken from its left, and the caller may add to it between results.
        """
        waiting = tasks if isinstance(tasks, deque) else deque(tasks)
        if self._place:
            yield from self._hand_out(self._place, function, waiting)
            return
        while waiting:
            task = waiting.popleft()
            yield task, attempt(function, task)

    def _hand_out(
        self, place: _Place, function: Callable[[Task], Result], waiting: deque[Task]
    ) -> Iterator[tuple[Task, Result | TaskFailed]]:
        under_way: dict[int, tuple[Task, int]] = {}

        def start(task: Task, tries: int) -> None:
            ticket = next(self._tickets)
            place.start(ticket, pack(function, task))
            under_way[ticket] = task, tries

        def fill() -> None:
            while waiting and place.has_room():
                start(waiting.popleft(), 1)

        place.cancel()  # whatever an earlier caller walked away from
        fill()
        while under_way:
            ticket, answer = place.next_answer()
            task, tries = under_way.pop(ticket)
            if answer is None and tries < place.attempts:
                start(task, tries + 1)
                continue
            result = TaskFailed(_KEPT_DYING) if answer is None else unpack(answer)
            del answer  # it may be large
            fill()  # no worker should wait while the caller stores a result
            yield task, result
            del task, result
            fill()


_KEPT_DYING = "its worker died each time that it was tried. It may have run out of memory: try fewer workers."
