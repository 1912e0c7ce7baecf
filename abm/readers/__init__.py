"""The one table reader, for CSV and xlsx files as people save them, and the one CSV writer."""

import csv
import difflib
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from abm.errors import ScomberWarning
from abm.readers.cells import FORMULA_STARTS, Row
from abm.readers.series import read_by_age, read_by_year, read_by_year_and_age, read_by_year_or_age
from abm.readers.text import quoted
from abm.readers.tidy import Table, column_key, find_table, listed

__all__ = [
    "Table",
    "read_by_age",
    "read_by_year",
    "read_by_year_and_age",
    "read_by_year_or_age",
    "read_table",
    "write_csv",
]


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """The table whose header has the required columns. `name in table` finds an optional one."""

    def absent(cells: list[str]) -> list[str]:
        keys = {column_key(cell) for cell in cells}
        return [name for name in required if column_key(name) not in keys]

    def lack(rows: list[Row]) -> str:
        best = min(rows, key=lambda row: len(absent(row.cells)))
        if len(absent(best.cells)) == len(required):
            return f"has no header with the columns {listed(required)}"
        return f"has no column {listed(absent(best.cells))}. Line {best.line} has {listed(best.cells)}"

    table = find_table(path, lambda cells, _: not absent(cells), lack)
    # A misspelt optional column would otherwise be dropped in silence.
    known = {column_key(name) for name in (*required, *optional)}
    unused = {column_key(name): name for name in optional if name not in table}
    for name in table.columns:
        if column_key(name) not in known and (
            near := difflib.get_close_matches(column_key(name), unused, 1, 0.75)
        ):
            message = (
                f"{table.source}: the column {quoted(name)} is not read. Is it {quoted(unused[near[0]])}?"
            )
            warnings.warn(message, ScomberWarning, stacklevel=2)
    return table


def write_csv(path: str | Path, rows: Iterable[Mapping[Any, Any]]) -> None:
    """Write rows under their keys, with every digit. Text that a spreadsheet would run gets a leading `'`."""
    rows = list(rows)
    names = list(dict.fromkeys(name for row in rows for name in row))
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return (
            f"'{value}"
            if value.startswith(FORMULA_STARTS) or value.lstrip().startswith(FORMULA_STARTS)
            else value
        )
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)
