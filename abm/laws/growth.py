"""Growth: the weight that each fish will have next 1 January."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from abm.laws.inputs import Fish, Floats, Stock, by_age, weight_at
from abm.processes import growth
from abm.scenario.schema import Scenario


class GrowthLaw(growth.Growth):
    """The model spreads each year's gain over the growth season, and never lets length shrink."""

    # Whether the oldest fish build on their present weight, or on their multiplier alone. The plus group merges
    # agents that are alike in whichever it is.
    oldest_keep_growing: ClassVar[bool] = True

    @abstractmethod
    def first_weight_kg(self, scenario: Scenario) -> Floats:
        """Mean weight of the first stock at each of `scenario.ages`."""

    @abstractmethod
    def recruit_weight_kg(self, recruits_millions: float, stock: Stock) -> float:
        """Mean weight of the year class that reaches the first age next 1 January."""

    @abstractmethod
    def next_weight_kg(self, fish: Fish, stock: Stock) -> Floats:
        """Each agent's weight next 1 January."""


class _ByAgeAlone(GrowthLaw):
    """Weight is a mean for the age, times the fish's multiplier."""

    oldest_keep_growing = False

    @abstractmethod
    def mean_weight_kg(self, scenario: Scenario, year: int) -> Floats: ...

    def first_weight_kg(self, scenario: Scenario) -> Floats:
        return self.mean_weight_kg(scenario, scenario.years.first)

    def recruit_weight_kg(self, recruits_millions: float, stock: Stock) -> float:
        return float(self.mean_weight_kg(stock.scenario, stock.year + 1)[0])

    def next_weight_kg(self, fish: Fish, stock: Stock) -> Floats:
        next_mean_kg = _at_next_age(self.mean_weight_kg(stock.scenario, stock.year + 1))
        return fish.growth_multiplier * next_mean_kg[fish.age - stock.scenario.ages[0]]


def _at_next_age(values: Floats) -> Floats:
    return np.append(values[1:], values[-1])


class WeightAtAge(growth.WeightAtAge, _ByAgeAlone):
    def mean_weight_kg(self, scenario: Scenario, year: int) -> Floats:
        return by_age(self.weight_kg, scenario, year)


class VonBertalanffy(growth.VonBertalanffy, _ByAgeAlone):
    def mean_weight_kg(self, scenario: Scenario, year: int) -> Floats:
        years_grown = np.maximum(np.array(scenario.ages) - self.t0_years, 0)
        return weight_at(-self.linf_cm * np.expm1(-self.k_per_year * years_grown), scenario)


class DensityDependentGrowth(growth.DensityDependentGrowth, GrowthLaw):
    oldest_keep_growing = False

    def first_weight_kg(self, scenario: Scenario) -> Floats:
        return by_age(self.weight_kg, scenario, scenario.years.first)

    def recruit_weight_kg(self, recruits_millions: float, stock: Stock) -> float:
        numbers = self.held_at.recruits_millions if self.held_at else recruits_millions
        crowding = min(numbers / self.recruit_floor_at_millions, 1)
        return self.recruit_max_kg - crowding * (self.recruit_max_kg - self.recruit_min_kg)

    def next_weight_kg(self, fish: Fish, stock: Stock) -> Floats:
        numbers = self.held_at.adults_millions if self.held_at else stock.numbers_millions[1:].sum()
        crowding = min(numbers / self.gain_floor_at_millions, 1)
        most, least = np.array(self.gain_max_kg), np.array(self.gain_min_kg)
        # By age: the young add a gain to their weight, and the old take the table's weight outright.
        mean_kg = _at_next_age(self.first_weight_kg(stock.scenario))
        mean_kg[: most.size] = most - crowding * (most - least)
        row = fish.age - stock.scenario.ages[0]
        return np.where(row < most.size, fish.weight_kg, 0) + fish.growth_multiplier * mean_kg[row]


class LettGrowth(growth.LettGrowth, GrowthLaw):
    def first_weight_kg(self, scenario: Scenario) -> Floats:
        return by_age(self.weight_kg, scenario, scenario.years.first)

    def recruit_weight_kg(self, recruits_millions: float, stock: Stock) -> float:
        born_millions = recruits_millions * np.exp(self.age_0_mortality)
        length_cm = self.recruit_length_cm * np.exp(-self.crowding_per_million * born_millions)
        return float(weight_at(length_cm, stock.scenario))

    def next_weight_kg(self, fish: Fish, stock: Stock) -> Floats:
        # The curve is read at the mean fish's weight, so that a fish keeps its multiplier for life.
        gain = np.interp(fish.weight_kg / fish.growth_multiplier, self.knot_weight_kg, self.relative_gain)
        return fish.weight_kg * (1 + self.gain_multiplier * gain)
