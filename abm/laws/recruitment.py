"""Recruitment: the size of the year class that reaches the first age next 1 January."""

import math
from abc import abstractmethod

from scipy.special import ndtr

from abm.laws.inputs import Parents, Stock
from abm.parameters.series import in_year
from abm.processes import recruitment


class RecruitmentLaw(recruitment.Recruitment):
    @abstractmethod
    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        """Recruits next 1 January or, for a `BirthLaw`, age-0 fish when this year's spawning ends."""


class BirthLaw(recruitment.Births, RecruitmentLaw):
    """A recruitment law whose year class is born on the spawning grounds, at age 0."""


class RecruitSeries(recruitment.RecruitSeries, RecruitmentLaw):
    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        years_past = stock.year - stock.scenario.years.first
        if self.repeat and isinstance(self.numbers_millions, list):
            return self.numbers_millions[years_past % len(self.numbers_millions)]
        return in_year(self.numbers_millions, stock.year + 1, stock.scenario.years.first + 1)


class Resample(recruitment.Resample, RecruitmentLaw):
    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        given = self.numbers_millions
        pool = (
            list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]
        )
        return pool[min(int(ndtr(parents.z) * len(pool)), len(pool) - 1)]


def _noise(log_sd: float, z: float) -> float:
    return math.exp(log_sd * z - log_sd**2 / 2)


class BevertonHolt(recruitment.BevertonHolt, RecruitmentLaw):
    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        saturation = parents.biomass_t / (self.half_saturation_t + parents.biomass_t)
        return self.max_recruits_millions * saturation * _noise(self.log_sd, parents.z)


class Ricker(recruitment.Ricker, RecruitmentLaw):
    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        relative = parents.biomass_t / self.peak_at_t
        return self.max_recruits_millions * relative * math.exp(1 - relative) * _noise(self.log_sd, parents.z)


class LettRecruitment(recruitment.LettRecruitment, BirthLaw):
    def eggs(self, spawners_millions: float, mean_gain_kg: float) -> float:
        return self.egg_scale * spawners_millions * math.pow(max(mean_gain_kg, 0), self.egg_exponent)

    def year_class_millions(self, parents: Parents, stock: Stock) -> float:
        eggs = self.eggs(parents.numbers_millions, parents.mean_gain_kg)
        # In cold water the fitted slope turns positive, and the year class would grow without limit.
        crowding = min(self.egg_effect - self.egg_temperature_effect_per_c * stock.temperature_c, 0)
        warmth = self.temperature_effect_per_c * stock.temperature_c
        return self.survival_scale * eggs * math.exp(warmth + crowding * eggs)
