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


class LiveModel(MackerelModel):
    """Mesa's Reset button calls the class again with its first arguments, so the scenario comes from a function."""

    def __init__(self, current_scenario: Callable[[], Scenario]) -> None:
        super().__init__(current_scenario())
        self._lock = threading.Lock()
        self._drawing, self._drawn_at = False, -np.inf
        self._finished: dict[str, list[pd.DataFrame]] = {"annual": [], "cohorts": []}
        self._january_t = self.ssb_t

    def step(self) -> None:
        # When another thread is drawing, SolaraViz's play loop does not wait for it, and would race unseen.
        while self._drawing or time.monotonic() < self._drawn_at + _BETWEEN_PANELS_S:
            time.sleep(_BETWEEN_PANELS_S / 5)
        with self._lock:
            if not self.running:  # SolaraViz takes several steps at once, and can overshoot the end
                self.steps -= 1
                return
            before = self.last_accounts
            super().step()
            if self.last_accounts and self.last_accounts is not before:
                self._keep(self.last_accounts)

    def draw(self, paint: Callable[[View], bytes]) -> bytes:
        """A picture of the model now. Steps wait for it, and for any that follow at once."""
        self._drawing = True
        try:
            return paint(self.view())
        finally:
            self._drawn_at, self._drawing = time.monotonic(), False

    def catch_up(self, steps: int, wanted: Callable[[], bool]) -> None:
        """Run a new model up to another's step, unless it stops being wanted."""
        years, more_steps = divmod(steps, self.scenario.steps_per_year)
        for _ in range(years):
            if not wanted():
                return
            self._keep(self.run_year())
        for _ in range(more_steps):
            self.step()

    def _keep(self, accounts: Accounts) -> None:
        for name, years in self._finished.items():
            years.append(pd.DataFrame(accounts.table(name)))
        self._january_t = self.ssb_t

    def view(self) -> View:
        with self._lock:
            keys = ["zone", "age", "mature", "length_cm"]
            sums = [
                pd.DataFrame(rows | {"length_cm": np.floor(2 * rows["length_cm"]) / 2})
                .groupby(keys)["abundance"]
                .sum()
                for rows in self.trajectory_rows(everyone=True)
            ]
            fish = (pd.concat(sums).groupby(keys).sum() / 1e6).rename("millions").reset_index()
            fish["zone"] = np.array(list(self.scenario.zones))[fish["zone"]]
            annual, cohorts = (
                pd.concat(years, ignore_index=True) if years else pd.DataFrame()
                for years in self._finished.values()
            )
            return View(self.scenario, self.year, self.day, self._january_t, fish, annual, cohorts)
