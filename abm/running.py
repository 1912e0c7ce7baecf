"""Running a scenario."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from abm.output.memory import MemoryRun, simulate
from abm.output.reader import Run
from abm.scenario.load import Source, load_scenario


def run(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    replicates: int = 1,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Run:
    scenario = load_scenario(scenario, overrides)
    if out is not None:
        raise NotImplementedError
    return MemoryRun(scenario, {number: simulate(scenario, number, workers) for number in range(replicates)})
