"""The model as the dashboard drives it: stepped in one thread while it is drawn in another."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.model import build_model
from abm.processes.calendar import evenly_spaced
from abm.scenario.schema import Scenario

FRAMES_PER_YEAR = {"Time step": 1_000_000, "Month": 12, "Quarter": 4, "Year": 1}
DEFAULT_FRAME = "Month"
_BETWEEN_PANELS_S = 0.05


class View(NamedTuple):
    """The model at one moment."""

    scenario: Scenario
    year: int
    day: float
    january_t: float  # the mature fish on 1 January of this year
    fish: pd.DataFrame  # millions, by zone, age, mature and length_cm in half centimetres
    young: pd.DataFrame  # the first age's abundance and mean length_cm, by zone, in this year and the last
    annual: pd.DataFrame  # of the finished years, as in a run's tables
    cohorts: pd.DataFrame


class LiveModel:
    """What SolaraViz needs of a model: `step`, `steps` and `running`. One `step` is one frame of the dashboard.

    It holds a `MackerelModel` rather than being one, since Mesa 3.5's SolaraViz takes any `scenario` for its own kind.
    Its Reset button calls the class again with the first arguments, so the settings come from functions.
    """

    def __init__(
        self,
        current_scenario: Callable[[], Scenario],
        current_frame: Callable[[], str] = lambda: DEFAULT_FRAME,
    ) -> None:
        self.model, self._current_frame = build_model(current_scenario(), 0), current_frame
        self._lock = threading.Lock()
        self._drawing, self._drawn_at = False, -np.inf
        self._finished: dict[str, list[pd.DataFrame]] = {"annual": [], "cohorts": []}
        self._january_t = self.model.ssb_t
        self._young: dict[tuple[int, float], pd.DataFrame] = {}
        self._view: tuple[int, View] | None = None
        self._measure_young()

    @property
    def steps(self) -> int:
        return int(self.model.steps)

    time = steps  # Mesa 3.5 shows this instead

    @property
    def running(self) -> bool:
        return bool(self.model.running)

    def step(self) -> None:
        """Advance to the next frame."""
        # When another thread is drawing, SolaraViz's play loop does not wait for it, and would race unseen.
        while self._drawing or time.monotonic() < self._drawn_at + _BETWEEN_PANELS_S:
            time.sleep(_BETWEEN_PANELS_S / 5)
        per_year = self.model.scenario.steps_per_year
        frames = [*evenly_spaced(FRAMES_PER_YEAR[self._current_frame()], per_year), per_year]
        done = self.steps % per_year
        self._advance(min(frame for frame in frames if frame > done) - done)

    def catch_up(self, steps: int, wanted: Callable[[], bool]) -> None:
        """Run a new model up to another's step, unless it stops being wanted."""
        per_year = self.model.scenario.steps_per_year
        while steps - self.steps >= 2 * per_year and not self.steps % per_year and wanted():
            self._keep(self.model.run_year())  # no panel shows these years step by step
            self._measure_young()
        if wanted():
            self._advance(steps - self.steps)

    def _advance(self, steps: int) -> None:
        per_year = self.model.scenario.steps_per_year
        months = evenly_spaced(12, per_year)
        with self._lock:
            for _ in range(steps):
                if not self.running:  # SolaraViz takes several frames at once, and can overshoot the end
                    return
                before = self.model.last_accounts
                self.model.step()
                if self.model.last_accounts is not before:
                    self._keep(self.model.last_accounts)
                if self.steps % per_year in months:
                    self._measure_young()

    def _keep(self, accounts: Any) -> None:
        for name, years in self._finished.items():
            years.append(pd.DataFrame(accounts.table(name)))
        self._january_t = self.model.ssb_t

    def _measure_young(self) -> None:
        model, zones = self.model, list(self.model.scenario.zones)
        abundance, summed_cm = np.zeros((2, len(zones)))
        for rows in model.trajectory_rows(everyone=True):
            fish = rows["abundance"] * (rows["age"] == model.scenario.ages[0])
            abundance += np.bincount(rows["zone"], fish, len(zones))
            summed_cm += np.bincount(rows["zone"], fish * rows["length_cm"], len(zones))
        length_cm = summed_cm / np.where(abundance > 0, abundance, np.nan)
        self._young = {when: table for when, table in self._young.items() if when[0] >= model.year - 1}
        self._young[model.year, model.day] = pd.DataFrame(
            {
                "year": model.year,
                "day": model.day,
                "zone": zones,
                "abundance": abundance,
                "length_cm": length_cm,
            }
        )

    def draw(self, paint: Callable[[View], bytes]) -> bytes:
        """A picture of the model now. Steps wait for it, and for any that follow at once."""
        self._drawing = True
        try:
            return paint(self.view())
        finally:
            self._drawn_at, self._drawing = time.monotonic(), False

    def view(self) -> View:
        with self._lock:
            if self._view is None or self._view[0] != self.steps:
                self._view = self.steps, self._new_view()
            return self._view[1]

    def _new_view(self) -> View:
        model, keys = self.model, ["zone", "age", "mature", "length_cm"]
        batches = (pd.DataFrame(rows) for rows in model.trajectory_rows(everyone=True))
        binned = (rows.assign(length_cm=np.floor(2 * rows["length_cm"]) / 2) for rows in batches)
        sums = pd.concat([rows.groupby(keys)["abundance"].sum() for rows in binned])
        fish = (sums.groupby(keys).sum() / 1e6).rename("millions").reset_index()
        fish["zone"] = np.array(list(model.scenario.zones))[fish["zone"]]
        annual, cohorts = (
            pd.concat(years, ignore_index=True) if years else pd.DataFrame()
            for years in self._finished.values()
        )
        young = pd.concat(self._young.values(), ignore_index=True)
        return View(model.scenario, model.year, model.day, self._january_t, fish, young, annual, cohorts)
