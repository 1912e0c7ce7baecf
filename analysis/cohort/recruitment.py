"""Each year's temperature, and the size of each year class."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.parameters.series import in_year
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import environment
from abm.processes.inputs import Parents, Stock
from abm.processes.recruitment import BevertonHolt, LettRecruitment, RecruitSeries, Resample, Ricker
from abm.processes.temperature import LognormalTemperature, TemperatureSeries, ZoneTemperature
from abm.scenario.schema import Scenario
from analysis.cohort import own_laws
from analysis.cohort.laws import no_counterpart


class Spawners(NamedTuple):
    millions: float
    biomass_t: float
    mean_gain_kg: float  # over the year before


def temperature_c(scenario: Scenario, year: int, z: Mapping[str, float]) -> float:
    match law := scenario.temperature:
        case None:
            return np.nan
        case _ if own_laws.is_own(law):
            return own_laws.temperature_c(law, scenario, year, z.get("temperature", 0.0))
        case TemperatureSeries():
            return scenario.in_year(law.temperature_c, year)
        case LognormalTemperature():
            drawn = np.exp(law.log_mean + law.log_sd * z.get("temperature", 0.0))
            return float(np.clip(drawn, law.min_c, law.max_c)) + scenario.in_year(law.warming_c, year)
        case ZoneTemperature():
            first, last = law.between
            noons = np.arange(first - DAYS_PER_YEAR * (first > last), last + 1, dtype=np.float64) - 0.5
            by_zone = environment.temperature_c(scenario, year, noons).mean(axis=0)
            return float(by_zone[list(scenario.zones).index(law.zone)]) + law.offset_c
    raise no_counterpart(law)


def born_millions(whole: Stock, spawners: Spawners, draw: float) -> float:
    scenario, year, temperature_c = whole.scenario, whole.year, whole.temperature_c
    if own_laws.is_own(law := scenario.recruitment):
        parents = Parents(spawners.millions, spawners.mean_gain_kg, spawners.biomass_t, draw)
        return own_laws.year_class_millions(law, parents, whole)
    if not isinstance(law, LettRecruitment):
        raise no_counterpart(law)
    eggs = law.egg_scale * spawners.millions * max(spawners.mean_gain_kg, 0) ** law.egg_exponent
    density_effect = min(law.egg_effect - law.egg_temperature_effect_per_c * temperature_c, 0) * eggs
    survival = law.survival_scale * np.exp(law.temperature_effect_per_c * temperature_c + density_effect)
    return float(eggs * survival) * scenario.in_year(law.multiplier, year + 1)


def recruits_millions(last_year: Stock, spawners: Mapping[int, Spawners], draw: float) -> float:
    """The fish that enter on the next 1 January."""
    scenario, year, first_year = last_year.scenario, last_year.year + 1, last_year.scenario.years.first
    spawners_t = spawners[max(year - max(scenario.ages[0], 1), first_year)].biomass_t
    match law := scenario.recruitment:
        case _ if own_laws.is_own(law):
            parents = Parents(spawners[year - 1].millions, spawners[year - 1].mean_gain_kg, spawners_t, draw)
            return own_laws.year_class_millions(law, parents, last_year)
        case RecruitSeries(numbers_millions=list(listed), repeat=True):
            millions = listed[(year - first_year - 1) % len(listed)]
        case RecruitSeries():
            millions = in_year(law.numbers_millions, year, first_year + 1)
        case Resample():
            given = law.numbers_millions
            choices = np.atleast_1d(list(given.values()) if isinstance(given, dict) else given)
            millions = choices[min(int(ndtr(draw) * len(choices)), len(choices) - 1)]
        case BevertonHolt():
            millions = spawners_t / (law.half_saturation_t + spawners_t)
        case Ricker():
            millions = spawners_t / law.peak_at_t * np.exp(1 - spawners_t / law.peak_at_t)
        case _:
            raise no_counterpart(law)
    if isinstance(law, BevertonHolt | Ricker):
        millions *= law.max_recruits_millions * np.exp(law.log_sd * draw - law.log_sd**2 / 2)
    return float(millions) * scenario.in_year(law.multiplier, year)
