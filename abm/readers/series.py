"""Series by year, by age or by both, in long or wide layout."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from abm.errors import InputError, ScomberWarning
from abm.readers.cells import Row
from abm.readers.numbers import readings
from abm.readers.text import folded, quoted
from abm.readers.tidy import TOTALS, Table, column_key, find_table, listed

Axes = Literal["year", "age", "both"]

MAX_AGE = 200
_LABELS = {
    "age": re.compile(
        r"(?:(?:age|a|x)[ ._-]?)?(?P<n>\d{1,3})(?:[.,]0+)?(?P<plus> ?\+|[ _]?plus|\.)?(?: ans?)?"
    ),
    "year": re.compile(r"(?:(?:year|y|x)[ ._-]?)?(?P<n>\d{1,4})(?:[.,]0+)?(?P<plus>)"),
}
_NOTES = ("", "note", "notes", "comment", "comments", "status", "source", "asread", "unnamed0", "iter")
_DESCRIPTIONS = {"year": "year", "age": "age", "both": "year and age"}


def read_by_year(path: str | Path, column: str | None = None) -> dict[int, float]:
    """Values by year, in order. Years whose value is missing are left out."""
    return _read_by("year", path, column)


def read_by_age(path: str | Path, column: str | None = None) -> dict[int, float]:
    """Values by age, in order. `10+` is age 10."""
    return _read_by("age", path, column)


def read_by_year_and_age(path: str | Path, column: str | None = None) -> dict[int, dict[int, float]]:
    """Values by year, then age, from a long table or a wide one with either across the top."""
    return _read_by("both", path, column)


def read_by_year_or_age(path: str | Path, column: str | None = None) -> tuple[Axes, dict[int, Any]]:
    """What the table is by, and its values. `column` picks the values of a long table that has several."""
    table = find_series(path)
    across = _axis_across(table.columns)
    axes, values = _wide(table, across) if across else _long(table, column)
    values = {key: value for key, value in sorted(values.items()) if not math.isnan(value)}
    if not values:
        raise InputError(f"{table.source}: every value is missing")
    if axes != "both":
        return axes, {key: value for (key,), value in values.items()}
    by_year: dict[int, dict[int, float]] = {}
    for (year, age), value in values.items():
        by_year.setdefault(year, {})[age] = value
    return axes, by_year


def find_series(path: str | Path) -> Table:
    """The table of a file that is by year, by age or by both."""
    return find_table(path, _is_header, _why_no_header)


def _why_no_header(rows: list[Row]) -> str:
    named = [row for row in rows if {"year", "age"} & set(map(column_key, row.cells))]
    if not named:
        return "has no header that names a 'year' or 'age' column, or lists ages or years"
    row = max(named, key=lambda row: len(row.cells))
    if len(row.cells) == 1:
        return f"the header on line {row.line} names no column of values"
    return f"the header on line {row.line} must have a row of numbers right below it"


def value_columns(table: Table) -> list[str]:
    """The columns of a long table that could hold its values. A wide table has none."""
    if _axis_across(table.columns):
        return []
    for name in ("value", "data"):
        if name in table:
            return [name]
    names = [name for name in table.columns if column_key(name) not in ("year", "age", *_NOTES)]
    return [name for name in names if any(map(readings, table.cells(name)))] or names


def _read_by(wanted: Axes, path: str | Path, column: str | None) -> dict[int, Any]:
    axes, values = read_by_year_or_age(path, column)
    if axes != wanted:
        raise InputError(f"{path}: is by {_DESCRIPTIONS[axes]}, but must be by {_DESCRIPTIONS[wanted]}")
    return values


def _label(cell: str, axis: str) -> int | None:
    match = _LABELS[axis].fullmatch(folded(cell))
    return int(match["n"]) if match and (axis == "year" or int(match["n"]) <= MAX_AGE) else None


def _is_calendar_year(cell: str) -> bool:
    return 1800 <= (_label(cell, "year") or 0) <= 2500


def _axis_across(header: Sequence[str]) -> Axes | None:
    """What runs across the top of a wide table."""
    keys = [column_key(cell) for cell in header]
    if "year" in keys and "age" in keys:
        return None
    if "year" not in keys[1:] and any(map(_is_calendar_year, header)):
        return "year"
    return (
        "age" if "age" not in keys[1:] and any(_label(cell, "age") is not None for cell in header) else None
    )


def _is_header(cells: list[str], below: list[str]) -> bool:
    if sum(map(bool, cells)) < 2 or not any(readings(cell) for cell in below):
        return False
    if any(column_key(cell) in ("year", "age") for cell in below):
        return False  # a title above the header
    if any(column_key(cell) in ("year", "age") for cell in cells[: len(below)]):
        # `Year, Age` above `, 1, 2, 3` is the upper line of a header in two.
        return not (below[0] == "" and len(below) > 3 and _is_header(below, ["0"]))
    # Without either name, only consecutive ages or years tell a header from a row of values.
    axis = _axis_across(cells)
    labels = (
        [_label(cell, axis) for cell in cells[1:] if cell and column_key(cell) not in TOTALS] if axis else []
    )
    if len(labels) < 2 or labels[0] is None or labels != list(range(labels[0], labels[0] + len(labels))):
        return False
    return _label(cells[0], axis or "") == labels[0] - 1 or not readings(cells[0])


def read_labels(table: Table, column: str | int, axis: str) -> list[int]:
    """A column of years or of ages, as `axis` says."""
    cells = table.cells(column)
    labels = []
    for index, cell in enumerate(cells):
        label = _label(cell, axis)
        if label is None:
            cause = f"{quoted(cell)} is not {'an age' if axis == 'age' else 'a year'}"
            raise table.error(index, column, cause if cell else f"the {axis} is missing")
        labels.append(label)
    _check_plus_group(table, cells, labels)
    return labels


def _check_plus_group(table: Table, cells: Sequence[str], ages: Sequence[int]) -> None:
    oldest = max(ages)
    for cell, age in zip(cells, ages, strict=True):
        if age < oldest and ("+" in cell or "plus" in cell.lower()):
            raise InputError(f"{table.source}: {quoted(cell)} is a plus group, but ages go on to {oldest}")


def _long(table: Table, column: str | None) -> tuple[Axes, dict[tuple[int, ...], float]]:
    names: list[Axes] = [name for name in ("year", "age") if name in table]
    keys = list(zip(*(read_labels(table, name, name) for name in names), strict=True))
    _refuse_repeats(table, names, keys, names[0])
    values = table.numbers(column or _value_column(table), missing=math.nan)
    return "both" if len(names) == 2 else names[0], dict(zip(keys, values, strict=True))


def _value_column(table: Table) -> str:
    numeric = value_columns(table)
    if not numeric:
        raise InputError(f"{table.source}: has no column of values beside {listed(table.columns)}")
    if len(numeric) > 1:
        raise InputError(
            f"{table.source}: the columns {listed(numeric)} could each be meant. Name one 'value'"
        )
    return numeric[0]


def _wide(table: Table, across: Axes) -> tuple[Axes, dict[tuple[int, ...], float]]:
    down = "age" if across == "year" else "year"
    labels = {n: label for n, cell in enumerate(table.columns) if (label := _label(cell, across)) is not None}
    _check_plus_group(table, [table.columns[n] for n in labels], list(labels.values()))
    if len(set(labels.values())) < len(labels):
        twice = next(label for label in labels.values() if list(labels.values()).count(label) > 1)
        raise InputError(f"{table.source}: the header has {across} {twice} twice")
    keys = [column_key(cell) for cell in table.columns]
    side = keys.index(down) if down in keys else 0
    _check_unread(
        table,
        [n for n in range(len(keys)) if n not in labels and n != side],
        range(side, max(labels)),
        across,
    )
    columns = {label: table.numbers(n, missing=math.nan) for n, label in labels.items()}
    if down not in table and (0 in labels or _label(table.cells(0)[0], down) is None) and len(table) == 1:
        return across, {(label,): values[0] for label, values in columns.items()}
    if side in labels:
        raise InputError(f"{table.source}: has {across}s across the top, but no column named '{down}'")
    rows = read_labels(table, side, down)
    if down == "year" and down not in table and not all(map(_is_calendar_year, table.cells(side))):
        raise InputError(f"{table.source}: name the first column 'year' or 'age', to say what the rows are")
    _refuse_repeats(table, [down], [(row,) for row in rows], side)
    return "both", {
        (row, label) if down == "year" else (label, row): value
        for label, values in columns.items()
        for row, value in zip(rows, values, strict=True)
    }


def _check_unread(table: Table, positions: list[int], inner: range, across: str) -> None:
    """A column of numbers is left out, with a warning, only if it is plainly no mistyped age or year."""
    for position in positions:
        name = table.columns[position]
        if not any(map(readings, table.cells(position))) or (
            position < inner.start and column_key(name) in _NOTES
        ):
            continue
        is_summary = column_key(name).startswith((*TOTALS, "fbar"))
        if not is_summary and (position in inner or re.search(r"[\d+#]|plus", name.lower())):
            raise InputError(
                f"{table.source}: {quoted(name)} in the header is no {across}. Fix it, or remove the column"
            )
        warnings.warn(f"{table.source}: left out the column {quoted(name)}", ScomberWarning, stacklevel=2)


def _refuse_repeats(
    table: Table, names: Sequence[str], keys: Sequence[tuple[int, ...]], column: str | int
) -> None:
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            what = ", ".join(f"{name} {label}" for name, label in zip(names, key, strict=True))
            raise table.error(index, column, f"{what} is given twice")
        seen.add(key)
