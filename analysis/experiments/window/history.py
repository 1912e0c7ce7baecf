"""The window effect for contrasts that have occurred: strong year classes, and periods of the stock's history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.parameters.draws import History
from analysis.experiments.common.scenarios import lasting, quiet_scenario
from analysis.experiments.common.steady_state import SteadyState, recruiting
from analysis.experiments.common.years import agent_years, stacked

FOLLOWED_AGES = 8
_COLUMNS = ("days_in_window", "m2_integrated", "mean_length_cm")

Row = tuple[
    str, str, float, float
]  # the contrast, the measure, the effect, and the level that it is added to


def historical_effects(state: SteadyState, history: History, scale: float) -> Iterator[Row]:
    """Each contrast in the full model. `scale` turns the history's numbers of recruits into the model's."""
    ordinary = scale * history.ordinary_year_class_millions
    if history.strong_year_classes_millions:
        baseline, _ = _follow(state, ordinary, ordinary, state.f_per_year)
    for name, millions in history.strong_year_classes_millions.items():
        strong, _ = _follow(state, ordinary, scale * millions, state.f_per_year)
        yield from _compare(year_class_contrast(name), strong, baseline)

    first, last = state.fished_ages
    per_unit = pd.Series(state.f_pattern, state.by_age.index).loc[first:last].mean()
    periods = [
        (
            name,
            *_follow(
                state, scale * past.recruits_millions, scale * past.recruits_millions, past.mean_f / per_unit
            ),
        )
        for name, past in history.stocks.items()
    ]
    for name, year_class, ssb_t in periods[:-1]:
        latest, baseline, latest_ssb_t = periods[-1]
        yield from _compare(stock_contrast(name, latest), year_class, baseline)
        yield stock_contrast(name, latest), "ssb_t", ssb_t - latest_ssb_t, latest_ssb_t


def year_class_contrast(name: str) -> str:
    return f"year class like {name} against an ordinary one"


def stock_contrast(name: str, latest: str) -> str:
    return f"stock of {name} against {latest}"


def _follow(
    state: SteadyState, usual_millions: float, millions: float, f: float
) -> tuple[pd.DataFrame, float]:
    """One year class by age, in a stock whose other year classes are the usual size, and that stock's last SSB."""
    ages = state.by_age.index[:FOLLOWED_AGES]
    keys = lasting(state.fished_at(recruiting(state.keys, usual_millions), f), len(ages) + 1)
    keys["recruitment"]["numbers_millions"] = [millions] + [usual_millions] * (len(ages) - 1)
    scenario = quiet_scenario(state.started_near(keys, usual_millions, f))
    years = list(agent_years(scenario))[1:]
    followed = {name: stacked(years, "cohorts", name, -1).diagonal() for name in _COLUMNS}
    return pd.DataFrame(followed, ages), float(years[-1]("annual")["ssb_t"][0])


def _compare(contrast: str, year_class: pd.DataFrame, baseline: pd.DataFrame) -> Iterator[Row]:
    change, from_age_1 = year_class - baseline, baseline.index >= 1
    days, m2 = change["days_in_window"][from_age_1].sum(), change["m2_integrated"].sum()
    yield contrast, "days_in_window", days, baseline["days_in_window"][from_age_1].sum()
    yield contrast, "m2_summed", m2, baseline["m2_integrated"].sum()
    yield contrast, "survivors_percent", 100 * np.expm1(-m2), np.nan
    for age in baseline.index[:6]:
        yield contrast, f"length_cm_age_{age}", change["mean_length_cm"][age], baseline["mean_length_cm"][age]
