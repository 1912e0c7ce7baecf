"""The lowest rates at which quotas and rations are all met."""

from collections.abc import Callable

import numpy as np

from analysis.cohort.arrays import Floats

_TOLERANCE = 1e-12
_SOLVER_TRIALS = 40
_PLAIN_TRIALS = 2000


def solve_rates(tonnes_per_rate: Callable[[Floats], Floats], target_t: Floats, limit: Floats) -> Floats:
    """Solve rate = min(target / tonnes taken for each unit of rate, limit).

    Every rate lowers what a unit takes, so iterating from 0 climbs to the lowest solution. Powell's method gets
    there in fewer trial years, and the plain climb is kept for when it does not.
    """
    from scipy.optimize import fsolve  # slow to import, and most scenarios have no targets

    trials: dict[bytes, Floats] = {}

    def needed(rates: Floats) -> Floats:
        if (key := rates.tobytes()) not in trials:
            per_rate = tonnes_per_rate(rates)
            trials[key] = np.divide(
                target_t, per_rate, out=limit * (target_t > 0), where=target_t < limit * per_rate
            )
        return trials[key]

    def is_solution(rates: Floats) -> bool:
        return bool(np.all(np.abs(needed(rates) - rates) <= _TOLERANCE * needed(rates)))

    lowest = needed(np.zeros(len(limit)))
    scale = np.where(lowest > 0, lowest, 1)

    def residual(relative: Floats) -> Floats:
        rates = np.clip(relative * scale, lowest, limit)
        miss = needed(rates) / scale - relative
        return np.where(
            np.abs(miss) <= _TOLERANCE * relative / 2, 0.0, miss
        )  # so that the solver stops there

    def first_jacobian(relative: Floats) -> Floats:
        """That of the plain climb. The solver improves it as it goes, which takes fewer trials than differences."""
        return -np.eye(len(limit))

    found = fsolve(
        residual, lowest / scale, (), first_jacobian, xtol=0.0, maxfev=_SOLVER_TRIALS, full_output=True
    )[0]
    rates = np.clip(found * scale, lowest, limit)
    if not is_solution(rates):
        rates = lowest
        for _ in range(_PLAIN_TRIALS):
            if is_solution(rates := needed(rates)):
                break
    return np.where(needed(rates) < limit, rates, limit)
