"""The growth of the mean fish."""

import numpy as np
from numpy.typing import ArrayLike

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.growth import DensityDependentGrowth, LettGrowth, VonBertalanffy, WeightAtAge
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import Floats, ratio
from analysis.cohort.classes import Classes
from analysis.cohort.laws import no_counterpart


def _weight_kg(scenario: Scenario, length_cm: ArrayLike) -> Floats:
    relation = scenario.stock.length_weight
    weight: Floats = relation.a_kg * np.maximum(length_cm, 0.0) ** relation.b
    return weight


def tabled_kg(scenario: Scenario, year: int) -> Floats:
    """Mean weight at age on 1 January, before any effect of numbers."""
    match law := scenario.growth:
        case VonBertalanffy():
            years_grown = np.maximum(np.array(scenario.ages) - law.t0_years, 0)
            return _weight_kg(scenario, -law.linf_cm * np.expm1(-law.k_per_year * years_grown))
        case WeightAtAge() | DensityDependentGrowth() | LettGrowth():
            return np.array(scenario.at_ages(law.weight_kg, year))
    raise no_counterpart(law)


def recruit_kg(scenario: Scenario, year: int, millions: float) -> float:
    """Mean weight of a year class of this size when it reaches the first age, in `year`."""
    match law := scenario.growth:
        case DensityDependentGrowth():
            felt = law.held_at.recruits_millions if law.held_at else millions
            ends = [law.recruit_max_kg, law.recruit_min_kg]
            return float(np.interp(felt, [0, law.recruit_floor_at_millions], ends))
        case LettGrowth():
            at_age_0 = millions * np.exp(law.age_0_mortality)
            length_cm = law.recruit_length_cm * np.exp(-law.crowding_per_million * at_age_0)
            return float(_weight_kg(scenario, length_cm))
    return float(tabled_kg(scenario, year)[0])


def next_mean_kg(scenario: Scenario, year: int, stock: Classes, millions_at_age: Floats) -> Floats:
    """What each class's mean fish will weigh next 1 January."""
    row = stock.age - scenario.ages[0]
    tabled: Floats = tabled_kg(scenario, year + 1)[np.minimum(row + 1, len(scenario.ages) - 1)]
    match law := scenario.growth:
        case DensityDependentGrowth():
            felt = law.held_at.adults_millions if law.held_at else millions_at_age[1:].sum()
            crowding = min(felt / law.gain_floor_at_millions, 1)
            gain_kg = (1 - crowding) * np.array(law.gain_max_kg) + crowding * np.array(law.gain_min_kg)
            gaining = row < len(gain_kg)
            tabled[gaining] = stock.mean_kg[gaining] + gain_kg[row[gaining]]
        case LettGrowth():
            relative_gain = np.interp(stock.mean_kg, law.knot_weight_kg, law.relative_gain)
            return stock.mean_kg * (1 + law.gain_multiplier * relative_gain)
    return tabled


def progress(scenario: Scenario, since: float, time: ArrayLike) -> Floats:
    """The share of a gain made by each time, for fish that have the rest of the season from `since` for it."""
    if isinstance(scenario.growth.season, str):
        return np.zeros(np.shape(time))
    season = np.bincount(calendar.dates(scenario.growth.season), minlength=DAYS_PER_YEAR) > 0
    start, end = calendar.days_elapsed(season, [since, DAYS_PER_YEAR])
    return ratio(calendar.days_elapsed(season, time) - start, end - start)
