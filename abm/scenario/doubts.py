"""What is allowed in a scenario, but is likely to mislead its author."""

from collections.abc import Iterator
from itertools import combinations

from abm.scenario.geography import Move
from abm.scenario.recruitment import LettRecruitment
from abm.scenario.schema import Scenario
from abm.scenario.section import Problem
from abm.scenario.temperature import LognormalTemperature, TemperatureSeries
from abm.scenario.values import DAYS_PER_YEAR


def doubts(scenario: Scenario) -> Iterator[Problem]:
    yield from _temperature_out_of_range(scenario)
    yield from _competing_moves(scenario)
    yield from _empty_grounds(scenario)
    if scenario.steps_per_year < 12 and scenario.spawning and scenario.migration.moves:
        yield (
            ("steps_per_year",),
            "moves are shifted to the nearest step, so with steps this long the fish may miss the spawning season. "
            "Use 52, or at least 12.",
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
