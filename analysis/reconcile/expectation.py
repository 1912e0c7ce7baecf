"""Level 2: the run against the cohort equations, which are given its scenario and its draws alone."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.scenario.schema import Scenario
from analysis.cohort.arrays import Floats
from analysis.cohort.simulate import Draws, simulate
from analysis.cohort.growth_types import GrowthTypes
from analysis.cohort.tables import TABLES, Columns
from analysis.cohort.totals import YearTotals
from analysis.cohort.year import Felt
from analysis.reconcile import feedback
from analysis.reconcile.books import Books, has_no_digits
from analysis.reconcile.bounds import with_bounds
from analysis.reconcile.ledger import EXACT, UNDERFLOW, Ledger
from analysis.reconcile.tolerances import felt_errors, tolerances

Quantities = dict[tuple[str, str], Floats]  # by table and column; the first axis is year

_WHOLE, _BY_AGE, _BY_PLACE, _BY_CAUSE = CHECKS = (
    "the whole stock: biomass, SSB, catch, fish eaten and recruits",
    "each age: numbers, size, maturity, deaths, F, M1, M2 and days in the window",
    "each step, zone and contingent",
    "each predator and fleet",
)
_CHECK_OF = {"annual": _WHOLE, "cohorts": _BY_AGE, "zones": _BY_PLACE, "contingents": _BY_PLACE}


class Expectation(NamedTuple):
    values: Quantities
    tolerances: Quantities
    unbounded_from: int | None  # the year from which there are too few agents to judge the run


def expect(scenario: Scenario, draws: Draws) -> Expectation:
    years, errors, felt, plus_group_is_mixed = [], [], {}, False
    for tally, bounds in with_bounds(simulate(scenario, draws, {})):
        years.append(_tables(tally))
        errors.append(tolerances(tally, bounds))
        felt[tally.setting.year] = felt_errors(tally, bounds)
        plus_group_is_mixed |= tally.year.older.fish.stock.has_histories(scenario.ages[-1])
    values, sampling = _stacked(years), _stacked(errors)
    allowed = {name: sampling.get(name, np.zeros_like(value)) for name, value in values.items()}

    def trial(felt_by_year: Mapping[int, Felt]) -> Quantities:
        return _stacked(map(_tables, simulate(scenario, draws, felt_by_year, rough=True)))

    pushes = list(feedback.pushes(scenario, felt))
    if plus_group_is_mixed:
        pushes.append([dict.fromkeys(scenario.year_range, Felt(one_plus_history=True))])
    is_rough = len(GrowthTypes.of(scenario).k) == len(GrowthTypes.of(scenario, rough=True).k)
    unpushed = trial({}) if pushes and not is_rough else values
    for ways in pushes:
        trials = [trial(way) for way in ways]
        for name, value in values.items():
            change = np.max([np.abs(pushed[name] - unpushed[name]) for pushed in trials], axis=0)
            allowed[name] += feedback.lingering(change, value)
    lost_from = feedback.lost_from(scenario, felt)
    for name, value in values.items():
        # An error can be its bound exactly, as when one agent is the whole of it, and rounding must not tip that.
        allowed[name] = np.maximum(allowed[name] * (1 + EXACT), EXACT * np.abs(value)) + UNDERFLOW
        if lost_from is not None:
            allowed[name][lost_from - scenario.years.first :] = np.inf
    return Expectation(values, allowed, lost_from)


def check_expectation(expectation: Expectation, books: Books, ledger: Ledger) -> pd.DataFrame:
    """Returns the comparisons of the whole stock and of each age."""
    rows = []
    for (table, column), expected in expectation.values.items():
        grid, tolerance, quantity = books[table], expectation.tolerances[table, column], f"{table}.{column}"
        ledger.begin(2, _CHECK_OF.get(table, _BY_CAUSE), "by cell, from the number of agents")
        if table == "cohorts" and not column.endswith(("_millions", "_t")):
            tolerance = np.where(has_no_digits(grid), np.inf, tolerance)
        ledger.within(quantity, grid.axes, grid[column], expected, tolerance, "differs from the expectation")
        if expectation.unbounded_from is not None:
            ledger.skip(f"too few agents spawn in {expectation.unbounded_from} to judge the run from then on")
        if table in ("annual", "cohorts"):
            keys = np.meshgrid(*grid.axes.values(), indexing="ij")
            values = dict(zip(grid.axes, keys, strict=True))
            values |= {"agents": grid[column], "expected": expected, "tolerance": tolerance}
            values["passed"] = np.abs(grid[column] - expected) <= tolerance
            rows.append({"quantity": np.full(expected.shape, quantity), "age": expected * np.nan} | values)
    return pd.DataFrame({column: np.concatenate([row[column].ravel() for row in rows]) for column in rows[0]})


def _tables(tally: YearTotals) -> dict[str, Columns]:
    return {name: table.columns(tally) for name, table in TABLES.items()}


def _stacked(years: Iterable[dict[str, Columns]]) -> Quantities:
    listed = list(years)
    return {
        (table, column): np.array([year[table][column] for year in listed], dtype=float)
        for table, columns in listed[0].items()
        for column in columns
    }
