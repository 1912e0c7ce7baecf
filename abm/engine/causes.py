"""Predators and fleets, which the engine treats alike: a rate, a season in some zones, and a selectivity."""

from dataclasses import dataclass

import numpy as np

from abm.engine.curves import CurveTable
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar
from abm.processes.fishing import Fleet, HarvestLaw
from abm.processes.inputs import Floats, Ints, Season, Stock, Target, by_age, checked
from abm.processes.predation import PredationLaw, Predator
from abm.processes.selectivity import SelectivityLaw
from abm.scenario.schema import Scenario


@dataclass
class Pressure:
    """One year's rates. Age row 0 is for the fish born that year."""

    rate_per_year: Floats  # [cause, age row], on a fully selected fish
    by_age: Floats  # [cause, age row]: the selectivity's factor
    weight_kg: dict[int, Floats]  # by cause, at each age: of a fish taken, where it is not the agents' own
    targeted: Ints  # the causes with a weight to take
    target_t: Floats  # [targeted]
    limit_per_year: Floats  # [targeted]


class Causes:
    """The scenario's predators, then its fleets."""

    def __init__(self, scenario: Scenario) -> None:
        predators, fleets, zones = scenario.predators.values(), scenario.fleets.values(), list(scenario.zones)
        self.names = [*scenario.predators, *scenario.fleets]
        self.predators, self.fleets = slice(len(predators)), slice(len(predators), None)
        self._laws: list[PredationLaw | HarvestLaw] = [
            *(predator.rate for predator in predators),
            *(fleet.harvest for fleet in fleets),
        ]
        causes: list[Predator | Fleet] = [*predators, *fleets]
        self._selectivities: list[SelectivityLaw] = [cause.selectivity for cause in causes]
        self._takes_age_0 = [cause.takes_age_0 for cause in causes]
        self._catch_weights_kg = [
            cause.catch_weight_kg if isinstance(cause, Fleet) else None for cause in causes
        ]
        self.curves = CurveTable(self._selectivities, scenario)

        days = np.zeros((len(self.names), len(zones), DAYS_PER_YEAR), dtype=np.bool_)
        for index, predator in enumerate(predators):
            days[index] = calendar.days_by_zone(predator.overlap, zones)
        for index, fleet in enumerate(fleets, len(predators)):
            days[index] = calendar.days_by_zone(fleet.open, zones) & ~calendar.days_by_zone(
                fleet.closed, zones
            )
        self._days = np.logical_or.reduce(days, axis=1)
        steps = scenario.steps_per_year
        # [cause, step, zone]
        self.years = np.array([calendar.years_in_step(cause, steps) for cause in days]).reshape(
            -1, steps, len(zones)
        )
        self.years_near_predators = calendar.years_in_step(np.logical_or.reduce(days[self.predators]), steps)
        # [cause, step, zone, curve]
        self.years_by_curve = (
            self.years[..., None] * np.eye(self.curves.count)[self.curves.curve_of][:, None, None]
        )

    def pressure(self, stock: Stock, predator_biomass_t: dict[int, float]) -> Pressure:
        ages, year = len(stock.scenario.ages), stock.year
        rates, factors = np.zeros((2, len(self.names), ages + 1))
        weights_kg, targets = {}, {}
        for index, (law, selectivity) in enumerate(zip(self._laws, self._selectivities, strict=True)):
            answer = law.mortality(stock, Season(self._days[index], predator_biomass_t.get(index)))
            if isinstance(answer, Target):
                targets[index] = checked([answer.tonnes, answer.max_per_year], law, year, 2)
            else:
                rates[index, 1:] = checked(answer, law, year, ages)
            factors[index, 1:] = checked(selectivity.at_ages(stock), selectivity, year, ages)
            if (catch_weight_kg := self._catch_weights_kg[index]) is not None:
                weights_kg[index] = by_age(catch_weight_kg, stock.scenario, year)
        rates[:, 0], factors[:, 0] = rates[:, 1], factors[:, 1] * self._takes_age_0
        target_t, limits = np.array(list(targets.values())).reshape(-1, 2).T
        return Pressure(rates, factors, weights_kg, np.array(list(targets), dtype=np.int64), target_t, limits)
