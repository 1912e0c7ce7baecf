"""The Mesa model, and the order of its processes.

| When | What | Where |
|---|---|---|
| 1 January | birthday; recruits enter; the plus group merges; fish mature | `_have_new_year` |
| | census; growth targets; predators' and fleets' rates, with quotas settled | `_open_year` |
| each step | spawning, deaths and growth in the zone; then moves | `engine.loop` |
| spawning ends | age-0 fish are born | `engine.year` |
| 31 December | the accounts are closed | `_close_year` |
"""

from collections.abc import Callable, Iterator
from typing import Any

import mesa
import networkx as nx
import numpy as np

from abm.agents import SuperIndividual
from abm.engine import new_year, trajectories
from abm.engine.accounts import Accounts
from abm.engine.plus_group import retire_oldest
from abm.engine.population import Columns, Population
from abm.engine.random_streams import RandomStreams
from abm.engine.setting import Setting
from abm.engine.threads import Threads
from abm.engine.totals import Totals
from abm.engine.year import Outlook, Year, settle_targets
from abm.errors import InputError
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.inputs import Stock
from abm.scenario.load import Source, load_scenario
from abm.scenario.schema import Scenario


class MackerelModel(mesa.Model):  # type: ignore[misc]
    """One replicate of a scenario. `step()` advances one time step, and `run_year()` the rest of the year.

    `scenario` is anything that `load_scenario` takes. Further keywords override its keys, so that `mesa.batch_run`
    can vary them: `MackerelModel("nw-atlantic", **{"years.last": 1990})`. Mesa's `rng` is another name for `seed`.
    """

    scenario: Scenario = None  # type: ignore[assignment]  # hides Mesa 3.5's property of that name
    steps: int

    def __init__(
        self,
        scenario: Source = "nw-atlantic",
        replicate: int = 0,
        *,
        rng: int | None = None,
        threads: int = 1,
        **overrides: Any,
    ) -> None:
        # `seed` is not named above, or Mesa 3.5's `batch_run` would overwrite a user's seeds with None.
        if rng is not None:
            overrides["seed"] = rng
        scenario = load_scenario(scenario, overrides)
        if not (isinstance(replicate, int | np.integer) and replicate >= 0):
            raise InputError(f"replicate: {replicate!r} will not do. Give a whole number, from 0.")
        super().__init__(rng=scenario.seed)
        self.scenario, self.replicate = scenario, replicate
        self.year = scenario.years.first
        self.population = Population(scenario, Threads(threads))
        self.last_accounts: Accounts | None = None
        self.datacollector = mesa.DataCollector(
            {name: name for name in ("year", "day", "numbers_millions", "biomass_t", "ssb_t")}
        )
        self._setting = Setting(scenario, RandomStreams(scenario.seed, replicate), Threads(threads))
        self._under_way: Year | None = None
        self._past_spawners_t: list[float] = []
        self._predator_states = {
            index: law.first_state(scenario) for index, law in self._setting.predator_stocks.items()
        }
        self._views: dict[int, SuperIndividual] = {}
        self._rows: tuple[object, dict[int, int]] = None, {}
        new_year.stock_first(self.population, self._setting)
        new_year.have_birthday(self.population, self._setting, self.year)
        new_year.mature(self.population, self._setting, self._census()[0])

    # ---- Time

    def step(self) -> None:
        if self.steps == 1:  # Mesa has counted this step already
            self._collect_as(step=0)
        year = self._this_year()
        year.advance(year.step + 1)
        if year.step == year.steps:
            self._close_year(year)
        self._collect_as(self.steps)

    def _collect_as(self, step: int) -> None:
        """Mesa 3.3 labels rows by `steps`, and 3.5 by its event clock, `time`, which `run_year` does not move."""
        clocks = {name: getattr(self, name) for name in ("steps", "time") if hasattr(self, name)}
        for name, now in clocks.items():
            setattr(self, name, type(now)(step))
        self.datacollector.collect(self)
        for name, now in clocks.items():
            setattr(self, name, now)

    def run_year(self, save: Callable[[Columns], None] | None = None) -> Accounts:
        """The same as stepping to the end of the year, but far faster, and without the `datacollector`.

        `save` is given the rows of the trajectories, a batch at a time, when the scenario asks for them.
        """
        year = self._this_year()
        self.steps += year.steps - year.step
        for step in trajectories.steps_to_save(self.scenario, self.year):
            if save and step >= year.step:
                year.advance(step)
                for rows in self.trajectory_rows():
                    save(rows)
        year.advance(year.steps)
        return self._close_year(year)

    @property
    def day(self) -> float:
        """Days since the start of 1 January; 365 once the run has ended."""
        return self._under_way.step * DAYS_PER_YEAR / self._under_way.steps if self._under_way else 0.0

    def _this_year(self) -> Year:
        year = self._under_way or self._open_year()
        if year.step == year.steps:
            raise RuntimeError(f"The run ended with {self.year}; check `model.running` before stepping.")
        return year

    def _open_year(self) -> Year:
        setting = self._setting
        stock, census, draws = self._census()
        summed_length_cm, heaviest_kg = new_year.aim_growth(self.population, setting, stock)

        def normal(process: str) -> float:
            return draws.setdefault(process, setting.chance.normal(process, self.year))

        normal("recruitment")
        predators = {}
        for index, law in setting.predator_stocks.items():
            self._predator_states[index], predators[index] = law.live_year(
                self._predator_states[index], stock, normal
            )
        pressure = setting.causes.pressure(
            stock, {index: row["biomass_t"] for index, row in predators.items()}
        )
        past_spawners_t = self._past_spawners_t[-max(self.scenario.ages[0], 1) :]
        outlook = Outlook(
            stock, census, summed_length_cm, heaviest_kg, pressure, draws, predators, past_spawners_t
        )
        settle_targets(self.population, setting, outlook)
        self._under_way = Year(self.population, setting, outlook)
        return self._under_way

    def _close_year(self, year: Year) -> Accounts:
        totals = Totals(year)
        self.last_accounts = accounts = Accounts(totals)
        if self.year == self.scenario.years.last:
            self.running = False
            return accounts
        parents = totals.parents
        self._past_spawners_t.append(parents[1] / 1000)
        if not self.scenario.has_births:
            millions, weight_kg = year.year_class(*parents)
            year.add_year_class(millions, self._setting.starting_shoals, weight_kg, weight_kg)
        self._have_new_year()
        return accounts

    def _have_new_year(self) -> None:
        self.year += 1
        self._under_way = None
        new_year.have_birthday(self.population, self._setting, self.year)
        retire_oldest(self.population, self._setting, self.year)
        new_year.mature(self.population, self._setting, self._census()[0])

    def _census(self) -> tuple[Stock, new_year.Census, dict[str, float]]:
        census = new_year.take_census(self.population, self._setting, self.year)
        z = self._setting.chance.normal("temperature", self.year)
        temperature_c = self._setting.temperature_c(self.year, z)
        ssb_t = census.mature_kg.sum() / 1000
        stock = Stock(
            self.scenario, self.year, census.fish[1:] / 1e6, census.kg[1:] / 1000, ssb_t, temperature_c
        )
        return stock, census, {"temperature": z}

    # ---- The state now

    @property
    def numbers_millions(self) -> float:
        """All fish alive now, age 0 included."""
        return float(self.population["abundance"].sum() / 1e6)

    @property
    def biomass_t(self) -> float:
        """Ages 1 and up, now."""
        end = sum(group.size for group in self.population.groups if group.cohort < self.year)
        return float((self.population["abundance"][:end] * self.population["weight_kg"][:end]).sum() / 1000)

    @property
    def ssb_t(self) -> float:
        """The weight of the mature fish now."""
        fish = self.population
        return float((fish["abundance"] * fish["weight_kg"]).sum(where=fish["mature"]) / 1000)

    def trajectory_rows(self, everyone: bool = False) -> Iterator[Columns]:
        """The followed agents, or all, as rows of the trajectories."""
        fish = self.population
        chosen = np.arange(len(fish)) if everyone else np.flatnonzero(fish["followed"])
        return trajectories.trajectory_rows(fish, chosen, self.scenario, self.year, self.day)

    @property
    def zone_network(self) -> nx.DiGraph:
        """The zones, joined by the scenario's moves."""
        network = nx.DiGraph()
        network.add_nodes_from(self.scenario.zones)
        network.add_edges_from(
            (move.origin, zone) for move in self.scenario.migration.moves for zone in move.to
        )
        return network

    # ---- Checkpoints

    def state(self) -> Columns:
        """All that the rest of the run depends on, as plain arrays. Take it between years, and use it at once."""
        if self._under_way:
            raise RuntimeError("The state can be taken on 1 January only.")
        state = {"year": np.array(self.year), "past_spawners_t": np.array(self._past_spawners_t)}
        for index, arrays in self._predator_states.items():
            state |= {f"predator_{index}_{name}": values for name, values in arrays.items()}
        return state | self.population.snapshot()

    def restore(self, state: Columns) -> None:
        """Go on from a `state()` of the same scenario and replicate."""
        self.year, self._under_way, self.running = int(state["year"]), None, True
        self.steps = (self.year - self.scenario.years.first) * self.scenario.steps_per_year
        self._past_spawners_t = state["past_spawners_t"].tolist()
        for index, arrays in self._predator_states.items():
            self._predator_states[index] = {name: state[f"predator_{index}_{name}"] for name in arrays}
        self.population.restore(state)

    # ---- Mesa's agents, made only when asked for

    @property
    def agents(self) -> Any:
        self.agent_rows()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self.agent_rows()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self.agent_rows()
        return super().agent_types

    def agent_rows(self) -> dict[int, int]:
        """Each agent's row in the columns, by id. Brings Mesa's agents up to date if fish have come or gone."""
        roll = self.year, self.population.next_id
        if self._rows[0] != roll:
            rows = {agent_id: row for row, agent_id in enumerate(self.population["agent_id"].tolist())}
            self._rows = roll, rows
            for agent_id in self._views.keys() - rows.keys():
                mesa.Agent.remove(self._views.pop(agent_id))
            self._views |= {
                agent_id: SuperIndividual(self, agent_id) for agent_id in rows if agent_id not in self._views
            }
        return self._rows[1]
