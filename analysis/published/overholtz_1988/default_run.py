"""The default scenario's M2 and maturity, against the observations that they are fitted to."""

from collections.abc import Iterator
from dataclasses import replace

import abm
from analysis.cohort import project
from analysis.published.overholtz_1988.engines import Result
from analysis.published.overholtz_1988.patterns import m2_row, maturity_row
from analysis.published.rows import Row

SCENARIO = "nw-atlantic"


def rows() -> list[Row]:
    scenario = abm.load_scenario(SCENARIO, {"output.trajectories": "none"})
    run = abm.run(scenario)
    expected = project(scenario, run.draws, tables=("cohorts",))
    return [replace(row, cohort=other.ours) for row, other in zip(means(run), means(expected), strict=True)]


def means(run: Result) -> Iterator[Row]:
    """The means over the run, against M2 in 1973-76, when the stock was as large, and maturity in 1981-86."""
    by_age = run.cohorts.groupby("age")[["m2", "mature_fraction"]].mean()
    for age in 1, 2:
        yield m2_row(f"M2 in {SCENARIO}, age {age}", age, 1973, by_age.m2[age])
    for age in 2, 3:
        yield maturity_row(f"Mature in {SCENARIO}, age {age} (%)", age, 1986, by_age.mature_fraction[age])
