"""Where the fish are, against where they spawn, are eaten and are caught."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from abm.parameters.registry import own_laws
from abm.parameters.section import Problem
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar
from abm.processes.inputs import Flags
from abm.processes.migration import Move, first_departure
from abm.processes.predation import Consumption
from abm.scenario.occupancy import occupancy, spawning_days, users_of
from abm.scenario.schema import Scenario


def _long_steps(scenario: Scenario) -> Iterator[Problem]:
    if scenario.steps_per_year < 12 and scenario.spawning and scenario.migration.moves:
        yield (
            ("steps_per_year",),
            "moves are shifted to the nearest step, so with steps this long the fish may miss the spawning season. "
            "Use 52, or at least 12.",
        )


def _conditions_never_met(scenario: Scenario) -> Iterator[Problem]:
    law = scenario.seasonal_growth
    for index, move in enumerate(scenario.migration.moves):
        if move.by_condition and law and not (law.condition or own_laws(scenario)):
            yield (
                ("migration", "moves", index, "by_condition"),
                "treats all fish alike, as their condition is always 1. Add `growth.condition`.",
            )
        # A move of only some fish may well be a response to warming that a control never sees.
        if (
            move.wait_for
            and move.fraction == 1
            and all(first_departure(move, scenario, year, 0.0) is None for year in scenario.year_range)
        ):
            yield (
                ("migration", "moves", index, "wait_for"),
                "is not passed on or after the move's first date in any year, so no fish ever make this move. Check "
                "the threshold and its `zone`, or add `latest`.",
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


def _absent_fish(scenario: Scenario) -> Iterator[Problem]:
    present, zones = occupancy(scenario), list(scenario.zones)
    occupied: Flags = np.max(present, axis=(2, 3)).T  # [zone, day]
    for zone, days in zip(zones, occupied, strict=True):
        if not days.any():
            yield (
                ("zones", zone),
                "no fish ever reach this zone. Start some there, add a move to it, or remove it.",
            )
    yield from _absent_spawners(scenario, present[..., 1])
    for name, predator in scenario.predators.items():
        overlap = calendar.days_by_zone(predator.overlap, zones)
        active, feeding = int(overlap.any(axis=0).sum()), int((overlap & occupied).any(axis=0).sum())
        if active and not feeding:
            yield (
                ("predators", name, "overlap"),
                "has no fish in its zones on any of its dates, so it eats none.",
            )
        elif (
            isinstance(predator.rate, Consumption)
            and active - feeding > DAYS_PER_YEAR / scenario.steps_per_year
        ):
            yield (
                ("predators", name, "overlap"),
                f"has no fish in its zones on {active - feeding} of its {active} days. The ration of all {active} "
                f"days is still eaten, in the other {feeding}. Shorten the dates, or add zones.",
            )
    for name, fleet in scenario.fleets.items():
        if (fishing := fleet.days_open(zones)).any() and not (fishing & occupied).any():
            yield (
                ("fleets", name, "open"),
                "has no fish in its zones on any of its dates, so it catches none.",
            )


def _absent_spawners(scenario: Scenario, mature: Flags) -> Iterator[Problem]:
    if scenario.spawning is None:
        return
    names, zones = list(scenario.contingents), list(scenario.zones)
    spawns = np.zeros(len(names), dtype=bool)
    for index, ground in enumerate(scenario.spawning.grounds):
        here = mature[spawning_days(ground), zones.index(ground.zone)].any(axis=0) & users_of(
            ground, scenario
        )
        spawns |= here
        if not here.any():
            yield (
                ("spawning", "grounds", index),
                "no mature fish is in this zone during the season, so none spawns there. Check the moves' dates.",
            )
    for name, has_spawned in zip(names, spawns, strict=True):
        if len(names) > 1 and scenario.contingents[name].share and not has_spawned:
            fate = ", and it will die out" if scenario.has_births else ""
            yield (
                ("contingents", name),
                f"never spawns, as its mature fish are on none of its grounds in the season{fate}. Add a ground "
                "for it, or a move to one.",
            )


CHECKS = (_long_steps, _conditions_never_met, _competing_moves, _absent_fish)
