"""Checks that a stock's numbers and weights are of a possible size, which catch a wrong unit."""

from collections.abc import Iterator

import numpy as np

from abm.errors import InputError
from abm.readers.series import Array


def odd_weights(weight_kg: Array, source: str) -> Iterator[str]:
    heaviest = float(np.median(weight_kg.max(axis=1)))
    if weight_kg.max() > 1000:
        raise InputError(
            f"{source}: a fish cannot weigh {weight_kg.max():,.0f} kg. For grams, add --weight-unit g"
        )
    if heaviest > 50:
        yield f"{source}: old fish weigh {heaviest:,.0f} kg. If that is grams, add --weight-unit g"
    elif heaviest < 0.003:
        yield f"{source}: old fish weigh only {heaviest:.2g} kg. Check the unit"


def odd_biomass(biomass_t: Array) -> Iterator[str]:
    usual = float(np.median(biomass_t))
    if not 100 <= usual <= 3e7:
        size = "small" if usual < 100 else "large"
        yield f"a biomass of {usual:,.0f} t is very {size} for a stock. Check --numbers-unit and --weight-unit"


def median_ratio(above: Array, below: Array) -> float:
    """Over the cells in which both are positive; 1 if there is none."""
    both = (above > 0) & (below > 0)
    return float(np.median(above[both] / below[both])) if both.any() else 1.0


def odd_ratio(above: Array, below: Array, claim: str) -> Iterator[str]:
    """A warning if two measures of one thing differ as much as units do. `claim` has a {} for their ratio."""
    ratio = median_ratio(above, below)
    if not 1 / 5 <= ratio <= 5:
        times = f"{ratio:,.0f}" if ratio > 1 else f"1/{1 / ratio:,.0f}"
        yield f"{claim.format(times)}. Check their units, --numbers-unit and --weight-unit"
