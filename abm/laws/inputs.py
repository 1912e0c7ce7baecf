"""What a law is told, and what it may answer."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from abm.scenario.schema import Scenario

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Stock:
    """The stock on 1 January. Arrays run over `scenario.ages`."""

    scenario: Scenario
    year: int
    numbers_millions: Floats
    biomass_t: Floats
    ssb_t: float  # for a maturity law, before this year's fish mature
    temperature_c: float  # NaN where the scenario has no temperature


@dataclass(frozen=True)
class Fish:
    """Some agents on 1 January, one array element each. A law treats each element by itself."""

    age: Ints
    weight_kg: Floats
    length_cm: Floats
    growth_multiplier: Floats  # lifelong, with mean 1


@dataclass(frozen=True)
class Parents:
    """The fish that spawned this year: those on a spawning ground in the season, or else all the mature."""

    numbers_millions: float
    mean_gain_kg: float  # over the year before
    biomass_t: float  # of the year in which the coming year class was spawned
    z: float  # this year's standard normal draw


@dataclass(frozen=True)
class Season:
    """When a predator or a fleet meets the stock."""

    days: Flags = field(repr=False)  # 365 flags: whether it is at work in any zone
    predator_biomass_t: float | None = None  # from the predator's own population model, if it has one


@dataclass(frozen=True)
class Target:
    """A weight to be taken over the year. The model finds the rate that takes it, up to a limit."""

    tonnes: float
    max_per_year: float


def by_age(
    values: float | list[float] | dict[int, float | list[float]], scenario: Scenario, year: int
) -> Floats:
    return np.array(scenario.at_ages(values, year))


def weight_at(length_cm: Floats | float, scenario: Scenario) -> Floats:
    relation = scenario.stock.length_weight
    return relation.a_kg * np.power(length_cm, relation.b)


def length_at(weight_kg: Floats | float, scenario: Scenario) -> Floats:
    relation = scenario.stock.length_weight
    return np.power(weight_kg / relation.a_kg, 1 / relation.b)
