"""ASAP3 input files (Legault and Restrepo 1999), which are read by position: comments mean nothing."""

import math
import re
from pathlib import Path

import numpy as np

from abm.errors import InputError
from abm.readers.numbers import number
from abm.readers.series import MAX_AGE
from abm.readers.text import read_text
from analysis.importers.lowestoft import MAX_YEARS
from analysis.importers.quantities import Quantity
from analysis.importers.series import Array, Key, Series
from analysis.importers.units import warn

_LAST_VALUE = "-23456"
_MISSING = -999
_MAX_COUNT = 1000  # of fleets, selectivity blocks, indices and weight matrices


def looks_like_asap(path: Path) -> bool:
    text = read_text(path)
    return bool(re.match(r"\s*#+ *ASAP VERSION", text, re.I) or re.search(rf"(?m)^ *{_LAST_VALUE}\b", text))


def read_asap(path: Path) -> dict[Quantity, Series]:
    """The stock's biology, and its catch summed over fleets with dead discards. ASAP's ages start at 1."""
    file = _Values(path)
    years = file.count("the number of years", 1, MAX_YEARS)
    first_year = file.count("the first year", 0, 9999)
    ages = file.count("the number of ages", 1, MAX_AGE)
    fleets = file.count("the number of fleets")
    blocks = file.count("the number of selectivity blocks")
    file.count("the number of indices", 0)
    m = file.matrix("natural mortality", years, ages)
    is_fecundity = file.count("the fecundity option", 0, 1)
    spawning = file.matrix("the fraction of the year before spawning", 1, 1)[0, 0]
    maturity = file.matrix("maturity", years, ages)
    weights = [
        file.matrix(f"weight matrix {n + 1}", years, ages)
        for n in range(file.count("the number of weight matrices"))
    ]
    # Catch and discards for each fleet, then for all fleets; spawners; 1 January.
    pointers = [file.count("a pointer to a weight matrix", 1, len(weights)) for _ in range(2 * fleets + 4)]
    _skip_selectivity(file, years, ages, fleets, blocks)
    parts = [
        (f"fleet {fleet + 1}'s {kind}", weights[pointers[2 * fleet + offset] - 1])
        for offset, kind in enumerate(("catch", "discards"))
        for fleet in range(fleets)
    ]
    tables = [file.matrix(name, years, ages + 1) for name, _ in parts]
    for fleet in range(fleets):  # read only to prove that the tables above ended where they should
        file.matrix(f"fleet {fleet + 1}'s release proportions", years, ages)
    file.check_end()

    def series(where: str, values: Array) -> Series:
        cells: dict[Key, float] = {
            (first_year + year, age + 1): float(value)
            for (year, age), value in np.ndenumerate(values)
            if not math.isnan(value)
        }
        if not cells:
            raise InputError(f"{path}, {where}: every value is missing")
        return Series(f"{path}, {where}", cells)

    with np.errstate(all="ignore"):
        # Where a part has no age samples at all, those of the other parts stand for them.
        pooled = np.nansum([table[:, :-1] for table in tables], axis=0)
        caught = [
            _numbers(table, weight, pooled, f"{path}, {name}")
            for table, (name, weight) in zip(tables, parts, strict=True)
        ]
        catch = np.sum(caught, axis=0)
        tonnes = np.nansum(
            [numbers * weight for numbers, (_, weight) in zip(caught, parts, strict=True)], axis=0
        )
        catch_weight = np.where(catch > 0, tonnes / catch, weights[pointers[-4] - 1])
    spawners = series(f"weight matrix {pointers[-2]}", weights[pointers[-2] - 1])
    found = {
        Quantity.CATCH_WEIGHT: series("the fleets' weight matrices", catch_weight),
        Quantity.STOCK_WEIGHT: spawners,
        Quantity.JANUARY_WEIGHT: series(f"weight matrix {pointers[-1]}", weights[pointers[-1] - 1]),
        Quantity.M: series("natural mortality", m),
        Quantity.MATURITY: series("maturity", maturity),
    }
    if not np.isnan(catch).all():
        found[Quantity.CATCH] = series("catch and discards", catch)
    for quantity in (Quantity.F_BEFORE_SPAWNING, Quantity.M_BEFORE_SPAWNING):
        found[quantity] = Series(f"{path}, time of spawning", {(None, None): float(spawning)})
    if is_fecundity:
        found[Quantity.STOCK_WEIGHT] = series("fecundity", maturity)
        found[Quantity.MATURITY] = series("fecundity above 0", (maturity > 0).astype(float))
        message = "the fecundity option is 1, so SSB is numbers times the maturity matrix, as in ASAP"
        warn(f"{path}: {message}, and every fish that it counts is mature")
    return found


def _skip_selectivity(file: "_Values", years: int, ages: int, fleets: int, blocks: int) -> None:
    for _ in range(fleets * years):
        file.count("a year's selectivity block", 1, blocks)
    for _ in range(blocks):
        file.count("a block's selectivity option", 1, 3)
    for block in range(blocks):
        file.matrix(f"selectivity block {block + 1}", ages + 6, 4)
    for _ in range(2 * fleets + 2):
        file.count("a first or last age of selectivity or of mean F", 1, ages)
    file.count("the option for mean F", 1, 3)
    file.count("the flag for likelihood constants", 0, 1)
    file.matrix("release mortality", 1, fleets)


def _numbers(table: Array, weight_kg: Array, pooled: Array, where: str) -> Array:
    """Thousands at age. ASAP uses only their proportions and the total weight, so files may hold either."""
    at_age, total_t = table[:, :-1].copy(), table[:, -1]
    sampled = np.nansum(at_age, axis=1) > 0
    unsampled = ~sampled & (total_t > 0)
    lender = at_age if sampled.any() else pooled
    lending = np.flatnonzero(np.nansum(lender, axis=1) > 0)
    if unsampled.any() and lending.size:
        for year in np.flatnonzero(unsampled):
            at_age[year] = lender[lending[np.abs(lending - year).argmin()]]
        whose = "its nearest sampled year" if sampled.any() else "the rest of the catch"
        warn(f"{where}: {unsampled.sum()} years have a total weight but no ages, and take those of {whose}")
    summed_t = np.nansum(at_age * weight_kg, axis=1)
    scale = total_t / summed_t
    scalable = (summed_t > 0) & (total_t > 0)
    far = scalable & sampled & ((scale < 2 / 3) | (scale > 3 / 2))
    if far.any():
        message = f"in {far.sum()} years the numbers at age are far from the total weight"
        warn(f"{where}: {message}, and are scaled to it. They are then in thousands")
    at_age *= np.where(far | (scalable & unsampled), scale, 1)[:, None]
    at_age[summed_t == 0] = np.where(total_t > 0, np.nan, 0.0)[summed_t == 0, None]
    return at_age


class _Values:
    """The file's numbers, taken in order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._cells = [
            (line, cell)
            for line, text in enumerate(read_text(path).split("\n"), 1)
            for cell in text.partition("#")[0].split()
        ]
        self._taken = 0

    def count(self, what: str, lowest: int = 1, highest: int = _MAX_COUNT) -> int:
        (value,) = self._take(what, 1)
        if not (value.is_integer() and lowest <= value <= highest):
            raise self._error(f"{what} must be a whole number from {lowest} to {highest}, not {value:g}")
        return int(value)

    def matrix(self, what: str, rows: int, columns: int) -> Array:
        values = np.array(self._take(what, rows * columns)).reshape(rows, columns)
        # Rows may be wrapped or run together, but if one ends its line, another that does not has lost a value.
        ends = range(self._taken - (rows - 1) * columns, self._taken + 1, columns)
        for end in ends if self._ends_line(ends[0]) else ends[-1:]:
            if rows > 1 and not self._ends_line(end):
                self._taken = end
                raise self._error(
                    f"{what} should have {rows} rows of {columns} values, but one ends within this line"
                )
        return np.where(values == _MISSING, np.nan, values)

    def check_end(self) -> None:
        if all(cell != _LAST_VALUE for _, cell in self._cells[self._taken :]):
            warn(f"{self._path}: lacks the closing {_LAST_VALUE}, so it may have been cut short")

    def _ends_line(self, taken: int) -> bool:
        return taken == len(self._cells) or self._cells[taken - 1][0] != self._cells[taken][0]

    def _take(self, what: str, count: int) -> list[float]:
        if self._taken + count > len(self._cells):
            raise InputError(f"{self._path}: ends before {what} does. Is it a whole ASAP3 input file?")
        values = []
        for _, cell in self._cells[self._taken : self._taken + count]:
            self._taken += 1
            try:
                values.append(_MISSING if cell == "NA" else number(cell, set(), " "))
            except ValueError as error:
                raise self._error(f"in {what}, {error}") from None
        return [float(value) for value in values]

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._cells[self._taken - 1][0]}: {cause}")
