"""Estimates in prose."""

import math
from collections.abc import Iterable

from analysis.experiments.common.intervals import Estimate


def with_interval(estimate: Estimate, unit: str = "", *, digits: int = 2, signed: bool = False) -> str:
    """As `12% (9 to 15)`. The ends are rounded as the mean is, and left out where they would read the same."""
    if math.isnan(estimate.mean):
        return "\N{EN DASH}"
    largest = max(abs(value) for value in estimate if not math.isnan(value))
    places = min(digits - 1 - math.floor(math.log10(largest)), 4) if largest else 0
    has_spread = estimate.high - estimate.low > max(1e-9 * largest, 1e-12)  # less is rounding error
    if has_spread and round(estimate.low, places) == round(estimate.high, places):
        places = min(places + 1, 4)
    mean, low, high = (f"{round(value, places) + 0:{'+' * signed},.{max(places, 0)}f}" for value in estimate)
    return f"{mean}{unit} ({low} to {high})" if has_spread and low != high else f"{mean}{unit}"


def left_out(keys: Iterable[str], why: str) -> str:
    """A further sentence on the fitted keys that intervals over parameter draws do not cover, if there are any."""
    named = ", ".join(dict.fromkeys(keys))
    return f" The uncertainty of {named} is left out, {why}." * bool(named)


def by_how_much(estimate: Estimate, more: str, less: str, unit: str = "", digits: int = 2) -> str:
    """As `12% (9 to 15) lower`."""
    rising = estimate.mean >= 0
    return f"{with_interval(estimate.times(1 if rising else -1), unit, digits=digits)} {more if rising else less}"
