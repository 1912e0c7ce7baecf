"""Summing blocks' tallies in a fixed order, so that threads cannot change a digit."""

from abm.engine.loop import compiled
from abm.processes.inputs import Floats, Ints


@compiled
def add_rows(rows: Floats, into: Ints, sums: Floats) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            sums[into[row], column] += rows[row, column]
