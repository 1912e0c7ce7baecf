"""Reading observed series."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError, ScomberWarning
from abm.parameters.section import suggest
from abm.readers import Table, read_table
from abm.readers.cells import Address
from abm.readers.series import find_series, read_labels, series_in, value_columns
from abm.readers.tidy import column_key
from abm.scenario.schema import Scenario
from abm.tables import TABLES
from analysis.experiments.fitting.schema import COLUMNS, Observed

_UNITS = {
    "length_at_age": "cm",
    "length_sd_at_age": "cm",
    "weight_at_age": "kg",
    "maturity_at_age": "fraction",
    "length_composition": "cm",
    "prey_numbers": "fraction",
}
_MOST_CLASSES = 2000


@dataclass(frozen=True)
class Series:
    """One series of observations.

    `rows` has `year` and `observed`, and as needed `age`, `day` (of the year), `sample_size`, `length_cm` (a class's
    lower edge), or `predator`, `first_month` and `last_month`. In a composition, `observed` is the share of the year.
    """

    name: str
    quantity: str
    keys: Observed
    rows: pd.DataFrame

    @property
    def is_composition(self) -> bool:
        return self.quantity in ("length_composition", "prey_numbers")

    @property
    def unit(self) -> str:
        return _unit(self.quantity)


def read_series(name: str, keys: Observed, folder: Path, scenario: Scenario) -> Series:
    """Read a series from its table. Rows that cannot be fitted are left out, with a warning."""
    path, quantity = folder / keys.file, keys.quantity or name
    if quantity == "length_composition":
        rows = _length_composition(path, keys)
    elif quantity == "prey_numbers":
        rows = _prey_numbers(path, keys, scenario)
    else:
        rows = _values(path, quantity, keys, scenario)

    inside = rows["year"].isin(scenario.year_range)
    if "age" in rows:
        inside &= rows["age"].isin(scenario.ages) | ((rows["age"] == 0) & scenario.has_births)
    may_be_zero = quantity in ("maturity_at_age", "length_composition", "prey_numbers")
    usable = inside & (may_be_zero | (rows["observed"] > 0))
    if usable.sum() <= keys.relative:
        years = scenario.year_range
        raise InputError(
            f"{path}: has too few values of {name} above 0 in {years[0]}-{years[-1]}. Check its years."
        )
    for left_out, why in (
        (~inside, "lie outside the run's years or ages"),
        (inside & ~usable, "are not above 0"),
    ):
        if left_out.any():
            count = (
                f"{left_out.sum()} value(s)"
                if "age" in rows
                else f"{rows['year'][left_out].nunique()} year(s)"
            )
            warnings.warn(
                f"{path}: {count} of {name} {why}, and are not fitted.", ScomberWarning, stacklevel=1
            )
    return Series(name, quantity, keys, rows[usable].reset_index(drop=True))


def _unit(quantity: str) -> str:
    unit = _UNITS.get(quantity) or TABLES[COLUMNS[quantity]].columns[quantity].unit
    return unit.replace("per year", "1/year")


def _values(path: Path, quantity: str, keys: Observed, scenario: Scenario) -> pd.DataFrame:
    """Values by year, or by year and age, in a long or a wide table."""
    address, unit = Address.of(path), _unit(quantity)
    where = dict(address.where) | (keys.where or {})
    table = find_series(f"{address.file}#{address.sheet}" if address.sheet else address.file).where(where)
    beside = set(map(column_key, ("date", "sample_size", *where)))
    columns = [name for name in value_columns(table) if column_key(name) not in beside]
    column = keys.column or address.column or _value_column(columns, quantity)
    found = series_in(table, column).in_unit(unit, keys.unit)
    if COLUMNS.get(quantity) == "annual":
        return pd.DataFrame(found.nested("year").items(), columns=["year", "observed"])

    values = [(year, *pair) for year, by_age in found.nested("both").items() for pair in by_age.items()]
    rows = pd.DataFrame(values, columns=["year", "age", "observed"])
    if found.plus_group and (oldest := found.ages[-1]) < scenario.ages[-1]:
        message = f"{path}: age {oldest}+ is not the scenario's oldest group, so it is not fitted."
        warnings.warn(message, ScomberWarning, stacklevel=1)
        rows = rows[rows["age"] < oldest]
    if quantity in COLUMNS:
        return rows
    if quantity == "maturity_at_age" and not rows["observed"].between(0, 1).all():
        raise InputError(
            f"{path}: has fractions mature outside 0 to 1. For percentages, add `unit: percent`."
        )
    if "year" not in table or "age" not in table:
        return rows.assign(day=keys.date or 1)
    samples = pd.DataFrame({axis: read_labels(table, axis, axis) for axis in ("year", "age")})
    if "sample_size" in table and quantity == "maturity_at_age":
        samples["sample_size"] = _sample_sizes(table)
    return rows.merge(samples.assign(day=_days(table, keys)))


def _value_column(columns: list[str], quantity: str) -> str | None:
    """Which of a long table's columns holds a quantity, or None to leave that to the reader."""
    if quantity not in COLUMNS:
        return columns[0] if len(columns) == 1 else None
    # A table's one column of values may have any name, except that of another series.
    if len(columns) == 1 and columns[0] not in COLUMNS:
        return columns[0]
    return quantity if columns else None


def _days(table: Table, keys: Observed) -> list[int]:
    if "date" not in table or keys.date or keys.fleets or keys.predators:
        return [keys.date or 1] * len(table)
    return table.days("date")


def _sample_sizes(table: Table) -> list[float]:
    sizes = table.numbers("sample_size", minimum=0)
    if 0 in sizes:
        raise table.error(sizes.index(0), "sample_size", "is 0. Remove the row")
    return sizes


def _length_composition(path: Path, keys: Observed) -> pd.DataFrame:
    """A row for each fish, or for each length class with its `count`."""
    optional = ["count", "sample_size", "date", *(keys.where or {})]
    table = read_table(path, ["year", "length_cm"], optional).where(keys.where or {})
    length_cm = np.array(table.numbers("length_cm", minimum=0, unit="cm", written_in=keys.unit))
    classes = np.floor((length_cm - length_cm.min()) / keys.bin_cm + 1e-6).astype(int)
    if classes.max() > _MOST_CLASSES:
        raise InputError(
            f"{path}: spans over {_MOST_CLASSES:,} length classes. Check its unit, or raise `bin_cm`."
        )
    # Empty classes on both sides tell against a model that puts fish where none was found.
    margin = max(3, math.ceil(classes.max() / 4))
    every = pd.DataFrame({"category": range(-margin, classes.max() + margin + 1)})
    every["length_cm"] = length_cm.min() + keys.bin_cm * every["category"]
    rows = _shares(table, classes.tolist(), every[every["length_cm"] > -keys.bin_cm])
    # Fish measured over several days of a year are compared with the stock on their mean date.
    dates = pd.DataFrame({"year": read_labels(table, "year", "year"), "day": _days(table, keys)})
    return rows.merge(dates.groupby("year", as_index=False).mean())


def _prey_numbers(path: Path, keys: Observed, scenario: Scenario) -> pd.DataFrame:
    """Fish found in each predator's stomachs, in each part of the year."""
    optional = ["first_month", "last_month", "sample_size", *(keys.where or {})]
    table = read_table(path, ["year", "predator", "count"], optional).where(keys.where or {})
    found = pd.DataFrame({"predator": table.texts("predator")})
    for column, default in ("first_month", 1), ("last_month", 12):
        found[column] = table.integers(column, minimum=1) if column in table else default
    for index, (predator, first, last) in enumerate(found.itertuples(index=False)):
        if predator not in scenario.predators:
            cause = f"'{predator}' is not in the scenario. {suggest(predator, scenario.predators)}"
            raise table.error(index, "predator", cause)
        if not first <= last <= 12:
            raise table.error(index, "last_month", f"{first} to {last} is not a span of months within a year")
    found["category"] = found.groupby(list(found.columns)).ngroup()
    return _shares(table, found["category"].tolist(), found.drop_duplicates().sort_values("category"))


def _shares(table: Table, categories: list[int], every: pd.DataFrame) -> pd.DataFrame:
    """Each year's share in `every` category, and its effective sample size: by default the number of fish."""
    counts = pd.DataFrame({"year": read_labels(table, "year", "year"), "category": categories})
    counts["count"] = table.numbers("count", minimum=0) if "count" in table else 1.0
    years = counts.groupby("year")["count"].sum().rename("total").to_frame()
    years["sample_size"] = years["total"]
    if "sample_size" in table:
        sizes = pd.Series(_sample_sizes(table)).groupby(counts["year"])
        if (differs := sizes.transform("nunique") > 1).any():
            raise table.error(
                int(differs.argmax()), "sample_size", "differs within this year. Give the year's"
            )
        years["sample_size"] = sizes.first()
    rows = years[years["total"] > 0].reset_index().merge(every, how="cross")
    rows = rows.merge(counts.groupby(["year", "category"], as_index=False).sum(), how="left")
    rows["observed"] = rows["count"].fillna(0) / rows["total"]
    return rows.drop(columns=["category", "count", "total"])
