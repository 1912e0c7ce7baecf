"""How far density dependence, recruitment and quotas carry the agents' sampling errors.

The cohort equations are solved again with each thing that the laws respond to off by its whole bound: too high, too
low, and each in turn.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from abm.processes.fishing import Quota, SsbRule
from abm.processes.growth import DensityDependentGrowth
from abm.processes.maturity import DensityDependentMaturity
from abm.processes.predation import Consumption, SaturatingRate
from abm.processes.recruitment import LettRecruitment, RecruitSeries, Resample, Ricker
from abm.scenario.schema import Scenario
from analysis.cohort import migration
from analysis.cohort.arrays import Floats, ratio
from analysis.cohort.year import Felt

# A steady push can pass through no effect in one year, where uneven errors would still have one.
_REMEMBERED_YEARS = 5
_LINEAR_UP_TO = 0.15
_PATTERNS = [(1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)]  # the part of the bound in even years and in odd ones
_PATTERNS_IF_LARGE = [(-1.0, 1.0), (0.5, 0.5), (-0.5, -0.5), (-0.8, -0.8)]


def pushes(scenario: Scenario, errors: Mapping[int, Felt]) -> Iterator[list[dict[int, Felt]]]:
    """For each way in which the scenario feeds back, the trials that measure it."""
    rates = [predator.rate for predator in scenario.predators.values()]
    laws = [
        scenario.growth,
        scenario.maturity,
        *rates,
        *(fleet.harvest for fleet in scenario.fleets.values()),
    ]
    at_work = {
        ("numbers", "biomass"): any(predator.stock for predator in scenario.predators.values())
        or any(isinstance(law, DensityDependentGrowth | SaturatingRate) for law in laws),
        ("ssb",): any(isinstance(law, DensityDependentMaturity | SsbRule) for law in laws),
        ("spawners", "added_gain_kg"): not isinstance(scenario.recruitment, RecruitSeries | Resample),
        ("targets",): any(isinstance(law, Quota | Consumption) for law in laws),
    }
    for names in (names for names, used in at_work.items() if used):
        # A large push meets curves: its two signs differ, and it can step over the peak of a stock-recruit curve.
        is_large = max(np.max(getattr(error, names[0])) for error in errors.values()) > _LINEAR_UP_TO
        patterns = _PATTERNS + _PATTERNS_IF_LARGE * int(is_large)
        yield [{year: _pushed(e, names, parts[year % 2]) for year, e in errors.items()} for parts in patterns]
    if scenario.has_births and len(nurseries := migration.nurseries(scenario)) > 1:
        yield [
            {year: Felt(added_births=e.added_births * one) for year, e in errors.items()} for one in nurseries
        ]


def lost_from(scenario: Scenario, errors: Mapping[int, Felt]) -> int | None:
    """The first year in which so few agents spawn that the year class could be anywhere on a humped curve."""
    if not isinstance(scenario.recruitment, LettRecruitment | Ricker):
        return None
    return next((year for year, error in errors.items() if error.spawners >= 1), None)


def _pushed(error: Felt, names: tuple[str, ...], part: float) -> Felt:
    changes = {name: part * getattr(error, name) for name in names}
    return Felt(
        **{name: by if name == "added_gain_kg" else np.maximum(1 + by, 0) for name, by in changes.items()}
    )


def lingering(change: Floats, value: Floats) -> Floats:
    """Each year's change, or that of a recent year in proportion if it is more. The first axis is year."""
    relative, most = ratio(change, np.abs(value) + change), change.copy()
    for lag in range(1, _REMEMBERED_YEARS + 1):
        np.maximum(most[lag:], relative[:-lag] * np.abs(value[lag:]), out=most[lag:])
    return most
