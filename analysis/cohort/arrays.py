"""Array helpers. Numbers are in millions and weights in kg, so that their product is in thousands of tonnes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

TONNES = 1000.0  # in a million kg


_SMALLEST = 1e-280  # dividing by less could overflow


def ratio(part: ArrayLike, whole: ArrayLike) -> Floats:
    """0 where there is no whole."""
    top, bottom = np.broadcast_arrays(part, whole)
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > _SMALLEST))


def indicator(group: Integers, groups: int) -> Floats:
    """[member, group]: multiplying by it sums members into their groups."""
    return np.asarray(group[:, None] == np.arange(groups), dtype=np.float64)
