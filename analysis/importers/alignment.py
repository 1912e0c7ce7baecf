"""Aligning each file's years and ages with the stock's, with a warning for every gap that is filled."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from abm.errors import InputError
from abm.readers.lowestoft import MAX_YEARS
from abm.readers.series import Array, Key, Series
from abm.readers.text import warn

LONGEST_GAP_YEARS = 3  # a longer one would leave most of a cohort's catch to guesswork


def shared_span(*tables: Series) -> tuple[range, range]:
    """The first table's ages, and the years from the first to the last in which every table has them all."""
    for series in tables:
        if not (series.years and series.ages):
            raise InputError(f"{series.source}: must have values by year and by age")
    years = range(tables[0].years[0], tables[0].years[-1] + 1)
    ages = range(tables[0].ages[0], tables[0].ages[-1] + 1)
    if len(years) > MAX_YEARS:
        raise InputError(f"{tables[0].source}: runs from {years[0]} to {years[-1]}, over {MAX_YEARS:,} years")
    for series in tables[1:]:
        if (series.ages[0], series.ages[-1]) != (ages[0], ages[-1]):
            raise InputError(
                f"{series.source}: has ages {_span(series.ages)}, but {tables[0].source} has {_span(ages)}"
            )
    gaps = [np.isnan(series.table(years, ages)) for series in tables]
    whole = np.flatnonzero(~np.any(gaps, axis=(0, 2)))
    if len(whole) < 2 or len(ages) < 2:
        sources = " and ".join(series.source for series in tables)
        raise InputError(
            f"{sources}: fewer than two years have a value at every age, or there is only one age"
        )
    kept = years[whole[0] : whole[-1] + 1]
    for series in tables:
        for row, column in np.argwhere(np.isnan(series.table(kept, ages))):
            raise InputError(f"{series.source}: has no value for age {ages[column]} in {kept[row]}")
    # Fitted numbers usually run a year past the last F, which needs no remark.
    if years[0] < kept[0] or years[-1] > kept[-1] + (len(tables) > 1):
        warn(f"{tables[0].source}: only {_span(kept)} of {_span(years)} is complete enough to import")
    return kept, ages


def interpolate_gaps(catch: Series) -> tuple[Series, list[int]]:
    """The catch with each age's short gaps interpolated, and the years that had one.

    SAM fits through years with no catch at age, but cohort analysis cannot step over them.
    """
    filled: dict[Key, float] = {}
    for age in catch.ages:
        known = [year for year in catch.years if (year, age) in catch.values]
        for before, after in pairwise(known):
            if after - before - 1 <= LONGEST_GAP_YEARS:
                ends = [catch.values[before, age], catch.values[after, age]]
                for year in range(before + 1, after):
                    filled[year, age] = float(np.interp(year, [before, after], ends))
    years = sorted({year for year, _ in filled if year is not None})
    if filled:
        warn(
            f"{catch.source}: lacks {len(filled)} of its values, in {', '.join(map(str, years))}. Each is "
            "interpolated between its age's nearest years, and so is a guess. Write 0 where nothing was caught"
        )
    return replace(catch, values=catch.values | filled), years


def with_unfished_ages(f: Series, numbers: Series) -> Series:
    """F with 0 for the youngest ages where it has no value: assessments leave out the ages that are not fished."""
    if not (f.axes == numbers.axes == "both"):
        return f
    zeros: dict[Key, float] = {}
    for year in f.years:
        first_fished = next(age for age in f.ages if (year, age) in f.values)
        young = [age for age in numbers.ages if age < first_fished]
        zeros |= {(year, age): 0.0 for age in young if len(young) <= len(numbers.ages) // 2}
    if zeros:
        ages = sorted({age for _, age in zeros if age is not None})
        warn(
            f"{f.source}: has no F for age {', '.join(map(str, ages))}, which is taken as unfished, with F = 0"
        )
    return replace(f, values=f.values | zeros)


def with_oldest_ages(f: Series, numbers: Series) -> Series:
    """F with its last age's value at the older ones: SAM's and XSA's tables may stop where F levels off."""
    older = [age for age in numbers.ages if f.ages and age > f.ages[-1]]
    if not (f.axes == numbers.axes == "both" and 0 < len(older) <= len(numbers.ages) // 3):
        return f
    warn(f"{f.source}: ends at age {f.ages[-1]}, so that F holds up to the numbers' oldest age, {older[-1]}")
    last = {year: value for (year, age), value in f.values.items() if age == f.ages[-1]}
    return replace(f, values=f.values | {(year, age): last[year] for year in last for age in older})


def aligned(
    series: Series, what: str, years: range, ages: range, young: Array | None = None, quiet: bool = False
) -> Array:
    """A value for every year and age. A gap takes the nearest year's value, or else the age before's.

    Ages younger than any in the series take their values from `young`, a table of years by ages.
    """
    if series.years and (series.years[-1] < years[0] or series.years[0] > years[-1]):
        raise InputError(
            f"{series.source}: has {what} for {_span(series.years)}, but the stock for {_span(years)}"
        )
    table = series.table(years, ages)
    absent = int(np.isnan(table).all(axis=0).cumprod().sum())
    if absent and (young is None or absent == len(ages)):
        raise InputError(f"{series.source}: has no {what} for age {ages[0]}, the stock's first")
    if young is not None:
        table[:, :absent] = young[:, :absent]
    gaps = np.isnan(table)
    rows = np.arange(len(years))
    for column in range(len(ages)):
        known = np.flatnonzero(~gaps[:, column])
        if len(known):
            table[:, column] = table[known[np.abs(rows[:, None] - known).argmin(axis=1)], column]
        else:
            table[:, column] = table[:, column - 1]
    if gaps.any() and not quiet:
        row, column = np.argwhere(gaps)[0]
        warn(
            f"{series.source}: lacks {gaps.sum()} of the stock's values, the first at age {ages[column]} in "
            f"{years[row]}. Each takes the nearest year's, or else the age before's"
        )
    return table


def pool_plus_group(table: Array, series: Series, catch: Series | None, years: range, ages: range) -> None:
    """Where the series has ages beyond the stock's oldest, give that one their mean, weighted by the catch."""
    if not series.ages or series.ages[-1] <= ages[-1]:
        return
    older = range(ages[-1], series.ages[-1] + 1)
    values = series.table(years, older)
    caught = np.nan_to_num(catch.table(years, older)) * (values > 0) if catch else np.zeros_like(values)
    np.divide(
        np.nansum(caught * values, axis=1), caught.sum(axis=1), out=table[:, -1], where=caught.any(axis=1)
    )
    how = "their mean, weighted by the catch" if caught[:, 1:].any() else f"the value at age {ages[-1]}"
    warn(f"{series.source}: has ages {_span(older)} within the stock's plus group, which takes {how}")


def _span(values: range | list[int]) -> str:
    return f"{values[0]}-{values[-1]}"
