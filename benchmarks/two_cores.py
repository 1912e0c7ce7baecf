"""Two cores against one: threads for one large run, and processes for replicates."""

import time

import numpy as np

import abm
from benchmarks.timing import default, fastest, timed_run

REPLICATES = 40


def _replicates(workers: int) -> tuple[float, abm.Run]:
    scenario = abm.load_scenario(default(10_000), {"output.trajectories": "none"})
    start = time.perf_counter()
    run = abm.run(scenario, replicates=REPLICATES, workers=workers)
    return time.perf_counter() - start, run


def measure() -> list[dict]:
    timed_run(default(10, 2))
    large = default(150_000, 10)
    rounds = [[timed_run(large, threads) for threads in (1, 2)] for _ in range(3)]
    one, two = map(fastest, zip(*rounds, strict=True))
    (alone, by_one), (shared, by_two) = _replicates(1), _replicates(2)
    if not (np.array_equal(one.results, two.results) and by_one.cohorts.equals(by_two.cohorts)):
        raise RuntimeError("Two cores and one do not give identical results.")
    return [
        {
            "what": "Two threads' speed over one, 2.1 million agents",
            "value": one.seconds / two.seconds,
            "at_least": 1.7,
        },
        {
            "what": f"Two processes' over one, {REPLICATES} replicates, with start-up",
            "value": alone / shared,
            "at_least": 1.7,
        },
    ]
