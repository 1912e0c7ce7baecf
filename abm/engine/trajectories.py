"""Which moments of which agents are saved."""

from collections.abc import Iterator

import numpy as np

from abm.engine.population import Columns, Population
from abm.processes.inputs import Ints, length_at
from abm.scenario.schema import Scenario

_ROWS_AT_ONCE = 1 << 18


def steps_to_save(scenario: Scenario, year: int) -> list[int]:
    """The boundaries nearest to evenly spaced times, and the end of the run."""
    wanted, steps = scenario.output.trajectories, scenario.steps_per_year
    if wanted.agents_per_cohort == 0:
        return []
    times = min(wanted.times_per_year, steps)
    nearest = sorted({(2 * time * steps + times) // (2 * times) for time in range(times)})
    return [*nearest, steps] if year == scenario.years.last else nearest


def trajectory_rows(
    fish: Population, chosen: Ints, scenario: Scenario, year: int, day: float
) -> Iterator[Columns]:
    """Some agents as they are now, in batches; `zone` and `contingent` are positions in their lists."""
    for first in range(0, len(chosen), _ROWS_AT_ONCE):
        rows = chosen[first : first + _ROWS_AT_ONCE]
        cohort, weight_kg = fish.of_groups("cohort", rows), fish["weight_kg"][rows]
        yield {
            "year": np.full(len(rows), year),
            "day": np.full(len(rows), day),
            "agent_id": fish["agent_id"][rows],
            "cohort": cohort,
            "age": year - cohort,
            "contingent": fish.of_groups("contingent", rows),
            "zone": fish["zone"][rows],
            "abundance": fish["abundance"][rows],
            "length_cm": length_at(np.maximum(fish["peak_kg"][rows], weight_kg), scenario),
            "weight_kg": weight_kg,
            "mature": fish["mature"][rows],
        }
