"""A scenario's expectation, as DataFrames."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError
from abm.scenario.schema import Scenario
from analysis.cohort.simulation import Draws, simulate
from analysis.cohort.tables import TABLES, Columns, key_values, year_tables

_SPARSE = ("spawning", "lengths")  # tables that have only the rows with fish


class Projection:
    """Tables with a run's names and columns, as attributes: all but `draws` and `trajectories`."""

    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        vars(self).update(tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        raise AttributeError(f"This projection has no table {name!r}. It has: {', '.join(vars(self))}.")


def project(
    scenario: Scenario,
    draws: pd.DataFrame | None = None,
    *,
    tables: Iterable[str] = tuple(TABLES),
    resolution: float = 1,
) -> Projection:
    """Solve the cohort equations.

    Args:
        scenario: What to solve. It may name bundled laws only.
        draws: One replicate's rows of a run's `draws` table. Without them every z is 0.
        tables: The tables wanted. Asking for fewer is quicker.
        resolution: Multiplies the number of growth types and of nodes. 2 shows the method's own error; 0.5 is quicker.

    Returns:
        The tables that the scenario would give with infinitely many agents.
    """
    by_year: dict[str, list[dict[str, NDArray[Any]]]] = {name: [] for name in tables}
    if unknown := by_year.keys() - TABLES.keys():
        raise InputError(f"There is no table {min(unknown)!r}. Choose from: {', '.join(TABLES)}.")
    if not 0.25 <= resolution <= 8:
        raise InputError(f"resolution is {resolution!r}. Give a number from 0.25 to 8.")
    for totals in simulate(scenario, draws_by_year(draws), resolution=resolution):
        for name, columns in year_tables(totals, by_year).items():
            by_year[name].append(_rows(name, totals.context.year, columns))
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


def _rows(name: str, year: int, columns: Columns) -> dict[str, NDArray[Any]]:
    """One year's columns as rows, with each key as a position along its axis."""
    first = next(iter(columns.values()))
    kept = first > 0 if name in _SPARSE else np.full(first.shape, True)
    keys = dict(zip((*TABLES[name].keys, "length_cm"), np.argwhere(kept).T, strict=False))
    return {"year": np.full(kept.sum(), year)} | keys | {column: it[kept] for column, it in columns.items()}


def _frame(scenario: Scenario, name: str, years: Sequence[dict[str, NDArray[Any]]]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for column in years[0]:
        values = np.concatenate([year[column] for year in years])
        if column == "source":
            kinds, names = zip(*key_values(scenario, name, column), strict=True)
            columns |= {"kind": pd.Index(kinds)[values], "name": pd.Index(names)[values]}
        elif column in TABLES[name].keys:
            columns[column] = pd.Index(list(key_values(scenario, name, column)))[values]
        elif column == "length_cm" and scenario.output.lengths:
            columns[column] = values * scenario.output.lengths.bin_cm
        else:
            columns[column] = values
    return pd.DataFrame(columns)
