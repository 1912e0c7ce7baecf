"""A scenario's expectation, as DataFrames."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario.schema import Scenario
from analysis.cohort.simulate import Draws, simulate
from analysis.cohort.tables import TABLES, Columns, key_values


class Projection:
    """Tables with a run's names and columns: `annual`, `cohorts`, `zones`, `contingents`, `predation`, `catch`,
    `predators`, `fleets` and `predator_stocks`.
    """

    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        vars(self).update(tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        raise AttributeError(f"This projection has no table {name!r}. It has: {', '.join(vars(self))}.")


def project(
    scenario: Scenario, draws: pd.DataFrame | None = None, *, tables: Iterable[str] = tuple(TABLES)
) -> Projection:
    """Solve the cohort equations.

    `draws` holds one replicate's rows of a run's `draws` table; without it every z is 0. Asking for fewer
    `tables` is quicker.
    """
    by_year: dict[str, list[Columns]] = {name: [] for name in tables}
    if unknown := by_year.keys() - TABLES.keys():
        raise InputError(f"There is no table {min(unknown)!r}. Choose from: {', '.join(TABLES)}.")
    for tally in simulate(scenario, draws_by_year(draws), {}):
        for name, years in by_year.items():
            years.append(TABLES[name].columns(tally))
    return Projection({name: _frame(scenario, name, years) for name, years in by_year.items()})


def draws_by_year(draws: pd.DataFrame | None) -> Draws:
    by_year: dict[int, dict[str, float]] = {}
    if draws is not None:
        if draws.duplicated(["year", "process"]).any():
            raise InputError(
                "These draws repeat a year. Give one replicate's: run.table('draws', replicate=0)."
            )
        for year, process, z in zip(draws["year"], draws["process"], draws["z"], strict=True):
            by_year.setdefault(int(year), {})[process] = float(z)
    return by_year


def _frame(scenario: Scenario, name: str, years: Sequence[Columns]) -> pd.DataFrame:
    keys = {"year": scenario.year_range} | {key: key_values(scenario, name, key) for key in TABLES[name].keys}
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame(
        {column: np.ravel([year[column] for year in years]) for column in years[0]}, index
    ).reset_index()
