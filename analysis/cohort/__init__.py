"""The cohort equations: what a scenario gives with infinitely many agents. See docs/cohort-equations.md.

They are written separately from the agents' code, and read a law's parameters but never call its equations.
"""

from analysis.cohort.laws import NoCounterpartError
from analysis.cohort.projection import Projection, project
from analysis.cohort.simulation import simulate
from analysis.cohort.tables import year_tables
from analysis.cohort.year import Observed

__all__ = ["NoCounterpartError", "Observed", "Projection", "project", "simulate", "year_tables"]
