"""When each ground is used, and the fish that spawn there."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.spawning import Ground
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import Floats, Integers
from analysis.cohort.survival import Passage


class Season(NamedTuple):
    ground: Ground
    step: Integers
    share: Floats
    mean_time: Floats


def seasons(scenario: Scenario, temperature_c: float) -> list[Season]:
    grounds = scenario.spawning.grounds if scenario.spawning else []
    return [_season(scenario, ground, temperature_c) for ground in grounds]


def _season(scenario: Scenario, ground: Ground, temperature_c: float) -> Season:
    edges = calendar.boundaries(scenario)
    shift = calendar.shift_days(scenario, ground.shift_days_per_c, temperature_c)
    peak = min(max(ground.peak_day - 1 + shift, 0), DAYS_PER_YEAR - 1)
    if ground.sd_days == 0:
        return Season(ground, np.searchsorted(edges, [peak], side="right") - 1, np.ones(1), np.array([peak]))
    score = np.clip(edges - peak, -3 * ground.sd_days, 3 * ground.sd_days) / ground.sd_days
    mass, density = np.diff(ndtr(score)), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    step = np.flatnonzero(mass > 0)
    mean_time = peak - ground.sd_days * np.diff(density)[step] / mass[step]
    return Season(ground, step, mass[step] / mass.sum(), np.clip(mean_time, edges[step], edges[step + 1]))


def spawners(scenario: Scenario, season: Season, passage: Passage) -> Floats:
    """[millions, thousand tonnes, the same of last year's gain; contingent]"""
    stock, ground = passage.fish.stock, season.ground
    millions, weight_kg = passage.at(season.step, season.mean_time)
    spawning = season.share[:, None] * millions[:, list(scenario.zones).index(ground.zone)] * stock.mature
    by_class = np.array([spawning, spawning * weight_kg, spawning * stock.k * stock.mean_gain_kg]).sum(axis=1)
    welcome = [ground.contingent in (None, name) for name in scenario.contingents]
    by_contingent = [np.bincount(stock.contingent, values, len(welcome)) for values in by_class]
    return np.array(by_contingent, dtype=np.float64) * welcome
