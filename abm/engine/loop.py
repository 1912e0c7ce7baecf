"""The compiled loop: deaths, growth and moves, step after step.

Within a year no agent affects another: crowding and quotas are settled on 1 January. So the loop takes a tile of
agents small enough for the processor's fastest cache through all the steps before it takes the next. The agents of a
block share an age and a contingent, which makes every rate a scalar and lets the inner loops use vector instructions.
Each block has its own tallies, so results do not depend on how blocks are shared among threads.

Numba's disk cache notices changes to this file alone, so after changing `layout.py`, touch this one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from abm.engine.layout import Agents, Curves, Moves, Plan, Tallies
from abm.processes.inputs import Flags, Floats, Ints

Function = TypeVar("Function", bound=Callable[..., object])

_TILE = 512
_SERIES_LIMIT = 0.125  # up to this hazard, the series in `_fates` is exact to the last digit
# Sums may be reordered, which vectorises them; NaN and infinity keep their meaning.
_ARITHMETIC = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


class _Scratch(NamedTuple):
    """Working space for one tile."""

    middle_kg: Floats
    hazard: Floats
    survival: Floats
    exposure: Floats
    places: NDArray[np.uint32]  # cells of a curve, or a queue of agents
    may_go: Flags
    selected: Floats  # [curve, agent]
    stale: Flags  # [curve]: whether the fish have grown since it was looked up
    present: Ints  # [zone, mature]: agents
    samples: (
        Ints  # [leg, boundary]: the random key, agents passed, stratum and pick, carried from tile to tile
    )


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, **_ARITHMETIC)(function))


def _inner(function: Function) -> Function:
    # These allocate nothing, and counting references to their arrays would cost more than a small tile's work.
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_ARITHMETIC)(function))


@compiled
def advance(
    agents: Agents, plan: Plan, tallies: Tallies, blocks: Ints, first_step: int, end_step: int, arriving: bool
) -> None:
    """Take blocks from one step boundary to another. `arriving` agents first make the first boundary's moves.

    A row of `blocks` holds the block's number, its first agent, its end, its age row and its contingent.
    """
    _, steps, zones, curves = plan.hazard.shape
    floats = np.empty((4 + curves, _TILE))
    scratch = _Scratch(
        floats[0],
        floats[1],
        floats[2],
        floats[3],
        np.empty(_TILE, np.uint32),
        np.empty(_TILE, np.bool_),
        floats[4:],
        np.empty(curves, np.bool_),
        np.empty((zones, 2), np.int64),
        np.empty((len(plan.moves.origin), steps + 1, 4), np.int64),
    )
    for index in range(len(blocks)):
        _advance_block(agents, plan, tallies, blocks[index], first_step, end_step, arriving, scratch)


@_inner
def _advance_block(
    agents: Agents,
    plan: Plan,
    tallies: Tallies,
    block: Ints,
    first_step: int,
    end_step: int,
    arriving: bool,
    scratch: _Scratch,
) -> None:
    number, start, stop, row, contingent = block[0], block[1], block[2], block[3], block[4]
    for leg in range(len(scratch.samples)):
        for boundary in range(first_step, end_step + 1):
            sample = scratch.samples[leg, boundary]
            sample[0] = int(plan.move_draws[leg, row, boundary] * 2**53) + number
            sample[1], sample[2], sample[3] = 0, -1, -1
    for first in range(start, stop, _TILE):
        end = min(first + _TILE, stop)
        tile = Agents(
            agents.abundance[first:end],
            agents.weight_kg[first:end],
            agents.target_kg[first:end],
            agents.peak_kg[first:end],
            agents.last_gain_kg[first:end],
            agents.zone[first:end],
            agents.mature[first:end],
        )
        _take_roll(tile, scratch.present)
        if arriving:
            _move(tile, plan.moves, first_step, row, contingent, scratch, tallies.moved[number])
        for step in range(first_step, end_step):
            # Outside the growth season, sizes and selectivities stay as they were.
            if step == first_step or plan.grown_by_end[step - 1] > 0 or plan.grown_by_end[step] > 0:
                _weigh(tile, plan.grown_by_middle[step], scratch.middle_kg)
                for curve in range(len(scratch.stale)):
                    scratch.stale[curve] = True
            for zone in range(len(scratch.present)):
                if scratch.present[zone, 0] + scratch.present[zone, 1] > 0:
                    _live_in_zone(tile, plan, tallies, number, row, step, zone, scratch)
            if plan.grown_by_end[step] > 0:
                _grow(tile, plan.grown_by_end[step])
            _move(tile, plan.moves, step + 1, row, contingent, scratch, tallies.moved[number])


@_inner
def _live_in_zone(
    tile: Agents, plan: Plan, tallies: Tallies, block: int, row: int, step: int, zone: int, scratch: _Scratch
) -> None:
    """One step's spawning and deaths, for the tile's agents in one zone."""
    rates, hazard = plan.hazard[row, step, zone], scratch.hazard[: len(tile.zone)]
    for curve in range(1, len(rates)):
        if rates[curve] > 0 and scratch.stale[curve]:
            _select(tile, plan.curves, curve, scratch)
            scratch.stale[curve] = False
    most = _hazards(rates, scratch.selected, hazard)
    for census in range(len(plan.censuses.due)):
        if plan.censuses.due[census, step, zone]:
            _fates(hazard, plan.censuses.fraction[census, step], most, scratch.survival, scratch.exposure)
            grown = plan.censuses.grown[census, step]
            _count(tile, zone, scratch.survival, grown, tallies.counted[block, census, step])
    _fates(hazard, 1.0, most, scratch.survival, scratch.exposure)
    exposed = tallies.exposed[block, step, zone]
    _die(tile, zone, plan.window_kg, scratch, tallies.alive[block, step, zone], exposed[0])
    for curve in range(1, len(rates)):
        if rates[curve] > 0:
            _expose(
                scratch.exposure[: len(hazard)], scratch.selected[curve], scratch.middle_kg, exposed[curve]
            )


@_inner
def _weigh(tile: Agents, grown: float, weight_kg: Floats) -> None:
    """The weights once a share of the gap to the target is closed."""
    for i in range(len(tile.zone)):
        weight_kg[i] = tile.weight_kg[i] + grown * (tile.target_kg[i] - tile.weight_kg[i])


@_inner
def _grow(tile: Agents, grown: float) -> None:
    """`_weigh`, in place. The compiler will not vectorise that one when its two arrays are the same."""
    for i in range(len(tile.zone)):
        tile.weight_kg[i] += grown * (tile.target_kg[i] - tile.weight_kg[i])


@_inner
def _select(tile: Agents, curves: Curves, curve: int, scratch: _Scratch) -> None:
    """Each agent's selectivity at its length in the middle of the step. Only the look-up is not vectorised."""
    cubics, min_kg, selected = curves.cubics[curve], curves.min_kg[curve], scratch.selected[curve]
    last = len(cubics) - 1e-9
    for i in range(len(tile.zone)):
        place = min(math.sqrt(max(scratch.middle_kg[i], tile.peak_kg[i])) * curves.cells_per_root_kg, last)
        scratch.places[i] = np.int32(place)
        selected[i] = place - np.int32(place)
    for i in range(len(tile.zone)):
        cell, x = scratch.places[i], selected[i]
        selected[i] = cubics[cell, 0] + x * (cubics[cell, 1] + x * (cubics[cell, 2] + x * cubics[cell, 3]))
    for i in range(len(tile.zone)):
        long_enough = max(scratch.middle_kg[i], tile.peak_kg[i]) >= min_kg
        selected[i] = min(max(selected[i], 0.0), 1.0 if long_enough else 0.0)


@_inner
def _hazards(rates: Floats, selected: Floats, hazard: Floats) -> float:
    """Each agent's Z x time over the step, and a bound on it."""
    most: float = rates[0]
    for i in range(len(hazard)):
        hazard[i] = most
    for curve in range(1, len(rates)):
        rate = rates[curve]
        if rate > 0:
            most += rate
            for i in range(len(hazard)):
                hazard[i] += rate * selected[curve, i]
    return most


@_inner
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


@_inner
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


@_inner
def _die(
    tile: Agents, zone: int, window_kg: float, scratch: _Scratch, alive: Floats, exposed: Floats
) -> None:
    """Tally the zone's fish and reduce them by their expected deaths. `exposure` turns from shares into fish."""
    middle_kg, exposure = scratch.middle_kg, scratch.exposure
    fish = kg = mature = in_window = exposed_fish = exposed_kg = 0.0
    for i in range(len(tile.zone)):
        is_here = tile.zone[i] == zone
        abundance, survivors = tile.abundance[i], tile.abundance[i] * scratch.survival[i]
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


@_inner
def _expose(exposure: Floats, selected: Floats, middle_kg: Floats, exposed: Floats) -> None:
    fish = kg = 0.0
    for i in range(len(exposure)):
        fish += exposure[i] * selected[i]
        kg += exposure[i] * selected[i] * middle_kg[i]
    exposed[0] += fish
    exposed[1] += kg


@_inner
def _take_roll(tile: Agents, present: Ints) -> None:
    for zone in range(len(present)):
        here = mature = 0
        for i in range(len(tile.zone)):
            here += tile.zone[i] == zone
            mature += (tile.zone[i] == zone) & tile.mature[i]
        present[zone, 0], present[zone, 1] = here - mature, mature


@_inner
def _move(
    tile: Agents, moves: Moves, boundary: int, row: int, contingent: int, scratch: _Scratch, moved: Floats
) -> None:
    """Queue the agents that may make each move, in their order of size, and send those that the sample picks."""
    may_go, queue = scratch.may_go, scratch.places
    for leg in range(len(moves.origin)):
        chance, origin, destination = moves.chance[leg, boundary], moves.origin[leg], moves.destination[leg]
        immature_go, mature_go = (
            moves.applies[leg, row, contingent, 0],
            moves.applies[leg, row, contingent, 1],
        )
        if (
            chance == 0
            or immature_go * scratch.present[origin, 0] + mature_go * scratch.present[origin, 1] == 0
        ):
            continue
        for i in range(len(tile.zone)):
            may_go[i] = (tile.zone[i] == origin) & (mature_go if tile.mature[i] else immature_go)
        queued = 0
        for i in range(len(tile.zone)):  # no `if`, which the processor would often mispredict
            queue[np.uint32(queued)] = i
            queued += may_go[i]
        sample = scratch.samples[leg, boundary]
        key, passed, stratum, picked = sample[0], sample[1], sample[2], sample[3]
        fish, agents, mature = 0.0, 0, 0
        while picked < passed + queued:
            if picked >= 0:
                mover = queue[picked - passed]
                tile.zone[mover] = destination
                fish += tile.abundance[mover]
                agents += 1
                mature += tile.mature[mover]
            stratum += 1
            picked = picked + 1 if chance == 1 else _pick(key, stratum, picked, chance)
        sample[1], sample[2], sample[3] = passed + queued, stratum, picked
        for zone, sign in ((origin, -1), (destination, 1)):
            scratch.present[zone, 0] += sign * (agents - mature)
            scratch.present[zone, 1] += sign * mature
        moved[boundary, origin, 0] += fish
        moved[boundary, destination, 1] += fish


@_inner
def _pick(key: int, stratum: int, last_picked: int, chance: float) -> int:
    """Chromy's sequential sampling: lay the queue's chances end to end, and pick one agent in each unit of length.

    Every agent has exactly its chance, yet the number that go is right to within one, and they span all sizes.
    A fixed stride would do that too, but would pick the same agents year after year.
    """
    bits = np.uint64(key) + np.uint64(stratum) * np.uint64(0x9E3779B97F4A7C15)  # the SplitMix64 generator
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    one, other = np.uint32(bits) / 2**32, np.uint32(bits >> np.uint64(32)) / 2**32
    # One agent straddles the start of this unit. If the unit before passed it over, it gets the rest of its chance.
    per_unit = min(1 / chance, 1e15)
    straddler = int(stratum * per_unit)
    inside = (straddler + 1) * chance - stratum
    later = max(int((stratum + inside + other * (1 - inside)) * per_unit), straddler + 1)
    return straddler if (straddler > last_picked) & (one * (1 - chance + inside) < inside) else later
