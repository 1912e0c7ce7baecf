"""Predators and fleets: where and when each is active, and its rate of mortality."""

from dataclasses import dataclass

import numpy as np

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.fishing import FishingMortality, Fleet, Quota, SsbRule
from abm.processes.inputs import Stock
from abm.processes.predation import ConstantRate, Consumption, Predator, SaturatingRate
from abm.scenario.schema import Scenario
from analysis.cohort import calendar, own_laws
from analysis.cohort.arrays import Flags, Floats
from analysis.cohort.laws import no_counterpart

_JULY_1 = 181  # counted from 0


@dataclass(frozen=True)
class Effort:
    """A rate by age, or a weight to take at a rate no higher than that."""

    per_year: Floats
    target_t: float | None = None


class MortalitySource:
    """A predator or a fleet."""

    def __init__(self, scenario: Scenario, name: str, parameters: Predator | Fleet) -> None:
        self.scenario, self.name, self.parameters = scenario, name, parameters
        self.is_predator = isinstance(parameters, Predator)
        self.active: Flags = (
            calendar.days_covered(scenario, parameters.overlap)
            if isinstance(parameters, Predator)
            else calendar.days_covered(scenario, parameters.open)
            & ~calendar.days_covered(scenario, parameters.closed)
        )
        self.days_active: Flags = np.asarray(self.active.any(axis=0))  # in any zone
        self.years_active = calendar.days_by_step(scenario, self.active) / DAYS_PER_YEAR  # [step, zone]

    def effort(self, whole: Stock, predator_stocks: dict[str, dict[str, float]]) -> Effort:
        year, millions_at_age, ssb_t = whole.year, whole.numbers_millions, whole.ssb_t
        scenario, every_age = self.scenario, np.ones(len(millions_at_age))
        match (
            law := self.parameters.rate if isinstance(self.parameters, Predator) else self.parameters.harvest
        ):
            case _ if own_laws.is_own(law):
                predator_t = predator_stocks.get(self.name, {}).get("biomass_t") if self.is_predator else None
                return Effort(*own_laws.mortality(law, whole, self.days_active, predator_t))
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
        food = float(ration_percent[self.days_active].sum()) / 100
        return food * self.scenario.in_year(law.diet_percent, year) / 100


def mortality_sources(scenario: Scenario) -> list[MortalitySource]:
    """Predators, then fleets."""
    predators = [
        MortalitySource(scenario, name, parameters) for name, parameters in scenario.predators.items()
    ]
    return predators + [
        MortalitySource(scenario, name, parameters) for name, parameters in scenario.fleets.items()
    ]
