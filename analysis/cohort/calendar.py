"""Dates, steps and seasons. Time runs in days from 0, the start of 1 January, to 365."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from abm.parameters.values import DAYS_PER_YEAR
from abm.parameters.windows import Window
from abm.scenario.schema import Scenario
from analysis.cohort.arrays import Flags, Floats, Integers


def boundaries(scenario: Scenario) -> Floats:
    return np.arange(scenario.steps_per_year + 1) * DAYS_PER_YEAR / scenario.steps_per_year


def midpoints(scenario: Scenario) -> Floats:
    return (np.arange(scenario.steps_per_year) + 0.5) * DAYS_PER_YEAR / scenario.steps_per_year


def nearest_boundary(scenario: Scenario, day: int) -> int:
    """Ties go to the later boundary, and days outside the year to its ends."""
    steps = scenario.steps_per_year
    return min(max((2 * day * steps + DAYS_PER_YEAR) // (2 * DAYS_PER_YEAR), 0), steps)


def last_day_by(scenario: Scenario, boundary: int) -> int:
    """The last day whose nearest boundary is no later than this one."""
    return ((2 * boundary + 1) * DAYS_PER_YEAR - 1) // (2 * scenario.steps_per_year)


def dates(between: tuple[int, int]) -> Integers:
    """The days of a range, counted from 0, in order."""
    first, last = between
    return (first - 1 + np.arange((last - first) % DAYS_PER_YEAR + 1)) % DAYS_PER_YEAR


def days_covered(scenario: Scenario, windows: Iterable[Window]) -> Flags:
    """[zone, day]"""
    covered = np.zeros((len(scenario.zones), DAYS_PER_YEAR), dtype=bool)
    for window in windows:
        zones = [window.zones is None or zone in window.zones for zone in scenario.zones]
        covered[np.ix_(np.flatnonzero(zones), dates(window.between))] = True
    return covered


def growth_season(scenario: Scenario) -> Flags:
    """[day]"""
    season = scenario.growth.season
    return np.isin(np.arange(DAYS_PER_YEAR), [] if isinstance(season, str) else dates(season))


def days_elapsed(covered: Flags, time: ArrayLike) -> Floats:
    """How many of the covered days, parts included, come before each time."""
    running_total = np.append(0, np.cumsum(covered))
    return np.asarray(np.interp(np.asarray(time), np.arange(DAYS_PER_YEAR + 1), running_total))


def days_by_step(scenario: Scenario, covered: Flags) -> Floats:
    """[step, zone]"""
    return np.transpose([np.diff(days_elapsed(days, boundaries(scenario))) for days in covered])


def shift_days(scenario: Scenario, days_per_c: float, temperature_c: float) -> int:
    if scenario.temperature is None:
        return 0
    return math.floor(days_per_c * (temperature_c - scenario.temperature.reference_c) + 0.5)
