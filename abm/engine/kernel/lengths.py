"""Tallies by length class.

Adding each agent's deaths to a histogram in every step would be slow. They gather beside the agent instead, and are
added when it changes length class or zone, or the month ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.compiling import inlined
from abm.engine.kernel.growth import annual_lengths
from abm.engine.kernel.layout import AgentColumns, Plan, Scratch, Tallies
from abm.processes.inputs import Floats

_RUN = 16  # agents that are checked at once for a change of class
_EDGE = 1e-9  # a length on a class's lower edge stays in that class, whatever the rounding


@inlined
def start_month(tile: AgentColumns, plan: Plan, step: int, tallies: Tallies, scratch: Scratch) -> None:
    """Find the classes of the fish that are present and of this step's deaths. A call may also start in mid-month."""
    classes = tallies.lengths.shape[2] // len(scratch.mature)
    if not plan.growth.is_seasonal:
        annual_lengths(tile, plan.growth, scratch.length_now_cm)
    length_cm = tile.length_cm if plan.growth.is_seasonal else scratch.length_now_cm
    _find_classes(tile, length_cm, plan.bin_cm, classes, scratch.stock_class)
    _find_classes(tile, scratch.middle.length_cm, plan.bin_cm, classes, scratch.length_class)
    is_counted = step == 0 or plan.month[step] != plan.month[step - 1]
    for i in range(len(tile.zone)):
        scratch.stock[i] = tile.abundance[i] * is_counted


@inlined
def follow_changes(
    tile: AgentColumns, block: Any, plan: Plan, step: int, tallies: Tallies, scratch: Scratch
) -> None:
    """Add the gathered deaths of the agents that have changed length class or zone."""
    tally = tallies.lengths[block.number, plan.month[step]]
    held, new, causes = scratch.length_class, scratch.new_class, len(scratch.unbinned)
    _find_classes(tile, scratch.middle.length_cm, plan.bin_cm, len(tally) // len(scratch.mature), new)
    queued = 0
    for first in range(0, len(tile.zone), _RUN):
        differences = np.uint32(0)
        for i in range(np.uint64(first), np.uint64(first + _RUN)):
            differences = np.uint32(differences | (new[i] ^ held[i]))
        for i in range(np.uint64(first), np.uint64(min(first + _RUN, len(tile.zone)) if differences else 0)):
            scratch.queue[np.uint32(queued)] = i  # no `if`, which the processor would often mispredict
            queued += new[i] != held[i]
    for place in range(queued):
        agent = scratch.queue[place]
        for cause in range(causes):
            tally[held[agent], cause] += scratch.unbinned[cause, agent]
            scratch.unbinned[cause, agent] = 0.0
        held[agent] = new[agent]


@inlined
def tally_month(tile: AgentColumns, block: Any, month: int, tallies: Tallies, scratch: Scratch) -> None:
    """Add the deaths that have gathered, and the fish that were present at the start of the month."""
    tally, held, unbinned = tallies.lengths[block.number, month], scratch.length_class, scratch.unbinned
    causes = len(unbinned)
    for i in range(len(tile.zone)):  # in one loop, the additions to different tallies overlap in time
        tally[scratch.stock_class[i], causes] += scratch.stock[i]
        for cause in range(causes):
            tally[held[i], cause] += unbinned[cause, i]
    for cause in range(causes):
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
