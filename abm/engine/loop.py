"""The compiled loop: deaths, growth and moves, step after step.

Within a year no agent affects another: crowding and quotas are settled on 1 January. So the loop takes a tile of
agents small enough for the processor's fastest cache through all the steps before it takes the next. The agents of a
block share an age and a contingent, which makes every rate a scalar and lets the inner loops use vector instructions.
Each block has its own tallies, so results do not depend on how blocks are shared among threads.

Every compiled function is in this file, because Numba's disk cache notices changes to one file only.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from abm.laws.inputs import Flags, Floats, Ints

Zones = NDArray[np.int8]
Function = TypeVar("Function", bound=Callable[..., object])

TILE = 512
_SERIES_LIMIT = 0.125  # up to this hazard, the series in `_fates` is exact to the last digit


class Agents(NamedTuple):
    abundance: Floats
    weight_kg: Floats
    target_kg: Floats  # next 1 January's weight
    peak_kg: Floats  # the greatest weight on any birthday; it sets length when weight falls
    last_gain_kg: Floats
    zone: Zones
    mature: Flags


class Curves(NamedTuple):
    cubics: Floats  # [curve, cell, power]
    cells_per_root_kg: float
    min_kg: Floats  # [curve]: lighter fish are not selected


class Moves(NamedTuple):
    origin: Zones  # [leg]
    destination: Zones  # [leg]
    chance: Floats  # [leg, boundary]
    applies: Flags  # [leg, age row, contingent, mature]


class Censuses(NamedTuple):
    due: Flags  # [census, step, zone]
    fraction: Floats  # [census, step]: how far through the step
    grown: Floats  # [census, step]: as `Plan.grown_by_middle`, at that moment


class Plan(NamedTuple):
    hazard: Floats  # [age row, step, zone, curve]: rate x time on a fully selected fish
    grown_by_middle: Floats  # [step]: the share of the gap to the target weight that is closed
    grown_by_end: Floats  # [step]
    window_kg: float
    move_draws: Floats  # [leg, age row, boundary]: uniform
    curves: Curves
    moves: Moves
    censuses: Censuses


class Tallies(NamedTuple):
    alive: Floats  # [block, step, zone]: fish, kg, mature fish, fish in the window; at the step's start
    exposed: Floats  # [block, step, zone, curve]: fish, kg; times a cause's hazard, these are its deaths
    moved: Floats  # [block, boundary, zone]: fish that left, fish that arrived
    counted: Floats  # [block, census, step]: mature fish, their kg, their last gain in kg


def _compiled(function: Function) -> Function:
    # Sums may be reordered, which vectorises them; NaN and infinity keep their meaning.
    options = {
        "cache": True,
        "nogil": True,
        "fastmath": {"reassoc", "contract", "nsz"},
        "error_model": "numpy",
    }
    return cast(Function, numba.njit(**options)(function))


@_compiled
def advance(
    agents: Agents, plan: Plan, tallies: Tallies, blocks: Ints, first_step: int, end_step: int, arriving: bool
) -> None:
    """Take blocks from one step boundary to another. `arriving` agents first make the moves of the first boundary.

    A row of `blocks` holds the block's number, its first agent, its end, its age row and its contingent.
    """
    _, _, zones, curves = plan.hazard.shape
    scratch = np.empty((4, TILE))
    middle_kg, hazard, survival, exposure = scratch[0], scratch[1], scratch[2], scratch[3]
    selected = np.empty((curves, TILE))
    stale = np.empty(curves, dtype=np.bool_)
    present = np.empty(zones, dtype=np.int64)
    for index in range(len(blocks)):
        block, start, end, row, contingent = blocks[index]
        urge = plan.move_draws[:, row, first_step : end_step + 1].copy()
        for first in range(start, end, TILE):
            tile = _tile(agents, first, min(first + TILE, end))
            present[:] = 0
            for zone in tile.zone:
                present[zone] += 1
            if arriving:
                _move(
                    tile, plan.moves, first_step, row, contingent, urge[:, 0], present, tallies.moved[block]
                )
            stale[:] = True
            for step in range(first_step, end_step):
                growing = plan.grown_by_end[step] > 0
                if growing or stale[0]:
                    _weigh(tile, plan.grown_by_middle[step], middle_kg)
                    stale[:] = True
                    stale[0] = False
                for zone in range(zones):
                    if present[zone] == 0:
                        continue
                    rates = plan.hazard[row, step, zone]
                    for curve in range(1, curves):
                        if rates[curve] > 0 and stale[curve]:
                            _select(tile, middle_kg, plan.curves, curve, selected[curve])
                            stale[curve] = False
                    most = _hazards(rates, selected, hazard[: len(tile.zone)])
                    for census in range(len(plan.censuses.due)):
                        if plan.censuses.due[census, step, zone]:
                            _fates(
                                hazard[: len(tile.zone)],
                                plan.censuses.fraction[census, step],
                                most,
                                survival,
                                exposure,
                            )
                            grown = plan.censuses.grown[census, step]
                            _count(tile, zone, survival, grown, tallies.counted[block, census, step])
                    _fates(hazard[: len(tile.zone)], 1.0, most, survival, exposure)
                    alive, exposed = tallies.alive[block, step, zone], tallies.exposed[block, step, zone]
                    _die(tile, zone, middle_kg, plan.window_kg, survival, exposure, alive, exposed[0])
                    for curve in range(1, curves):
                        if rates[curve] > 0:
                            _expose(exposure[: len(tile.zone)], selected[curve], middle_kg, exposed[curve])
                if growing:
                    _weigh(tile, plan.grown_by_end[step], tile.weight_kg)
                    stale[0] = True
                urges = urge[:, step + 1 - first_step]
                _move(tile, plan.moves, step + 1, row, contingent, urges, present, tallies.moved[block])


@_compiled
def _tile(agents: Agents, first: int, end: int) -> Agents:
    return Agents(
        agents.abundance[first:end],
        agents.weight_kg[first:end],
        agents.target_kg[first:end],
        agents.peak_kg[first:end],
        agents.last_gain_kg[first:end],
        agents.zone[first:end],
        agents.mature[first:end],
    )


@_compiled
def _weigh(tile: Agents, grown: float, weight_kg: Floats) -> None:
    """The weights once a share of the gap to the target is closed."""
    for i in range(len(tile.zone)):
        weight_kg[i] = tile.weight_kg[i] + grown * (tile.target_kg[i] - tile.weight_kg[i])


@_compiled
def _select(tile: Agents, middle_kg: Floats, curves: Curves, curve: int, selected: Floats) -> None:
    """Each agent's selectivity at its length in the middle of the step."""
    cubics, min_kg = curves.cubics[curve], curves.min_kg[curve]
    last = len(cubics) - 1e-9
    for i in range(len(tile.zone)):
        selected[i] = min(math.sqrt(max(middle_kg[i], tile.peak_kg[i])) * curves.cells_per_root_kg, last)
    for i in range(len(tile.zone)):
        cell = np.uint32(selected[i])
        x = selected[i] - cell
        selected[i] = cubics[cell, 0] + x * (cubics[cell, 1] + x * (cubics[cell, 2] + x * cubics[cell, 3]))
    for i in range(len(tile.zone)):
        selected[i] = min(max(selected[i], 0.0), 1.0) if max(middle_kg[i], tile.peak_kg[i]) >= min_kg else 0.0


@_compiled
def _hazards(rates: Floats, selected: Floats, hazard: Floats) -> float:
    """Each agent's Z x time over the step, and a bound on it."""
    most = rates[0]
    hazard[:] = most
    for curve in range(1, len(rates)):
        rate = rates[curve]
        if rate > 0:
            most += rate
            for i in range(len(hazard)):
                hazard[i] += rate * selected[curve, i]
    return float(most)


@_compiled
def _fates(hazard: Floats, fraction: float, most: float, survival: Floats, mean_alive: Floats) -> None:
    """exp(-h), and Baranov's (1 - exp(-h)) / h: the shares alive at the end of the time, and on average over it."""
    if most * fraction <= _SERIES_LIMIT:
        for i in range(len(hazard)):
            h = hazard[i] * fraction
            tail = 1 / 720 - h * (1 / 5040 - h * (1 / 40320 - h * (1 / 362880 - h * (1 / 3628800))))
            mean_alive[i] = 1 - h * (1 / 2 - h * (1 / 6 - h * (1 / 24 - h * (1 / 120 - h * tail))))
            survival[i] = 1 - h * mean_alive[i]
    else:
        h = ends = mean = -1.0
        for i in range(len(hazard)):
            if hazard[i] * fraction != h:  # where length plays no part, one exponential serves the tile
                h = hazard[i] * fraction
                ends, mean = math.exp(-h), -math.expm1(-h) / h if h > 0 else 1.0
            survival[i], mean_alive[i] = ends, mean


@_compiled
def _count(tile: Agents, zone: int, survival: Floats, grown: float, counted: Floats) -> None:
    """Count the zone's mature fish part of the way through the step."""
    fish = kg = gain_kg = 0.0
    for i in range(len(tile.zone)):
        here = tile.abundance[i] * survival[i] * ((tile.zone[i] == zone) & tile.mature[i])
        fish += here
        kg += here * (tile.weight_kg[i] + grown * (tile.target_kg[i] - tile.weight_kg[i]))
        gain_kg += here * tile.last_gain_kg[i]
    counted[0] += fish
    counted[1] += kg
    counted[2] += gain_kg


@_compiled
def _die(
    tile: Agents,
    zone: int,
    middle_kg: Floats,
    window_kg: float,
    survival: Floats,
    exposure: Floats,
    alive: Floats,
    exposed: Floats,
) -> None:
    """Tally the zone's fish and reduce them by their expected deaths. `exposure` turns from shares into fish."""
    fish = kg = mature = in_window = exposed_fish = exposed_kg = 0.0
    for i in range(len(tile.zone)):
        is_here = tile.zone[i] == zone
        abundance, survivors = tile.abundance[i], tile.abundance[i] * survival[i]
        here = abundance if is_here else 0.0
        fish += here
        kg += here * tile.weight_kg[i]
        mature += here if tile.mature[i] else 0.0
        in_window += here if max(middle_kg[i], tile.peak_kg[i]) <= window_kg else 0.0
        exposure[i] *= here
        exposed_fish += exposure[i]
        exposed_kg += exposure[i] * middle_kg[i]
        tile.abundance[i] = survivors if is_here else abundance
    alive[0] += fish
    alive[1] += kg
    alive[2] += mature
    alive[3] += in_window
    exposed[0] += exposed_fish
    exposed[1] += exposed_kg


@_compiled
def _expose(exposure: Floats, selected: Floats, middle_kg: Floats, exposed: Floats) -> None:
    fish = kg = 0.0
    for i in range(len(exposure)):
        fish += exposure[i] * selected[i]
        kg += exposure[i] * selected[i] * middle_kg[i]
    exposed[0] += fish
    exposed[1] += kg


@_compiled
def _move(
    tile: Agents,
    moves: Moves,
    boundary: int,
    row: int,
    contingent: int,
    urges: Floats,
    present: Ints,
    moved: Floats,
) -> None:
    """Systematic sampling: each agent that may go adds its chance to a running sum, and goes when that passes 1.

    Every agent has exactly its chance, yet the number that go is right to within one, and they span all sizes.
    """
    for leg in range(len(moves.origin)):
        chance, origin, destination = moves.chance[leg, boundary], moves.origin[leg], moves.destination[leg]
        immature_go, mature_go = (
            moves.applies[leg, row, contingent, 0],
            moves.applies[leg, row, contingent, 1],
        )
        if chance == 0 or present[origin] == 0 or not (immature_go or mature_go):
            continue
        urge, fish, agents = urges[leg], 0.0, 0
        for i in range(len(tile.zone)):
            if tile.zone[i] == origin and (mature_go if tile.mature[i] else immature_go):
                urge += chance
                if urge >= 1:
                    urge -= 1
                    tile.zone[i] = destination
                    fish += tile.abundance[i]
                    agents += 1
        urges[leg] = urge
        present[origin] -= agents
        present[destination] += agents
        moved[boundary, origin, 0] += fish
        moved[boundary, destination, 1] += fish
