"""Sums and shares of a run's stored tables, which figures and findings have in common. No biology is done here."""

from collections.abc import Callable
from functools import wraps
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from abm.output.reader import Run

STAGES = ("mature", "immature", "age_0")
_ROUNDING = 1e-9
_LEAST_DAYS = 0.5  # an age with less than this in the window has left it


def _once_a_run(summarise: Callable[[Run], pd.DataFrame]) -> Callable[[Run], pd.DataFrame]:
    kept: WeakKeyDictionary[Run, pd.DataFrame] = WeakKeyDictionary()

    @wraps(summarise)
    def summary(run: Run) -> pd.DataFrame:
        if run not in kept:
            kept[run] = summarise(run)
        return kept[run]

    return summary


def totals(run: Run, table: str, keys: list[str], values: list[str]) -> pd.DataFrame:
    """Sums by the keys, made a batch at a time: the tables by step outgrow memory in a long run."""
    sums = [rows.groupby(keys)[values].sum() for rows in run.batches(table, [*keys, *values])]
    return pd.concat(sums).groupby(keys).sum().reset_index() if sums else run.table(table, [*keys, *values])


def living(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Without the empty year classes, whose lengths and rates are stored as 0."""
    return cohorts[cohorts["numbers_millions"] > 0]


@_once_a_run
def seasonal_round(run: Run) -> pd.DataFrame:
    """Millions of fish of each stage, by `day` and `zone`: the mean of all years and replicates."""
    fish = totals(run, "zones", ["day", "zone", "age"], ["numbers_millions", "mature_millions"])
    immature = fish["numbers_millions"] - fish["mature_millions"]
    immature = immature.where(immature > _ROUNDING * fish["numbers_millions"], 0)
    fish = fish.assign(
        mature=fish["mature_millions"],
        immature=immature * (fish["age"] > 0),
        age_0=immature * (fish["age"] == 0),
    )
    years = len(run.scenario.year_range) * run.replicates
    return fish.groupby(["day", "zone"])[list(STAGES)].sum() / years


@_once_a_run
def m2_by_predator(run: Run) -> pd.DataFrame:
    """Mean M2, with ages down and predators across. Each year's M2 is shared as that year's deaths were."""
    keys = ["replicate", "year", "age"]
    eaten = totals(run, "predation", [*keys, "predator"], ["eaten_millions"])
    by_predator = eaten.pivot(index=keys, columns="predator", values="eaten_millions")
    m2 = living(run.cohorts).set_index(keys)["m2"]
    shares = by_predator.div(by_predator.sum(axis=1), axis=0).reindex(m2.index).fillna(0)
    return shares.mul(m2, axis=0).groupby("age").mean().reindex(columns=list(run.scenario.predators))


def ages_in_window(run: Run) -> range:
    """From the first age to the oldest that is ever in the window. A plus group is no year class, and is left out."""
    ages, cohorts = run.scenario.ages, run.cohorts
    inside = cohorts.loc[cohorts["days_in_window"] >= _LEAST_DAYS, "age"]
    oldest = np.max(inside.to_numpy(), initial=-1)
    return range(ages[0], min(oldest, ages[-1] - run.scenario.stock.ages.plus_group) + 1)


@_once_a_run
def year_classes(run: Run) -> pd.DataFrame:
    """Each year class seen through all of `ages_in_window`: `recruits_millions`, and `days_in_window` over them."""
    ages, cohorts = ages_in_window(run), living(run.cohorts)
    cohorts = cohorts[cohorts["age"].isin(ages)]
    classes = cohorts.groupby(["replicate", (cohorts["year"] - cohorts["age"]).rename("born")])
    summary = classes.agg(
        recruits_millions=("numbers_millions", "first"), days_in_window=("days_in_window", "sum")
    )
    return summary[classes.size() == len(ages)]


@_once_a_run
def contingents(run: Run) -> pd.DataFrame:
    """By replicate, year and contingent: `biomass_t` of ages 1 and up on 1 January, and `catch_t`."""
    keys, values = ["replicate", "year", "contingent"], ["biomass_t", "catch_t"]
    sums = [
        rows.assign(biomass_t=rows["biomass_t"] * ((rows["step"] == 0) & (rows["age"] > 0)))
        .groupby(keys, sort=False)[values]
        .sum()
        for rows in run.batches("contingents", [*keys, *values, "step", "age"])
    ]
    return pd.concat(sums).groupby(keys, sort=False).sum().reset_index() if sums else pd.DataFrame()
