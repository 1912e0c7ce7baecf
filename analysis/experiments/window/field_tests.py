"""Observations that would test the window hypothesis, and the samples that they need.

The alternative for predators is a functional response: they choose by age, and M2 rises with the prey's abundance
(Overholtz eq. 7). Sample sizes are for a two-sided test at the 5% level with 80% power.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.experiments.common.intervals import mean_of
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.common.steady_state import SteadyState
from analysis.experiments.window.design import CONTRASTED
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.measures import OLD_AGE, OLD_PREY

WINDOW, FUNCTIONAL_RESPONSE = "the window", "predators respond to abundance"
SELECTION = "prey against fish of the same age"
_LEVEL, _POWER = float(ndtri(0.975)), float(ndtri(0.8))
_QUANTILES = ndtri((np.arange(1000) + 0.5) / 1000)


class PreySample(NamedTuple):
    """Whose prey, and of what age, are compared with the fish in the sea."""

    predator: str
    age: int


def expected(effects: Effects, measure: str, year_classes: str, explanation: str) -> Any:
    """By replicate. Growth responds under both explanations."""
    if explanation == WINDOW:
        return effects.arms(measure, year_classes)["responsive", "by_length"]
    return effects.arms(measure, year_classes, respond=True)["responsive", "by_age"]


def observables(effects: Effects) -> pd.DataFrame:
    """What each explanation expects of things that can be sampled, and the paired difference when crowded."""
    ages = [age for age in effects.ages if 1 <= age <= OLD_AGE]
    measures = [OLD_PREY, "prey_length_cm"]
    measures += [f"{name}_age_{age}" for name in ("prey_length_cm", "length_cm", "m2") for age in ages]
    rows = []
    for measure in measures:
        values = {
            f"{short}_{level}": expected(effects, measure, level, explanation)
            for short, explanation in (("window", WINDOW), ("abundance", FUNCTIONAL_RESPONSE))
            for level in CONTRASTED
        }
        gap = mean_of(values["window_crowded"] - values["abundance_crowded"])
        means = {name: by_replicate.mean() for name, by_replicate in values.items()}
        rows.append({"measure": measure} | means | {"difference": gap.mean, "low": gap.low, "high": gap.high})
    return pd.DataFrame(rows)


def best_prey_sample(state: SteadyState) -> PreySample:
    """The predator and age at which size selection shows with the fewest prey aged in all."""
    m2 = state.settled.m2_by_predator.loc[1:].head(6)
    samples = [PreySample(str(predator), int(age)) for predator in m2 for age in m2.index]
    return min(samples, key=lambda sample: prey_of_all_ages(state, sample))


def prey_of_all_ages(state: SteadyState, sample: PreySample) -> float:
    """The prey, of any of the predators, that must be aged to find enough of this predator's at this age."""
    eaten, m2 = state.by_age["eaten_millions"], state.settled.m2_by_predator
    if not m2.loc[sample.age, sample.predator]:
        return math.inf
    share = eaten[sample.age] / eaten.sum() * m2[sample.predator][sample.age] / m2.sum(axis=1)[sample.age]
    return sample_for_mean(*selection_differential(state, sample)) / float(share)


def selection_differential(state: SteadyState, sample: PreySample) -> tuple[float, float]:
    """How much longer the prey are than all fish of their age, and the s.d. of those fish's lengths, both in cm.

    It is for the lengths of 1 January, taken as lognormal with the growth law's individual variation.
    """
    scenario = quiet_scenario(state.keys)
    log_sd = math.sqrt(math.log1p(scenario.growth.individual_cv**2))
    log_sd /= 1 if scenario.seasonal_growth else scenario.stock.length_weight.b
    length_cm = state.by_age["mean_length_cm"][sample.age] * np.exp(log_sd * _QUANTILES - log_sd**2 / 2)
    curve = scenario.predators[sample.predator].selectivity
    selected = curve.at_length(length_cm) * (length_cm >= curve.min_length_cm)
    if not (selected.any() and log_sd):
        return 0.0, float(length_cm.std())
    return float(np.average(length_cm, weights=selected) - length_cm.mean()), float(length_cm.std())


def sample_for_mean(difference: float, sd: float) -> float:
    """The independent values needed to tell their mean from a known one that is `difference` away."""
    return ((_LEVEL + _POWER) * sd / difference) ** 2 if abs(difference) > 1e-9 else math.inf


def sample_for_share(null_share: float, true_share: float) -> float:
    """The independent individuals needed to reject `null_share` when `true_share` holds."""
    null_sd, true_sd = (math.sqrt(share * (1 - share)) for share in (null_share, true_share))
    gap = abs(true_share - null_share)
    return ((_LEVEL * null_sd + _POWER * true_sd) / gap) ** 2 if gap > 0 else math.inf
