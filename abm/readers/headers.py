"""Telling the header of a series from its title and its rows, and which axis runs across it."""

import re
from collections.abc import Sequence
from itertools import dropwhile

from abm.readers.cells import Row
from abm.readers.labels import ages_of, is_calendar_year, year_of
from abm.readers.numbers import readings
from abm.readers.text import folded
from abm.readers.tidy import TOTALS, column_key, lacks_corner, listed
from abm.readers.unit_words import without_unit

AXES = ("year", "age", "yearclass")
ROW_NAMES = ("", "x", "unnamed0", "rowname", "rownames", "rn")  # what R and pandas call an unnamed column
_BIRTH = re.compile(r"\b(cohorte?s?(?! analy)|year.?class(es)?|yc|born|birth|brood|classe d.age)\b")


def labels_of(cells: Sequence[str], axis: str) -> list[int | None]:
    return ages_of(cells) if axis == "age" else [year_of(cell) for cell in cells]


def axes_named(cell: str) -> list[str]:
    """The axes in a column's name. A corner cell such as `Year/Age` names the rows' and then the columns'."""
    if (key := column_key(cell)) in AXES:
        return [key]
    if len(cell) > 80 or not re.search("[^\\W\\d]", cell):
        return []
    keys = [column_key(without_unit(part)) for part in re.split(r"[/\\|](?![^(]*\))", cell)]
    if len(keys) == 1 and keys[0] in ("yearage", "ageyear"):
        return ["year", "age"] if keys[0] == "yearage" else ["age", "year"]
    return keys if all(key in AXES for key in keys) else []


def axis_of(cell: str) -> str:
    return next(iter(axes_named(cell)), "")


def axis_across(header: Sequence[str]) -> str:
    """What runs across the top of a wide table; empty for a long one."""
    axes = [axis_of(cell) for cell in header]
    if "age" in axes and {"year", "yearclass"} & set(axes):
        return ""
    if "year" not in axes[1:] and any(map(is_calendar_year, header)):
        return "year"
    return "age" if "age" not in axes[1:] and any(age is not None for age in ages_of(header)) else ""


def is_header(cells: list[str], below: list[str]) -> bool:
    if not any(readings(cell) for cell in below) or any(map(axis_of, below)):
        return False  # a title above the header
    if below and is_calendar_year(below[0]) and not any(map(readings, cells)) and any(cells):
        is_unnamed = column_key(cells[0]) in ROW_NAMES and len(cells) == len(below) > 1
        if is_unnamed or lacks_corner(cells, below):
            return True  # years in R's row names
    if sum(map(bool, cells)) < 2:
        return False
    if any(map(axis_of, cells[: len(below)])):
        # `Year, Age` above `, 1, 2, 3` is the upper line of a header in two.
        return not (below[0] == "" and len(below) > 3 and is_header(below, ["0"]))
    # Without either name, only consecutive ages or years tell a header from a row of values.
    axis = axis_across(cells)
    if axis == "year" and len(cells) == len(below) and not any(map(year_of, cells[:2])):
        cells = ["", *dropwhile(lambda cell: not is_calendar_year(cell), cells)]  # past names and units
    labels = (
        labels_of([cell for cell in cells[1:] if cell and column_key(cell) not in TOTALS], axis)
        if axis
        else []
    )
    if len(labels) < 2 or labels[0] is None or labels != list(range(labels[0], labels[0] + len(labels))):
        return False
    return (
        labels_of(cells[:1], axis) == [labels[0] - 1] or not readings(cells[0]) or multiple_in(cells[0]) > 0
    )


def multiple_in(corner: str) -> float:
    """A corner cell such as `1000` or `1e6` is the unit; 0 for any other."""
    return 1e3 if corner == "000" else next((n for n in readings(corner).values() if n in (1e3, 1e6, 1e9)), 0)


def why_no_header(rows: list[Row]) -> str:
    named = [row for row in rows if any(map(axis_of, row.cells))]
    if not named:
        widest = max(rows[:20], key=lambda row: sum(bool(cell) and not readings(cell) for cell in row.cells))
        return (
            "has no header that names a 'year' or 'age' column, or lists ages or years. "
            f"Line {widest.line} has {listed(widest.cells)}"
        )
    row = max(named, key=lambda row: (bool(axis_of(row.cells[0])), len(row.cells)))
    if len(row.cells) == 1:
        return f"the header on line {row.line} names no column of values"
    return f"the header on line {row.line} must have a row of numbers right below it"


def speaks_of_year_classes(cell: str) -> bool:
    return "yearclass" in axes_named(cell) or bool(_BIRTH.search(folded(cell).replace("_", " ")))
