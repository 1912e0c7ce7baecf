"""The hindcast with M2 by size, against the paper's observations.

Each tolerance here is two standard errors of the observation.
"""

from collections.abc import Iterator
from itertools import chain
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

import abm
from abm.scenario.load import scenario_keys
from abm.scenario.schema import Scenario
from analysis.published.overholtz_1988.engines import Engine, Result, by_both
from analysis.published.overholtz_1988.tables import table
from analysis.published.rows import Row

SCENARIO = "overholtz-hindcast-by-size"
_FISH_WEIGHED = {1: 36, 2: 30, 3: 50}  # in each year class, by age (Tables 4-6)
_LARGEST_YEAR_CLASS = 1982
_PREY_LONGER_THAN_CM = (20, 25, 30)


def rows() -> list[Row]:
    scenario = abm.load_scenario(SCENARIO, {"output.trajectories": "none"})

    def rows_by(engine: Engine) -> Iterator[Row]:
        run = engine(scenario)
        return chain(
            mortality(run), maturity(run), weight_differences(run, scenario), prey_size(run, scenario)
        )

    return [*by_both(rows_by), *prey_lengths(scenario)]


def mortality(run: Result) -> Iterator[Row]:
    """Table 12's means over the two periods of stomach sampling. The default run is fitted to the first."""
    for first, last in (1973, 1976), (1977, 1980):
        for age in 1, 2:
            ours = run.cohorts.query(f"{first} <= year <= {last} and age == {age}").m2.mean()
            yield m2_row(f"M2 by size, {first}-{last % 100}, age {age}", age, first, ours)


def m2_row(what: str, age: int, first_year: int, ours: float) -> Row:
    observed = table(12).query(f"{first_year} <= year < {first_year + 4} and age == {age}").m2
    fitted = first_year == 1973
    return Row(what, "Table 12", observed.mean(), ours, _two_errors(observed), absolute=True, fitted=fitted)


def maturity(run: Result) -> Iterator[Row]:
    """Each year counts as its sample does. The default run is fitted to this table."""
    samples = table(7).merge(run.cohorts, on=["year", "age"])
    for age in 2, 3:
        of_age = samples[samples.age == age]
        ours = float(np.average(of_age.mature_fraction, weights=of_age.fish))
        yield maturity_row(f"Mature by size, 1981-85, age {age} (%)", age, 1985, ours)


def maturity_row(what: str, age: int, last_year: int, our_fraction: float) -> Row:
    samples = table(7).query(f"year <= {last_year} and age == {age}")
    observed = float(np.average(samples.mature_percent, weights=samples.fish))
    # Years differ by more than their samples explain, so the error is that between years.
    tolerance = _two_errors(samples.mature_percent)
    return Row(what, "Table 7", observed, 100 * our_fraction, tolerance, absolute=True, fitted=True)


def weight_differences(run: Result, scenario: Scenario) -> Iterator[Row]:
    """Each year class against that of 1982; the tables' other pairs are differences of these."""
    # The samples are from spring, before the growth season opens, so weights are still those of 1 January.
    weight_g = 1000 * run.cohorts.set_index(["year", "age"]).mean_weight_kg
    for number, age, heavier, lighter, grams in table(4).itertuples(index=False):
        if lighter != _LARGEST_YEAR_CLASS or heavier + age > scenario.years.last:
            continue
        ours = weight_g[heavier + age, age] - weight_g[lighter + age, age]
        sd_g = scenario.growth.individual_cv * 1000 * table(14).weight_kg[age - 1]
        what = f"Year class {heavier} less {lighter}, age {age} (g)"
        yield Row(
            what, f"Table {number}", grams, ours, 2 * sd_g * sqrt(2 / _FISH_WEIGHED[age]), absolute=True
        )


def prey_size(run: Result, scenario: Scenario) -> Iterator[Row]:
    """The mean weight of the fish eaten; Table 1's comes from its lengths."""
    relation = scenario.stock.length_weight
    ours_g = run.annual.set_index("year").eaten_t / run.cohorts.groupby("year").eaten_millions.sum()
    for year in table(1).year.unique():
        prey = table(1)[table(1).year == year]
        grams = 1000 * relation.a_kg * np.repeat(prey.length_cm.to_numpy(float), prey.fish) ** relation.b
        tolerance = _two_errors(grams)
        yield Row(
            f"Mean weight of prey, {year} (g)",
            "Table 1",
            grams.mean(),
            ours_g[year],
            tolerance,
            absolute=True,
        )


def prey_lengths(scenario: Scenario) -> Iterator[Row]:
    """The share of prey above some lengths, each year weighted by its sample. By the agents alone."""
    # A run does not store the lengths eaten. So each predator gets copies that take only the longer fish, and
    # are too weak to change the stock.
    weakness = 1e-6
    predators = scenario_keys(scenario)["predators"]
    copies = {
        f"{name}_over_{cm}": {
            **keys,
            "rate": {"law": "constant", "m2_per_year": keys["rate"]["m2_per_year"] * weakness},
            "selectivity": {**keys["selectivity"], "min_length_cm": cm + 0.5},
        }
        for name, keys in predators.items()
        for cm in _PREY_LONGER_THAN_CM
    }
    run = abm.run(abm.load_scenario(scenario, {"predators": copies}))
    eaten = run.predation.pivot_table("eaten_millions", "year", "predator", "sum", observed=True)
    prey = table(1)
    sampled = prey.groupby("year").fish.sum()
    for cm in _PREY_LONGER_THAN_CM:
        longer = eaten[[f"{name}_over_{cm}" for name in predators]].sum(axis=1) / weakness
        ours = np.average((longer / eaten[list(predators)].sum(axis=1))[sampled.index], weights=sampled)
        share = prey.fish[prey.length_cm > cm].sum() / sampled.sum()
        tolerance = 2 * sqrt(share * (1 - share) / sampled.sum())
        what = f"Prey over {cm} cm, 1982-84 (%)"
        fitted = cm == _PREY_LONGER_THAN_CM[-1]  # the selectivity's midpoint was chosen with this in view
        yield Row(
            what, "Table 1", 100 * share, 100 * float(ours), 100 * tolerance, absolute=True, fitted=fitted
        )


def _two_errors(sample: ArrayLike) -> float:
    values = np.asarray(sample, float)
    return 2 * float(values.std(ddof=1)) / sqrt(values.size)
