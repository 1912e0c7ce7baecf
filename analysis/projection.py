"""Which of a run's years are a projection, so that no result is mistaken for a stock's history."""

from itertools import count

from abm.processes.recruitment import RecruitSeries
from abm.scenario.schema import Scenario


def projection_start(scenario: Scenario) -> int | None:
    """The first year whose recruitment is not given year by year; None if every year's is.

    A run without such a series is a projection from its first year, whatever its years are called.
    """
    law, years = scenario.recruitment, scenario.years
    start = years.first
    if isinstance(law, RecruitSeries) and not law.repeat:
        if isinstance(law.numbers_millions, list):
            return None
        if isinstance(law.numbers_millions, dict) and years.first + 1 in law.numbers_millions:
            start = next(year for year in count(years.first + 1) if year not in law.numbers_millions)
    return start if start <= years.last and years.first < years.last else None
