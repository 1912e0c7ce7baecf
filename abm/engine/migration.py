"""The scenario's moves, turned into each step boundary's chance of leaving."""

from collections.abc import Iterator

import numpy as np

from abm.engine.layout import Moves
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.inputs import Flags, Floats
from abm.processes.migration import Move
from abm.scenario.schema import Scenario


def plan_moves(scenario: Scenario, shift_days: tuple[int, ...]) -> Moves:
    """One leg for each move and destination, in the order in which they open."""
    zones, steps = list(scenario.zones), scenario.steps_per_year
    legs = []
    for move, shift in zip(scenario.migration.moves, shift_days, strict=True):
        applies = _applies(move, scenario)
        for opens, chance in _chances(move, shift, steps):
            still_here = np.ones(steps + 1)
            for zone, share in move.to.items():
                # Destinations take their turn, each from the fish that the ones before have left behind.
                going = chance * share / sum(move.to.values())
                of_the_rest = np.divide(going, still_here, out=np.zeros(steps + 1), where=still_here > 0)
                of_the_rest[of_the_rest > 1 - 1e-12] = 1
                legs.append((opens, zones.index(move.origin), zones.index(zone), of_the_rest, applies))
                still_here = still_here - going
    legs.sort(key=lambda leg: leg[0])
    kinds = (len(legs), len(scenario.ages) + 1, len(scenario.contingents), 2)
    return Moves(
        origin=np.array([leg[1] for leg in legs], dtype=np.int8),
        destination=np.array([leg[2] for leg in legs], dtype=np.int8),
        chance=np.array([leg[3] for leg in legs]).reshape(len(legs), steps + 1),
        applies=np.array([leg[4] for leg in legs], dtype=bool).reshape(kinds),
    )


def _chances(move: Move, shift: int, steps: int) -> Iterator[tuple[int, Floats]]:
    """The opening time and the chance by boundary; twice for a move that wraps the new year."""
    first, last = move.between
    count = (last - first) % DAYS_PER_YEAR + 1
    times = (first - 1 + shift + np.arange(count)) % DAYS_PER_YEAR
    nearest = (2 * times * steps + DAYS_PER_YEAR) // (2 * DAYS_PER_YEAR)
    # Of the fish still present on each date, the share that stays, such that `fraction` go in equal numbers.
    stays = 1 - move.fraction / (count - move.fraction * np.arange(count))
    for part in (times < times[0], times >= times[0]):
        if part.any():
            staying = np.ones(steps + 1)
            np.multiply.at(staying, nearest[part], stays[part])
            yield int(times[part][0]), 1 - staying


def _applies(move: Move, scenario: Scenario) -> Flags:
    """[age row, contingent, mature]; row 0 holds the fish born this year."""
    age = np.arange(scenario.ages[0] - 1, scenario.ages[-1] + 1)
    youngest, oldest = move.ages or (age[0], age[-1])
    by_age = (age >= youngest) & (age <= oldest) & ((age == 0) | (move.who != "age_0"))
    by_contingent = np.array([move.contingent in (None, name) for name in scenario.contingents])
    by_maturity = np.array([move.who != "mature", move.who != "immature"])
    applies: Flags = by_age[:, None, None] & by_contingent[:, None] & by_maturity
    return applies
