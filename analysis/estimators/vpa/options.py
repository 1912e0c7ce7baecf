"""Rates given on the command line: one value, a list by age, or a table."""

import math
import re
from collections.abc import Sequence

from abm.errors import InputError
from abm.readers import read_series
from abm.readers.text import quoted, warn


def rates_by_year_and_age(
    text: str, option: str, years: Sequence[int], ages: Sequence[int]
) -> dict[int, dict[int, float]]:
    """`0.2`, `0.1,0.1,0.3` from the first age on, or the name of a table by year, age or both."""
    if re.search(r"\.[A-Za-z]{2}", text):
        return _from_table(text, option, years, ages)
    if re.fullmatch(r"[\d,]+,\d+", text):
        raise InputError(f"{option} {text} is ambiguous: commas separate ages here. Write 0.2 for two tenths")
    try:
        values = [float(cell) for cell in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option} {quoted(text)} is not a number, a list such as 0.3,0.2, or a table"
        ) from None
    if not all(0 <= value < math.inf for value in values):
        raise InputError(f"{option} {text}: a rate must be 0 or more, and finite")
    if len(values) > len(ages):
        raise InputError(
            f"{option} has {len(values)} values for the {len(ages)} ages {ages[0]} to {ages[-1]}"
        )
    if 1 < len(values) < len(ages):
        message = f"{option} has {len(values)} values for {len(ages)} ages, so {values[-1]:g} holds"
        warn(f"{message} from age {ages[len(values) - 1]} on")
    by_age = {age: values[min(n, len(values) - 1)] for n, age in enumerate(ages)}
    return dict.fromkeys(years, by_age)


def _from_table(
    path: str, option: str, years: Sequence[int], ages: Sequence[int]
) -> dict[int, dict[int, float]]:
    series = read_series(path).in_unit("1/year")
    series.nested()  # refuses year classes without ages

    def rate(year: int, age: int) -> float:
        value = series.at(year, age)
        if value is None or value < 0:
            fault = "has no value" if value is None else "is negative"
            raise InputError(f"{path}: {option} {fault} for age {age} in {year}")
        return value

    return {year: {age: rate(year, age) for age in ages} for year in years}
