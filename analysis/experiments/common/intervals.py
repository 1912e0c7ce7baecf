"""Estimates from replicates, with their 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit


class Estimate(NamedTuple):
    """The ends are NaN where one replicate gives no interval."""

    mean: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        low, high = (self.low, self.high) if factor >= 0 else (self.high, self.low)
        return Estimate(self.mean * factor, low * factor, high * factor)


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_of(values: ArrayLike) -> Estimate:
    """Student's interval. For a paired comparison, give the pairs' differences."""
    sample = np.asarray(values, dtype=float)
    if sample.size < 2:
        return Estimate(float(sample[0]), math.nan, math.nan) if sample.size else UNKNOWN
    mean = float(sample.mean())
    half = float(stdtrit(sample.size - 1, 0.975) * sample.std(ddof=1) / math.sqrt(sample.size))
    return Estimate(mean, mean - half, mean + half)


def spread_of(values: ArrayLike) -> Estimate:
    """The mean, and the range that holds 95% of the values: the interval over parameter draws. NaN is left out."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if sample.size < 2:
        return mean_of(sample)
    return Estimate(float(sample.mean()), *np.quantile(sample, [0.025, 0.975]).tolist())


def ratio_of(parts: ArrayLike, wholes: ArrayLike) -> Estimate:
    """The ratio of two means from the same replicates, by the delta method."""
    part, whole = np.asarray(parts, dtype=float), np.asarray(wholes, dtype=float)
    if not whole.size or whole.mean() == 0:
        return UNKNOWN
    ratio = part.mean() / whole.mean()
    return mean_of(ratio + (part - ratio * whole) / whole.mean())


def share_of(flags: ArrayLike) -> Estimate:
    """Wilson's interval, which stays honest when none or all of the replicates show the event."""
    events = np.asarray(flags, dtype=float)
    if not events.size:
        return UNKNOWN
    share, weight = float(events.mean()), float(ndtri(0.975)) ** 2 / events.size
    middle = (share + weight / 2) / (1 + weight)
    half = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return Estimate(share, min(max(middle - half, 0), share), max(min(middle + half, 1), share))
