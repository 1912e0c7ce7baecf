"""A finished year's tallies, turned into the rows of the run's tables."""

from functools import cached_property
from typing import Any

import numpy as np

from abm.engine import calendar
from abm.engine.population import Columns
from abm.engine.year import Year
from abm.laws.inputs import Floats, by_age
from abm.scenario.values import DAYS_PER_YEAR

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

    def __init__(self, year: Year) -> None:
        self._year, self._scenario, self._outlook = year, year.scenario, year.outlook
        self._causes = year.setting.causes
        self._survivors = year.survivors
        self._rows = slice(0 if year.scenario.has_births else 1, None)  # row 0 is for fish born in the year
        self._ages = np.arange(year.scenario.ages[0] - 1, year.scenario.ages[-1] + 1)[self._rows]
        self.year = year.number

    def table(self, name: str) -> Columns:
        columns: Columns = getattr(self, f"_{name}")()
        rows = len(next(iter(columns.values())))
        return {"year": np.full(rows, self.year), **columns}

    def parents(self) -> tuple[float, float, float]:
        """The fish that spawned, their kg and their last gain in kg; without spawning grounds, the SSB's."""
        if self._scenario.spawning:
            fish, kg, gain_kg = self._year.spawners().sum(axis=(0, 1, 2))
            return fish, kg, gain_kg
        census = self._outlook.census
        return census.mature.sum(), self._ssb_kg.sum(), census.mature_gain_kg.sum()

    def _by_row(self, by_block: Floats, contingent: int | None = None) -> Floats:
        """Sum blocks, the first axis, into age rows, always in the same order."""
        blocks = self._year.blocks
        chosen = (
            np.flatnonzero(blocks[:, 4] == contingent) if contingent is not None else np.arange(len(blocks))
        )
        rows = blocks[chosen, 3]
        sums = np.zeros((len(self._scenario.ages) + 1, *by_block.shape[1:]))
        if chosen.size:
            starts = np.flatnonzero(np.diff(rows, prepend=-1))
            sums[rows[starts]] = np.add.reduceat(by_block[chosen], starts)
        return sums

    @cached_property
    def _taken(self) -> tuple[Floats, Floats]:
        return self._year.taken()

    @cached_property
    def _taken_by_zone(self) -> tuple[Floats, Floats]:
        """Fish and kg, each [age row, cause, zone]."""
        fish, kg = (self._by_row(np.einsum("cbsz->bcz", taken)) for taken in self._taken)
        return fish, kg

    @cached_property
    def _other_deaths(self) -> Floats:
        """[block, step, zone]"""
        year = self._year
        deaths: Floats = year.tallies.exposed[..., 0, 0] * year.m1_hazard[year.blocks[:, 3], :, None]
        return deaths

    @cached_property
    def _deaths(self) -> Floats:
        """[caught, eaten, other; age row]"""
        taken = self._taken_by_zone[0].sum(axis=2)
        other = self._by_row(self._other_deaths.sum(axis=(1, 2)))
        other[0] += self._year.born.sum() * self._year.dead_at_birth
        return np.array(
            [taken[:, self._causes.fleets].sum(axis=1), taken[:, self._causes.predators].sum(axis=1), other]
        )

    @cached_property
    def _numbers(self) -> Floats:
        return np.append(self._year.born.sum(), self._outlook.census.fish[1:])

    @cached_property
    def _rates(self) -> Floats:
        """[F, M2, M1; age row]: the realised Z, split in proportion to deaths."""
        deaths = self._deaths.sum(axis=0)
        return _z(deaths, self._survivors) * _ratio(self._deaths, deaths)

    def _m2_integrated(self) -> Floats:
        """By age row: each step's Z is split by that step's deaths, and M2's parts are summed."""
        fish = self._taken[0].sum(axis=3)
        eaten = self._by_row(fish[self._causes.predators].sum(axis=0))
        deaths = self._by_row(fish.sum(axis=0) + self._other_deaths.sum(axis=2))
        alive = self._by_row(self._year.tallies.alive[..., 0].sum(axis=2))
        survivors = np.column_stack([alive[:, 1:], self._survivors])
        summed: Floats = (_z(deaths, survivors) * _ratio(eaten, deaths)).sum(axis=1)
        return summed

    @cached_property
    def _ssb_kg(self) -> Floats:
        """By age row."""
        scenario, census = self._scenario, self._outlook.census
        rule = scenario.stock.ssb_census

        def at_ages(values: Any) -> Floats:
            return np.append(0, by_age(values or 0.0, scenario, self.year))

        fish, kg = census.mature, census.mature_kg
        if rule.date:
            fish, kg, _ = self._by_row(self._year.tallies.counted[:, -1].sum(axis=1)).T
        if rule.weight_kg is not None:
            kg = fish * at_ages(rule.weight_kg)
        if rule.share_of_f or rule.share_of_m:
            f, m2, m1 = self._rates
            kg = kg * np.exp(-at_ages(rule.share_of_f) * f - at_ages(rule.share_of_m) * (m1 + m2))
        return kg

    def _annual(self) -> Columns:
        stock, taken_t = self._outlook.stock, self._taken_by_zone[1].sum(axis=(0, 2)) / 1000
        values = {
            "biomass_t": stock.biomass_t[np.array(self._scenario.ages) >= 1].sum(),
            "ssb_t": self._ssb_kg.sum() / 1000,
            "catch_t": taken_t[self._causes.fleets].sum(),
            "eaten_t": taken_t[self._causes.predators].sum(),
            "recruits_millions": stock.numbers_millions[0],
            "born_millions": self._year.born.sum() / 1e6,
            "spawners_t": self.parents()[1] / 1000,
            "shortfall_t": self._fleets()["shortfall_t"].sum(),
            "agents": self._year.agents_at_start,
        }
        if self._scenario.temperature:
            values["temperature_c"] = stock.temperature_c
        return {name: np.array([value]) for name, value in values.items()}

    def _cohorts(self) -> Columns:
        year, census, numbers = self._year, self._outlook.census, self._numbers
        alive = self._by_row(year.tallies.alive)
        # [age row, step, zone]: the share of the age's fish that are in this zone and in the window
        in_window = _ratio(alive[..., 3], alive[..., 0].sum(axis=2, keepdims=True))
        mean_length_cm, mean_weight_kg = _ratio(
            np.array([self._outlook.summed_length_cm, census.kg]), numbers
        )
        if numbers[0] > 0:
            mean_length_cm[0], mean_weight_kg[0] = year.birth_length_cm, year.birth_weight_kg
        (caught, eaten, other), (f, m2, m1) = self._deaths / 1e6, self._rates
        columns = {
            "numbers_millions": numbers / 1e6,
            "mean_length_cm": mean_length_cm,
            "mean_weight_kg": mean_weight_kg,
            "mature_fraction": np.minimum(_ratio(census.mature, numbers), 1),
            "ssb_t": self._ssb_kg / 1000,
            "caught_millions": caught,
            "eaten_millions": eaten,
            "other_deaths_millions": other,
            "survivors_millions": self._survivors / 1e6,
            "f": f,
            "m1": m1,
            "m2": m2,
            "m2_integrated": self._m2_integrated(),
            "days_in_window": in_window.sum(axis=(1, 2)) * DAYS_PER_YEAR / year.steps,
            "days_exposed": (in_window * self._causes.years_near_predators).sum(axis=(1, 2)) * DAYS_PER_YEAR,
        }
        return {"age": self._ages} | {name: values[self._rows] for name, values in columns.items()}

    def _by_step(self, contingent: int | None = None) -> Columns:
        """Rows by step, zone and age. Moves and births belong to the step that ends with them."""
        year, (fish, kg), causes = self._year, self._taken, self._causes
        by_block = {
            "numbers_millions": year.tallies.alive[..., 0] / 1e6,
            "biomass_t": year.tallies.alive[..., 1] / 1000,
            "mature_millions": year.tallies.alive[..., 2] / 1e6,
            "caught_millions": fish[causes.fleets].sum(axis=0) / 1e6,
            "catch_t": kg[causes.fleets].sum(axis=0) / 1000,
            "eaten_millions": fish[causes.predators].sum(axis=0) / 1e6,
            "other_deaths_millions": self._other_deaths / 1e6,
            "left_millions": year.tallies.moved[:, 1:, :, 0] / 1e6,
            "arrived_millions": year.tallies.moved[:, 1:, :, 1] / 1e6,
        }
        sums = {name: self._by_row(values, contingent) for name, values in by_block.items()}
        born = (year.born.sum(axis=0) if contingent is None else year.born[contingent]) / 1e6
        sums["born_millions"] = np.zeros_like(sums["numbers_millions"])
        sums["born_millions"][0, year.counts.birth_step - 1] = born
        sums["other_deaths_millions"][0, -1] += born * year.dead_at_birth
        step, zone, age = _grid(year.steps, len(self._scenario.zones), len(self._ages))
        keys = {
            "step": step,
            "day": calendar.boundaries(year.steps)[step],
            "zone": zone,
            "age": self._ages[age],
        }
        return keys | {name: values[self._rows].transpose(1, 2, 0).ravel() for name, values in sums.items()}

    def _zones(self) -> Columns:
        return self._by_step()

    def _contingents(self) -> Columns:
        """As `zones`, for each contingent; empty for an undivided stock."""
        parts = [self._by_step(index) for index in range(len(self._scenario.contingents))]
        kept = slice(None if len(parts) > 1 else 0)
        columns = {"contingent": np.repeat(np.arange(len(parts)), len(parts[0]["age"]))}
        columns |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {name: values[kept] for name, values in columns.items()}

    def _by_cause(self, causes: slice, who: str, fish_name: str, tonnes_name: str) -> Columns:
        fish, kg = (taken[self._rows, causes].transpose(1, 2, 0) for taken in self._taken_by_zone)
        cause, zone, age = _grid(*fish.shape)
        keys = {who: cause, "zone": zone, "age": self._ages[age]}
        return keys | {fish_name: fish.ravel() / 1e6, tonnes_name: kg.ravel() / 1000}

    def _predation(self) -> Columns:
        return self._by_cause(self._causes.predators, "predator", "eaten_millions", "eaten_t")

    def _catch(self) -> Columns:
        return self._by_cause(self._causes.fleets, "fleet", "caught_millions", "catch_t")

    def _against_targets(self, causes: slice, who: str) -> Columns:
        pressure = self._outlook.pressure
        rate, taken_t = pressure.rate_per_year.max(axis=1), self._taken_by_zone[1].sum(axis=(0, 2)) / 1000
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
        fish, kg, _ = year.spawners()[contingent, ground, step].T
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


def _ratio(part: Floats, whole: Floats) -> Floats:
    """0 where there is nothing to divide, so that an empty age stays finite."""
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)


def _z(deaths: Floats, survivors: Floats) -> Floats:
    """ln(1 + deaths / survivors) keeps its digits whether few die or few survive; the floor keeps it finite."""
    return np.log1p(_ratio(deaths, np.maximum(survivors, deaths * 1e-300)))


def _grid(*sizes: int) -> Any:
    return np.indices(sizes).reshape(len(sizes), -1)
