"""Reference points read off a smooth curve through equilibria at a few levels of F. NaN means not reached."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

Floats = NDArray[np.float64]


def f_at_slope(f_per_year: ArrayLike, yields: ArrayLike, share: float) -> float:
    """The lowest F at which the slope of yield is this share of its slope at 0: 0.1 for F0.1, 0 for Fmax."""
    f, caught = np.asarray(f_per_year, dtype=float), np.asarray(yields, dtype=float)
    f, caught = f[caught > 0], caught[caught > 0]
    if len(f) < 3:
        return math.nan
    # F / yield is nearly a straight line, so a few points fix it, and its value at 0 too.
    cost = CubicSpline(f, f / caught)
    return _first_fall(lambda x: (cost(x) - x * cost(x, 1)) * cost(0) / cost(x) ** 2 - share, f[-1])


def f_at_depletion(f_per_year: ArrayLike, ssb: ArrayLike, share: float) -> float:
    """The lowest F at which SSB is this share of its value at the first F, which should be 0."""
    f, left = np.asarray(f_per_year, dtype=float), np.asarray(ssb, dtype=float)
    f, left = f[left > 0], left[left > 0]
    if len(f) < 3:
        return math.nan
    curve = CubicSpline(f, np.log(left / left[0]))
    return _first_fall(lambda x: curve(x) - math.log(share), f[-1])


def _first_fall(curve: Callable[[Floats], Floats], highest_f: float) -> float:
    f = np.linspace(0, highest_f, 2001)
    below = np.flatnonzero(curve(f) < 0)
    if not below.size or below[0] == 0:
        return math.nan
    return float(brentq(lambda x: float(curve(np.array(x))), f[below[0] - 1], f[below[0]], xtol=1e-12))
