"""Harvest: how hard a fleet fishes this year."""

from abc import abstractmethod

from abm.laws.inputs import Floats, Season, Stock, Target
from abm.processes import fishing as harvest


class HarvestLaw(harvest.Harvest):
    @abstractmethod
    def mortality(self, stock: Stock, season: Season) -> float | Floats | Target:
        """F a year on a fully selected fish while the fishery is open (one value, or one an age), or a target."""


class FishingMortality(harvest.FishingMortality, HarvestLaw):
    def mortality(self, stock: Stock, season: Season) -> float:
        return stock.scenario.in_year(self.f_per_year, stock.year)


class Quota(harvest.Quota, HarvestLaw):
    def mortality(self, stock: Stock, season: Season) -> Target:
        return Target(stock.scenario.in_year(self.catch_t, stock.year), self.max_f_per_year)


class SsbRule(harvest.SsbRule, HarvestLaw):
    def mortality(self, stock: Stock, season: Season) -> float:
        target = stock.scenario.in_year(self.f_per_year, stock.year)
        if stock.ssb_t >= self.trigger_ssb_t:
            return target
        if stock.ssb_t <= self.limit_ssb_t:
            return 0.0
        return target * (stock.ssb_t - self.limit_ssb_t) / (self.trigger_ssb_t - self.limit_ssb_t)
