"""What is allowed in a scenario, but is likely to mislead its author."""

from collections.abc import Iterator
from itertools import combinations
from operator import mul

from abm.parameters.section import Problem
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.growth import DensityDependentGrowth, LettGrowth, WeightAtAge
from abm.processes.migration import Move
from abm.processes.recruitment import LettRecruitment, RecruitSeries
from abm.processes.temperature import LognormalTemperature, TemperatureSeries
from abm.scenario.schema import Scenario

_HEAVIEST_FISH_KG = 50
_HEAVIEST_STOCK_T = 1e8  # several times any fished stock


def doubts(scenario: Scenario) -> Iterator[Problem]:
    yield from _wrong_units(scenario)
    yield from _recruits_a_year_late(scenario)
    yield from _no_age_0_to_take(scenario)
    yield from _temperature_out_of_range(scenario)
    yield from _competing_moves(scenario)
    yield from _empty_grounds(scenario)
    if scenario.steps_per_year < 12 and scenario.spawning and scenario.migration.moves:
        yield (
            ("steps_per_year",),
            "moves are shifted to the nearest step, so with steps this long the fish may miss the spawning season. "
            "Use 52, or at least 12.",
        )


def _wrong_units(scenario: Scenario) -> Iterator[Problem]:
    law, year = scenario.growth, scenario.years.first
    if not isinstance(law, WeightAtAge | DensityDependentGrowth | LettGrowth):
        return
    weight_kg, millions = (
        scenario.at_ages(it, year) for it in (law.weight_kg, scenario.stock.numbers_millions)
    )
    biomass_t = 1000 * sum(map(mul, weight_kg, millions))
    if max(weight_kg) > _HEAVIEST_FISH_KG:
        yield (
            ("growth", "weight_kg"),
            f"a fish weighs {max(weight_kg):g} kg. If that is grams, divide by 1,000.",
        )
    elif biomass_t > _HEAVIEST_STOCK_T:
        yield (
            ("stock", "numbers_millions"),
            f"the first stock weighs {biomass_t:,.0f} t. Check that these are millions, not thousands or fish.",
        )


def _recruits_a_year_late(scenario: Scenario) -> Iterator[Problem]:
    """An assessment's column of recruits begins with the first stock's own, and this list must not."""
    law, years = scenario.recruitment, scenario.year_range
    if isinstance(law, RecruitSeries) and isinstance(recruits := law.numbers_millions, list):
        first = scenario.at_ages(scenario.stock.numbers_millions, years[0])[0]
        if len(recruits) == len(years) and recruits[0] == first and len(set(recruits)) > 1:
            yield (
                ("recruitment", "numbers_millions"),
                f"the list starts in {years[0] + 1}, but its first value is that of {years[0]} in "
                "`stock.numbers_millions`. If it is that year's, remove it, or every year class will be a year late.",
            )


def _no_age_0_to_take(scenario: Scenario) -> Iterator[Problem]:
    if scenario.has_births or 0 in scenario.ages:
        return
    for section, causes in ("predators", scenario.predators), ("fleets", scenario.fleets):
        for name, cause in causes.items():
            if cause.takes_age_0:
                yield (
                    (section, name, "takes_age_0"),
                    f"does nothing, as under this recruitment law fish enter at age {scenario.ages[0]}. "
                    "For age-0 fish, use `law: lett` or set `stock.ages.first` to 0.",
                )


def _temperature_out_of_range(scenario: Scenario) -> Iterator[Problem]:
    law, usual = scenario.temperature, LognormalTemperature()
    if not isinstance(scenario.recruitment, LettRecruitment):
        return
    if isinstance(law, TemperatureSeries):
        reached = [scenario.in_year(law.temperature_c, year) for year in scenario.year_range]
    elif isinstance(law, LognormalTemperature):
        warming = [scenario.in_year(law.warming_c, year) for year in scenario.year_range]
        reached = [law.min_c + min(warming), law.max_c + max(warming)]
        if usual.min_c <= reached[0] and reached[1] <= usual.max_c:
            return  # the published distribution, inside the clip that guards the equation
    else:
        return
    low, high = LettRecruitment.fitted_range_c
    if min(reached) < low or max(reached) > high:
        yield (
            ("temperature",),
            f"runs from {min(reached):.1f} to {max(reached):.1f} C, but the recruitment law was fitted to "
            f"{low}-{high} C. Year classes outside that range are an extrapolation.",
        )


def _competing_moves(scenario: Scenario) -> Iterator[Problem]:
    for (_, one), (index, other) in combinations(enumerate(scenario.migration.moves), 2):
        if one.origin != other.origin or min(one.fraction, other.fraction) == 1 or not _same_fish(one, other):
            continue
        if len(_days(one) | _days(other)) > 1 and _days(one) & _days(other):
            yield (
                ("migration", "moves", index),
                "competes with an earlier move for the same fish on the same dates, so fewer than `fraction` "
                "take each. To split them exactly, write one move with `to: {zone: share, ...}`.",
            )


def _days(move: Move) -> set[int]:
    first, last = move.between
    return {(first + day) % DAYS_PER_YEAR for day in range((last - first) % DAYS_PER_YEAR + 1)}


def _same_fish(one: Move, other: Move) -> bool:
    stages = {one.who, other.who}
    if "mature" in stages and stages & {"immature", "age_0"}:
        return False
    if one.ages and other.ages and (one.ages[1] < other.ages[0] or other.ages[1] < one.ages[0]):
        return False
    return None in (one.contingent, other.contingent) or one.contingent == other.contingent


def _empty_grounds(scenario: Scenario) -> Iterator[Problem]:
    if scenario.spawning is None or len(scenario.zones) == 1:
        return
    starts = [scenario.migration.start, *(contingent.start for contingent in scenario.contingents.values())]
    reached = {
        zone for shares in [*starts, *(move.to for move in scenario.migration.moves)] for zone in shares or {}
    }
    for index, ground in enumerate(scenario.spawning.grounds):
        if ground.zone not in reached:
            yield (
                ("spawning", "grounds", index),
                "no fish starts in this zone or moves to it, so none spawns there.",
            )
