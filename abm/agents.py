"""Mesa agents, as views of the model's columns. They hold no state and no biology of their own."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from abm.parameters.section import suggest
from abm.processes.inputs import length_at, weight_at

if TYPE_CHECKING:
    from abm.model import MackerelModel


class SuperIndividual(mesa.Agent):  # type: ignore[misc]
    """Many identical fish. `unique_id` is the `agent_id` of the trajectories.

    A change made on 1 January, before the first step, is part of that day's census. A later one is not in the
    year's accounts, so the year will not reconcile.
    """

    model: "MackerelModel"

    def __init__(self, model: "MackerelModel", agent_id: int) -> None:
        super().__init__(model)
        self.unique_id = agent_id

    @property
    def cohort(self) -> int:
        """The year of birth; for the plus group, that of its youngest fish."""
        return int(self.model.population.of_groups("cohort", np.array(self._row)))

    @property
    def age(self) -> int:
        """Follows from the cohort, so it cannot be set."""
        return self.model.year - self.cohort

    @property
    def contingent(self) -> str:
        return list(self.model.scenario.contingents)[
            self.model.population.of_groups("contingent", np.array(self._row))
        ]

    @property
    def abundance(self) -> float:
        """The number of fish."""
        return float(self._get("abundance"))

    @abundance.setter
    def abundance(self, fish: float) -> None:
        self._set("abundance", _amount(fish, "abundance"))

    @property
    def weight_kg(self) -> float:
        """Setting it keeps the growth still to come this year, and never shortens the fish."""
        return float(self._get("weight_kg"))

    @weight_kg.setter
    def weight_kg(self, kg: float) -> None:
        change_kg = _amount(kg, "weight_kg") - self.weight_kg
        self._set("peak_kg", max(self._get("peak_kg"), self.weight_kg, kg))
        self._set("target_kg", max(self._get("target_kg") + change_kg, 0))
        self._set("weight_kg", kg)

    @property
    def length_cm(self) -> float:
        """Setting it sets the weight to match."""
        return float(length_at(max(self._get("peak_kg"), self.weight_kg), self.model.scenario))

    @length_cm.setter
    def length_cm(self, cm: float) -> None:
        self.weight_kg = float(weight_at(_amount(cm, "length_cm"), self.model.scenario))
        self._set("peak_kg", self.weight_kg)

    @property
    def mature(self) -> bool:
        return bool(self._get("mature"))

    @mature.setter
    def mature(self, is_mature: bool) -> None:
        self._set("mature", is_mature)

    @property
    def zone(self) -> str:
        return list(self.model.scenario.zones)[int(self._get("zone"))]

    @zone.setter
    def zone(self, name: str) -> None:
        zones = list(self.model.scenario.zones)
        if name not in zones:
            raise ValueError(f"{name!r} is not a zone. {suggest(name, zones)}")
        self._set("zone", zones.index(name))

    def remove(self) -> None:
        """Remove the agent and its fish."""
        self.abundance = 0
        super().remove()

    @property
    def _row(self) -> int:
        try:
            return self.model.agent_rows()[self.unique_id]
        except KeyError:
            raise LookupError(
                f"Agent {self.unique_id} has died of age or merged into the plus group."
            ) from None

    def _get(self, column: str) -> Any:
        return self.model.population[column][self._row]

    def _set(self, column: str, value: Any) -> None:
        self.model.population[column][self._row] = value


def _amount(value: float, name: str) -> float:
    if not 0 <= value < np.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value}.")
    return value
