"""Sizes within a step. The equations are those of `abm.processes.growth` and `abm.processes.seasonal_growth`."""

import math
from typing import Any

from abm.engine.compiling import inlined
from abm.engine.kernel.layout import AgentColumns, GrowthPlan, Plan, Scratch, Sizes
from abm.processes import seasonal_growth
from abm.processes.inputs import Floats

BINOMIAL_TERMS = 13
_BINOMIAL_LIMIT = 0.1  # up to this relative gain in length, those terms are exact to the last digit

_length_gain_cm = inlined(seasonal_growth.length_gain_cm)
_relaxed_condition = inlined(seasonal_growth.relaxed_condition)


@inlined
def size_at_mid_step(tile: AgentColumns, plan: Plan, step: int, has_grown: bool, scratch: Scratch) -> None:
    """Fill `scratch.middle`. While fish do not grow, their selectivities need no new look-up."""
    growth, middle = plan.growth, scratch.middle
    if growth.is_seasonal:
        has_grown |= seasonal_sizes(tile, growth, step, 0.5, scratch, middle)
    elif has_grown or growth.grown_by_end[step] > 0:
        has_grown = True
        annual_weights(tile, growth.grown_by_middle[step], middle.weight_kg)
        for i in range(len(tile.zone)):
            middle.standard_kg[i] = max(middle.weight_kg[i], tile.peak_kg[i])
        if plan.bin_cm:
            for i in range(len(tile.zone)):
                middle.length_cm[i] = (middle.standard_kg[i] / growth.a_kg) ** (1 / growth.b)
    if has_grown:
        for curve in range(len(scratch.is_stale)):
            scratch.is_stale[curve] = True


@inlined
def grow(tile: AgentColumns, block: Any, growth: GrowthPlan, step: int, scratch: Scratch) -> bool:
    """Take the tile to its sizes at the end of the step, and say whether any fish may be longer."""
    if not growth.is_seasonal:
        grown: float = growth.grown_by_end[step]
        if grown > 0:
            for i in range(len(tile.zone)):
                tile.weight_kg[i] += grown * (tile.target_kg[i] - tile.weight_kg[i])
        return grown > 0
    end = scratch.other
    has_grown = seasonal_sizes(tile, growth, step, 1.0, scratch, end)
    for zone in range(len(scratch.mature)):
        kept = growth.weight_kept[block.contingent, step, zone]
        if kept < 1 and scratch.mature[zone] > 0:
            for i in range(len(tile.zone)):
                end.condition[i] *= kept if (tile.zone[i] == zone) & tile.mature[i] else 1.0
    if has_grown:
        for i in range(len(tile.zone)):
            tile.length_cm[i], tile.standard_kg[i] = end.length_cm[i], end.standard_kg[i]
    for i in range(len(tile.zone)):
        tile.condition[i], tile.weight_kg[i] = end.condition[i], end.condition[i] * end.standard_kg[i]
    return has_grown


@inlined
def annual_weights(tile: AgentColumns, grown: float, weight_kg: Floats) -> None:
    """The weights once a share of the gap to the target is closed."""
    for i in range(len(tile.zone)):
        weight_kg[i] = tile.weight_kg[i] + grown * (tile.target_kg[i] - tile.weight_kg[i])


@inlined
def seasonal_sizes(
    tile: AgentColumns, growth: GrowthPlan, step: int, fraction: float, scratch: Scratch, sizes: Sizes
) -> bool:
    """Fill `sizes` for a moment part of the way through the step, and say whether any fish is longer by then."""
    gain_cm, growing = sizes.length_cm, 0
    for zone in range(len(scratch.mature)):
        if scratch.immature[zone] + scratch.mature[zone] == 0:
            continue
        rates = growth.rates[step, zone]
        asymptote_cm, closed = rates.asymptote_cm, -math.expm1(-rates.growth * fraction)
        target, relaxed = rates.condition_target, -math.expm1(-rates.relaxation * fraction)
        for i in range(len(tile.zone)):
            is_here, others_cm, others_condition = tile.zone[i] == zone, gain_cm[i], sizes.condition[i]
            gain = _length_gain_cm(tile.length_cm[i], tile.growth_multiplier[i], asymptote_cm, closed)
            condition = _relaxed_condition(tile.condition[i], target, relaxed)
            gain_cm[i] = gain if is_here else others_cm
            sizes.condition[i] = condition if is_here else others_condition
            growing += is_here & (gain > 0)

    # a (L + gain)^b = a L^b (1 + x)^b, where x = gain / L is small enough for a short series.
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, c10, c11, c12 = growth.binomial
    too_fast = 0
    for i in range(len(tile.zone)):
        x = gain_cm[i] / max(tile.length_cm[i], 1e-20)
        tail = c6 + x * (c7 + x * (c8 + x * (c9 + x * (c10 + x * (c11 + x * c12)))))
        factor = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * tail)))))
        sizes.standard_kg[i] = tile.standard_kg[i] * factor
        too_fast += x > _BINOMIAL_LIMIT
    if too_fast:
        for i in range(len(tile.zone)):
            if gain_cm[i] > _BINOMIAL_LIMIT * tile.length_cm[i]:
                sizes.standard_kg[i] = growth.a_kg * (tile.length_cm[i] + gain_cm[i]) ** growth.b
    for i in range(len(tile.zone)):
        sizes.length_cm[i] += tile.length_cm[i]
        sizes.weight_kg[i] = sizes.condition[i] * sizes.standard_kg[i]
    return growing > 0


@inlined
def lengths_now(tile: AgentColumns, growth: GrowthPlan, length_cm: Floats) -> None:
    if growth.is_seasonal:
        for i in range(len(tile.zone)):
            length_cm[i] = tile.length_cm[i]
    else:
        for i in range(len(tile.zone)):
            length_cm[i] = (max(tile.weight_kg[i], tile.peak_kg[i]) / growth.a_kg) ** (1 / growth.b)
