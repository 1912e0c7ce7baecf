"""The rates that take given weights of fish, when fleets and predators compete for them."""

import warnings
from collections.abc import Callable

import numpy as np

from abm.errors import ScomberWarning
from abm.processes.inputs import Floats

_TOLERANCE = 1e-12
_FIRST_RATE = 1e-3
_TRIES = 200


def rates_that_take(tonnes: Floats, limits: Floats, taken_at: Callable[[Floats], Floats]) -> Floats:
    """The lowest rates that take the tonnes; a rate that cannot is at its limit.

    Scaling each rate by wanted / taken climbs safely to the answer. Anderson's acceleration gets there in a few
    trial years; where it points backwards the target is out of reach, and the climb is lengthened instead.
    """
    rates = np.minimum(_FIRST_RATE, limits)
    scaled: list[Floats] = []
    gaps: list[Floats] = []
    stride = 1.0
    for attempt in range(_TRIES):
        taken = taken_at(rates)
        within_reach = taken * limits > rates * tonnes
        wanted = np.divide(rates * tonnes, taken, out=limits.copy(), where=within_reach)
        gap = wanted - rates
        if (np.abs(gap) <= _TOLERANCE * wanted).all():
            return wanted
        scaled, gaps = [*scaled[-len(rates) :], wanted], [*gaps[-len(rates) :], gap]
        guess = wanted
        if len(gaps) > 1 and attempt % 20 < 15:  # plain steps now and then break any cycle
            mix = np.linalg.lstsq(np.diff(gaps, axis=0).T, gap, rcond=None)[0]
            guess = wanted - np.diff(scaled, axis=0).T @ mix
            if (guess <= 0).any() or (guess - rates) @ gap <= 0:
                stride *= 2
                guess = np.where(gap > 0, rates + stride * gap, wanted)
            else:
                stride = 1.0
        rates = np.where(within_reach, np.minimum(guess, limits), limits)
    warnings.warn(
        "The rates for a year's quotas and rations did not settle; see `taken_t`.",
        ScomberWarning,
        stacklevel=1,
    )
    return rates
