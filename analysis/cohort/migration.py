"""Where fish start, and the share of them that each move takes at each boundary."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.migration import Move
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import Flags, Floats
from analysis.cohort.classes import Classes


class Departure(NamedTuple):
    move: int  # its place in the scenario's list
    share: float  # of the fish then present


def zone_shares(scenario: Scenario, shares: Mapping[str, float] | None) -> Floats:
    listed = np.array([shares.get(zone, 0.0) if shares else 1.0 for zone in scenario.zones])
    scaled: Floats = listed / listed.sum()
    return scaled


def starting_shares(scenario: Scenario) -> Floats:
    """[contingent, zone]"""
    parts = scenario.contingents.values()
    shares = np.array([c.share * zone_shares(scenario, c.start or scenario.migration.start) for c in parts])
    scaled: Floats = shares / shares.sum()
    return scaled


def timetable(scenario: Scenario, temperature_c: float) -> dict[int, list[Departure]]:
    """The year's departures, by boundary and in order."""
    staying: dict[tuple[int, int, int], float] = defaultdict(lambda: 1.0)
    for index, move in enumerate(scenario.migration.moves):
        shift = calendar.shift_days(scenario, move.shift_days_per_c, temperature_c)
        days = ((calendar.dates(move.between) + shift) % DAYS_PER_YEAR).tolist()
        for j, day in enumerate(days):
            boundary = (2 * day * scenario.steps_per_year + DAYS_PER_YEAR) // (2 * DAYS_PER_YEAR)
            opens = days[0] if day >= days[0] else 0
            staying[boundary, opens, index] *= 1 - move.fraction / (len(days) - j * move.fraction)
    departures = defaultdict(list)
    for (boundary, _, index), stays in sorted(staying.items()):
        departures[boundary].append(Departure(index, 1 - stays))
    return dict(departures)


def applies_to(scenario: Scenario, move: Move, stock: Classes) -> Flags:
    stages = {
        "all": stock.age >= 0,
        "mature": stock.mature,
        "immature": ~stock.mature,
        "age_0": stock.age == 0,
    }
    chosen: Flags = stages[move.who]
    if move.ages:
        chosen = chosen & (stock.age >= move.ages[0]) & (stock.age <= move.ages[1])
    if move.contingent is not None:
        chosen = chosen & (stock.contingent == list(scenario.contingents).index(move.contingent))
    return chosen


def nurseries(scenario: Scenario) -> list[Floats]:
    """For each contingent on each of its grounds, an array [contingent, zone] that is 1 there."""
    return [
        np.outer(
            [name == contingent for name in scenario.contingents], zone_shares(scenario, {ground.zone: 1})
        )
        for ground in (scenario.spawning.grounds if scenario.spawning and scenario.has_births else [])
        for contingent in scenario.contingents
        if ground.contingent in (None, contingent)
    ]


def allocation_count(scenario: Scenario) -> int:
    """The most pairs of a contingent and a zone among which a new year class is divided."""
    return max(len(nurseries(scenario)), int(np.count_nonzero(starting_shares(scenario))))
