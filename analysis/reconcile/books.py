"""One replicate's tables as arrays with an axis for each key, and the check that every row is there, once."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.output.reader import Run
from abm.scenario.schema import Scenario
from abm.tables import TABLES, columns_of
from analysis.cohort import calendar, spawning
from analysis.cohort.arrays import Flags, Floats
from analysis.cohort.laws import own_laws
from analysis.cohort.tables import TABLES as PROJECTED
from analysis.cohort.tables import key_values
from analysis.reconcile.ledger import UNDERFLOW, Axes, Ledger

ROWS = "every row is there once, finite and not negative"
_SIGNED = ("z", "temperature_c")
_ALWAYS_DRAWN = ("temperature", "recruitment")


@dataclass(frozen=True)
class Grid:
    """A table. Cells that have no row are NaN."""

    name: str
    axes: Axes
    columns: dict[str, Floats]

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    def without(self, *keys: str) -> Axes:
        return {key: values for key, values in self.axes.items() if key not in keys}

    def summed(self, column: str, *kept: str) -> Floats:
        """The sum over every key but the year and those kept."""
        over = tuple(axis for axis, key in enumerate(self.axes) if key not in ("year", *kept))
        return np.asarray(self[column].sum(axis=over))


Books = dict[str, Grid]


def open_books(run: Run, replicate: int, ledger: Ledger) -> Books:
    scenario, books = run.scenario, {}
    ledger.begin(1, ROWS, "none")
    years: Axes = {"year": scenario.year_range}
    for name, table in PROJECTED.items():
        axes = {**years, **{key: key_values(scenario, name, key) for key in table.keys}}
        books[name] = _grid(name, run.table(name, replicate=replicate), axes, scenario, ledger)

    rows = run.table("draws", replicate=replicate)
    processes = list(dict.fromkeys([*_ALWAYS_DRAWN, *rows.get("process", pd.Series()).dropna()]))
    # A user's law may draw in some years only.
    needed = np.isin(processes, _ALWAYS_DRAWN) | (not own_laws(scenario))
    books["draws"] = _grid("draws", rows, {**years, "process": processes}, scenario, ledger, needed)

    axes = {**years, "contingent": list(scenario.contingents), **books["zones"].without("year", "age")}
    share = spawning_shares(scenario, books)
    rows = run.table("spawning", replicate=replicate)
    books["spawning"] = _grid("spawning", rows, axes, scenario, ledger, needed=share > 1e-12)
    return books


def check_replicates(run: Run, ledger: Ledger) -> None:
    """Rows of a replicate that the run does not have would be missed by every other check."""
    ledger.begin(1, ROWS, "none")
    for name in TABLES:
        for rows in run.batches(name, ["replicate", "year"]):
            stray = ~rows["replicate"].isin(range(run.replicates)).to_numpy()
            keys = {"year": rows["year"].to_numpy(), "stray replicate": rows["replicate"].to_numpy()}
            ledger.record(name, keys, stray, "has a row that should not be there")


def has_no_digits(cohorts: Grid) -> Flags:
    """[year, age]: where a dying stock's numbers are so small that their ratios mean nothing."""
    return (cohorts["numbers_millions"] + cohorts["mean_length_cm"] > 0) & (
        cohorts["survivors_millions"] < UNDERFLOW
    )


def temperatures_c(books: Books) -> Floats:
    annual = books["annual"]
    return np.nan_to_num(
        annual.columns.get("temperature_c", np.zeros(len(annual.axes["year"]))), posinf=0, neginf=0
    )


def spawning_shares(scenario: Scenario, books: Books) -> Floats:
    """[year, contingent, step, zone]"""
    zones = list(scenario.zones)
    share = np.zeros(
        (len(scenario.year_range), len(scenario.contingents), scenario.steps_per_year, len(zones))
    )
    for year, temperature_c in enumerate(temperatures_c(books)):
        for ground, step, of_season, _ in spawning.seasons(scenario, temperature_c):
            for contingent, name in enumerate(scenario.contingents):
                if ground.contingent in (None, name):
                    share[year, contingent, step, zones.index(ground.zone)] = of_season
    return share


def has_columns(name: str, rows: pd.DataFrame, scenario: Scenario, ledger: Ledger) -> bool:
    """Whether all are there, with numbers in those that should have them."""
    wanted = columns_of(name, scenario)
    absent = [column for column in wanted if column not in rows]
    wordy = [
        c for c in wanted if c in rows and wanted[c].type != "string" and rows[c].dtype.kind not in "iufb"
    ]
    for column in absent + wordy:
        ledger.fail(f"{name}.{column}", "is missing" if column in absent else "does not hold numbers")
    return not absent + wordy


def check_values(name: str, rows: pd.DataFrame, columns: Iterable[str], keys: Axes, ledger: Ledger) -> None:
    for column in columns:
        values = rows[column].to_numpy(float)
        unsound = ~np.isfinite(values) | ((values < 0) & (column not in _SIGNED))
        ledger.record(f"{name}.{column}", keys, unsound, "is negative or not a finite number", values)


def _grid(
    name: str,
    rows: pd.DataFrame,
    axes: Axes,
    scenario: Scenario,
    ledger: Ledger,
    needed: Flags | bool = True,
) -> Grid:
    """Cells that are not `needed` may have no row, and are then 0."""
    shape = tuple(len(values) for values in axes.values())
    names = [column for column in columns_of(name, scenario) if column not in (*axes, "replicate")]
    columns = {column: np.where(np.broadcast_to(needed, shape), np.nan, 0.0) for column in names}
    if not has_columns(name, rows, scenario, ledger):
        return Grid(name, axes, columns)
    keys = {key: rows[key].to_numpy() for key in axes}
    at = np.array([pd.Index(axes[key]).get_indexer(pd.Index(rows[key])) for key in axes])
    known = at.min(axis=0) >= 0
    ledger.record(name, keys, ~known, "has a row that should not be there")
    check_values(name, rows, names, keys, ledger)
    cell = np.ravel_multi_index(tuple(at[:, known]), shape) if known.any() else np.zeros(0, dtype=int)
    count = np.bincount(cell, minlength=int(np.prod(shape))).reshape(shape)
    ledger.record(name, axes, (count == 0) & needed, "lacks a row")
    ledger.record(name, axes, count > 1, "has a row more than once")
    for column in names:
        values = rows[column].to_numpy(float)[known]
        np.put(columns[column], cell, np.where(np.isfinite(values), values, np.nan))
    if "step" in axes:
        after_step = [1] * (len(shape) - list(axes).index("step") - 1)
        day = calendar.boundaries(scenario)[:-1].reshape(-1, *after_step)
        ledger.equal(f"{name}.day", axes, columns["day"], day * (count > 0), "the start of its step")
    return Grid(name, axes, columns)
