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


def measure() -> list[dict]:
    timed_run(default(10, 2))
    large = default(100_000)
    # A shared machine's speed drifts, so each run on two threads is set against the one just before it.
    pairs = [(timed_run(large), timed_run(large, threads=2)) for _ in range(7)]
    gains = sorted(one.seconds / two.seconds for one, two in pairs)
    one, two = pairs[0]
    (alone, by_one), (shared, by_two) = _replicates(1), _replicates(2)
    if not (np.array_equal(one.results, two.results) and by_one.cohorts.equals(by_two.cohorts)):
        raise RuntimeError("Two cores and one do not give identical results.")
    return [
        {
            "what": "Two threads' speed over one, 1.4 million agents; median of 7",
            "value": gains[3],
            "at_least": 1.7,
        },
        {"what": "The least of the 7", "value": gains[0]},
        {"what": "The greatest", "value": gains[-1]},
        {
            "what": f"Two processes over one, {REPLICATES} replicates, with start-up",
            "value": alone / shared,
            "at_least": 1.7,
        },
    ]
