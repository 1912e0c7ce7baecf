"""When each ground is used."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.spawning import Ground
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import Floats, Integers


class SpawningSeason(NamedTuple):
    """The steps in which fish spawn on a ground, with each one's share of the spawning and its mean time in days."""

    ground: Ground
    step: Integers
    share: Floats
    mean_time: Floats


def seasons(scenario: Scenario, temperature_c: float) -> list[SpawningSeason]:
    grounds = scenario.spawning.grounds if scenario.spawning else []
    return [_season(scenario, ground, temperature_c) for ground in grounds]


def used_by(scenario: Scenario, ground: Ground) -> Floats:
    """[contingent]: 1 for those that spawn there, and 0 for the others."""
    return np.array([ground.contingent in (None, name) for name in scenario.contingents], dtype=float)


def _season(scenario: Scenario, ground: Ground, temperature_c: float) -> SpawningSeason:
    edges = calendar.boundaries(scenario)
    shift = calendar.shift_days(scenario, ground.shift_days_per_c, temperature_c)
    peak = min(max(ground.peak_day - 1 + shift, 0), DAYS_PER_YEAR - 1)
    if ground.sd_days == 0:
        step = np.searchsorted(edges, [peak], side="right") - 1
        return SpawningSeason(ground, step, np.ones(1), np.array([peak]))
    score = np.clip(edges - peak, -3 * ground.sd_days, 3 * ground.sd_days) / ground.sd_days
    mass, density = np.diff(ndtr(score)), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    step = np.flatnonzero(mass > 0)
    mean_time = peak - ground.sd_days * np.diff(density)[step] / mass[step]
    mean_time = np.clip(mean_time, edges[step], edges[step + 1])
    return SpawningSeason(ground, step, mass[step] / mass.sum(), mean_time)
