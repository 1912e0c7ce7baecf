"""Mesa agents, as views of the model's columns. They hold no state and no biology of their own."""

from typing import Any

import mesa
import numpy as np

from abm.engine.simulation import Simulation
from abm.parameters.section import suggest
from abm.parameters.state import Columns
from abm.processes import environment


class AgentViews:
    """A model's super-individuals. They are made when first asked for, and from then on come and go with the fish."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.by_id: dict[int, SuperIndividual] = {}
        self.row_of: dict[int, int] = {}
        self._made_for: tuple[int, int] | None = None
        self._environment: Columns = {}

    @property
    def exist(self) -> bool:
        return self._made_for is not None

    def update(self, model: mesa.Model) -> None:
        population, self._environment = self.simulation.population, {}
        if self._made_for == (self.simulation.year, population.next_id):
            return
        self._made_for = self.simulation.year, population.next_id
        self.row_of = {agent_id: row for row, agent_id in enumerate(population["agent_id"].tolist())}
        for agent_id in self.by_id.keys() - self.row_of.keys():
            mesa.Agent.remove(self.by_id.pop(agent_id))
        for agent_id in self.row_of:
            if agent_id not in self.by_id:
                self.by_id[agent_id] = SuperIndividual(model, agent_id, self)

    def environment(self) -> Columns:
        """Each zone's temperature, food and feeding level now, as in the trajectories. NaN where there is none."""
        if not self._environment:
            simulation = self.simulation
            moment = simulation.scenario, simulation.year, np.array([simulation.day])
            food, level = environment.food(*moment)[0], simulation.feeding_level()
            self._environment = {
                "temperature_c": environment.temperature_c(*moment)[0],
                "food": food,
                "feeding_level": np.full_like(food, np.nan) if level is None else level,
            }
        return self._environment

    def note_last_values(self, every_age: bool = False) -> None:
        """Before the oldest agents leave or merge, so that one that a user still holds can be read."""
        oldest = self.simulation.scenario.ages[-1] - self.simulation.scenario.stock.ages.plus_group
        names = ("cohort", "age", "contingent", "length_cm", *self.simulation.population.state)
        for agent in self.by_id.values():
            if every_age or agent.age >= oldest:
                agent._last_values = {name: agent._get(name) for name in names} | {"abundance": 0.0}


class SuperIndividual(mesa.Agent):  # type: ignore[misc]
    """Many identical fish. `unique_id` is the `agent_id` of the trajectories.

    A change made on 1 January, before the first step, is part of that day's census. Later in the year, fish that are
    removed count as other deaths, and a change of zone counts as a move. Once an agent has died of age or merged into
    the plus group, its abundance is 0 and its other attributes keep their last values.
    """

    def __init__(self, model: mesa.Model, agent_id: int, views: AgentViews) -> None:
        self.__dict__.update(_views=views, _id=agent_id)
        self._last_values: dict[str, Any] = {}
        super().__init__(model)
        self.unique_id = agent_id

    @property
    def cohort(self) -> int:
        """The year of birth; for the plus group, that of its youngest fish."""
        return int(self._get("cohort"))

    @property
    def age(self) -> int:
        """Follows from the cohort, so it cannot be set."""
        return int(self._get("age"))

    @property
    def contingent(self) -> str:
        return list(self._simulation.scenario.contingents)[int(self._get("contingent"))]

    @property
    def growth_multiplier(self) -> float:
        """Its lifelong size relative to the mean fish."""
        return float(self._get("growth_multiplier"))

    @property
    def temperature_c(self) -> float:
        """That of its zone now; NaN if the zones have none."""
        return self._of_zone("temperature_c")

    @property
    def food(self) -> float:
        """That of its zone now."""
        return self._of_zone("food")

    @property
    def feeding_level(self) -> float:
        """That of its zone now; NaN unless growth is `seasonal`."""
        return self._of_zone("feeding_level")

    @property
    def abundance(self) -> float:
        """The number of fish."""
        return float(self._get("abundance"))

    @abundance.setter
    def abundance(self, fish: float) -> None:
        self._set("abundance", _amount(fish, "abundance"))

    @property
    def weight_kg(self) -> float:
        """Setting it never shortens the fish."""
        return float(self._get("weight_kg"))

    @weight_kg.setter
    def weight_kg(self, kg: float) -> None:
        self._set_size("weight_kg", kg)

    @property
    def length_cm(self) -> float:
        """Setting it sets the weight to match."""
        return float(self._get("length_cm"))

    @length_cm.setter
    def length_cm(self, cm: float) -> None:
        self._set_size("length_cm", cm)

    @property
    def condition(self) -> float:
        """Weight over a L^b. It can be set under `seasonal` growth, which changes the weight."""
        if self._simulation.scenario.seasonal_growth:
            return float(self._get("condition"))
        relation = self._simulation.scenario.stock.length_weight
        return float(self.weight_kg / (relation.a_kg * self.length_cm**relation.b)) if self.length_cm else 1.0

    @condition.setter
    def condition(self, factor: float) -> None:
        self._set_size("condition", factor)

    @property
    def mature(self) -> bool:
        return bool(self._get("mature"))

    @mature.setter
    def mature(self, is_mature: bool) -> None:
        self._set("mature", is_mature)

    @property
    def zone(self) -> str:
        return list(self._simulation.scenario.zones)[int(self._get("zone"))]

    @zone.setter
    def zone(self, name: str) -> None:
        zones = list(self._simulation.scenario.zones)
        if name not in zones:
            raise ValueError(f"{name!r} is not a zone. {suggest(name, zones)}")
        self._set("zone", zones.index(name))

    def remove(self) -> None:
        """Remove the agent and its fish."""
        self.abundance = 0
        super().remove()

    # The state variables that the user's own processes declare are attributes too.

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._simulation.context.own_state:
            raise AttributeError(f"A SuperIndividual has no attribute {name!r}.")
        return self._get(name).item()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._simulation.context.own_state:
            self._set(name, value)
        else:
            super().__setattr__(name, value)

    @property
    def _simulation(self) -> Simulation:
        simulation: Simulation = self._views.simulation
        return simulation

    def _get(self, name: str) -> Any:
        simulation, row = self._simulation, self._views.row_of.get(self._id)
        population, scenario = simulation.population, simulation.scenario
        if row is None:
            return self._last_values[name]
        if name in population.state:
            return population[name][row]
        if name == "length_cm":
            return scenario.growth.lengths_cm(population.columns(slice(row, row + 1)), scenario)[0]
        if name == "age":
            return simulation.year - population.of_groups("cohort", np.array(row))
        return population.of_groups(name, np.array(row))

    def _of_zone(self, name: str) -> float:
        return float(self._views.environment()[name][self._get("zone")])

    def _set(self, name: str, value: Any) -> None:
        if (row := self._views.row_of.get(self._id)) is not None:
            self._simulation.population[name][row] = value

    def _set_size(self, name: str, value: float) -> None:
        values = np.array([_amount(value, name)], dtype=float)
        if (row := self._views.row_of.get(self._id)) is not None:
            self._simulation.population.set_size(slice(row, row + 1), name, values)


def _amount(value: float, name: str) -> float:
    if not 0 <= value < np.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value}.")
    return value
