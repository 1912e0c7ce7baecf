"""Timed runs of `nw-atlantic`, as it is and with individual history."""

import gc
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import abm

INDIVIDUAL_HISTORY = Path(__file__).with_name("individual-history.yaml")


class Timed(NamedTuple):
    seconds: float
    agent_steps: int
    results: np.ndarray  # [year, quantity]

    @property
    def ns_per_agent_step(self) -> float:
        return 1e9 * self.seconds / self.agent_steps


def default(
    agents_per_cohort: int | None = None, years: int | None = None, source="nw-atlantic"
) -> abm.Scenario:
    keys = {"agents_per_cohort": agents_per_cohort, "years.last": years and 1985 + years}
    return abm.load_scenario(source, {key: value for key, value in keys.items() if value})


def individual_history(agents_per_cohort: int | None = None, years: int | None = None) -> abm.Scenario:
    return default(agents_per_cohort, years, INDIVIDUAL_HISTORY)


def timed_run(scenario: abm.Scenario, threads: int = 1) -> Timed:
    """A whole run as a study makes it: set-up, every year, and the `annual` and `cohorts` tables."""
    if scenario.agents_per_cohort > 10_000:
        gc.collect()  # a Mesa model refers to itself, so the last run's agents would linger
    start = time.perf_counter()
    model, agent_steps, results = abm.MackerelModel(scenario, threads=threads), 0, []
    while model.running:
        accounts = model.run_year()
        annual, cohorts = accounts.table("annual"), accounts.table("cohorts")
        agent_steps += (
            annual["agents"][0] * scenario.steps_per_year
        )  # age-0 agents are work that is not counted
        stock = [annual[name][0] for name in ("biomass_t", "ssb_t", "catch_t", "eaten_t", "born_millions")]
        results.append([*stock, cohorts["days_in_window"].sum()])
    return Timed(time.perf_counter() - start, int(agent_steps), np.array(results))


def fastest(runs: list[Timed]) -> Timed:
    """Other work on the machine only ever adds time, so the least is the best estimate."""
    return min(runs, key=lambda run: run.seconds)
