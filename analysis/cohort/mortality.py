"""Predators and fleets: where each is at work, which fish it takes and how hard it tries."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.fishing import FishingMortality, Fleet, Quota, SsbRule
from abm.processes.predation import ConstantRate, Consumption, Predator, SaturatingRate
from abm.processes.selectivity import Dome, FallingLogistic, Flat, Logistic, SelectivityAtAge
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import Flags, Floats, Integers
from analysis.cohort.growth_types import GrowthTypes
from analysis.cohort.laws import no_counterpart

_JULY_1 = 181  # counted from 0


@dataclass(frozen=True)
class Effort:
    """A rate by age, or a weight to take at a rate no higher than that."""

    per_year: Floats
    target_t: float | None = None


class MortalitySource:
    def __init__(self, scenario: Scenario, name: str, keys: Predator | Fleet) -> None:
        self.scenario, self.name, self.keys = scenario, name, keys
        self.is_predator = isinstance(keys, Predator)
        self.at_work: Flags = (
            calendar.days_covered(scenario, keys.overlap)
            if isinstance(keys, Predator)
            else calendar.days_covered(scenario, keys.open) & ~calendar.days_covered(scenario, keys.closed)
        )
        self.years_at_work = calendar.days_by_step(scenario, self.at_work) / DAYS_PER_YEAR  # [step, zone]

    def selectivity(self, year: int, types: GrowthTypes, row: Integers, length_cm: Floats) -> Floats:
        """[step, class], from each class's place among the ages and its length at each step."""
        match law := self.keys.selectivity:
            case Flat():
                selected = np.ones_like(length_cm)
            case SelectivityAtAge():
                selected = np.ones_like(length_cm) * np.array(self.scenario.at_ages(law.values, year))[row]
            case Logistic():
                selected = expit((length_cm - law.l50_cm) / law.width_cm)
            case FallingLogistic():
                selected = expit((law.l50_cm - length_cm) / law.width_cm)
            case Dome():
                selected = np.exp(-(((length_cm - law.peak_cm) / law.sd_cm) ** 2) / 2)
            case _:
                raise no_counterpart(law)
        return selected * types.share_from(law.min_length_cm, length_cm) if law.min_length_cm else selected

    def catch_weight_kg(self, year: int) -> Floats | None:
        if isinstance(self.keys, Fleet) and self.keys.catch_weight_kg is not None:
            return np.array(self.scenario.at_ages(self.keys.catch_weight_kg, year))
        return None

    def effort(
        self, year: int, millions_at_age: Floats, ssb_t: float, predator_stocks: dict[str, dict[str, float]]
    ) -> Effort:
        scenario, every_age = self.scenario, np.ones(len(millions_at_age))
        match law := self.keys.rate if isinstance(self.keys, Predator) else self.keys.harvest:
            case ConstantRate():
                return Effort(every_age * scenario.in_year(law.m2_per_year, year))
            case SaturatingRate():
                saturation = np.array(scenario.at_ages(law.saturation_per_million, year)) * millions_at_age
                return Effort(np.array(scenario.at_ages(law.max_m2_per_year, year)) * -np.expm1(-saturation))
            case Consumption():
                biomass_t = (
                    predator_stocks[self.name]["biomass_t"]
                    if law.biomass_t is None
                    else scenario.in_year(law.biomass_t, year)
                )
                return Effort(every_age * law.max_m2_per_year, biomass_t * self._prey_share(law, year))
            case FishingMortality():
                return Effort(every_age * scenario.in_year(law.f_per_year, year))
            case Quota():
                return Effort(every_age * law.max_f_per_year, scenario.in_year(law.catch_t, year))
            case SsbRule():
                above_limit, ramp = ssb_t - law.limit_ssb_t, law.trigger_ssb_t - law.limit_ssb_t
                share = 1.0 if above_limit >= ramp else above_limit / ramp if above_limit > 0 else 0.0
                return Effort(every_age * share * scenario.in_year(law.f_per_year, year))
        raise no_counterpart(law)

    def _prey_share(self, law: Consumption, year: int) -> float:
        """The year's weight of prey, against the predator's own."""
        ration_percent = np.full(DAYS_PER_YEAR, law.ration_percent_per_day)
        if law.autumn_ration_percent_per_day is not None:
            ration_percent[_JULY_1:] = law.autumn_ration_percent_per_day
        food = float(ration_percent[self.at_work.any(axis=0)].sum()) / 100
        return food * self.scenario.in_year(law.diet_percent, year) / 100


def mortality_sources(scenario: Scenario) -> list[MortalitySource]:
    """Predators, then fleets."""
    predators = [MortalitySource(scenario, name, keys) for name, keys in scenario.predators.items()]
    return predators + [MortalitySource(scenario, name, keys) for name, keys in scenario.fleets.items()]
