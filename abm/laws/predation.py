"""Predation: how hard a predator preys this year, and the interface of a predator's own population model."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from abm.laws.inputs import Floats, Season, Stock, Target, by_age
from abm.processes import predation
from abm.scenario.schema import Scenario

_DAYS_BEFORE_JULY = 181

PredatorState = dict[str, Floats]  # arrays alone, so that a checkpoint can hold it


class PredationLaw(predation.PredationRate):
    @abstractmethod
    def mortality(self, stock: Stock, season: Season) -> float | Floats | Target:
        """M2 a year on a fully selected fish while the overlap lasts (one value, or one an age), or a target."""


class ConstantRate(predation.ConstantRate, PredationLaw):
    def mortality(self, stock: Stock, season: Season) -> float:
        return stock.scenario.in_year(self.m2_per_year, stock.year)


class SaturatingRate(predation.SaturatingRate, PredationLaw):
    def mortality(self, stock: Stock, season: Season) -> Floats:
        most = by_age(self.max_m2_per_year, stock.scenario, stock.year)
        saturation = by_age(self.saturation_per_million, stock.scenario, stock.year)
        return -most * np.expm1(-saturation * stock.numbers_millions)


class Consumption(predation.Consumption, PredationLaw):
    def mortality(self, stock: Stock, season: Season) -> Target:
        ration_percent = np.full(season.days.size, self.ration_percent_per_day)
        if self.autumn_ration_percent_per_day is not None:
            ration_percent[_DAYS_BEFORE_JULY:] = self.autumn_ration_percent_per_day
        if self.biomass_t is None:
            biomass_t = season.predator_biomass_t or 0.0
        else:
            biomass_t = stock.scenario.in_year(self.biomass_t, stock.year)
        food_t = biomass_t * ration_percent[season.days].sum() / 100
        return Target(
            food_t * stock.scenario.in_year(self.diet_percent, stock.year) / 100, self.max_m2_per_year
        )


class PredatorStockLaw(predation.PredatorStock):
    """A predator's own population, advanced a year at a time beside the agents."""

    @abstractmethod
    def first_state(self, scenario: Scenario) -> PredatorState:
        """The population on 1 January of the first year."""

    @abstractmethod
    def live_year(
        self, state: PredatorState, prey: Stock, normal: Callable[[str], float]
    ) -> tuple[PredatorState, dict[str, float]]:
        """Next 1 January's state, and this year's `biomass_t`, `ssb_t`, `catch_t` and `recruits_millions`.

        `biomass_t` is what preys this year. `normal(name)` is the year's standard normal draw of that name.
        """
