"""What one recruit meets in its life, from the rates at age of a settled stock."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

TOTALS = ["numbers_millions", "survivors_millions", "eaten_millions", "ssb_t"]
OF_THE_MEAN_FISH = [
    "mean_length_cm",
    "mean_weight_kg",
    "mature_fraction",
    "f",
    "m1",
    "m2_integrated",
    "days_in_window",
    "days_exposed",
]


def mean_by_age(cohorts: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """The `cohorts` table averaged from that year on. A large year class counts for as many fish as it has."""
    rows = cohorts[cohorts["year"] >= first_year]
    fish, age = rows["numbers_millions"], rows["age"]
    summed = rows[OF_THE_MEAN_FISH].mul(fish, axis=0).groupby(age).sum()
    means = summed.div(fish.groupby(age).sum(), axis=0).fillna(0)
    return rows[TOTALS].groupby(age).mean().join(means)


def numbers_per_recruit(survival: ArrayLike, plus_group: bool) -> NDArray[np.float64]:
    """Numbers at age in equilibrium, given the share of each age that survives the year."""
    surviving = np.asarray(survival, dtype=float)
    numbers = np.append(1.0, np.cumprod(surviving[:-1]))
    if plus_group:
        numbers[-1] /= max(1 - surviving[-1], 1e-9)
    return numbers


def per_million_recruits(by_age: pd.DataFrame, column: str, plus_group: bool) -> NDArray[np.float64]:
    """A total, such as `ssb_t`, at each age of the equilibrium that these rates lead to.

    Rates settle long before the oldest ages' numbers do, so this needs far fewer years than waiting would.
    """
    fish = by_age["numbers_millions"].to_numpy()
    survival, each = (
        np.divide(by_age[name].to_numpy(), fish, out=np.zeros(len(fish)), where=fish > 0)
        for name in ("survivors_millions", column)
    )
    totals: NDArray[np.float64] = numbers_per_recruit(survival, plus_group) * each
    return totals
