"""A table under its header, with each cell traceable to its line."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

from abm.errors import InputError, ScomberWarning
from abm.readers.cells import SPACES, Grid, Row, read_grids
from abm.readers.dates import day_of_year, is_day_first
from abm.readers.numbers import conventions, is_missing, number, readings
from abm.readers.text import folded, quoted

_ROWS_ABOVE_HEADER = 200
_SYNONYMS = {
    **dict.fromkeys(("years", "yr", "annee", "annees", "an"), "year"),
    **dict.fromkeys(("ages", "ageyears", "ageyr", "ageans", "ageannees"), "age"),
    "valeur": "value",
    "jour": "day",
    "strate": "stratum",
    "flottille": "fleet",
}
TOTALS = ("total", "totals", "totaux", "sum", "somme", "grandtotal", "mean", "average", "moyenne")


def column_key(name: str) -> str:
    """What is left of a column's name once case, accents, spaces, punctuation and language are set aside."""
    key = re.sub(r"[\W_]", "", folded(name))
    return _SYNONYMS.get(key, key)


class Table:
    """The rows below a header. Columns are asked for by name, and rows are counted from 0."""

    def __init__(self, grid: Grid, header: Row) -> None:
        if grid.fault:
            raise InputError(f"{grid.source}: {grid.fault}")
        if all(map(readings, header.cells)) and len(grid.rows[-1].cells) == len(header.cells) + 1:
            header = Row(header.line, ["", *header.cells])  # R writes a matrix with no corner cell
        self.source = grid.source
        self.columns = header.cells
        above = [row for row in grid.rows if row.line < header.line]
        rows = [row for row in grid.rows if row.line > header.line]
        if len(rows) > 1 and _is_units(header, *rows[:2]):
            above.append(rows.pop(0))
            _leave_out(grid, above[-1], "a row of units. No value is converted")
        self.title = " ".join(cell for row in above for cell in row.cells if cell)
        self._grid = grid
        self._rows = _data_rows(grid, header, rows)
        if not self._rows:
            raise InputError(f"{grid.place(header)}: there are no rows below the header")

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column_key(column) in map(column_key, self.columns)

    def error(self, row_index: int, column: str | int, cause: str) -> InputError:
        """An error that names the file, the line and the column."""
        name = self.columns[column] or str(column + 1) if isinstance(column, int) else column
        return InputError(f"{self._grid.place(self._rows[row_index])}, column {quoted(name)}: {cause}")

    def cells(self, column: str | int) -> list[str]:
        """A column, by name or position, as it was written. Cells may be empty."""
        position = column if isinstance(column, int) else self._position(column)
        return [row.cells[position] if position < len(row.cells) else "" for row in self._rows]

    def texts(self, column: str) -> list[str]:
        """A column of names. None may be empty."""
        cells = self.cells(column)
        if "" in cells:
            raise self.error(cells.index(""), column, "the cell is empty")
        return [" ".join(cell.split()) for cell in cells]

    def numbers(
        self, column: str | int, *, minimum: float | None = None, missing: float | None = None
    ) -> list[float]:
        """A column of finite numbers. An empty or `NA` cell is an error, unless `missing` replaces it."""
        cells = self.cells(column)
        proved = conventions(cells) or self._conventions
        values = []
        for index, cell in enumerate(cells):
            if is_missing(cell):
                if missing is None:
                    raise self.error(index, column, "the value is missing")
                values.append(missing)
                continue
            try:
                values.append(number(cell, proved, self._grid.separator))
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
            if minimum is not None and values[-1] < minimum:
                fault = "is negative" if minimum == 0 else f"is below {minimum:g}"
                raise self.error(index, column, f"{quoted(cell)} {fault}")
        return values

    def integers(self, column: str | int, *, minimum: int | None = None) -> list[int]:
        """A column of whole numbers, such as years or counts."""
        values = self.numbers(column, minimum=minimum)
        for index, value in enumerate(values):
            if not value.is_integer():
                raise self.error(index, column, f"{value:g} is not a whole number")
        return [int(value) for value in values]

    def days(self, column: str) -> list[int]:
        """A column of dates, as days of the year."""
        cells = self.texts(column)
        day_first = is_day_first(cells)
        days = []
        for index, cell in enumerate(cells):
            try:
                days.append(day_of_year(cell, day_first))
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
        return days

    @cached_property
    def _conventions(self) -> set[str]:
        return conventions(cell for row in self._rows for cell in row.cells)

    def _position(self, column: str) -> int:
        found = [n for n, name in enumerate(self.columns) if column_key(name) == column_key(column)]
        if len(found) > 1:
            raise InputError(f"{self.source}: {len(found)} columns are named {quoted(column)}")
        if not found:
            raise InputError(f"{self.source}: has no column {quoted(column)}. It has {listed(self.columns)}")
        return found[0]


def listed(names: Sequence[str]) -> str:
    names = [quoted(name) for name in names if name]
    return ", ".join(names[:15]) + (", ..." if len(names) > 15 else "")


def find_table(
    path: str | Path, is_header: Callable[[list[str], list[str]], bool], lack: Callable[[list[Row]], str]
) -> Table:
    """The table under the first row that `is_header(row, next_row)` accepts. `lack` says why not."""
    found = []
    tried: list[Row] = []
    fault = ""
    for grid in read_grids(path):
        rows = grid.rows[:_ROWS_ABOVE_HEADER]
        header = next((row for n, row in enumerate(rows) if is_header(row.cells, _below(rows, n))), None)
        if header and not grid.sheet:
            return Table(grid, header)
        if header:
            found.append((grid, header))
        tried += rows
        fault = fault or grid.fault
    if len(found) > 1:
        sheets = listed([grid.sheet for grid, _ in found])
        raise InputError(
            f"{path}: the sheets {sheets} could each be meant. Name one, as in {found[0][0].source}"
        )
    if not found:
        raise InputError(f"{path}: {fault or (lack(tried) if tried else 'is empty')}")
    return Table(*found[0])


def _below(rows: list[Row], index: int) -> list[str]:
    """The cells of the next row, or of the one after it if the next holds units."""
    row, *below = rows[index : index + 3]
    if len(below) == 2 and _is_units(row, *below):
        return below[1].cells
    return below[0].cells if below else []


def _is_units(header: Row, row: Row, first: Row) -> bool:
    """Whether a row has only dashes, or words under the header's names of which some stand above a number."""
    words = {n: cell for n, cell in enumerate(row.cells) if not is_missing(cell)}
    named = {n for n, cell in enumerate(header.cells) if cell}
    return (
        words.keys() <= named
        and not any(readings(word) or word.startswith("#") for word in words.values())
        and not any(folded(word) in ("year", "annee", "age") for word in words.values())  # the true header
        and any(readings(cell) for n, cell in enumerate(first.cells) if n in words or not words)
    )


def _leave_out(grid: Grid, row: Row, taken_for: str) -> None:
    text = quoted(" ".join(filter(None, row.cells)))
    warnings.warn(f"{grid.place(row)}: left out {text}, taken for {taken_for}", ScomberWarning, stacklevel=2)


def _data_rows(grid: Grid, header: Row, rows: list[Row]) -> list[Row]:
    """The rows below the header, without comments, repeats of the header, totals and footnotes."""
    width = max(n for n, cell in enumerate(header.cells, 1) if cell)
    rows = [row for row in rows if row.cells != header.cells and not _is_comment(row, width)]
    while rows and _is_footer(rows[-1], width):
        _leave_out(grid, rows.pop(), "a total or a note")
    for row in rows:
        if any(row.cells[width:]) and not grid.sheet:
            advice = ". With decimal commas, separate cells with semicolons" if grid.separator == "," else ""
            raise InputError(f"{grid.place(row)}: has more cells than the header's {width}{advice}")
        if len(row.cells) < width and grid.separator == SPACES:
            raise InputError(
                f"{grid.place(row)}: has fewer cells than the header's {width}. Write NA in gaps"
            )
    return rows


def _is_comment(row: Row, width: int) -> bool:
    return row.cells[0].startswith("#") and (len(row.cells) < width or not any(row.cells[1:]))


def _is_footer(row: Row, width: int) -> bool:
    first, *others = filter(None, row.cells)
    is_note = width > 1 and not others and not readings(first) and not first[0].isdigit()
    return is_note or column_key(first) in TOTALS
