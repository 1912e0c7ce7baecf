"""Dates turned into steps. Times are days since the start of 1 January; step s runs from boundary s to s + 1."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.laws.inputs import Flags, Floats
from abm.parameters.values import DAYS_PER_YEAR
from abm.parameters.windows import Window
from abm.scenario.schema import Scenario

_SPAWNING_SPAN_SD = 3


def boundaries(steps: int) -> Floats:
    return np.arange(steps + 1) * DAYS_PER_YEAR / steps


def days_between(first: int, last: int) -> Flags:
    """365 flags, set from one day of the year to another, both included, wrapping the new year."""
    return (np.arange(1, DAYS_PER_YEAR + 1) - first) % DAYS_PER_YEAR <= (last - first) % DAYS_PER_YEAR


def days_by_zone(windows: list[Window], zones: list[str]) -> Flags:
    days = np.zeros((len(zones), DAYS_PER_YEAR), dtype=bool)
    for window in windows:
        for zone in zones if window.zones is None else window.zones:
            days[zones.index(zone)] |= days_between(*window.between)
    return days


def days_up_to(days: Flags, times: Floats) -> Floats:
    """How many of the flagged days have passed by each time."""
    return np.asarray(np.interp(times, np.arange(DAYS_PER_YEAR + 1), np.append(0, days.cumsum())))


def years_in_step(days: Flags, steps: int) -> Floats:
    """[step, zone]: the flagged time in years. A window that covers part of a step counts for that part."""
    return np.stack([np.diff(days_up_to(zone, boundaries(steps))) for zone in days], axis=1) / DAYS_PER_YEAR


def growth_within_step(scenario: Scenario, fraction: Floats | float) -> Floats:
    """By step: the share of the growth still to come at its start that is done `fraction` of the way through."""
    steps, season = scenario.steps_per_year, scenario.growth.season
    if season == "birthday":
        return np.zeros(steps)
    days = days_between(*season)
    before = days_up_to(days, boundaries(steps)[:-1])
    done = days_up_to(days, (np.arange(steps) + fraction) * DAYS_PER_YEAR / steps) - before
    to_come = days.sum() - before
    return np.asarray(np.divide(done, to_come, out=np.zeros(steps), where=to_come > 0))


class Census(NamedTuple):
    """A count of the mature fish, made on one date or spread over a season. Arrays run over steps."""

    share: Floats  # of the count that falls in the step
    fraction: Floats  # how far through the step it falls, on average


def census_on(time: float, steps: int) -> Census:
    step, fraction = divmod(time * steps / DAYS_PER_YEAR, 1)
    is_step = np.arange(steps) == step
    return Census(is_step * 1.0, is_step * fraction)


def census_of_spawning(peak: float, sd_days: float, steps: int) -> Census:
    """A normal curve, cut off at three standard deviations and at the ends of the year."""
    peak = min(max(peak, 0), DAYS_PER_YEAR - 1)
    if sd_days < 1e-6:
        return census_on(peak, steps)
    edges = boundaries(steps)
    z = np.clip((edges - peak) / sd_days, -_SPAWNING_SPAN_SD, _SPAWNING_SPAN_SD)
    mass = np.diff(ndtr(z))
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    mean_time = peak - sd_days * np.divide(np.diff(density), mass, out=np.zeros(steps), where=mass > 0)
    fraction = np.clip((mean_time - edges[:-1]) * steps / DAYS_PER_YEAR, 0, 1)
    return Census(mass / mass.sum(), fraction * (mass > 0))
