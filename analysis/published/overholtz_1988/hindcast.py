"""The hindcast with M2 by age, against Table 11's numbers."""

import math

import abm
from analysis.published.overholtz_1988.engines import by_agents, by_cohorts
from analysis.published.overholtz_1988.tables import M1_PER_YEAR, by_year_and_age, table
from analysis.published.rows import Row

SCENARIO = "overholtz-hindcast"
Cell = tuple[int, int]  # year, age

_PLUS_GROUP = 14
# The table rounds numbers to 0.1 million and rates to 0.001, and a cell inherits the latter from each younger age.
_ROUNDING_MILLIONS = 0.1
_ROUNDING_PER_YEAR = 0.0005


def rows() -> list[Row]:
    """The worst cell of each age among those that can be followed, then every cell that cannot."""
    scenario, printed = abm.load_scenario(SCENARIO), by_year_and_age(11).numbers_millions
    agents, cohorts = (
        engine(scenario)
        .cohorts.set_index(["year", "age"])
        .numbers_millions.reindex(printed.index, fill_value=0)
        for engine in (by_agents, by_cohorts)
    )

    def row(cell: Cell, remark: str) -> Row:
        what = f"Hindcast, {cell[0]}, age {cell[1]}{remark} (millions)"
        tolerance = _tolerance(printed[cell], cell[1])
        return Row(
            what, "Table 11", printed[cell], agents[cell], tolerance, absolute=True, cohort=cohorts[cell]
        )

    worst = []
    for age in range(2, _PLUS_GROUP):
        of_age = [row(cell, ", that age's worst") for cell in sound_cells() if cell[1] == age]
        worst.append(max(of_age, key=lambda one: abs(one.difference) / one.tolerance))
    return worst + [row(cell, ", a broken cell") for cell in broken_cells()]


def broken_cells() -> list[Cell]:
    """The cells that the table's own numbers and rates of the year before do not lead to."""
    survivors: dict[Cell, float] = {}
    for year, age, numbers, rate in table(11).itertuples(index=False):
        cell = year + 1, min(age + 1, _PLUS_GROUP)
        survivors[cell] = survivors.get(cell, 0) + numbers * math.exp(-rate - M1_PER_YEAR)
    return [
        (year, age)
        for year, age, numbers, _ in table(11).itertuples(index=False)
        if abs(survivors.get((year, age), numbers) - numbers) > _tolerance(numbers, age)
    ]


def sound_cells() -> list[Cell]:
    """The cells after the first year whose year class has met no broken cell yet."""
    broken = broken_cells()
    return [
        (year, age)
        for year, age in by_year_and_age(11).query("year > 1962").index
        if not any(then - aged == year - age and then <= year for then, aged in broken)
    ]


def _tolerance(numbers_millions: float, age: int) -> float:
    return _ROUNDING_MILLIONS + _ROUNDING_PER_YEAR * (age - 1) * numbers_millions
