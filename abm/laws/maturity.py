"""Maturity: the ogive on 1 January. A fish is mature once the ogive passes its own lifelong quantile."""

from abc import abstractmethod

import numpy as np
from scipy.special import ndtr

from abm.laws.inputs import Fish, Floats, Stock, by_age
from abm.processes import maturity


class MaturityLaw(maturity.Maturity):
    @abstractmethod
    def mature_fraction(self, fish: Fish, stock: Stock) -> Floats:
        """For each agent, the fraction of fish like it that are mature."""


class MaturityAtAge(maturity.MaturityAtAge, MaturityLaw):
    def mature_fraction(self, fish: Fish, stock: Stock) -> Floats:
        return by_age(self.fraction, stock.scenario, stock.year)[fish.age - stock.scenario.ages[0]]


class LengthOgive(maturity.LengthOgive, MaturityLaw):
    def mature_fraction(self, fish: Fish, stock: Stock) -> Floats:
        return np.where(fish.age < self.first_age, 0, ndtr((fish.length_cm - self.l50_cm) / self.sd_cm))


class DensityDependentMaturity(maturity.DensityDependentMaturity, MaturityLaw):
    def mature_fraction(self, fish: Fish, stock: Stock) -> Floats:
        most = by_age(self.max_fraction, stock.scenario, stock.year)
        fall = most - by_age(self.min_fraction, stock.scenario, stock.year)
        # SSB = sum of biomass x (most - fall x SSB / floor) is linear in SSB, so it is solved outright.
        crowding = min(float(stock.biomass_t @ most / (self.floor_at_ssb_t + stock.biomass_t @ fall)), 1)
        fraction: Floats = most - crowding * fall
        return fraction[fish.age - stock.scenario.ages[0]]
