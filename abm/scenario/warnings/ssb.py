"""When and how SSB is counted."""

from collections.abc import Iterator

import numpy as np

from abm.parameters.seasonal import values_in
from abm.parameters.section import Problem
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar
from abm.processes.fishing import SsbRule
from abm.scenario.schema import Scenario


def _rule_reads_another_ssb(scenario: Scenario) -> Iterator[Problem]:
    census = scenario.stock.ssb_census
    if census.date in (None, 1) and not any(
        values_in([census.share_of_f, census.share_of_m, census.weight_kg])
    ):
        return
    for name, fleet in scenario.fleets.items():
        if isinstance(fleet.harvest, SsbRule):
            yield (
                ("fleets", name, "harvest"),
                "reads the SSB of 1 January, but the `ssb_t` that is reported follows `stock.ssb_census`. The two "
                "differ, so give the trigger and the limit as SSB on 1 January.",
            )


def _census_within_a_step(scenario: Scenario) -> Iterator[Problem]:
    """A step's deaths are spread evenly over it, including those of a season that covers only part of it."""
    if (date := scenario.stock.ssb_census.date) is None:
        return
    step_days, zones = DAYS_PER_YEAR / scenario.steps_per_year, list(scenario.zones)
    start = (date - 1) // step_days * step_days
    seasons = {f"the fleet '{name}'": fleet.days_open(zones) for name, fleet in scenario.fleets.items()} | {
        f"the predator '{name}'": calendar.days_by_zone(predator.overlap, zones)
        for name, predator in scenario.predators.items()
    }
    for who, by_zone in seasons.items():
        times = np.array([start, date - 1, start + step_days])
        active = np.array(
            [np.diff(calendar.days_up_to(days, times)) for days in by_zone]
        )  # before, and after
        misplaced = np.abs(active.sum(axis=1) * (date - 1 - start) / step_days - active[:, 0]).max()
        if misplaced >= 1:
            yield (
                ("stock", "ssb_census", "date"),
                f"falls inside a step in which the season of {who} opens or closes, so {misplaced:.1f} days of its "
                "mortality are counted on the wrong side of the census. Use `steps_per_year: 365`, or move a date.",
            )


CHECKS = (_rule_reads_another_ssb, _census_within_a_step)
