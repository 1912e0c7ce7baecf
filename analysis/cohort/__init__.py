"""Cohort equations, written apart from the agents' code: what a scenario gives with infinitely many agents."""

from analysis.cohort.laws import NoCounterpartError
from analysis.cohort.projection import Projection, project

__all__ = ["NoCounterpartError", "Projection", "project"]
