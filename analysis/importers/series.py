"""One quantity of an assessment, as a file gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.readers import read_by_year_or_age

Array = NDArray[np.float64]
Key = tuple[int | None, int | None]  # year and age; None stands for every one


@dataclass(frozen=True)
class Series:
    """Values by year and age. A missing value has no key."""

    source: str
    values: dict[Key, float]
    title: str = ""  # what the file says of itself, which may give a wrong unit
    label: str = ""  # the column's or the table's name, whose unit is believed

    @cached_property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self.values if year is not None})

    @cached_property
    def ages(self) -> list[int]:
        return sorted({age for _, age in self.values if age is not None})

    def at(self, year: int | None, age: int | None) -> float | None:
        return self.values.get((year if self.years else None, age if self.ages else None))

    def table(self, years: Sequence[int], ages: Sequence[int]) -> Array:
        """Years by ages, with NaN where there is no value."""
        return np.array([[self.at(year, age) for age in ages] for year in years], dtype=float)

    def check_range(self, what: str, highest: float) -> None:
        for (year, age), value in self.values.items():
            if not 0 <= value <= highest:
                place = "".join([f" at age {age}" * (age is not None), f" in {year}" * (year is not None)])
                fault = "negative" if value < 0 else f"above {highest:g}"
                raise InputError(f"{self.source}: {what}{place} is {fault}: {value:g}")


def table_series(path: str | Path, column: str | None = None, title: str = "", label: str = "") -> Series:
    axes, table = read_by_year_or_age(path, column)
    values: dict[Key, float]
    if axes == "both":
        values = {(year, age): value for year, by_age in table.items() for age, value in by_age.items()}
    else:
        values = {(key, None) if axes == "year" else (None, key): value for key, value in table.items()}
    return Series(f"{path}, column {column}" if column else str(path), values, title, label)
