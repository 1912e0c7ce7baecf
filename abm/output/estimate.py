"""A run's memory and disk, worked out from its scenario alone, so that one that cannot fit is refused at once.

The constants are measured; `benchmarks/estimates.py` sets the estimates beside real runs.
"""

import math
import os
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError, ScomberWarning
from abm.output.machine import machine_memory
from abm.scenario.schema import Scenario
from abm.tables import GROUP_ROWS, WORKER_LEG_BYTES

_LIBRARIES_BYTES = 300e6
_AGENT_BYTES = 75
_YEAR_CLASS_BYTES = 150  # for each agent of one year class: making it, and merging it into the plus group
_BLOCK_AGENTS = 32_768
_ROW_BYTES = 128  # a row of `zones` or `trajectories` in memory
_STEP_ROW_DISK_BYTES, _TRAJECTORY_ROW_DISK_BYTES, _OTHER_ROW_DISK_BYTES = 45, 24, 30


class Estimate(NamedTuple):
    agents: int  # at one time, in one replicate
    trajectory_rows: int
    memory_bytes: float  # the peak, over all processes
    disk_bytes: float  # the finished tables
    checkpoint_bytes: float  # more disk, needed only while the run lasts


def estimate_run(scenario: Scenario, replicates: int = 1, workers: int = 1) -> Estimate:
    """What a run into a folder needs on this machine, without its reconciliation and report."""
    size = _Size(scenario)
    years, processes = len(scenario.year_range), min(workers, replicates)
    trajectory_rows = replicates * (years * size.saved_rows + size.followed)
    disk = trajectory_rows * _TRAJECTORY_ROW_DISK_BYTES + replicates * years * (
        size.step_rows * _STEP_ROW_DISK_BYTES + size.other_rows * _OTHER_ROW_DISK_BYTES
    )
    memory, state = size.process_bytes, size.agents * _AGENT_BYTES
    if processes > 1:
        # States and rows travel as messages, of which each end holds a few copies.
        segment = min(disk / replicates, WORKER_LEG_BYTES + size.saved_rows * _TRAJECTORY_ROW_DISK_BYTES)
        memory = _LIBRARIES_BYTES + processes * (memory + 3 * state + 4 * segment)
    return Estimate(size.agents, trajectory_rows, memory, disk, (processes + 1) * state)


def workers_that_fit(scenario: Scenario, replicates: int, most: int) -> int:
    """As many workers as leave half of the memory free, or one."""
    fitting = (
        workers
        for workers in range(most, 1, -1)
        if replicates == 1 or estimate_run(scenario, replicates, workers).memory_bytes < machine_memory() / 2
    )
    return next(fitting, 1)


def check_memory(
    scenario: Scenario, replicates: int = 1, workers: int = 1, *, in_memory: bool = False
) -> None:
    """Refuse a run that cannot fit this machine. `in_memory` is for one that has no folder."""
    needed = estimate_run(scenario, replicates, workers).memory_bytes
    advice = "Lower `agents_per_cohort` or `steps_per_year`"
    if min(workers, replicates) > 1:
        advice += ", or use fewer workers"
    if in_memory:
        size = _Size(scenario)
        needed += replicates * len(scenario.year_range) * size.kept_bytes
        needed += (replicates - 1) * size.agents * _AGENT_BYTES
        advice += ", or write the tables to a folder with `out`"
    if needed > machine_memory():
        raise InputError(
            f"The scenario {scenario.name} needs about {size_text(needed)} of memory, and this machine, container "
            f"or job has {size_text(machine_memory())}. {advice}."
        )


def check_disk(scenario: Scenario, replicates: int, folder: Path) -> None:
    """Tables compress by more or less, and a full disk loses nothing; so only a hopeless run is refused."""
    estimate = estimate_run(scenario, replicates)
    needed = estimate.disk_bytes + estimate.checkpoint_bytes
    free = shutil.disk_usage(next(filter(os.path.exists, (folder, *folder.absolute().parents)))).free
    problem = (
        f"{folder}: the run needs about {size_text(needed)} of disk, and {size_text(free)} is free. "
        "Save fewer trajectories (`output.trajectories`), or give --out a folder on a larger disk."
    )
    if needed > 10 * free + 1e9:
        raise InputError(problem)
    if needed > free:
        warnings.warn(problem, ScomberWarning, stacklevel=3)


def size_text(size_bytes: float) -> str:
    """Such as 1.5 GB."""
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        size_bytes /= 1000
        if size_bytes < 999.5 or unit == "PB":
            break
    return f"{size_bytes:.1f} {unit}" if size_bytes < 9.95 else f"{size_bytes:,.0f} {unit}"


class _Size:
    """The counts that memory and disk follow, for one replicate. Rows are a year's."""

    def __init__(self, scenario: Scenario) -> None:
        cohorts, per_cohort = len(scenario.ages) + scenario.has_births, scenario.agents_per_cohort
        contingents, causes = len(scenario.contingents), len(scenario.predators) + len(scenario.fleets)
        cells = scenario.steps_per_year * len(scenario.zones)
        saved = scenario.output.trajectories
        sample = per_cohort if saved.agents_per_cohort == "all" else min(saved.agents_per_cohort, per_cohort)
        self.agents, self.followed = cohorts * per_cohort, cohorts * sample
        # Age-0 fish are there for about half of the year.
        mean_followed = self.followed - sample * scenario.has_births // 2
        self.saved_rows = mean_followed * min(saved.times_per_year, scenario.steps_per_year)
        self.step_rows = cohorts * cells * (1 + contingents if contingents > 1 else 1)
        self.other_rows = cohorts * (4 + causes * len(scenario.zones))

        blocks = cohorts * contingents * math.ceil(per_cohort / contingents / _BLOCK_AGENTS)
        self.kept_bytes = 8 * cells * (blocks * (10 + 2 * causes) + cohorts * (1 + causes))
        rows_in_hand = self.step_rows + min(self.followed, 4 * GROUP_ROWS) + GROUP_ROWS
        self.process_bytes = (
            _LIBRARIES_BYTES
            + per_cohort * ((len(scenario.ages) + 4) * _AGENT_BYTES + _YEAR_CLASS_BYTES)
            + 3 * self.kept_bytes
            + 3 * rows_in_hand * _ROW_BYTES
        )
