"""The table of field tests: what each would show, and how large a sample it needs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.parameters.draws import History
from analysis.experiments.window.draws import GROWTH_RESPONSE
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.field_tests import (
    SELECTION,
    PreySample,
    observables,
    sample_for_mean,
    sample_for_share,
    selection_differential,
)
from analysis.experiments.window.history import stock_contrast, year_class_contrast
from analysis.experiments.window.measures import OLD_AGE, OLD_PREY
from analysis.experiments.window.uncertainty import Uncertainty

PREY_LENGTHS, PREY_AGES = "predators choose by length", "the window, against a functional response"
PREDATION_LEVEL = "predation is as heavy as fitted"
STRONG_YEAR_CLASS, STOCK_SIZE = "a strong year class grows slowly", "a large stock grows slowly"


class FieldTest(NamedTuple):
    hypothesis: str
    observation: str
    if_true: float
    if_false: float
    sample_of: str
    sample_size: float  # at the point estimate; infinite if the two expectations are the same
    low: float = math.nan  # with `high`, the range over 95% of the parameter draws
    high: float = math.nan


def field_tests(
    effects: Effects, sample: PreySample, uncertainty: Uncertainty | None, history: History | None
) -> list[FieldTest]:
    differential, sd = selection_differential(effects.design.reference, sample)
    drawn = uncertainty.by_draw("length_cm", SELECTION).drop(0) if uncertainty else pd.DataFrame()
    prey = observables(effects).set_index("measure").to_dict("index")[OLD_PREY]
    tests = [
        FieldTest(
            PREY_LENGTHS,
            f"length of age-{sample.age} prey of {sample.predator}, less that of age-{sample.age} fish in the sea, "
            "at the lengths of 1 January (cm)",
            differential,
            0.0,
            f"prey of age {sample.age}",
            *_sizes(
                sample_for_mean(differential, sd),
                [sample_for_mean(r["effect"], r["baseline"]) for _, r in drawn.iterrows()],
            ),
        ),
        FieldTest(
            PREY_AGES,
            f"share of prey aged {OLD_AGE} or more, in a crowded stock",
            prey["window_crowded"],
            prey["abundance_crowded"],
            "prey of any age",
            *_sizes(sample_for_share(prey["abundance_crowded"], prey["window_crowded"]), []),
        ),
    ]
    if uncertainty and uncertainty.draws:
        tests.append(_tagging_test(uncertainty, next(age for age in effects.ages if age >= 1)))
    if uncertainty and history and history.length_sd_cm:
        tests += _growth_tests(uncertainty, history, effects.ages)
    return tests


def _tagging_test(uncertainty: Uncertainty, age: int) -> FieldTest:
    """The fitted M2 against the low end of its draws. One year class is tagged in two successive years; the log ratio
    of the releases' later recapture rates is that year's mortality, with variance 2 / n for n recaptures from each.
    """
    m2 = uncertainty.by_draw(f"m2_age_{age}")["baseline"]
    fitted, low = float(m2[0]), float(m2.drop(0).quantile(0.025))
    observation = f"M2 at age {age}, from one year class tagged at ages {age} and {age + 1}"
    sizes = _sizes(sample_for_mean(fitted - low, math.sqrt(2)), [])
    return FieldTest(PREDATION_LEVEL, observation, fitted, low, "recaptures from each release", *sizes)


def _growth_tests(uncertainty: Uncertainty, history: History, ages: list[int]) -> Iterator[FieldTest]:
    """These are limited by how much a year class's mean length varies for other reasons, not by the fish measured."""
    sd_cm = {age: history.length_sd_cm[min(n, len(history.length_sd_cm) - 1)] for n, age in enumerate(ages)}

    def test(
        contrast: str, other_fit: str | None, groups: int
    ) -> tuple[int, float, float, tuple[float, ...]]:
        nulls = {
            age: uncertainty.estimate(f"length_cm_age_{age}", contrast, other_fit).mean if other_fit else 0.0
            for age in ages
        }
        gaps = {
            age: uncertainty.by_draw(f"length_cm_age_{age}", contrast)["effect"] - nulls[age] for age in ages
        }
        age = max(ages, key=lambda age: abs(gaps[age][0]) / sd_cm[age])
        point, *drawn = (groups * sample_for_mean(gap, sd_cm[age]) for gap in gaps[age])
        return age, gaps[age][0] + nulls[age], nulls[age], _sizes(point, drawn)

    for name in history.strong_year_classes_millions:
        age, if_true, if_false, sizes = test(year_class_contrast(name), None, 1)
        observation = f"length at age {age} of a year class like {name}, less an ordinary one's (cm)"
        yield FieldTest(STRONG_YEAR_CLASS, observation, if_true, if_false, "such year classes", *sizes)
    other_fit = next(iter(uncertainty.fits[1:]), None)
    stocks = {GROWTH_RESPONSE: "a crowded stock, less that in an uncrowded one"}
    for name in list(history.stocks)[:-1]:
        stocks[stock_contrast(name, history)] = (
            f"a stock like that of {name}, less {list(history.stocks)[-1]}"
        )
    for contrast, where in stocks.items():
        age, if_true, if_false, sizes = test(contrast, other_fit, 2)
        observation = f"length at age {age} in {where} (cm)"
        yield FieldTest(STOCK_SIZE, observation, if_true, if_false, "years at each density", *sizes)


def _sizes(point: float, drawn: list[float]) -> tuple[float, ...]:
    ends = np.quantile(drawn, [0.025, 0.975], method="nearest").tolist() if len(drawn) > 1 else []
    return tuple(float(np.ceil(size)) for size in (point, *ends))
