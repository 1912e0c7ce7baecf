"""Series by year, by age or by both, from a long table, a wide table or a Lowestoft file."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.readers.cells import Address
from abm.readers.headers import (
    AXES,
    ROW_NAMES,
    axes_named,
    axis_across,
    axis_of,
    is_header,
    labels_of,
    multiple_in,
    speaks_of_year_classes,
    why_no_header,
)
from abm.readers.labels import ages_of, is_calendar_year, plus_groups, says_plus_group, split_year, year_of
from abm.readers.lowestoft import looks_like_lowestoft, read_index, read_lowestoft
from abm.readers.numbers import is_missing, readings
from abm.readers.text import folded, quoted, warn
from abm.readers.tidy import TOTALS, Table, column_key, find_column, find_table, listed
from abm.readers.unit_labels import UnitLabels
from abm.readers.units import Unit, standard_unit, unit_in_name

Array = NDArray[np.float64]
Axes = Literal["year", "age", "both", "neither"]
Key = tuple[int | None, int | None]  # year and age; None where the series does not vary by it
Where = Mapping[str, object] | None

_NOTES = ("note", "notes", "comment", "comments", "status", "source", "asread", "iter", "unit")
_SEASONS = ("season", "step", "quarter", "qtr", "month", "half", "semester")
_GROUPS = ("fleet", "area", "sex", "iter", *_SEASONS)
_DESCRIPTIONS = {"year": "by year", "age": "by age", "both": "by year and age", "neither": "a single value"}


@dataclass(frozen=True)
class Series:
    """One quantity by year and age, in the file's own unit. A missing value has no key."""

    source: str
    values: dict[Key, float]
    unit_labels: UnitLabels | None = None
    plus_group: bool = False  # the oldest age is marked as one
    # Set if the file is by year of birth. With ages, `values` is by calendar year all the same.
    year_class_column: str = ""

    @cached_property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self.values if year is not None})

    @cached_property
    def ages(self) -> list[int]:
        return sorted({age for _, age in self.values if age is not None})

    @property
    def axes(self) -> Axes:
        return ("both" if self.ages else "year") if self.years else "age" if self.ages else "neither"

    def at(self, year: int | None, age: int | None) -> float | None:
        return self.values.get((year if self.years else None, age if self.ages else None))

    def table(self, years: Sequence[int], ages: Sequence[int]) -> Array:
        """Years by ages, with NaN where there is no value."""
        return np.array([[self.at(year, age) for age in ages] for year in years], dtype=float)

    def converted(self, given: Unit, wanted: Unit) -> "Series":
        values = {key: given.convert(value, wanted) for key, value in self.values.items()}
        return replace(self, values=values, unit_labels=None)

    def in_unit(self, unit: str | None, written_in: str | None = None) -> "Series":
        """Converted to a standard unit from the one that the file states, or from `written_in`."""
        if not (unit and self.unit_labels):
            return self
        return self.converted(self.unit_labels.unit(standard_unit(unit), written_in), standard_unit(unit))

    def nested(self, *allowed: Axes) -> Any:
        """A number, a mapping by year or by age, or a mapping by year and then age. Other axes are refused."""
        if self.year_class_column and not self.ages:
            raise InputError(
                f"{self.source}: the column {quoted(self.year_class_column)} gives years of birth, but the series "
                "is by calendar year. Add a column 'year': for recruits, the year class plus their age"
            )
        if allowed and self.axes not in allowed:
            hint = ". To take one year or age, filter on it" * (self.axes == "both")
            raise InputError(
                f"{self.source}: is {_DESCRIPTIONS[self.axes]}, but must be {_DESCRIPTIONS[allowed[0]]}{hint}"
            )
        if self.axes == "neither":
            return self.values[None, None]
        nested: dict[Any, Any] = {}
        for (year, age), value in sorted(self.values.items()):
            if self.axes == "both":
                nested.setdefault(year, {})[age] = value
            else:
                nested[age if year is None else year] = value
        return nested


def read_series(path: str | Path, column: str | None = None, where: Where = None) -> Series:
    """The series in a file. `column` picks the values of a long table, and `where` its rows.

    Both can also follow the path, as in `stock.csv#weight#fleet=trawl`. Filtering on `year` or `age` works in
    every layout, and leaves a series by the other.
    """
    address = Address.of(path)
    filters = {**dict(address.where), **(where or {})}
    on_axes = {
        column_key(name): str(filters.pop(name))
        for name, label in list(filters.items())
        if column_key(name) in AXES[:2] and (column_key(name) == "age" or year_of(str(label)) is not None)
    }
    table = find_series(f"{address.file}#{address.sheet}" if address.sheet else address.file).where(filters)
    series = series_in(table, column or address.column)
    for axis, label in on_axes.items():
        series = _slice(series, axis, label)
    return series


def read_by_year(
    path: str | Path,
    column: str | None = None,
    *,
    unit: str | None = None,
    where: Where = None,
    written_in: str | None = None,
) -> dict[int, float]:
    """Values by year, in order, converted to `unit`. Years whose value is missing are left out."""
    return dict(_in_unit(path, column, unit, where, written_in).nested("year"))


def read_by_year_and_age(
    path: str | Path,
    column: str | None = None,
    *,
    unit: str | None = None,
    where: Where = None,
    written_in: str | None = None,
) -> dict[int, dict[int, float]]:
    """Values by year and then age, converted to `unit`."""
    return dict(_in_unit(path, column, unit, where, written_in).nested("both"))


def _in_unit(
    path: str | Path, column: str | None, unit: str | None, where: Where, written_in: str | None
) -> Series:
    return read_series(path, column, where).in_unit(unit or unit_in_name(column or ""), written_in)


def find_series(path: str | Path) -> Table:
    """The table of a file that is by year, by age or by both."""
    address = Address.of(path)
    if looks_like_lowestoft(address.file):
        grid = read_lowestoft(address.file).grid()
        return Table(grid, grid.rows[1]).where(dict(address.where))
    if read_index(address.file):
        raise InputError(f"{path}: is a Lowestoft index file. Name one of the files that it lists")
    return find_table(path, is_header, why_no_header)


def series_in(table: Table, column: str | None = None) -> Series:
    """The series in a long or a wide table."""
    across = axis_across(table.columns)
    series = _wide(table, across) if across else _long(table, column)
    values = {
        (
            year + age if series.year_class_column and year is not None and age is not None else year,
            age,
        ): value
        for (year, age), value in series.values.items()
        if not math.isnan(value)
    }
    if not values:
        raise InputError(f"{table.source}: every value is missing")
    series = replace(series, values=values)
    notes = series.unit_labels.title if series.unit_labels else ""
    return (
        replace(series, plus_group=True)
        if series.ages and says_plus_group(notes, series.ages[-1])
        else series
    )


def value_columns(table: Table) -> list[str]:
    """The columns of a long table that could hold its values. A wide table has none."""
    if axis_across(table.columns):
        return []
    for name in ("value", "data"):
        if found := find_column(table.columns, name):
            return [table.columns[found[0]]]
    names = [name for name in table.columns if not axis_of(name) and column_key(name) not in _NOTES]
    names = [name for name in names if column_key(name) not in ROW_NAMES] or [
        name for name in names if name and name != table.columns[0]
    ]
    numeric = [name for name in names if any(map(readings, table.cells(name)))] or names
    return [name for name in numeric if column_key(name) not in _GROUPS] or numeric


def read_labels(table: Table, column: str | int, axis: str) -> list[int]:
    """A column of years or of ages, as `axis` says."""
    cells = table.cells(column)
    name = table.columns[column] if isinstance(column, int) else column
    if axis == "age" and re.search(r"\b(months?|mois|weeks?|days?|jours?|quarters?)\b", folded(name)):
        raise InputError(f"{table.source}: the column {quoted(name)} must give ages in years")
    labels = labels_of(cells, axis)
    if None in labels:
        cell = cells[index := labels.index(None)]
        cause = f"{quoted(cell)} is not {'an age' if axis == 'age' else 'a year'}"
        if index == 0 and name and axis_of(name) != axis and not re.search(r"\d", cell):
            cause += f". If each row is a series, choose one, as in {Path(table.source).name}#{name}={cell}"
        raise table.error(index, column, cause if cell else f"the {axis} is missing")
    _check_labels(table, cells, axis)
    return [label for label in labels if label is not None]


def _check_labels(table: Table, cells: Sequence[str], axis: str) -> None:
    if axis == "age":
        ages = dict(zip(cells, ages_of(cells), strict=True))
        oldest = max(age or 0 for age in ages.values())
        for cell in plus_groups(cells):
            if ages[cell] != oldest:
                raise InputError(
                    f"{table.source}: {quoted(cell)} is a plus group, but ages go on to {oldest}"
                )
    elif split := next((cell for cell in cells if split_year(cell)), None):
        warn(
            f"{table.source}: a split year is read as the year in which it starts: {split} as {year_of(split)}"
        )


def _long(table: Table, column: str | None) -> Series:
    positions: dict[str, int] = {}
    for position, name in enumerate(table.columns):
        # FLR gives a total the age "all".
        if (axis := axis_of(name)) and not all(
            cell == "all" or is_missing(cell) for cell in table.cells(position)
        ):
            if axis in positions:
                raise InputError(f"{table.source}: 2 columns are named {quoted(axis)}")
            positions[axis] = position
    if column_key(table.columns[0]) in ROW_NAMES and all(map(is_calendar_year, table.cells(0))):
        positions.setdefault("yearclass" if "yearclass" in positions else "year", 0)
    year_axis = "year" if "year" in positions else "yearclass"
    years, ages = (
        read_labels(table, positions[axis], kind) if axis in positions else [None] * len(table)
        for axis, kind in ((year_axis, "year"), ("age", "age"))
    )
    if positions.keys() == {"year", "yearclass"} and len(set(years)) < len(years):
        born = read_labels(table, positions["yearclass"], "year")
        ages = [(year or 0) - birth for year, birth in zip(years, born, strict=True)]
    keys: list[Key] = list(zip(years, ages, strict=True))
    candidates = value_columns(table)
    column = column or _only_value_column(table, candidates)
    _refuse_repeats(table, keys, min(positions.values(), default=0), find_column(table.columns, column))
    labels = table.unit_labels(column, is_only_quantity=len(candidates) == 1)
    values = table.numbers(find_column(table.columns, column)[0], missing=math.nan)
    return Series(
        table.source,
        dict(zip(keys, values, strict=True)),
        labels,
        plus_group="age" in positions and bool(plus_groups(table.cells(positions["age"]))),
        year_class_column=table.columns[positions[year_axis]]
        if year_axis in positions.keys() - {"year"}
        else "",
    )


def _only_value_column(table: Table, candidates: list[str]) -> str:
    if not candidates:
        raise InputError(f"{table.source}: has no column of values beside {listed(table.columns)}")
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: the columns {listed(candidates)} could each be meant. Choose one, as in "
            f"{Path(table.source).name}#{candidates[0]}"
        )
    return candidates[0]


def _wide(table: Table, across: str) -> Series:
    down = "age" if across == "year" else "year"
    header = table.columns
    in_header = enumerate(labels_of(header, across))
    labels = {
        n: label for n, label in in_header if label is not None and not (n == 0 and multiple_in(header[0]))
    }
    _check_labels(table, [header[n] for n in labels], across)
    if len(set(labels.values())) < len(labels):
        twice = next(label for label in labels.values() if list(labels.values()).count(label) > 1)
        raise InputError(f"{table.source}: the header has {across} {twice} twice")
    named = [n for n, cell in enumerate(header) if {down, "yearclass"} & set(axes_named(cell))]
    side = min(named, key=lambda n: axis_of(header[n]) != down, default=0)
    columns = {label: table.numbers(n, missing=math.nan) for n, label in labels.items()}
    others = [n for n in range(len(header)) if n not in labels and n != side]
    first_cell = table.cells(0)[0]
    is_labelled = is_calendar_year(first_cell) if down == "year" else ages_of([first_cell]) != [None]
    is_one_row = not named and len(table) == 1 and (0 in labels or not is_labelled)
    if is_one_row:
        rows: Sequence[int | None] = [None]
    elif side in labels:
        raise InputError(f"{table.source}: has {across}s across the top, but no column named '{down}'")
    else:
        rows = read_labels(table, side, down)
        if down == "year" and not named and not all(map(is_calendar_year, table.cells(side))):
            raise InputError(
                f"{table.source}: name the first column 'year' or 'age', to say what the rows are"
            )
        keys = [(row, None) if down == "year" else (None, row) for row in rows]
        _refuse_repeats(table, keys, side, list(labels))
    _check_unread(table, others, range(side, max(labels)), across)
    corner = "" if side in labels else header[side]
    corner = f"{multiple_in(corner):.0f}" if multiple_in(corner) else corner
    row_label = first_cell if is_one_row and not readings(first_cell) else ""
    births = _year_class_label(table, header[side], [header[n] for n in labels], is_one_row)
    age_cells = [header[n] for n in labels] if across == "age" else [] if is_one_row else table.cells(side)
    return Series(
        table.source,
        {
            (row, label) if down == "year" else (label, row): value
            for label, values in columns.items()
            for row, value in zip(rows, values, strict=True)
        },
        table.unit_labels(*labels, corner=corner, row_label=row_label, is_only_quantity=True),
        plus_group=bool(plus_groups(age_cells)),
        year_class_column=births,
    )


def _year_class_label(table: Table, corner: str, across: list[str], is_one_row: bool) -> str:
    """What says that a wide table's years are years of birth: its corner, their labels or the line above them."""
    if is_one_row:  # there the corner may name the values, as `Year-class strength` does
        return corner if axis_of(corner) == "yearclass" else ""
    if label := next(filter(speaks_of_year_classes, (corner, *across)), ""):
        return label
    above = table.title.rpartition("; ")[2]
    if column_key(above) == "yearclass" and "year" not in axes_named(corner):
        return above
    if re.search(r"\bby (year.?class|cohort)\b(?! analy)", folded(table.title)):
        warn(f"{table.source}: its title says by year class. If so, write 'year class' in the corner cell")
    return ""


def _check_unread(table: Table, positions: list[int], inner: range, across: str) -> None:
    """A column of numbers is left out, with a warning, only if it is plainly no mistyped age or year."""
    for position in positions:
        name, cells = table.columns[position], table.cells(position)
        is_label = position < inner.start and column_key(name) in (*_NOTES, *ROW_NAMES)
        if not any(map(readings, cells)) or is_label or axis_of(name):
            continue
        is_filter = len(set(cells)) == 1 and column_key(name) in _GROUPS
        is_summary = column_key(name).startswith((*TOTALS, "fbar", "avg"))
        if not (is_summary or is_filter) and (position in inner or re.search(r"[\d+#]|plus", name.lower())):
            raise InputError(
                f"{table.source}: {quoted(name)} in the header is no {across}. Fix it, or remove the column"
            )
        if not is_filter:
            warn(f"{table.source}: left out the column {quoted(name)}")


def _refuse_repeats(table: Table, keys: Sequence[Key], position: int, value_positions: list[int]) -> None:
    """The message names a column that tells the repeated rows apart, if there is one."""
    first_row: dict[Key, int] = {}
    for row, key in enumerate(keys):
        if (first := first_row.setdefault(key, row)) == row:
            continue
        what = ", ".join(
            f"{axis} {label}" for axis, label in zip(AXES, key, strict=False) if label is not None
        )
        hint = ""
        for n, name in enumerate(table.columns):
            cells = table.cells(n)
            groups = list(dict.fromkeys(cells))
            if n not in value_positions and name and cells[first] != cells[row] and len(groups) < len(cells):
                choice = f"its rows, as in {Path(table.source).name}#{name}={cells[first]}"
                hint = f", since the column {quoted(name)} has {listed(groups)}. " + (
                    f"A series has one value a year: sum a catch, F or M over the seasons. For others, choose {choice}"
                    if column_key(name) in _SEASONS
                    else f"Choose {choice}"
                )
                break
        raise table.error(row, position, f"{what or 'the value'} is given twice{hint}")


def _slice(series: Series, axis: str, label: str) -> Series:
    (wanted,) = labels_of([label], axis)
    values: dict[Key, float] = {
        (None, age) if axis == "year" else (year, None): value
        for (year, age), value in series.values.items()
        if wanted is not None and (year if axis == "year" else age) == wanted
    }
    if not values:
        raise InputError(f"{series.source}: has no values for {axis} {label}")
    by_calendar_year = series.axes == "both"
    return replace(
        series, values=values, year_class_column="" if by_calendar_year else series.year_class_column
    )
