"""The runs that studies are made of. Their fixed cost is the time of a run with one agent in each cohort."""

import time

import abm
from benchmarks.timing import default, fastest, timed_run

SMALL = 200  # agents a cohort, as in most bundled studies


def _stepping_seconds(scenario: abm.Scenario) -> float:
    start = time.perf_counter()
    abm.MackerelModel(scenario).run_model()
    return time.perf_counter() - start


def measure() -> list[dict]:
    scenarios = [default(1), default(SMALL), default()]
    rounds = [[timed_run(scenario) for scenario in scenarios] for _ in range(15)]
    fixed, small, full = (fastest(runs).seconds for runs in zip(*rounds, strict=True))
    steps = len(scenarios[0].year_range) * scenarios[0].steps_per_year
    return [
        {"what": "Fixed cost, microseconds a step", "value": 1e6 * fixed / steps},
        {"what": f"Its share of a run with {SMALL} agents a cohort", "value": fixed / small, "at_most": 0.5},
        {"what": "Its share of the default run", "value": fixed / full, "at_most": 0.5},
        {"what": f"30-year runs a minute on one core, {SMALL} agents a cohort", "value": 60 / small},
        {"what": "Default runs a minute on one core", "value": 60 / full},
        {
            "what": "Mesa's step(), with its collector, over run_year()",
            "value": _stepping_seconds(default()) / full,
        },
    ]
