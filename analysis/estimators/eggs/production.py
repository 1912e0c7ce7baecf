"""From stage-1 eggs at stations to the eggs of a day and of a season (Ouellet 1987, Methods b to d)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.estimators.eggs.method import Method

Floats = NDArray[np.float64]

M2_PER_KM2 = 1e6
STAGE1_SHARE_OF_INCUBATION = 0.164


def incubation_hours(temperature_c: Floats) -> Floats:
    """exp(9.67 - 1.87 ln T), fitted to eggs reared at 10 to 15 C (Annex 2)."""
    return np.exp(9.67 - 1.87 * np.log(temperature_c))


def stage1_days(temperature_c: Floats) -> Floats:
    return STAGE1_SHARE_OF_INCUBATION * incubation_hours(temperature_c) / 24


def spawned_per_day(stage1_eggs: Floats, temperature_c: Floats, method: Method) -> Floats:
    """The steady rate of spawning that keeps this many eggs in stage 1: E Z / (1 - exp(-Z d)).

    The paper's E exp(Z d) takes every egg to be d days old, and d days of spawning to be one.
    """
    days = stage1_days(temperature_c)
    loss = method.mortality_per_day * days
    if method.published_rate:
        return stage1_eggs * np.exp(loss)
    if method.mortality_per_day == 0:
        return stage1_eggs / days
    return stage1_eggs * method.mortality_per_day / -np.expm1(-loss)


@dataclass(frozen=True)
class Stratum:
    area_km2: float
    stations: int
    mean_per_m2: float
    variance_of_mean: float


@dataclass(frozen=True)
class EggTotal:
    eggs: float
    variance: float
    degrees_of_freedom: int

    @property
    def cv(self) -> float:
        return math.sqrt(self.variance) / self.eggs

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% interval, cut at zero."""
        half_width = float(stdtrit(self.degrees_of_freedom, 0.975)) * math.sqrt(self.variance)
        return max(0.0, self.eggs - half_width), self.eggs + half_width


def sampled_stratum(area_km2: float, eggs_per_m2: Floats, square_root: bool = False) -> Stratum:
    """A stratum's mean and the variance of that mean, from two stations or more."""
    n = len(eggs_per_m2)
    if square_root:
        # Transformed back, the mean is the arithmetic one again; only its variance differs.
        roots = np.sqrt(eggs_per_m2)
        mean = roots.mean()
        squares = ((roots - mean) ** 2).sum()
        variance = 4 * mean**2 * squares / (n * (n - 1)) + 2 * squares**2 * (n - 2) / ((n**2 - 1) * n**2)
    else:
        variance = eggs_per_m2.var(ddof=1) / n
    return Stratum(area_km2, n, float(eggs_per_m2.mean()), float(variance))


def stratified_total(strata: Sequence[Stratum], published_variance: bool = False) -> EggTotal:
    """Steps 7 to 10 of the paper. Its Table 7 divides each variance of a mean by the stations once more."""
    eggs = variance = 0.0
    for stratum in strata:
        area_m2 = stratum.area_km2 * M2_PER_KM2
        eggs += area_m2 * stratum.mean_per_m2
        variance += area_m2**2 * stratum.variance_of_mean / (stratum.stations if published_variance else 1)
    return EggTotal(eggs, variance, min(stratum.stations for stratum in strata) - 1)


def season_days(midpoint_day: float, method: Method) -> float:
    """Season's eggs over those of the cruise's middle day, if spawning follows a normal curve."""
    deviations = (midpoint_day - method.peak_day) / method.sd_days
    density = math.exp(-(deviations**2) / 2) / (method.sd_days * math.sqrt(2 * math.pi))
    return method.season_share / density


def root_frequency_limits(class_tops: Floats, stations: Floats, strata: int) -> Floats:
    """The densities that cut the cumulated square root of frequency into equal parts (Annex 3)."""
    cumulated = np.sqrt(stations).cumsum()
    targets = cumulated[-1] * np.arange(1, strata) / strata
    # Searched from the top, so that an empty class joins the stratum below it, as in the paper.
    nearest = np.abs(cumulated[::-1, None] - targets).argmin(axis=0)
    return np.asarray(class_tops[::-1][nearest])
