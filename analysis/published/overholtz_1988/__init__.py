"""Overholtz et al. (1988): the projections, the predation analysis and a hindcast of 1962-85."""

from analysis.published.overholtz_1988 import default_run, hindcast, patterns, predation, projections
from analysis.published.overholtz_1988.gaps import with_known_gap
from analysis.published.rows import Row


def rows() -> list[Row]:
    parts = (projections, predation, hindcast, patterns, default_run)
    return [with_known_gap(row) for part in parts for row in part.rows()]
