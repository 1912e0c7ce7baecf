"""The error of a sum over fish of (something of their size) x (something of their zone and stage).

It is bounded by the share of fish that may be wrong in each, times how much that changes the product. Where all of an
age's fish fare alike, the bound is therefore 0. Arrays end with the axes step and age.
"""

from typing import NamedTuple

import numpy as np

from analysis.cohort.arrays import Flags, Floats
from analysis.reconcile.sampling import Sampling


class Size(NamedTuple):
    """What depends on size, such as weight or selectivity."""

    top: Floats
    spread: Floats  # its range
    typical: (
        Floats  # its root mean square, among all the fish or those near the ogive: chance errors go by this
    )


class Place(NamedTuple):
    """What depends on zone and stage, such as the time spent near a predator."""

    top: Floats
    between_classes: Floats  # its range
    between_zones: Floats  # its range within a class
    zone_error: Floats  # of its mean


ALIKE = Size(np.ones(1), np.zeros(1), np.ones(1))


def size(sampling: Sampling, by_class: Floats) -> Size:
    mean = sampling.summed(sampling.share * by_class)
    deviation = (by_class - mean[..., sampling.age_of]) * sampling.presence * (sampling.share > 0)
    above, below = sampling.most(deviation), sampling.most(-deviation)
    squares = [sampling.summed(weights * by_class**2) for weights in (sampling.share, sampling.near_ogive)]
    return Size(np.maximum(mean + above, below - mean), above + below, np.sqrt(np.maximum(*squares)))


def place(sampling: Sampling, by_zone: Floats, only: Flags | None = None) -> Place:
    """From values [..., step, zone], which may count for `only` some classes."""
    by_class = (by_zone[..., None, :] @ sampling.in_zone)[..., 0, :]
    zone_error = sampling.zone_error
    if only is not None:
        by_class, zone_error = by_class * only, sampling.zone_error_of_stage
    # A class's errors sum to 0 over the zones, so only differences from one zone count: the least certain.
    least_certain = (zone_error + sampling.divided).argmax(axis=1)
    reference = by_zone[..., np.arange(len(least_certain))[:, None], least_certain]
    contrast = np.abs(by_zone[..., None] - reference[..., None, :]) * sampling.divided
    if only is not None:
        contrast *= sampling.most(only)
    top = sampling.most(by_class)
    return Place(
        top, top + sampling.most(-by_class), contrast.max(axis=-2), (contrast * zone_error).sum(axis=-2)
    )


def mean_error(sampling: Sampling, size: Size, place: Place, astray: Floats) -> Floats:
    """Of the product's mean. An error of abundance matters only so far as the product varies."""
    of_place = place.between_classes + place.between_zones
    spreads = [
        most * of_place + np.minimum(size.spread, 2 * most) * place.top for most in (size.top, size.typical)
    ]
    return _error(
        sampling, size, place, [part * spread for part, spread in zip(astray, spreads, strict=True)]
    )


def total_error(sampling: Sampling, size: Size, place: Place, astray: Floats) -> Floats:
    """Of the product's sum, in millions of its unit."""
    most = np.maximum(place.top, place.between_zones)
    of_abundance = [astray[0] * size.top * most, astray[1] * size.typical * most]
    return sampling.millions * _error(sampling, size, place, of_abundance)


def _error(sampling: Sampling, size: Size, place: Place, of_abundance: list[Floats]) -> Floats:
    """[bias, chance; ...]"""
    stage_bias, stage_chance = sampling.stage_error
    # An agent of an unusual size may also be in an unusual place.
    of_place = place.between_classes + place.between_zones
    of_size = size.spread * place.top + size.top * of_place * sampling.sizes_vary
    bias = of_abundance[0] + size.top * place.between_classes * stage_bias + of_size * sampling.size_error
    of_stage_and_zone = size.typical * np.hypot(place.between_classes * stage_chance, place.zone_error)
    return np.array([bias, of_abundance[1] + of_stage_and_zone])
