"""Selectivities and moves whose lengths are not those of the stock."""

from collections.abc import Iterator

import numpy as np

from abm.parameters.registry import is_bundled
from abm.parameters.seasonal import values_in
from abm.parameters.section import KeyPath, Problem
from abm.processes.growth import GrowthLaw
from abm.processes.inputs import length_at
from abm.processes.seasonal_growth import SeasonalGrowth
from abm.processes.selectivity import LognormalKernel, SelectivityLaw
from abm.scenario.schema import Scenario

_LEAST_SELECTED = 0.01
_MARGIN = 1.5  # on the greatest mean length that the scenario states


def _curves_that_miss_the_fish(scenario: Scenario) -> Iterator[Problem]:
    """Lengths in mm, or mizer's ratio of predator to prey, put a curve where no fish is."""
    curves = [
        (path, law) for path, law in _curves(scenario) if is_bundled(type(law)) and law.depends_on_length()
    ]
    if not curves or not (longest_cm := _longest_cm(scenario)):
        return
    length_cm = np.linspace(0, longest_cm, 500)
    for path, law in curves:
        by_year = (law.in_year(scenario, year) for year in scenario.year_range)
        if all(
            (it.at_length(length_cm) * (length_cm >= min(values_in(it.min_length_cm)))).max()
            < _LEAST_SELECTED
            for it in by_year
        ):
            ratio = ", and that `preferred_ratio` is prey over predator" * isinstance(law, LognormalKernel)
            yield (
                path,
                f"selects almost no fish of up to {longest_cm:.0f} cm, so almost none of this stock. Check "
                f"that its lengths are in cm{ratio}.",
            )


def _curves(scenario: Scenario) -> Iterator[tuple[KeyPath, SelectivityLaw]]:
    for section, causes in ("predators", scenario.predators), ("fleets", scenario.fleets):
        for name, cause in causes.items():
            yield (section, name, "selectivity"), cause.selectivity
    for index, move in enumerate(scenario.migration.moves):
        if move.by_length:
            yield ("migration", "moves", index, "by_length"), move.by_length


def _reference_lengths(scenario: Scenario) -> Iterator[Problem]:
    for index, move in enumerate(scenario.migration.moves):
        if move.shift_days_per_cm and 0 < _longest_cm(scenario) < (move.reference_length_cm or 0):
            yield (
                ("migration", "moves", index, "reference_length_cm"),
                "is longer than this stock grows, so no fish keeps the stated dates. Check that it is in cm.",
            )


def _longest_cm(scenario: Scenario) -> float:
    """A length that no fish is likely to pass; 0 under a user's growth law."""
    law = scenario.growth
    if not is_bundled(type(law)):
        return 0.0
    if isinstance(law, GrowthLaw):
        return _MARGIN * float(length_at(law.first_weight_kg(scenario).max(), scenario))
    assert isinstance(law, SeasonalGrowth)
    return _MARGIN * max(law.linf_cm, *values_in(law.length_cm))


CHECKS = (_curves_that_miss_the_fish, _reference_lengths)
