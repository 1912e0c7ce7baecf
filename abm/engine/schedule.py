"""The order of events in a year, as data."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

When = Literal["1 January", "Before the first step", "In each step", "After the last step"]


@dataclass(frozen=True)
class Stage:
    """One event. `run` carries it out; those within a step have none, since `Year.advance` runs them together."""

    when: When
    name: str
    description: str
    run: Callable[[Any], None] | None = None


class Schedule:
    """The stages of one scenario's year, in order. Print it to read them."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        self._stages = tuple(stages)

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._stages)

    def __repr__(self) -> str:
        width, lines = max(len(stage.name) for stage in self), []
        for when, stages in groupby(self, lambda stage: stage.when):
            lines += [when, *(f"  {stage.name:{width}}  {stage.description}" for stage in stages)]
        return "\n".join(lines)

    def run(self, when: When, simulation: Any) -> None:
        for stage in self._stages:
            if stage.when == when and stage.run:
                stage.run(simulation)
