"""Reading compositions: each year's shares of fish by length, or of prey by predator and season."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.parameters.section import suggest
from abm.processes.inputs import Floats
from abm.readers import Table, read_table
from abm.readers.series import read_labels
from abm.readers.text import warn
from abm.scenario.schema import Scenario
from analysis.experiments.fitting.schema import Observed

_MOST_CLASSES = 2000
_LENGTHS_TO_SHOW_SPACING = 5
_LONGEST_SURVEY_DAYS = 92


def sample_days(table: Table, keys: Observed) -> list[int]:
    """The day of the year on which each row was sampled."""
    if "date" not in table or keys.date or keys.fleets or keys.predators:
        return [keys.date or 1] * len(table)
    return table.days("date")


def read_length_composition(path: Path, keys: Observed) -> pd.DataFrame:
    """From a row for each fish, or for each length class with its `count`."""
    optional = ["count", "sample_size", "date", *(keys.where or {})]
    table = read_table(path, ["year", "length_cm"], optional).where(keys.where or {})
    length_cm = table.numbers("length_cm", minimum=0, missing=math.nan, unit="cm", written_in=keys.unit)
    fish = _counts(table).assign(length_cm=length_cm, day=sample_days(table, keys))
    fish = fish.dropna(subset=["length_cm", "count"])
    if not fish["count"].any():
        raise InputError(f"{path}: has no fish with a length.")
    _check_class_width(path, np.unique(fish["length_cm"]), keys)

    shortest_cm = fish["length_cm"].min()
    fish["category"] = np.floor((fish["length_cm"] - shortest_cm) / keys.bin_cm + 1e-6).astype(int)
    if (last := fish["category"].max()) > _MOST_CLASSES:
        raise InputError(
            f"{path}: spans over {_MOST_CLASSES:,} length classes. Check its unit, or raise `bin_cm`."
        )
    # Empty classes on both sides tell against a model that puts fish where none was found.
    margin = max(3, math.ceil(last / 4))
    every = pd.DataFrame({"category": range(-margin, last + margin + 1)})
    every["length_cm"] = shortest_cm + keys.bin_cm * every["category"]
    rows = _shares(table, fish, every[every["length_cm"] > -keys.bin_cm])
    return rows.assign(day=rows["year"].map(_mean_days(path, fish[fish["count"] > 0])))


def _check_class_width(path: Path, lengths_cm: Floats, keys: Observed) -> None:
    """Wide classes that are read as 1-cm ones would make every fish too short."""
    if len(lengths_cm) < _LENGTHS_TO_SHOW_SPACING or "bin_cm" in keys.model_fields_set:
        return
    spacing_cm = math.gcd(*(round(100 * gap) for gap in np.diff(lengths_cm))) / 100
    if spacing_cm > keys.bin_cm:
        raise InputError(
            f"{path}: its lengths go up in steps of {spacing_cm:g} cm, but a class is {keys.bin_cm:g} cm wide. "
            f"Give the series `bin_cm: {spacing_cm:g}`, or its `unit` if the lengths are not in cm."
        )


def _mean_days(path: Path, fish: pd.DataFrame) -> "pd.Series[float]":
    """A year's fish are compared with the stock on the mean of their dates."""
    years = fish.assign(fish_days=fish["count"] * fish["day"]).groupby("year")
    spans = years["day"].max() - years["day"].min()
    if spans.max() > _LONGEST_SURVEY_DAYS:
        warn(
            f"{path}: the dates of {spans.idxmax()} span {spans.max()} days, but its fish are compared with the "
            "stock on their mean date. Give each survey a series of its own, with `where`."
        )
    return years["fish_days"].sum() / years["count"].sum()


def read_prey_numbers(path: Path, keys: Observed, scenario: Scenario) -> pd.DataFrame:
    """From the fish found in each predator's stomachs, in each part of the year."""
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
    prey = _counts(table).assign(category=found["category"])
    if (unknown := prey["count"].isna()).any():
        cause = "is missing, so the year's shares are unknown. Give 0 if none was found, or remove the year"
        raise table.error(int(unknown.argmax()), "count", cause)
    return _shares(table, prey, found.drop_duplicates().sort_values("category"))


def _counts(table: Table) -> pd.DataFrame:
    """Each row's year and count. Without a `count`, a row is one fish."""
    count = table.numbers("count", minimum=0, missing=math.nan) if "count" in table else 1.0
    return pd.DataFrame({"year": read_labels(table, "year", "year"), "count": count})


def with_sample_sizes(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Some of a table's rows, indexed by their position in it, each with its `sample_size`."""
    sizes = pd.Series(table.numbers("sample_size", minimum=0, missing=0))[rows.index]
    if not sizes.all():
        raise table.error(
            sizes.index[sizes == 0][0], "sample_size", "is 0 or missing. Give it, or remove the row"
        )
    return rows.assign(sample_size=sizes)


def _shares(table: Table, fish: pd.DataFrame, every: pd.DataFrame) -> pd.DataFrame:
    """Each year's share in `every` category, and its effective sample size: by default the number of fish."""
    fish = fish[fish["count"] > 0]
    years = fish.groupby("year")["count"].sum().rename("total").to_frame()
    years["sample_size"] = years["total"]
    if "sample_size" in table:
        sizes = with_sample_sizes(table, fish).groupby("year")["sample_size"]
        if (differs := sizes.transform("nunique") > 1).any():
            raise table.error(
                differs.index[differs][0], "sample_size", "differs within this year. Give the year's"
            )
        years["sample_size"] = sizes.first()
    rows = years.reset_index().merge(every, how="cross")
    rows = rows.merge(fish.groupby(["year", "category"], as_index=False)[["count"]].sum(), how="left")
    rows["observed"] = rows["count"].fillna(0) / rows["total"]
    return rows.drop(columns=["category", "count", "total"])
