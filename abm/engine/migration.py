"""The scenario's moves, as the kernel's arrays."""

from collections.abc import Iterator

import numpy as np

from abm.engine.curves import CurveTable
from abm.engine.kernel.layout import ROUTE, MovePlan, Records
from abm.engine.kernel.moves import LONG_AGO
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar
from abm.processes.inputs import Floats
from abm.processes.migration import Move, departure_probabilities, eligible
from abm.scenario.schema import Scenario


def plan_moves(scenario: Scenario, first_days: tuple[int | None, ...], curves: CurveTable) -> MovePlan:
    """One route for each move and destination, in the order in which they open. A user's rules run in Python."""
    steps, planned = scenario.steps_per_year, []
    for move, first_day in zip(scenario.migration.moves, first_days, strict=True):
        if move.rule:
            continue
        for opens, leaving in _leaving(move, first_day, steps):
            still_here, earlier_share = np.ones(steps + 1), 0.0
            for zone, share in move.to.items():
                route = _route(move, zone, opens, scenario, curves)
                route["share"], route["earlier_share"] = share / sum(move.to.values()), earlier_share
                earlier_share += share / sum(move.to.values())
                # Destinations take their turn, each from the fish that the earlier ones have left.
                going = leaving * share / sum(move.to.values())
                probability = np.divide(going, still_here, out=np.zeros(steps + 1), where=still_here > 0)
                probability[probability > 1 - 1e-12] = 1
                planned.append(
                    (opens, route, going if move.is_individual else probability, eligible(move, scenario))
                )
                still_here = still_here - going
    planned.sort(key=lambda entry: entry[0])
    nearest = calendar.nearest_boundary(np.arange(DAYS_PER_YEAR), steps)
    last_day = nearest.searchsorted(np.arange(steps + 1), "right") - 1
    last_day[-1] = -LONG_AGO  # dates that are shifted past the end of the year fall on it
    return MovePlan(
        routes=np.array([route for _, route, _, _ in planned], dtype=ROUTE),
        probability=np.array([probability for _, _, probability, _ in planned]).reshape(-1, steps + 1),
        applies=np.array([applies for *_, applies in planned], dtype=bool).reshape(
            -1, len(scenario.ages) + 1, len(scenario.contingents), 2
        ),
        last_day=last_day,
    )


def _leaving(move: Move, first_day: int | None, steps: int) -> Iterator[tuple[int, Floats]]:
    if first_day is None:  # the route stays in the plan, so that the others keep their random numbers
        yield move.between[0] - 1, np.zeros(steps + 1)
    elif move.shift_days_per_cm:
        yield first_day, np.ones(steps + 1)
    else:
        yield from departure_probabilities(move, first_day, steps)


def _route(move: Move, destination: str, first_day: int, scenario: Scenario, curves: CurveTable) -> Records:
    route, zones = np.zeros((), ROUTE), list(scenario.zones)
    route["origin"], route["destination"] = zones.index(move.origin), zones.index(destination)
    route["is_individual"], route["fraction"] = move.is_individual, move.fraction
    route["first_day"], route["date_count"] = first_day, move.date_count
    route["days_per_cm"], route["reference_cm"] = move.shift_days_per_cm or 0, move.reference_length_cm or 0
    route["curve"] = curves.index(move.by_length)
    if move.by_condition:
        route["condition_midpoint"], route["condition_width"] = (
            move.by_condition.midpoint,
            move.by_condition.width,
        )
    return route
