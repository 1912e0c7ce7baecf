"""The catch equation for one cohort in one year, solved in the two directions that cohort analysis needs.

With N fish on 1 January, a removal rate F and natural mortality M, both per year (Baranov):

    removed = N F (1 - exp(-F - M)) / (F + M)        survivors = N exp(-F - M)
"""

import math


def numbers_from_rate(removed: float, rate: float, m: float) -> float:
    """The numbers on 1 January that give these removals at this rate."""
    return removed * (rate + m) / (rate * -math.expm1(-rate - m))


def pope_rate(removed: float, survivors: float, m: float) -> float:
    """The removal rate if all are taken at mid-year: N = survivors exp(M) + removed exp(M/2) (Pope 1972)."""
    return math.log1p(removed / survivors * math.exp(-m / 2))


def exact_rate(removed: float, survivors: float, m: float) -> float:
    """The removal rate that solves the catch equation, with removals spread over the year."""
    from scipy.optimize import brentq

    ratio = removed / survivors
    if ratio == 0 or m == 0:
        return math.log1p(ratio)

    def excess(rate: float) -> float:
        return rate * math.expm1(rate + m) / (rate + m) / ratio - 1

    # Taking all on the year's last day needs the highest rate; doubling it keeps rounding off the bracket.
    return float(brentq(excess, 0, min(2 * math.log1p(ratio), 700 - m), xtol=1e-300, rtol=1e-14))
