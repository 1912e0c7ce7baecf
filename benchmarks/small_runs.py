"""The runs that studies are made of. Their fixed cost is the time of a run with one agent in each cohort."""

import cProfile
import pstats
import time
from pathlib import Path

import abm
from benchmarks.timing import default, fastest, timed_run

SMALL = 200  # agents a cohort, as in a quick screening study
PARTS = {  # of a run, by the file and the function that does each
    "set-up": ("model.py", "__init__"),
    "the census, growth targets and rates": ("model.py", "_open_year"),
    "the steps": ("year.py", "_run"),
    "births": ("year.py", "_give_birth"),
    "the birthday, plus group and maturing": ("model.py", "_close_year"),
    "the two tables": ("accounts.py", "table"),
}


def _stepping_seconds(scenario: abm.Scenario) -> float:
    start = time.perf_counter()
    abm.MackerelModel(scenario).run_model()
    return time.perf_counter() - start


def _profile(scenario: abm.Scenario) -> list[dict]:
    with cProfile.Profile() as profile:
        whole = sum(timed_run(scenario).seconds for _ in range(15))
    calls = pstats.Stats(profile).stats
    ours = Path(abm.__file__).parent
    seconds = {
        (Path(file).name, name): row[3]
        for (file, _, name), row in calls.items()
        if ours in Path(file).parents
    }
    return [{"what": f"  share in {part}", "value": seconds[key] / whole} for part, key in PARTS.items()]


def measure() -> list[dict]:
    quota = abm.load_scenario(default(), {"fleets.all.harvest": {"law": "quota", "catch_t": 80_000}})
    scenarios = [default(1), default(SMALL), default(), quota]
    rounds = [[timed_run(scenario) for scenario in scenarios] for _ in range(15)]
    fixed, small, full, with_quota = (fastest(runs).seconds for runs in zip(*rounds, strict=True))
    steps = len(scenarios[0].year_range) * scenarios[0].steps_per_year
    return [
        {"what": "Fixed cost, microseconds a step", "value": 1e6 * fixed / steps},
        *_profile(scenarios[0]),
        {"what": f"Its share of a run with {SMALL} agents a cohort", "value": fixed / small, "at_most": 0.5},
        {"what": "Its share of the default run", "value": fixed / full, "at_most": 0.5},
        {
            "what": "Agents a cohort at which its share is half",
            "value": scenarios[2].agents_per_cohort * fixed / (full - fixed),
        },
        {"what": f"30-year runs a minute on one core, {SMALL} agents a cohort", "value": 60 / small},
        {"what": "Default runs a minute on one core", "value": 60 / full},
        {"what": "The default run under a quota, over one under F", "value": with_quota / full},
        {
            "what": "Mesa's step(), with its collector, over run_year()",
            "value": _stepping_seconds(default()) / full,
        },
    ]
