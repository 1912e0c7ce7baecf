"""From a delimited text file or an xlsx workbook to rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from abm.errors import InputError
from abm.readers.text import MAX_FILE_BYTES, decode, folded, quoted, read_bytes

MAX_CELLS = 2_000_000
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
SPACES = " "

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


class StoredNumber(str):
    """A number that a workbook holds as a number, so that its point is surely a decimal point."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a sheet of a workbook, or text split at one separator. No row is empty."""

    source: str
    rows: list[Row]
    separator: str = ""
    sheet: str = ""
    fault: str = ""  # why the rows stop early

    def place(self, row: Row) -> str:
        return f"{self.source}, {'row' if self.sheet else 'line'} {row.line}"


def read_grids(path: str | Path) -> Iterator[Grid]:
    """Each sheet of a workbook (`stock.xlsx#catch` picks one), or each way to split a text file."""
    named = re.fullmatch(r"(.+?\.xls[xm])#(.+)", str(path), re.IGNORECASE)
    file, sheet = (named[1], named[2]) if named else (str(path), None)
    content = read_bytes(file)
    if content.startswith(b"PK\x03\x04"):
        yield from _chosen(_sheets(content, file), sheet, file)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: is an old .xls workbook or has a password. Save it as plain .xlsx or CSV")
    else:
        text = decode(content, file)
        for separator in "\t;,|":
            if separator in text:
                yield _split(text, separator, file)
        yield _split(text.replace("\t", SPACES), SPACES, file)


def _split(text: str, separator: str, source: str) -> Grid:
    # A comment's stray quote must not swallow the lines below it.
    lines = ("\n" if re.match(r"\s*#(\s|#|$)", line) else line for line in io.StringIO(text))
    if separator == SPACES:
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    size, line = 0, 1
    try:
        for cells in reader:
            size += len(cells)
            if size > MAX_CELLS:
                return Grid(source, rows, separator, fault=f"has more than the limit of {MAX_CELLS:,} cells")
            if reader.line_num > line and any(_swallows_rows(cell, separator, rows) for cell in cells):
                return Grid(source, rows, separator, fault=f"a quote on line {line} is not closed")
            cells = [_trimmed(cell) for cell in cells]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        return Grid(source, rows, separator, fault=f"line {line} is too long, or has a quote left open")
    return Grid(source, rows, separator)


def _swallows_rows(cell: str, separator: str, rows: list[Row]) -> bool:
    """Whether a cell of several lines holds what look like rows of the table."""
    width = len(rows[-1].cells) if rows else 2
    return any(line.count(separator) >= width - 1 for line in cell.split("\n")[1:])


def _trimmed(cell: str) -> str:
    cell = _INVISIBLE.sub("", cell).strip()
    if cell.startswith('="') and cell.endswith('"'):  # how exports keep a spreadsheet from retyping a cell
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _chosen(sheets: list[Grid], name: str | None, file: str) -> list[Grid]:
    chosen = [grid for grid in sheets if name is None or folded(grid.sheet) == folded(name)]
    if name is not None and not chosen:
        names = ", ".join(quoted(grid.sheet) for grid in sheets)
        raise InputError(f"{file}: has no sheet {quoted(name)}. Its sheets are {names}")
    return chosen


def _sheets(content: bytes, file: str) -> list[Grid]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MAX_UNPACKED_BYTES
        ):
            raise InputError(f"{file}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            grids = []
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                if sheet.sheet_state == "visible":
                    # Some programs store a wrong size, which would cut rows off.
                    for each in (sheet, written):
                        each.reset_dimensions()
                    rows = _sheet_rows(zip(sheet.values, written.values, strict=True), file)
                    grids.append(Grid(f"{file}#{sheet.title}", rows, sheet=sheet.title))
            return grids
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML readers
        raise InputError(
            f"{file}: is not a readable xlsx workbook ({error}). Save it as xlsx or CSV"
        ) from None


def _sheet_rows(pairs: Iterable[tuple[tuple[object, ...], tuple[object, ...]]], file: str) -> list[Row]:
    rows = []
    size = 0
    for line, (values, written) in enumerate(pairs, 1):
        size += max(len(values), 1)
        if size > MAX_CELLS:
            raise InputError(f"{file}: has more than the limit of {MAX_CELLS:,} cells")
        # A formula that was never calculated shows as itself, not as an empty cell.
        cells = [_cell_text(w if value is None else value) for value, w in zip(values, written, strict=True)]
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(f"{value:.0f}" if value == int(value) and abs(value) < 1e15 else repr(value))
    return "" if value is None else _trimmed(str(value))
