"""Sharing work on the agents among threads. The parts are fixed, so the number of threads changes no result."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from abm.engine.kernel.layout import Records

Part = TypeVar("Part")
Result = TypeVar("Result")

BLOCK_AGENTS = 32_768  # the most agents that share tallies


@dataclass(frozen=True)
class Threads:
    count: int

    def each(self, parts: Sequence[Part], work: Callable[[Part], Result], agents: int) -> list[Result]:
        """Do some work on each part, on threads if there are any and so many agents are worth it."""
        if self.count == 1 or agents <= BLOCK_AGENTS:
            return [work(part) for part in parts]
        # From the end, where the young fish are: they are the most work, and should not be left to last.
        waiting, results = reversed(range(len(parts))), {}

        def take_parts() -> None:
            try:
                for index in waiting:
                    results[index] = work(parts[index])
            finally:
                list(waiting)  # after an error or Ctrl-C, leave the other threads nothing to begin

        helpers = [_helpers(self.count - 1, os.getpid()).submit(take_parts) for _ in range(self.count - 1)]
        try:
            take_parts()
        finally:
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        return [results[index] for index in range(len(parts))]

    def each_batch(
        self, blocks: Records, work: Callable[[Records], Result], *, brief: bool = True
    ) -> list[Result]:
        """Do some work on runs of blocks, short enough to keep its temporary arrays small."""
        agents = blocks["end"][-1] - blocks["first"][0]
        if agents <= BLOCK_AGENTS:
            return [work(blocks)]
        # Threads lose time each time they pass Python's lock, so brief work comes in fewer, longer batches.
        length = (
            min(max(agents // (4 * self.count), BLOCK_AGENTS), 8 * BLOCK_AGENTS)
            if brief and self.count > 1
            else BLOCK_AGENTS
        )
        return self.each(
            np.split(blocks, np.flatnonzero(np.diff(blocks["first"] // length)) + 1), work, agents
        )


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """Starting threads anew takes as long as most of the yearly jobs do. A forked process needs its own."""
    return ThreadPoolExecutor(count)
