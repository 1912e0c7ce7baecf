"""Numbers as people write them: decimal points or commas, grouped thousands, and missing values."""

import math
import re
from collections.abc import Iterable

from abm.readers.cells import StoredNumber
from abm.readers.text import quoted

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "n/d",
    "s.o.",
    ".",
    "-",
    "--",
}
_MINUS_SIGNS = str.maketrans("\u2212\u2013\u2014", "---")
_GROUPING = "grouping"
_SPACE = "[ \u00a0\u202f\u2009'\u2019]"


def _style(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(({group}\d{{3}})+|({_SPACE}\d{{3}})+))"
    return re.compile(rf"[+-]?({whole}({decimal}\d*)?|{decimal}\d+)([eE][+-]?\d+)?")


_STYLES = {".": _style(r"\.", ","), ",": _style(",", r"\.")}


def is_missing(cell: str) -> bool:
    return cell.translate(_MINUS_SIGNS).lower() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_STYLES, float(cell))
    cell = cell.translate(_MINUS_SIGNS)
    return {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", cell).replace(",", "."))
        for mark, style in _STYLES.items()
        if style.fullmatch(cell)
    }


def conventions(cells: Iterable[str]) -> set[str]:
    """What these cells prove to be in use: a decimal mark, as `0,25` does and `1,250` does not, and grouping."""
    proved = set()
    for cell in cells:
        marks = cell.count(".") + cell.count(",")
        if marks and len(values := readings(cell)) == 1:
            proved |= {*values, _GROUPING} if marks > 1 else {*values}
    return proved


def number(cell: str, proved: set[str], separator: str) -> float:
    """The cell's value, given the conventions of the cells around it and the file's separator."""
    values = readings(cell)
    if not values:
        raise ValueError(f"{quoted(cell)} is not a number{_advice(cell)}")
    own, other = ",." if "," in cell else ".,"
    if len(set(values.values())) == 1:
        value = next(iter(values.values()))
    elif other not in proved and (own in proved or (own == "." and separator != ";")):
        value = values[own]  # semicolons come with decimal commas, so there a point needs proof
    elif own not in proved and (_GROUPING in proved or (own == "," and "." in proved and separator != ";")):
        value = values[other]  # `1.250` among decimal commas may as well be a slip, so it needs proof too
    else:
        small, large = sorted(values.values(), key=abs)
        raise ValueError(
            f"{quoted(cell)} is ambiguous: its {'comma' if own == ',' else 'point'} may mark thousands or "
            f"decimals. Write {large:.0f} or {small:.4f}"
        )
    if not math.isfinite(value):
        raise ValueError(f"{quoted(cell)} is too large a number")
    return value


def _advice(cell: str) -> str:
    if cell.startswith("="):
        return ": it is a formula with no stored result. Open the workbook and save it again"
    return ". Write it without the % sign, in the column's unit" if cell.endswith("%") else ""
