"""Tallies by length class.

Adding each agent's deaths to a histogram in every step would be slow. They gather beside the agent instead, and are
added when it changes length class or zone, or the month ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.compiling import inlined
from abm.engine.kernel.growth import lengths_now
from abm.engine.kernel.layout import AgentColumns, Plan, Scratch, Tallies
from abm.processes.inputs import Floats

_EDGE = 1e-9  # a length on a class's lower edge stays in that class, whatever the rounding


@inlined
def classify(
    tile: AgentColumns, block: Any, plan: Plan, step: int, is_first: bool, tallies: Tallies, scratch: Scratch
) -> None:
    """Find the class of this step's deaths, and at the start of a month tally the fish that are present."""
    tally = tallies.lengths[block.number, plan.month[step]]
    held, new, causes = scratch.length_class, scratch.new_class, len(scratch.unbinned)
    classes = tally.shape[0] // len(scratch.mature)
    starts_month = step == 0 or plan.month[step] != plan.month[step - 1]
    if starts_month:
        lengths_now(tile, plan.growth, scratch.other.length_cm)
        _find_classes(tile, scratch.other.length_cm, plan.bin_cm, classes, new)
        for i in range(len(tile.zone)):
            tally[new[i], causes] += tile.abundance[i]
    if starts_month or is_first:
        _find_classes(tile, scratch.middle.length_cm, plan.bin_cm, classes, held)
        return
    _find_classes(tile, scratch.middle.length_cm, plan.bin_cm, classes, new)
    changed = 0
    for i in range(len(tile.zone)):
        changed += new[i] != held[i]
    if changed:
        queued = 0
        for i in range(len(tile.zone)):  # no `if`, which the processor would often mispredict
            scratch.queue[np.uint32(queued)] = i
            queued += new[i] != held[i]
        for place in range(queued):
            agent = scratch.queue[place]
            for cause in range(causes):
                tally[held[agent], cause] += scratch.unbinned[cause, agent]
                scratch.unbinned[cause, agent] = 0.0
            held[agent] = new[agent]


@inlined
def tally_deaths(tile: AgentColumns, block: Any, month: int, tallies: Tallies, scratch: Scratch) -> None:
    """Add all the deaths that have gathered."""
    tally, held, unbinned = tallies.lengths[block.number, month], scratch.length_class, scratch.unbinned
    for i in range(len(tile.zone)):
        for cause in range(len(unbinned)):
            tally[held[i], cause] += unbinned[cause, i]
    for cause in range(len(unbinned)):
        for i in range(len(tile.zone)):
            unbinned[cause, i] = 0.0


@inlined
def _find_classes(
    tile: AgentColumns, length_cm: Floats, bin_cm: float, classes: int, found: NDArray[np.uint32]
) -> None:
    per_cm, last = 1 / bin_cm, classes - 1.0
    for i in range(len(tile.zone)):
        found[i] = np.int32(min(length_cm[i] * per_cm + _EDGE, last)) + np.int32(tile.zone[i]) * np.int32(
            classes
        )
