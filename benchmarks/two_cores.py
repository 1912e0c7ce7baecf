"""Two cores against one: threads for one large run, and processes for replicates."""

import time

import numpy as np

import abm
from benchmarks.timing import default, individual_history, timed_run

REPLICATES = 40


def _replicates(workers: int) -> tuple[float, abm.Run]:
    scenario = abm.load_scenario(default(10_000), {"output.trajectories": "none"})
    start = time.perf_counter()
    run = abm.run(scenario, replicates=REPLICATES, workers=workers)
    return time.perf_counter() - start, run


def _threads(make, agents: int, years: int, rounds: int, target: float) -> dict:
    scenario = make(agents // 14 + 1, years)
    # A shared machine's speed drifts, so each run on two threads is set against the one just before it.
    pairs = [(timed_run(scenario), timed_run(scenario, threads=2)) for _ in range(rounds)]
    if not all(np.array_equal(one.results, two.results) for one, two in pairs):
        raise RuntimeError("Two threads and one do not give identical results.")
    gains = sorted(one.seconds / two.seconds for one, two in pairs)
    what = f"Two threads over one, {scenario.growth.law}, {agents:,} agents ({gains[0]:.2f}-{gains[-1]:.2f})"
    return {"what": what, "value": np.median(gains), "at_least": target}


def measure() -> list[dict]:
    timed_run(default(10, 2))
    (alone, by_one), (shared, by_two) = _replicates(1), _replicates(2)
    if not by_one.cohorts.equals(by_two.cohorts):
        raise RuntimeError("Two processes and one do not give identical results.")
    what = f"Two processes over one, {REPLICATES} replicates, with start-up"
    return [
        _threads(default, 1_000_000, 5, 9, 1.7),
        _threads(default, 10_000_000, 2, 3, 1.7),
        _threads(individual_history, 1_000_000, 3, 9, 1.6),
        _threads(individual_history, 10_000_000, 1, 3, 1.6),
        {"what": what, "value": alone / shared, "at_least": 1.7},
    ]
