"""Per-recruit totals, from the rates at age of a stock in equilibrium."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def numbers_per_recruit(survival: ArrayLike, plus_group: bool) -> NDArray[np.float64]:
    """Numbers at age in equilibrium, given the share of each age that survives the year."""
    surviving = np.asarray(survival, dtype=float)
    numbers = np.append(1.0, np.cumprod(surviving[:-1]))
    if plus_group:
        numbers[-1] /= max(1 - surviving[-1], 1e-9)
    return numbers


def per_million_recruits(by_age: pd.DataFrame, column: str, plus_group: bool) -> NDArray[np.float64]:
    """A total, such as `ssb_t`, at each age of the equilibrium that these rates lead to.

    Rates usually settle long before the oldest ages' numbers do, so this needs fewer years than waiting would.
    """
    fish = by_age["numbers_millions"].to_numpy()
    survival, each = (
        np.divide(by_age[name].to_numpy(), fish, out=np.zeros(len(fish)), where=fish > 0)
        for name in ("survivors_millions", column)
    )
    totals: NDArray[np.float64] = numbers_per_recruit(survival, plus_group) * each
    return totals
