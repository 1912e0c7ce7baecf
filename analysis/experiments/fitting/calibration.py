"""Fitting keys to observed series, by bounded least squares on a log scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import stdtrit
from scipy.stats import qmc

from abm.errors import InputError
from abm.scenario.draws import value_at
from abm.scenario.schema import Scenario
from analysis.cohort.laws import own_laws
from analysis.experiments.common.batch import fingerprint
from analysis.experiments.common.scenarios import Keys
from analysis.experiments.fitting.observed import Series, fit_table, read_series
from analysis.experiments.fitting.schema import Calibration
from analysis.experiments.study.cases import Case, ranged_base
from analysis.experiments.study.file import StudyFile

Floats = NDArray[np.float64]
_MOST_STEPS = 60
_FAR_OFF = 1e3  # each residual of a point that makes no valid scenario
_AT_BOUND = 1e-3  # of the range
_UNSEEN = 1e-5  # a direction that moves the residuals this much less than the clearest one is not determined


@dataclass(frozen=True)
class Problem:
    keys: Keys
    bounds: dict[str, tuple[float, float]]
    observed: list[Series]
    searches: int

    @classmethod
    def of(cls, file: StudyFile, calibration: Calibration) -> "Problem":
        keys = ranged_base(file, "calibration")
        scenario = Case({}, keys).scenario()
        observed = [
            read_series(file, name, source, scenario) for name, source in calibration.observed.items()
        ]
        problem = cls(keys, calibration.keys, observed, calibration.starts)
        if problem.degrees_of_freedom < 0:
            raise file.error(
                ("calibration", "keys"), "outnumber the observations. Fit fewer, or add a series."
            )
        return problem

    def identity(self) -> dict[str, object]:
        """What the fit depends on, beside the study file and the scenario."""
        return {"observed_sha256": fingerprint([series.values.to_csv() for series in self.observed])}

    @property
    def degrees_of_freedom(self) -> int:
        return sum(len(series.values) - series.relative for series in self.observed) - len(self.bounds)

    def starts(self, count: int) -> list[Floats]:
        """Positions from 0 to 1 in each range: the scenario's own values, then a spread."""
        own = [
            (value - low) / (high - low) if isinstance(value := value_at(self.keys, dotted), float) else 0.5
            for dotted, (low, high) in self.bounds.items()
        ]
        spread = qmc.Halton(len(self.bounds), scramble=False).random(count)[1:]
        return [np.clip(own, 0.01, 0.99), *(0.1 + 0.8 * ((spread + 0.3) % 1))]

    def values(self, position: Floats) -> dict[str, float]:
        return {
            dotted: min(low + float(share) * (high - low), high)
            for (dotted, (low, high)), share in zip(self.bounds.items(), position, strict=True)
        }

    def scenario(self, values: dict[str, float]) -> Scenario:
        return Case({}, self.keys, values).scenario()


def search(problem: Problem, start: Floats) -> dict[str, pd.DataFrame]:
    """One search; a row for each key."""
    first = problem.scenario(problem.values(start))
    size = sum(len(series.values) for series in problem.observed)

    def residuals(shifted: Floats) -> Floats:
        try:
            table = fit_table(problem.scenario(problem.values(shifted - 1)), problem.observed)
        except InputError:  # keys that are each in range may still clash
            return np.full(size, _FAR_OFF)
        return table["residual"].to_numpy()

    # Positions run from 1 to 2, since SciPy's steps are relative. Agents' results move in small jumps.
    step = np.full(len(start), 1e-2 if own_laws(first) else 1e-6)
    found = least_squares(
        residuals, start + 1, bounds=(1, 2), diff_step=step, xtol=1e-7, max_nfev=_MOST_STEPS
    )
    position, (low, high) = found.x - 1, np.array(list(problem.bounds.values())).T
    values = np.array(list(problem.values(position).values()))
    margin, undetermined = _margins(np.asarray(found.jac), 2 * found.cost, problem.degrees_of_freedom)
    at_bound = np.minimum(position, 1 - position) < _AT_BOUND
    margin = np.where(at_bound | undetermined, np.nan, margin * (high - low))
    columns: dict[str, Any] = {
        "key": list(problem.bounds),
        "started_at": list(problem.values(start).values()),
        "fitted": values,
        "low": np.maximum(values - margin, low),
        "high": np.minimum(values + margin, high),
        "at_bound": at_bound,
        "undetermined": undetermined | (margin > high - low),
        "sum_of_squares": 2 * found.cost,
        "converged": bool(found.success),
    }
    return {"searches": pd.DataFrame(columns)}


def _margins(slopes: Floats, sum_of_squares: float, freedom: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Half-widths of 95% intervals from the curvature of the fit, and which keys the data cannot fix."""
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    seen = strengths > max(_UNSEEN * strengths[0], 1e-6)
    variance = ((directions[seen] / strengths[seen, None]) ** 2).sum(axis=0)
    scatter = stdtrit(freedom, 0.975) * np.sqrt(sum_of_squares / freedom) if freedom else np.nan
    return scatter * np.sqrt(variance), (directions[~seen] ** 2).sum(axis=0) > 1e-4
