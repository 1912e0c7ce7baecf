"""A finished year, as rows of the run's tables."""

from typing import Any

import numpy as np

from abm.engine.population import Columns
from abm.engine.totals import Totals, ratio
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar

TABLES = (
    "annual",
    "cohorts",
    "zones",
    "predation",
    "catch",
    "predators",
    "fleets",
    "spawning",
    "contingents",
    "predator_stocks",
    "draws",
)
_STOCK_COLUMNS = ("biomass_t", "ssb_t", "catch_t", "recruits_millions")


class Accounts:
    """One year's tables, each made when asked for.

    The columns `zone`, `predator`, `fleet` and `contingent` hold positions in the scenario's lists of names.
    """

    def __init__(self, totals: Totals) -> None:
        self._totals, self._year, self._causes = totals, totals.year, totals.causes
        self._scenario, self._outlook = totals.year.scenario, totals.year.outlook
        ages = self._scenario.ages
        self._rows = slice(0 if self._scenario.has_births else 1, None)  # row 0 is for fish born in the year
        self._ages = np.arange(ages[0] - 1, ages[-1] + 1)[self._rows]
        self.year = totals.year.number

    def table(self, name: str) -> Columns:
        columns: Columns = getattr(self, f"_{name}")()
        rows = len(next(iter(columns.values())))
        return {"year": np.full(rows, self.year), **columns}

    def _annual(self) -> Columns:
        stock, totals = self._outlook.stock, self._totals
        values = {
            "biomass_t": stock.biomass_t[self._scenario.ages[0] == 0 :].sum(),
            "ssb_t": totals.ssb_kg.sum() / 1000,
            "catch_t": totals.taken_t[self._causes.fleets].sum(),
            "eaten_t": totals.taken_t[self._causes.predators].sum(),
            "recruits_millions": stock.numbers_millions[0],
            "born_millions": self._year.born.sum() / 1e6,
            "spawners_t": totals.parents[1] / 1000,
            "shortfall_t": self._fleets()["shortfall_t"].sum()
            if self._outlook.pressure.targeted.size
            else 0.0,
            "agents": self._year.agents_at_start,
        }
        if self._scenario.temperature:
            values["temperature_c"] = stock.temperature_c
        return {name: np.array([value]) for name, value in values.items()}

    def _cohorts(self) -> Columns:
        year, totals, census = self._year, self._totals, self._outlook.census
        numbers = census.fish.copy()
        numbers[0] = year.born.sum()
        # [age row, step, zone]: the share of the age's fish that are in this zone and in the window
        in_window = ratio(totals.alive[..., 3].sum(axis=0), totals.alive_by_step[..., None])
        sums = np.array([self._outlook.summed_length_cm, census.kg, census.mature])
        mean_length_cm, mean_weight_kg, mature_fraction = ratio(sums, numbers)
        if numbers[0] > 0:
            mean_length_cm[0], mean_weight_kg[0] = year.birth_length_cm, year.birth_weight_kg
        (caught, eaten, other), (f, m2, m1) = totals.deaths / 1e6, totals.rates
        columns = {
            "numbers_millions": numbers / 1e6,
            "mean_length_cm": mean_length_cm,
            "mean_weight_kg": mean_weight_kg,
            "mature_fraction": np.minimum(mature_fraction, 1),
            "ssb_t": totals.ssb_kg / 1000,
            "caught_millions": caught,
            "eaten_millions": eaten,
            "other_deaths_millions": other,
            "survivors_millions": totals.survivors / 1e6,
            "f": f,
            "m1": m1,
            "m2": m2,
            "m2_integrated": totals.m2_integrated(),
            "days_in_window": in_window.sum(axis=(1, 2)) * DAYS_PER_YEAR / year.steps,
            "days_exposed": (in_window * self._causes.years_near_predators).sum(axis=(1, 2)) * DAYS_PER_YEAR,
        }
        return {"age": self._ages} | {name: values[self._rows] for name, values in columns.items()}

    def _by_step(self) -> Columns:
        """Arrays by [contingent, step, zone, age]. Moves and births belong to the step that ends with them."""
        year, totals, causes = self._year, self._totals, self._causes
        (fish, kg), moved = totals.taken, year.by_group(year.tallies.moved)[:, :, 1:]
        born = np.zeros_like(totals.other_deaths)
        born[:, 0, year.counts.birth_step - 1] = year.born
        columns = {
            "numbers_millions": totals.alive[..., 0] / 1e6,
            "biomass_t": totals.alive[..., 1] / 1000,
            "mature_millions": totals.alive[..., 2] / 1e6,
            "caught_millions": fish[causes.fleets].sum(axis=0) / 1e6,
            "catch_t": kg[causes.fleets].sum(axis=0) / 1000,
            "eaten_millions": fish[causes.predators].sum(axis=0) / 1e6,
            "other_deaths_millions": totals.other_deaths / 1e6,
            "left_millions": moved[..., 0] / 1e6,
            "arrived_millions": moved[..., 1] / 1e6,
            "born_millions": born / 1e6,
        }
        return {name: values[:, self._rows].transpose(0, 2, 3, 1) for name, values in columns.items()}

    def _step_keys(self, contingents: int) -> Columns:
        contingent, step, zone, age = _grid(
            contingents, self._year.steps, len(self._scenario.zones), len(self._ages)
        )
        day = calendar.boundaries(self._year.steps)[step]
        return {"contingent": contingent, "step": step, "day": day, "zone": zone, "age": self._ages[age]}

    def _zones(self) -> Columns:
        keys = self._step_keys(1)
        del keys["contingent"]
        return keys | {name: values.sum(axis=0).ravel() for name, values in self._by_step().items()}

    def _contingents(self) -> Columns:
        """As `zones`, for each contingent; empty for an undivided stock."""
        count = len(self._scenario.contingents) if len(self._scenario.contingents) > 1 else 0
        return self._step_keys(count) | {
            name: values[:count].ravel() for name, values in self._by_step().items()
        }

    def _by_cause(self, causes: slice, who: str, fish_name: str, tonnes_name: str) -> Columns:
        fish, kg = (np.einsum("kcasz->kza", taken[causes, :, self._rows]) for taken in self._totals.taken)
        cause, zone, age = _grid(*fish.shape)
        keys = {who: cause, "zone": zone, "age": self._ages[age]}
        return keys | {fish_name: fish.ravel() / 1e6, tonnes_name: kg.ravel() / 1000}

    def _predation(self) -> Columns:
        return self._by_cause(self._causes.predators, "predator", "eaten_millions", "eaten_t")

    def _catch(self) -> Columns:
        return self._by_cause(self._causes.fleets, "fleet", "caught_millions", "catch_t")

    def _against_targets(self, causes: slice, who: str) -> Columns:
        pressure = self._outlook.pressure
        rate, taken_t = pressure.rate_per_year.max(axis=1), self._totals.taken_t
        target_t, shortfall_t = np.zeros((2, len(rate)))
        target_t[pressure.targeted] = pressure.target_t
        short = pressure.targeted[rate[pressure.targeted] >= pressure.limit_per_year]
        shortfall_t[short] = np.maximum(target_t - taken_t, 0)[short]
        columns = {
            "rate_per_year": rate,
            "taken_t": taken_t,
            "target_t": target_t,
            "shortfall_t": shortfall_t,
        }
        return {who: np.arange(len(rate[causes]))} | {
            name: values[causes] for name, values in columns.items()
        }

    def _predators(self) -> Columns:
        return self._against_targets(self._causes.predators, "predator")

    def _fleets(self) -> Columns:
        return self._against_targets(self._causes.fleets, "fleet")

    def _spawning(self) -> Columns:
        year, setting = self._year, self._year.setting
        contingent, ground, step = np.nonzero(
            setting.spawns_on[:, :, None] & (year.counts.spawning_share > 0)
        )
        fish, kg, _ = year.spawners[contingent, ground, step].T
        return {
            "step": step,
            "day": calendar.boundaries(year.steps)[step],
            "zone": setting.ground_zone[ground],
            "contingent": contingent,
            "spawners_millions": fish / 1e6,
            "spawners_t": kg / 1000,
        }

    def _predator_stocks(self) -> Columns:
        stocks = self._outlook.predator_stocks
        columns = {
            name: np.array([row[name] for row in stocks.values()], dtype=float) for name in _STOCK_COLUMNS
        }
        return {"predator": np.array(list(stocks), dtype=int), **columns}

    def _draws(self) -> Columns:
        draws = self._outlook.draws
        return {"process": np.array(list(draws), dtype=object), "z": np.array(list(draws.values()))}


def _grid(*sizes: int) -> Any:
    return [index.ravel() for index in np.indices(sizes)]
