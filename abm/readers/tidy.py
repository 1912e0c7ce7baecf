"""A table under its header, with each cell traceable to its line."""

import copy
import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from abm.errors import InputError
from abm.readers.cells import SPACES, Address, Grid, Row, read_grids
from abm.readers.dates import day_of_year, is_day_first
from abm.readers.labels import is_calendar_year
from abm.readers.numbers import conventions, is_missing, number, readings
from abm.readers.text import folded, quoted, warn
from abm.readers.unit_labels import UnitLabels
from abm.readers.unit_words import names_a_unit, without_unit
from abm.readers.units import MASS, standard_unit, unit_in_name

_ROWS_ABOVE_HEADER = 200
_MOST_UNIT_ROWS = 3
_YEAR_CLASSES = (
    "cohort cohorts cohortyear yc ycl yrcl yearcl yrclass yearclasses birthyear yearofbirth yearborn broodyear "
    "hatchyear cohorte classeannuelle claseanual arsklasse argang jahrgang kohorte"
)
_SYNONYMS = {
    **dict.fromkeys(("years", "yr", "annee", "annees", "an", "fishingyear", "calendaryear"), "year"),
    **dict.fromkeys(_YEAR_CLASSES.split(), "yearclass"),
    **dict.fromkeys(("units", "unite", "unites", "uom", "unitofmeasure", "measurementunit"), "unit"),
    **dict.fromkeys(("ages", "ageyears", "ageyr", "ageans", "ageannees", "agegroup", "agewr"), "age"),
    "valeur": "value",
    "temp": "temperature",
    "jour": "day",
    "strate": "stratum",
    "flottille": "fleet",
}
_THOUSANDS = ("000", "1000")  # units that look like numbers
TOTALS = ("total", "totals", "totaux", "sum", "somme", "grandtotal", "mean", "average", "moyenne")
_SUMMARY_ROWS = (*TOTALS, "avg", "fbar", "totalnum", "tonsland", "sopcof")  # the last four are XSA's
QUANTITY_COLUMNS = ("slot", "qname", "quantity", "variable")  # whose cells say what each row holds


def column_key(name: str) -> str:
    """What is left of a column's name once case, accents, spaces, punctuation and language are set aside."""
    key = re.sub(r"[\W_]", "", folded(name))
    return _SYNONYMS.get(key, key)


def find_column(columns: Sequence[str], name: str) -> list[int]:
    """The positions of the columns with this name or, failing that, with this name in another unit."""
    if exact := [n for n, column in enumerate(columns) if column_key(column) == column_key(name)]:
        return exact
    unit = unit_in_name(name)
    dimension = standard_unit(unit).dimension if unit else ""
    stem = column_key(without_unit(name, dimension) if unit else name)
    return [
        n for n, column in enumerate(columns) if stem and column_key(without_unit(column, dimension)) == stem
    ]


class Table:
    """The rows below a header. Columns are asked for by name, and rows are counted from 0."""

    def __init__(self, grid: Grid, header: Row) -> None:
        if grid.fault:
            raise InputError(f"{grid.source}: {grid.fault}")
        if lacks_corner(header.cells, grid.rows[-1].cells):
            header = Row(header.line, ["", *header.cells])
        self.source = grid.source
        self.columns = header.cells
        above = [row for row in (*grid.comments, *grid.rows) if row.line < header.line]
        rows = [row for row in grid.rows if row.line > header.line]
        unit_rows = _unit_rows(header, rows)
        rows = rows[len(unit_rows) :]
        self._units_row = [
            " ".join(cell for cell in cells if not is_missing(cell))
            for cells in zip_longest(*(row.cells for row in unit_rows), fillvalue="")
        ]
        # Joining with the separator restores a title that it split, as in "Catch (1,000 t)".
        self.title = "; ".join((grid.separator or " ").join(filter(None, row.cells)) for row in above)
        self._grid = grid
        self._rows, self._footnotes = _data_rows(grid, header, rows)
        if not self._rows:
            raise InputError(f"{grid.place(header)}: there are no rows below the header")
        first, last = self._rows[0].line, self._rows[-1].line
        self._footnotes += [
            row.cells[0] for row in grid.comments if header.line < row.line < first or row.line > last
        ]

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return bool(find_column(self.columns, column))

    def where(self, wanted: Mapping[str, object]) -> "Table":
        """The table with only the rows that have these values in these columns."""
        table = copy.copy(self)
        for column, value in wanted.items():
            cells = table.cells(column)
            keep = {cell for cell in set(cells) if _same(cell, str(value))}
            if not keep:
                raise InputError(
                    f"{table.source}: no row has {column} = {quoted(str(value))}. "
                    f"That column has {listed(list(dict.fromkeys(cells)))}"
                )
            table._rows = [row for row, cell in zip(table._rows, cells, strict=True) if cell in keep]
        return table

    def unit_labels(
        self, *columns: str | int, corner: str = "", row_label: str = "", is_only_quantity: bool = False
    ) -> UnitLabels:
        """What may state the unit of these columns, which hold one quantity."""
        positions = [column if isinstance(column, int) else self._position(column) for column in columns]
        # In a wide table the names are ages or years, and only what follows in brackets can be a unit.
        names = [self.columns[n] for n in positions]
        in_header = names if len(names) == 1 else re.findall(r"[(\[].*?[)\]]", " ".join(names))
        in_row = [self._units_row[n] for n in positions if n < len(self._units_row)]
        by_row = [cell for n in self._unit_columns(names) for cell in set(self.cells(n)) - {"unique"}]
        by_row = ["units: 1" if cell == "1" else cell for cell in by_row]  # FLR's single fish
        if "scalar_factor" in self:  # Statistics Canada keeps the multiple apart from the unit
            by_row = [f"{scale} {cell}" for scale in set(self.cells("scalar_factor")) for cell in by_row]
        headers = []
        for texts, form in ((in_header, "{}"), (in_row, "({})"), (by_row, "({})")):
            by_spelling = {folded(text): text for text in sorted(texts) if not is_missing(text)}
            distinct = [
                form.format(text.strip("()[]")) if form != "{}" else text for text in by_spelling.values()
            ]
            if len(distinct) > 1 and any(map(names_a_unit, distinct)):
                raise InputError(f"{self.source}: mixes the units {listed(distinct)}. Give the values in one")
            headers += distinct if len(distinct) == 1 else []
        for column in (*QUANTITY_COLUMNS, "series", "indicator"):
            if column in self and len(quantities := set(self.cells(column))) == 1:
                headers += quantities
        # A unit may stand alone in the header, over an empty column.
        headers += [
            f"({name})"
            for n, name in enumerate(self.columns)
            if names_a_unit(f"({name})") and _is_only_a_unit(name) and not any(self.cells(n))
        ]
        name = self._grid.sheet or Path(self.source).stem
        if not self._grid.is_lowestoft:  # there a last letter is a fleet, or T for the total
            name = re.sub(r"(?<=[A-Za-z]{3})[_ ](t|g|mt)$", r" (\1)", name)
        return UnitLabels(
            self.source,
            (*headers, row_label, corner),
            "; ".join(filter(None, [self.title, *self._footnotes])),
            name if is_only_quantity else "",
            title_is_shared=not is_only_quantity,
            is_lowestoft=self._grid.is_lowestoft,
        )

    def _unit_columns(self, names: Sequence[str]) -> list[int]:
        """Those named for the values' own column, as `catch_unit` is, or else those named `unit`."""
        forms = ("{}unit", "{}units", "unit{}", "unitof{}")
        own = {form.format(column_key(name)) for name in names for form in forms}
        # In FLR's tables `unit` is a sex or a spawning component, and the unit of measure is in `units`.
        return [n for n, name in enumerate(self.columns) if column_key(name) in own] or [
            n for n in find_column(self.columns, "unit") if self.columns[n] != "unit" or "iter" not in self
        ]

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
        self,
        column: str | int,
        *,
        minimum: float | None = None,
        missing: float | None = None,
        unit: str | None = None,
        written_in: str | None = None,
    ) -> list[float]:
        """A column of finite numbers. An empty or `NA` cell is an error, unless `missing` replaces it.

        They are converted to `unit`, by default the one that ends the name asked for, as in `length_cm`.
        `written_in` is the user's word for the unit in the file, which overrides what the file states.
        """
        cells = self.cells(column)
        convert = self._converter(column, unit, written_in)
        proved = conventions(cells) or self._conventions
        values = []
        for index, cell in enumerate(cells):
            if is_missing(cell):
                if missing is None:
                    raise self.error(index, column, "the value is missing")
                values.append(missing)
                continue
            try:
                values.append(convert(number(cell, proved, self._grid.separator)))
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
            if minimum is not None and values[-1] < minimum:
                fault = "is negative" if minimum == 0 else f"is below {minimum:g}"
                raise self.error(index, column, f"{quoted(cell)} {fault}")
        return values

    def integers(
        self, column: str | int, *, minimum: int | None = None, unit: str | None = None
    ) -> list[int]:
        """A column of whole numbers, such as years or counts."""
        values = self.numbers(column, minimum=minimum, unit=unit)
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
                days.append(day_of_year(_from_serial(cell), day_first))
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
        return days

    def _converter(
        self, column: str | int, unit: str | None, written_in: str | None
    ) -> Callable[[float], float]:
        unit = unit or (unit_in_name(column) if isinstance(column, str) else None)
        if not unit:
            return float
        wanted, labels = standard_unit(unit), self.unit_labels(column)
        if unit == "ones":  # a count of tags is exact, so a title's multiple is that of another column
            labels = replace(labels, title="")
        given = labels.unit(wanted, written_in)
        if given is wanted and isinstance(column, str) and unit_in_name(column) and not written_in:
            name = self.columns[self._position(column)]
            if column_key(name) == column_key(without_unit(name, wanted.dimension)) and not self._units_row:
                warn(f"{self.source}: the column {quoted(name)} states no unit, and is read as {column}")
        return lambda value: given.convert(value, wanted)

    @cached_property
    def _conventions(self) -> set[str]:
        return conventions(cell for row in self._rows for cell in row.cells)

    def _position(self, column: str) -> int:
        found = find_column(self.columns, column)
        if len(found) > 1:
            names = listed([self.columns[n] for n in found])
            raise InputError(f"{self.source}: {len(found)} columns are named {quoted(column)}: {names}")
        if not found:
            raise InputError(f"{self.source}: has no column {quoted(column)}. It has {listed(self.columns)}")
        return found[0]


def _is_only_a_unit(name: str) -> bool:
    return bool(re.fullmatch(r"(units?|unites?|(all )?values( are)?)?\W*", without_unit(name, MASS)))


def _from_serial(cell: str) -> str:
    """A spreadsheet that loses a date's format shows its count of days since 30 December 1899."""
    is_serial = re.fullmatch(r"[2-6]\d{4}", cell)
    return (date(1899, 12, 30) + timedelta(days=int(cell))).isoformat() if is_serial else cell


def _same(cell: str, value: str) -> bool:
    return folded(cell) == folded(value) or bool(set(readings(cell).items()) & set(readings(value).items()))


def lacks_corner(header: Sequence[str], row: Sequence[str]) -> bool:
    """R's write.table gives each row a name, but writes no header cell above the names."""
    if len(row) != len(header) + 1 or not row[-1]:
        return False
    keys = [column_key(cell) for cell in header]
    if "year" in keys:
        return is_calendar_year(row[keys.index("year") + 1]) and not is_calendar_year(row[keys.index("year")])
    has_axis = {"age", "yearclass"} & set(keys)
    return all(map(readings, header)) or (is_calendar_year(row[0]) and not has_axis and header[0] != "")


def listed(names: Sequence[str]) -> str:
    names = [quoted(name) for name in names if name]
    return ", ".join(names[:15]) + (", ..." if len(names) > 15 else "")


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """The table whose header has the required columns. `name in table` finds an optional one.

    A name that ends in a unit, as `area_km2` does, also finds that column in another unit.
    """

    def absent(cells: list[str]) -> list[str]:
        return [name for name in required if not find_column(cells, name)]

    def lack(rows: list[Row]) -> str:
        best = min(rows, key=lambda row: len(absent(row.cells)))
        if len(absent(best.cells)) == len(required):
            return f"has no header with the columns {listed(required)}"
        return f"has no column {listed(absent(best.cells))}. Line {best.line} has {listed(best.cells)}"

    table = find_table(path, lambda cells, _: not absent(cells), lack)
    # A misspelt optional column would otherwise be dropped in silence.
    read = {n for name in (*required, *optional) for n in find_column(table.columns, name)}
    unused = {column_key(name): name for name in optional if name not in table}
    for position, name in enumerate(table.columns):
        if position not in read and (near := difflib.get_close_matches(column_key(name), unused, 1, 0.75)):
            warn(f"{table.source}: the column {quoted(name)} is not read. Is it {quoted(unused[near[0]])}?")
    return table


def find_table(
    path: str | Path, is_header: Callable[[list[str], list[str]], bool], lack: Callable[[list[Row]], str]
) -> Table:
    """The table under the first row that `is_header(row, next_row)` accepts. `lack` says why not."""
    found = []
    where = dict(Address.of(path).where)
    tried: list[Row] = []
    fault = ""
    for grid in read_grids(path):
        rows = grid.rows[:_ROWS_ABOVE_HEADER]
        header = next((row for n, row in enumerate(rows) if is_header(row.cells, _below(rows, n))), None)
        if header and not grid.sheet:
            return Table(grid, header).where(where)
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
    return Table(*found[0]).where(where)


def _below(rows: list[Row], index: int) -> list[str]:
    """The cells of the next row, past any that hold units."""
    row, *below = rows[index : index + _MOST_UNIT_ROWS + 2]
    return below[len(_unit_rows(row, below))].cells if below else []


def _unit_rows(header: Row, below: list[Row]) -> list[Row]:
    """The rows that continue the header, as `Age 1` and `thousands` do under `Recruitment`."""
    for count in range(min(_MOST_UNIT_ROWS, len(below) - 1), 0, -1):
        rows = below[:count]
        # A lower line that starts with a word is the header itself, under a title.
        is_continued = count == 1 or not any(row.cells[0].strip("-= ") for row in rows[1:])
        if is_continued and all(_is_units(header, row, below[count]) for row in rows):
            return rows
    return []


def _is_units(header: Row, row: Row, first: Row) -> bool:
    """Whether a row has only dashes, or words under the header's names of which some stand above a number."""
    words = {n: cell for n, cell in enumerate(row.cells) if not is_missing(cell)}
    named = {n for n, cell in enumerate(header.cells) if cell}
    return (
        words.keys() <= named
        and not any(
            readings(word) or word.startswith("#") for word in words.values() if word not in _THOUSANDS
        )
        and not readings(row.cells[0])
        and not (words and set(words.values()) <= {"1000"})
        and not any(folded(word) in ("year", "annee", "age") for word in words.values())  # the true header
        and any(readings(cell) for n, cell in enumerate(first.cells) if n in words or not words)
    )


def _data_rows(grid: Grid, header: Row, rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows below the header, without comments, repeats of the header and totals; and the footnotes."""
    width = max(n for n, cell in enumerate(header.cells, 1) if cell)
    rows = [row for row in rows if row.cells != header.cells and not _is_comment(row, width)]
    footnotes = []
    while rows and _is_footer(rows[-1], width, rows[0]):
        row = rows.pop()
        text = " ".join(filter(None, row.cells))
        warn(f"{grid.place(row)}: left out {quoted(text)}, taken for a total or a note")
        footnotes += [text] * (text in row.cells)
    for row in rows:
        if any(row.cells[width:]) and not grid.sheet:
            advice = ". With decimal commas, separate cells with semicolons" if grid.separator == "," else ""
            raise InputError(f"{grid.place(row)}: has more cells than the header's {width}{advice}")
        if len(row.cells) < width and grid.separator == SPACES:
            raise InputError(
                f"{grid.place(row)}: has fewer cells than the header's {width}. Write NA in gaps"
            )
    return rows, footnotes


def _is_comment(row: Row, width: int) -> bool:
    return row.cells[0].startswith("#") and (len(row.cells) < width or not any(row.cells[1:]))


def _is_footer(row: Row, width: int, top: Row) -> bool:
    first, *others = filter(None, row.cells)
    is_note = width > 1 and not others and not readings(first) and not first[0].isdigit()
    # `Mean 2001-2005` ends a list of years or ages, but elsewhere `Mean weight` may be a row like any other.
    first_word = re.split(r"[\W\d]", folded(first))[0]
    is_summary = first_word in _SUMMARY_ROWS and top.cells[0][:1].isdigit()
    return is_note or is_summary or column_key(first) in TOTALS or column_key(first).endswith("mean")
