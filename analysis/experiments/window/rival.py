"""Telling the window from predators that simply respond to abundance (Overholtz eq. 7)."""

import math
from typing import Any

import pandas as pd
from scipy.special import ndtri

from analysis.experiments.common.intervals import mean_of
from analysis.experiments.window.design import CONTRASTED
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.measures import OLD_AGE

WINDOW, RIVAL = "the window", "predators respond to abundance"
OLD_PREY = "share_eaten_age_3_plus"


def expected(effects: Effects, measure: str, year_classes: str, explanation: str) -> Any:
    """By replicate. Growth responds under both explanations, since that much is observed."""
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
            for short, explanation in (("window", WINDOW), ("abundance", RIVAL))
            for level in CONTRASTED
        }
        gap = mean_of(values["window_crowded"] - values["abundance_crowded"])
        means = {name: by_replicate.mean() for name, by_replicate in values.items()}
        rows.append({"measure": measure} | means | {"difference": gap.mean, "low": gap.low, "high": gap.high})
    return pd.DataFrame(rows)


def prey_to_age(rival_share: float, window_share: float) -> float:
    """Independent prey needed to reject the rival's share at the 5% level, four times in five, if the window holds."""
    spreads = [math.sqrt(share * (1 - share)) for share in (rival_share, window_share)]
    gap = abs(window_share - rival_share)
    return float((ndtri(0.975) * spreads[0] + ndtri(0.8) * spreads[1]) / gap) ** 2 if gap > 0 else math.inf
