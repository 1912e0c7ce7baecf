"""Two cores against one: threads for one large run, and processes for replicates."""

import time

import numpy as np

import abm
from benchmarks.timing import default, timed_run

REPLICATES = 40


def _replicates(workers: int) -> tuple[float, abm.Run]:
    scenario = abm.load_scenario(default(10_000), {"output.trajectories": "none"})
    start = time.perf_counter()
    run = abm.run(scenario, replicates=REPLICATES, workers=workers)
    return time.perf_counter() - start, run


def _threads(agents: int, years: int, rounds: int) -> dict:
    scenario = default(agents // 14 + 1, years)
    # A shared machine's speed drifts, so each run on two threads is set against the one just before it.
    pairs = [(timed_run(scenario), timed_run(scenario, threads=2)) for _ in range(rounds)]
    if not all(np.array_equal(one.results, two.results) for one, two in pairs):
        raise RuntimeError("Two threads and one do not give identical results.")
    gains = sorted(one.seconds / two.seconds for one, two in pairs)
    what = f"Two threads over one, {agents:,} agents; median of {gains[0]:.2f} to {gains[-1]:.2f}"
    return {"what": what, "value": np.median(gains), "at_least": 1.7}


def measure() -> list[dict]:
    timed_run(default(10, 2))
    (alone, by_one), (shared, by_two) = _replicates(1), _replicates(2)
    if not by_one.cohorts.equals(by_two.cohorts):
        raise RuntimeError("Two processes and one do not give identical results.")
    what = f"Two processes over one, {REPLICATES} replicates, with start-up"
    return [
        _threads(1_000_000, 10, 21),
        _threads(10_000_000, 4, 9),
        {"what": what, "value": alone / shared, "at_least": 1.7},
    ]
