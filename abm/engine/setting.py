"""What the engine works out from a scenario once, and keeps for every year."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from abm.engine.causes import Causes
from abm.engine.layout import Censuses, Moves
from abm.engine.migration import plan_moves
from abm.engine.population import Shoal
from abm.engine.random_streams import RandomStreams
from abm.engine.threads import Threads
from abm.processes.growth import GrowthLaw, share_grown
from abm.processes.inputs import Floats, checked, weight_at
from abm.processes.maturity import MaturityLaw
from abm.processes.migration import Move
from abm.processes.predation import PredatorStockLaw
from abm.processes.recruitment import RecruitmentLaw
from abm.processes.spawning import Ground, spawning_timing, timing_on
from abm.processes.temperature import TemperatureLaw
from abm.scenario.schema import Scenario


class Counts(NamedTuple):
    """The year's counts of mature fish: one for each spawning ground, then one for SSB if it has a date."""

    censuses: Censuses
    spawning_share: Floats  # [ground, step]
    birth_step: int  # the boundary at which the last ground's season has ended


class Setting:
    def __init__(self, scenario: Scenario, chance: RandomStreams, threads: Threads) -> None:
        self.scenario, self.chance, self.threads = scenario, chance, threads
        self.growth: GrowthLaw = scenario.growth
        self.maturity: MaturityLaw = scenario.maturity
        self.recruitment: RecruitmentLaw = scenario.recruitment
        self._temperature: TemperatureLaw | None = scenario.temperature if scenario.temperature else None
        self.predator_stocks: dict[int, PredatorStockLaw] = {
            index: predator.stock
            for index, predator in enumerate(scenario.predators.values())
            if predator.stock
        }
        self.causes = Causes(scenario)
        self.grown_by_middle = share_grown(scenario.growth, scenario.steps_per_year, 0.5)
        self.grown_by_end = share_grown(scenario.growth, scenario.steps_per_year, 1.0)
        self.window_kg = float(weight_at(scenario.stock.predation_window_cm, scenario))
        self.starting_shoals = _starting_shoals(scenario)
        self.grounds = scenario.spawning.grounds if scenario.spawning else []
        self.ground_zone = np.array(
            [list(scenario.zones).index(ground.zone) for ground in self.grounds], dtype=int
        )
        self.spawns_on = np.array(  # [contingent, ground]
            [[ground.contingent in (None, name) for ground in self.grounds] for name in scenario.contingents],
            dtype=bool,
        )
        self._moves: dict[tuple[int, ...], Moves] = {}
        self._counts: dict[tuple[int, ...], Counts] = {}

    def temperature_c(self, year: int, z: float) -> float:
        if self._temperature is None:
            return math.nan
        celsius = self._temperature.celsius(self.scenario, year, z)
        checked(abs(celsius), self._temperature, year, most=100)
        return celsius

    def moves(self, temperature_c: float) -> Moves:
        shifts = self._shift_days(self.scenario.migration.moves, temperature_c)
        if shifts not in self._moves:
            self._moves[shifts] = plan_moves(self.scenario, shifts)
        return self._moves[shifts]

    def counts(self, temperature_c: float) -> Counts:
        shifts = self._shift_days(self.grounds, temperature_c)
        if shifts not in self._counts:
            self._counts[shifts] = self._plan_counts(shifts)
        return self._counts[shifts]

    def _shift_days(self, events: Iterable[Move | Ground], temperature_c: float) -> tuple[int, ...]:
        anomaly_c = temperature_c - self._temperature.reference_c if self._temperature else 0
        return tuple(math.floor(event.shift_days_per_c * anomaly_c + 0.5) for event in events)

    def _plan_counts(self, shift_days: tuple[int, ...]) -> Counts:
        scenario, steps = self.scenario, self.scenario.steps_per_year
        counts = [
            spawning_timing(ground, shift, steps)
            for ground, shift in zip(self.grounds, shift_days, strict=True)
        ]
        where = list(np.eye(len(scenario.zones), dtype=bool)[self.ground_zone])
        if date := scenario.stock.ssb_census.date:
            counts.append(timing_on(date - 1, steps))
            where.append(np.ones(len(scenario.zones), dtype=bool))
        share = np.array([count.share for count in counts]).reshape(-1, steps)
        fraction = np.array([count.fraction for count in counts]).reshape(-1, steps)
        grown = np.array(
            [share_grown(scenario.growth, scenario.steps_per_year, row) for row in fraction]
        ).reshape(-1, steps)
        due = (share > 0)[:, :, None] & np.array(where, dtype=bool).reshape(-1, 1, len(scenario.zones))
        spawning = share[: len(self.grounds)]
        birth_step = int(np.flatnonzero(spawning.any(axis=0))[-1]) + 1 if scenario.has_births else steps
        return Counts(Censuses(due, fraction, grown), spawning, birth_step)


def _starting_shoals(scenario: Scenario) -> list[Shoal]:
    zones, contingents = list(scenario.zones), scenario.contingents.values()
    shoals = []
    for index, contingent in enumerate(contingents):
        start = contingent.start or scenario.migration.start or {zones[0]: 1.0}
        of_stock = contingent.share / sum(other.share for other in contingents)
        shoals += [
            Shoal(index, zones.index(zone), of_stock * share / sum(start.values()))
            for zone, share in start.items()
        ]
    return [shoal for shoal in shoals if shoal.share > 0]
