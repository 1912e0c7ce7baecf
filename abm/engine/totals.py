"""A year's tallies, summed into deaths, rates and SSB by age."""

from functools import cached_property
from typing import Any

import numpy as np

from abm.engine.year import Year
from abm.processes.inputs import Floats, by_age


class Totals:
    """The sums that tables are made from. Arrays start with [contingent, age row] or with [age row]."""

    def __init__(self, year: Year) -> None:
        self.year, self.causes = year, year.setting.causes
        self.survivors = year.survivors()

    @cached_property
    def alive(self) -> Floats:
        """[contingent, age row, step, zone]: fish, kg, mature fish and fish in the window, at the step's start."""
        return self.year.by_group(self.year.tallies.alive)

    @cached_property
    def exposed(self) -> Floats:
        return self.year.by_group(self.year.tallies.exposed)

    @cached_property
    def taken(self) -> tuple[Floats, Floats]:
        """Fish and kg, each [cause, contingent, age row, step, zone]."""
        return self.year.taken(self.exposed)

    @cached_property
    def taken_t(self) -> Floats:
        """[cause]"""
        tonnes: Floats = self.taken[1].sum(axis=(1, 2, 3, 4)) / 1000
        return tonnes

    @cached_property
    def other_deaths(self) -> Floats:
        """[contingent, age row, step, zone]"""
        deaths: Floats = self.exposed[..., 0, 0] * self.year.m1_hazard[:, :, None]
        deaths[:, 0, -1] += self.year.born * self.year.dead_at_birth
        return deaths

    @cached_property
    def deaths_by_step(self) -> Floats:
        """[caught, eaten or other; age row; step]"""
        fish = self.taken[0]
        parts = fish[self.causes.fleets], fish[self.causes.predators], self.other_deaths[None]
        return np.array([np.einsum("kcasz->as", part) for part in parts])

    @cached_property
    def deaths(self) -> Floats:
        """[caught, eaten or other; age row]"""
        deaths: Floats = self.deaths_by_step.sum(axis=2)
        return deaths

    @cached_property
    def rates(self) -> Floats:
        """[F, M2 or M1; age row]: the year's realised Z, split in proportion to the year's deaths."""
        return _split(self.deaths, self.survivors)

    @cached_property
    def alive_by_step(self) -> Floats:
        """[age row, step]"""
        alive: Floats = np.einsum("casz->as", self.alive[..., 0])
        return alive

    def m2_integrated(self) -> Floats:
        """By age row: each step's Z is split by that step's deaths, and M2's parts are summed."""
        survivors = np.concatenate([self.alive_by_step[:, 1:], self.survivors[:, None]], axis=1)
        summed: Floats = _split(self.deaths_by_step, survivors)[1].sum(axis=1)
        return summed

    @cached_property
    def ssb_kg(self) -> Floats:
        """By age row."""
        year, census = self.year, self.year.outlook.census
        rule = year.scenario.stock.ssb_census

        def at_ages(values: Any) -> Floats:
            return np.append(0, by_age(values or 0.0, year.scenario, year.number))

        fish, kg = census.mature, census.mature_kg
        if rule.date:
            fish, kg, _ = year.by_group(year.tallies.counted[:, -1]).sum(axis=(0, 2)).T
        if rule.weight_kg is not None:
            kg = fish * at_ages(rule.weight_kg)
        if rule.share_of_f or rule.share_of_m:
            f, m2, m1 = self.rates
            kg = kg * np.exp(-at_ages(rule.share_of_f) * f - at_ages(rule.share_of_m) * (m1 + m2))
        return kg

    @cached_property
    def parents(self) -> tuple[float, float, float]:
        """The fish that spawned, their kg and their last gain in kg; without spawning grounds, the SSB's."""
        if self.year.scenario.spawning:
            fish, kg, gain_kg = self.year.spawners.sum(axis=(0, 1, 2)).tolist()
            return fish, kg, gain_kg
        census = self.year.outlook.census
        return census.mature.sum(), self.ssb_kg.sum(), census.mature_gain_kg.sum()


def ratio(part: Floats, whole: Floats) -> Floats:
    """0 where there is nothing to divide, so that an empty age stays finite."""
    return part / np.where(whole > 0, whole, np.inf)


def _split(deaths: Floats, survivors: Floats) -> Floats:
    dead = deaths.sum(axis=0)
    # ln(1 + dead / survivors) keeps its digits whether few die or few survive; the floor keeps it finite.
    z: Floats = np.log1p(ratio(dead, np.maximum(survivors, dead * 1e-300)))
    return z * ratio(deaths, dead)
