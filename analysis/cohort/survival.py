"""Classes of fish through the steps of one year: Baranov's equations, and moves as shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from abm.parameters.values import DAYS_PER_YEAR
from abm.scenario.schema import Scenario
from analysis.cohort import calendar, growth, migration
from analysis.cohort.arrays import TONNES, Floats, Integers
from analysis.cohort.mortality import MortalitySource
from analysis.cohort.classes import Classes
from analysis.cohort.growth_types import GrowthTypes


@dataclass(frozen=True)
class Setting:
    """What all fish meet in one year."""

    scenario: Scenario
    year: int
    types: GrowthTypes
    causes: list[MortalitySource]
    timetable: dict[int, list[migration.Departure]]

    @cached_property
    def boundaries(self) -> Floats:
        return calendar.boundaries(self.scenario)

    @cached_property
    def years_at_work(self) -> Floats:
        """[cause, step, zone]"""
        shape = len(self.causes), self.scenario.steps_per_year, len(self.scenario.zones)
        return np.reshape([cause.years_at_work for cause in self.causes], shape)


class Fish:
    """Classes with their growth and selectivity over the year, which no rate of death changes."""

    def __init__(
        self,
        setting: Setting,
        stock: Classes,
        next_mean_kg: Floats,
        other_hazard: Floats,
        born_at: int | None,
    ) -> None:
        """`other_hazard` is M1's, [step, class]. Fish born in the year have a boundary `born_at`."""
        scenario = setting.scenario
        self.setting, self.stock, self.next_mean_kg = setting, stock, next_mean_kg
        self.other_hazard, self.first_boundary = other_hazard, born_at or 0
        self.newborn = born_at is not None
        self.row: Integers = np.maximum(stock.age - scenario.ages[0], 0)
        edges = setting.boundaries
        mean_kg = self.mean_kg_at((edges[:-1] + edges[1:]) / 2)
        self.length_cm = stock.length_cm(scenario, mean_kg)  # [step, class], in the middle of the step
        self.selectivity = np.zeros((len(setting.causes), *mean_kg.shape))  # [cause, step, class]
        self.taken_kg = np.ones_like(self.selectivity) * (stock.k * mean_kg)
        for index, cause in enumerate(setting.causes):
            if born_at is None or cause.keys.takes_age_0:
                self.selectivity[index] = cause.selectivity(
                    setting.year, setting.types, self.row, self.length_cm
                )
            if born_at is None and (given_kg := cause.catch_weight_kg(setting.year)) is not None:
                self.taken_kg[index] = given_kg[self.row]
        self.selectivity[:, : self.first_boundary] = 0
        self.routes = [
            (
                migration.applies_to(scenario, move, stock),
                list(scenario.zones).index(move.origin),
                migration.zone_shares(scenario, move.to)[:, None],
            )
            for move in scenario.migration.moves
        ]

    def mean_kg_at(self, time: ArrayLike) -> Floats:
        """[time, class]"""
        since = self.setting.boundaries[self.first_boundary]
        made = np.maximum(growth.progress(self.setting.scenario, since, time), 0)[:, None]
        return self.stock.mean_kg + made * (self.next_mean_kg - self.stock.mean_kg)

    def weight_kg_at(self, time: ArrayLike) -> Floats:
        return self.stock.k * self.mean_kg_at(time)


class Passage:
    """What becomes of some fish at given rates, [cause, age]."""

    def __init__(self, fish: Fish, rates: Floats) -> None:
        self.fish, setting = fish, fish.setting
        self.rate = rates[:, None, fish.row] * fish.selectivity  # [cause, step, class]
        # [step, zone, class], like `millions`
        self.hazard = setting.years_at_work.transpose(1, 2, 0) @ self.rate.transpose(1, 0, 2)
        self.hazard += fish.other_hazard[:, None]
        surviving = np.exp(-self.hazard)
        at_boundary = np.zeros((len(surviving) + 1, *surviving.shape[1:]))
        at_boundary[fish.first_boundary] = fish.stock.millions.T
        for boundary in range(fish.first_boundary, len(at_boundary)):
            present = at_boundary[boundary]
            for move, share in setting.timetable.get(boundary, ()):
                applies, origin, destinations = fish.routes[move]
                leaving = present[origin] * applies * share
                present[origin] -= leaving
                present += destinations * leaving
            if boundary < len(surviving):
                np.multiply(present, surviving[boundary], out=at_boundary[boundary + 1])
        self.millions, self.survivors = at_boundary[:-1], at_boundary[-1]

    @cached_property
    def mean_millions(self) -> Floats:
        """Numbers averaged over each step: a cause takes its hazard times these."""
        minus_z = np.minimum(-self.hazard, -1e-300)
        mean: Floats = self.millions * (np.expm1(minus_z) / minus_z)
        return mean

    def tonnes_per_rate(self, causes: list[int]) -> Floats:
        fish = self.fish
        exposed = np.einsum("csz,szk->csk", fish.setting.years_at_work[causes], self.mean_millions)
        tonnes: Floats = (exposed * fish.selectivity[causes] * fish.taken_kg[causes]).sum(
            axis=(1, 2)
        ) * TONNES
        return tonnes

    def at(self, step: Integers, time: Floats) -> tuple[Floats, Floats]:
        """Millions [time, zone, class] and weights [time, class] at times within the given steps."""
        part_of_step = time * len(self.millions) / DAYS_PER_YEAR - step
        millions = self.millions[step] * np.exp(-self.hazard[step] * part_of_step[:, None, None])
        return millions, self.fish.weight_kg_at(time)
