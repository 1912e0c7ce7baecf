"""The lowest rates at which quotas and rations are all met."""

from collections.abc import Callable

import numpy as np

from analysis.cohort.arrays import Floats

_CLOSE_ENOUGH = 1e-13
_SECANT_ROUNDS = 40
_PLAIN_ROUNDS = 2000


def solve_rates(tonnes_per_rate: Callable[[Floats], Floats], target_t: Floats, limit: Floats) -> Floats:
    """Solve rate = min(target / tonnes taken for each unit of rate, limit).

    Every rate lowers what a unit takes, so iterating from 0 climbs to the lowest solution. Secant steps
    (Anderson's method) hasten the climb; if they do not settle, it is made again without them.
    """

    def needed(rates: Floats) -> Floats:
        per_rate = tonnes_per_rate(rates)
        within_limit = target_t < limit * per_rate
        return np.divide(target_t, per_rate, out=limit * (target_t > 0), where=within_limit)

    lowest = needed(np.zeros(len(limit)))
    scale = np.where(lowest > 0, lowest, 1)
    for rounds, memory in (_SECANT_ROUNDS, len(limit) + 1), (_PLAIN_ROUNDS, 1):
        rates = lowest
        results: list[Floats] = []
        misses: list[Floats] = []
        for _ in range(rounds):
            result = needed(rates)
            if np.all(np.abs(result - rates) <= _CLOSE_ENOUGH * result):
                return result
            results, misses = [*results, result][-memory:], [*misses, (result - rates) / scale][-memory:]
            mix = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-10)[0]
            rates = np.clip(result - mix @ np.diff(results, axis=0), lowest, limit)
    return rates
