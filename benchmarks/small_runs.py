"""The runs that studies are made of. Their fixed cost is the time of a run with one agent in each cohort."""

import time

import abm
from benchmarks.timing import default, fastest, timed_run

SMALL = 200  # agents a cohort, as in a quick screening study


def _stepping_seconds(scenario: abm.Scenario) -> float:
    start = time.perf_counter()
    abm.MackerelModel(scenario).run_model()
    return time.perf_counter() - start


def measure() -> list[dict]:
    quota = abm.load_scenario(default(), {"fleets.all.harvest": {"law": "quota", "catch_t": 80_000}})
    cases = {
        "1 agent a cohort": default(1),
        f"{SMALL} agents a cohort": default(SMALL),
        "2,000 agents a cohort": default(),
        "2,000 agents a cohort, under a quota": quota,
        **{
            f"nw-atlantic-fitted, {agents:,} agents a cohort": abm.load_scenario(
                "nw-atlantic-fitted", {"agents_per_cohort": agents}
            )
            for agents in (1, SMALL, 2000)
        },
    }
    rounds = [[timed_run(scenario) for scenario in cases.values()] for _ in range(5)]
    seconds = [fastest(runs).seconds for runs in zip(*rounds, strict=True)]
    return [
        *(
            {"what": f"A 30-year run, s: {name}", "value": value}
            for name, value in zip(cases, seconds, strict=True)
        ),
        {
            "what": "Mesa's step(), with its collector, over run_year()",
            "value": _stepping_seconds(default()) / seconds[2],
        },
    ]
