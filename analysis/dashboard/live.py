"""The model as the dashboard drives it: stepped in one thread while it is drawn in another."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.engine.accounts import Accounts
from abm.model import MackerelModel
from abm.scenario.schema import Scenario

_BETWEEN_PANELS_S = 0.05


class View(NamedTuple):
    """The model at one moment."""

    scenario: Scenario
    year: int
    day: float
    january_t: float  # the mature fish on 1 January of this year
    fish: pd.DataFrame  # millions, by zone, age, mature and length_cm in half centimetres
    annual: pd.DataFrame  # of the finished years, as in a run's tables
    cohorts: pd.DataFrame


class LiveModel:
    """What SolaraViz needs of a model: `step`, `steps` and `running`.

    It holds a `MackerelModel` rather than being one, since Mesa 3.5's SolaraViz takes any `scenario` for its own kind.
    Its Reset button calls the class again with the first arguments, so the scenario comes from a function.
    """

    def __init__(self, current_scenario: Callable[[], Scenario]) -> None:
        self.model = MackerelModel(current_scenario())
        self._lock = threading.Lock()
        self._drawing, self._drawn_at = False, -np.inf
        self._finished: dict[str, list[pd.DataFrame]] = {"annual": [], "cohorts": []}
        self._january_t = self.model.ssb_t

    @property
    def steps(self) -> int:
        return int(self.model.steps)

    time = steps  # Mesa 3.5 shows this instead

    @property
    def running(self) -> bool:
        return bool(self.model.running)

    def step(self) -> None:
        # When another thread is drawing, SolaraViz's play loop does not wait for it, and would race unseen.
        while self._drawing or time.monotonic() < self._drawn_at + _BETWEEN_PANELS_S:
            time.sleep(_BETWEEN_PANELS_S / 5)
        with self._lock:
            before = self.model.last_accounts
            if self.running:  # SolaraViz takes several steps at once, and can overshoot the end
                self.model.step()
            if self.model.last_accounts and self.model.last_accounts is not before:
                self._keep(self.model.last_accounts)

    def catch_up(self, steps: int, wanted: Callable[[], bool]) -> None:
        """Run a new model up to another's step, unless it stops being wanted."""
        years, more_steps = divmod(steps, self.model.scenario.steps_per_year)
        for _ in range(years):
            if not wanted():
                return
            self._keep(self.model.run_year())
        for _ in range(more_steps):
            self.step()

    def _keep(self, accounts: Accounts) -> None:
        for name, years in self._finished.items():
            years.append(pd.DataFrame(accounts.table(name)))
        self._january_t = self.model.ssb_t

    def draw(self, paint: Callable[[View], bytes]) -> bytes:
        """A picture of the model now. Steps wait for it, and for any that follow at once."""
        self._drawing = True
        try:
            return paint(self.view())
        finally:
            self._drawn_at, self._drawing = time.monotonic(), False

    def view(self) -> View:
        model, keys = self.model, ["zone", "age", "mature", "length_cm"]
        with self._lock:
            batches = (pd.DataFrame(rows) for rows in model.trajectory_rows(everyone=True))
            binned = (rows.assign(length_cm=np.floor(2 * rows["length_cm"]) / 2) for rows in batches)
            sums = pd.concat([rows.groupby(keys)["abundance"].sum() for rows in binned])
            fish = (sums.groupby(keys).sum() / 1e6).rename("millions").reset_index()
            fish["zone"] = np.array(list(model.scenario.zones))[fish["zone"]]
            annual, cohorts = (
                pd.concat(years, ignore_index=True) if years else pd.DataFrame()
                for years in self._finished.values()
            )
            return View(model.scenario, model.year, model.day, self._january_t, fish, annual, cohorts)
