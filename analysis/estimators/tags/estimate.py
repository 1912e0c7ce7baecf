"""An experiment's estimates by year, with intervals, and the cause of each that is missing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from abm.errors import InputError
from analysis.estimators.tags import equations
from analysis.estimators.tags.equations import Experiment, Floats

_NORMAL_975 = 1.959964
_FEW_RECAPTURES = 10


def with_interval(
    estimator: Callable[[Experiment], Floats], tags: Experiment
) -> tuple[Floats, Floats, Floats]:
    """The estimate and its log-normal 95% limits, by the delta method on independent Poisson recaptures."""
    step = 1e-6
    estimate = estimator(tags)
    variance = np.zeros_like(estimate)
    for cell in map(tuple, np.argwhere(tags.recaptured)):
        counts = tags.recaptured.copy()
        counts[cell] += step
        change = equations.ratio(estimator(replace(tags, recaptured=counts)), estimate)
        variance += (np.log(change) / step) ** 2 * tags.recaptured[cell]
    factor = np.exp(_NORMAL_975 * np.sqrt(variance))
    return estimate, estimate / factor, estimate * factor


def by_year(tags: Experiment, tagging_survival: float, m_per_year: float) -> list[dict[str, Any]]:
    """One row for each release. The stock is that at the release, and rates run from it to the next one."""
    releases = len(tags.released)

    def padded(values: Floats) -> Floats:
        return np.append(values, np.nan)[:releases]

    survival, survival_lower, survival_upper = map(padded, with_interval(equations.survival, tags))
    stock_over_s, lower, upper = with_interval(equations.stock_over_s_millions, tags)
    stock = tagging_survival * stock_over_s
    z = -np.log(survival)
    recruitment = padded(equations.recruitment(tags))
    f_times_s = padded(equations.f_times_s(tags))
    f = f_times_s / tagging_survival
    emigration = np.maximum(z - f - m_per_year, 0)
    columns = {
        "released": tags.released,
        "recaptured": tags.used_recaptures.sum(axis=1),
        "survival": survival,
        "survival_lower": survival_lower,
        "survival_upper": survival_upper,
        "survival_ricker": padded(equations.survival(tags, only_season=1)),
        "survival_bailey": padded(equations.survival(tags, only_season=2)),
        "z": z,
        "tags_alive": equations.tags_alive(tags),
        "stock_over_s_millions": stock_over_s,
        "stock_millions": stock,
        "stock_lower": tagging_survival * lower,
        "stock_upper": tagging_survival * upper,
        "recruitment": recruitment,
        "net_increase": np.log(recruitment) - z,
        "entrants_millions": equations.entrants_millions(stock, z, recruitment),
        "f": f,
        "m_plus_x": z - f,
        "emigration": emigration,
        "emigrants_millions": equations.emigrants_millions(stock, z, emigration),
        "s_if_no_emigration": equations.ratio(f_times_s, z - m_per_year),
    }
    return [
        {"year": tags.first_year + i} | {name: _or_none(values[i]) for name, values in columns.items()}
        for i in range(releases)
    ]


def mixing(tags: Experiment) -> list[dict[str, Any]]:
    """For each mixed catch, the share of it that is of the tagged stock."""
    share = equations.home_share(tags)
    return [
        {"year": tags.first_year + int(j), "area": tags.areas[area], "home_share": _or_none(share[j, area])}
        for j, area in np.argwhere(tags.mixed & (tags.screened_millions > 0))
    ]


def estimate_warnings(tags: Experiment, years: list[dict[str, Any]]) -> list[str]:
    """Messages that say why an estimate is missing, or why it cannot be right."""
    found: list[str] = []
    if not tags.recaptured.any():
        return found  # reading the table has said so
    in_season = tags.used_recaptures.sum(axis=0)
    for i, row in enumerate(years):
        year = row["year"]
        if row["survival"] is None and row is not years[-1]:
            found.append(
                f"{year}: no survival, as the {year} or the {year + 1} release has no usable recaptures "
                "in the seasons that they share. Later stock sizes need it."
            )
        elif (row["survival"] or 0) > 1:
            found.append(
                f"{year}: survival is above 1. Recaptures are few, or releases differ in their losses."
            )
        if tags.screened_millions.any() and tags.used[:, i].any() and not in_season[i]:
            found.append(f"{year}: no stock size or recruitment, as the season has no recaptures.")
        if 0 < row["recaptured"] < _FEW_RECAPTURES:
            found.append(
                f"{year}: the release has only {row['recaptured']:g} recaptures, so its ratios are biased."
            )
        if row["stock_millions"] is not None and tags.catch_millions[i] > 10 * row["stock_millions"]:
            found.append(
                f"{year}: the catch is over ten times the stock. Are both catches in millions of fish?"
            )
    for row in mixing(tags):
        if row["home_share"] is None:
            found.append(
                f"{row['year']}: no mixing or stock size, as no unmixed area has tags of earlier releases."
            )
        elif row["home_share"] > 1:
            found.append(
                f"{row['year']}: a mixed catch has more tags per fish than the unmixed ones, so its share is above 1."
            )
    return found


def crossing(years: Sequence[dict[str, Any]], tagging_survival: float) -> dict[str, float]:
    """The s and M + X on which these years' curves of equation 7 agree, as in Hamre's Figure 173.

    Z = (M + X) + s F / s is a straight line: exact through two years, by least squares through more.
    """
    z = np.array([row["z"] for row in years])
    f_times_s = np.array([row["f"] for row in years]) * tagging_survival  # the s that was assumed cancels
    if len(years) < 2 or np.ptp(f_times_s) < 1e-9:
        raise InputError("Telling s from M + X takes at least two years that were fished at different rates.")
    slope, m_plus_x = np.polyfit(f_times_s, z, 1)
    if slope < 1 or m_plus_x < 0:
        raise InputError(
            "These years' curves do not cross where s is from 0 to 1 and M + X is positive. "
            "Their M + X differ, or their fishing is too alike."
        )
    return {"tagging_survival": float(1 / slope), "m_plus_x": float(m_plus_x)}


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
