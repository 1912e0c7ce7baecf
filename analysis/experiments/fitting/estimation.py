"""Minimising the deviance by Fisher scoring, in few runs of the model.

A search takes a new Jacobian at each step, which costs one run for each key. A refit to reweighted years keeps the
Jacobian of the best fit and updates only the predictions (the chord method), so that a step costs one run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import stdtrit
from scipy.stats import qmc

from abm.processes.inputs import Flags, Floats
from analysis.experiments.fitting.likelihood import has_estimated_variance
from analysis.experiments.fitting.problem import Problem

RunModel = Callable[[Sequence[Floats]], list[Floats]]  # from positions to their link values

_MOST_STEPS = 60
_MOST_REFIT_RUNS = 6
_SMALL_REFIT_STEP = 0.25  # in deviance, for each key: half a standard error
_FIRST_RADIUS = 0.3  # the longest step, as a share of each range
_SHORT_STEP = 0.05
_SECANT, _TANGENT = 0.01, 1e-6  # finite differences, as a share of each range
_NEGLIGIBLE = 1.0  # a fall in deviance of one is a move of one standard error, shared among all the keys
_UNSEEN = 1e-5  # a direction that moves the residuals this much less than the clearest one is not determined


@dataclass(frozen=True)
class Fit:
    position: Floats
    eta: Floats  # the link values there
    jacobian: Floats  # [row, entry of the position]
    weights: Floats
    deviance: float
    converged: bool


class Resample(NamedTuple):
    """How a refit's data differ from the real ones."""

    factor: Floats  # on each row's weight
    noise: Floats  # added to each row's observation
    pull: Floats  # for each entry of the position, a value that it is weakly drawn to, or NaN


def starting_positions(problem: Problem) -> list[Floats]:
    """The scenario's own values, then points spread over the ranges."""
    own, keys = problem.own_position(), len(problem.parameters)
    spread = qmc.Halton(keys, scramble=False).random(problem.calibration.starts)[1:]
    return [own, *(np.append(0.1 + 0.8 * ((point + 0.3) % 1), own[keys:]) for point in spread)]


def search(problem: Problem, start: Floats, run: RunModel, weights: Floats | None = None) -> Fit | None:
    """The best fit near `start`, or None if the model gives nothing there. Without `weights`, they are estimated
    from the residuals at each step.
    """
    likelihood, position, radius = problem.likelihood, start, _FIRST_RADIUS
    (eta,) = run([position])
    if np.isnan(eta).any():
        return None
    slopes = None
    for _ in range(_MOST_STEPS):
        used = likelihood.weights(eta) if weights is None else weights
        deviance = likelihood.deviance(eta, used)
        tolerance = 1e-14 + deviance * (1e-10 if problem.is_smooth else 2e-4)
        if slopes is not None:  # the last step was short, so its Jacobian can tell that the search is over
            fit = Fit(position, eta, slopes, used, deviance, True)
            if scoring_step(problem, fit, 1)[1] < tolerance:
                return fit
        fit = Fit(position, eta, jacobian(problem, position, eta, run), used, deviance, True)
        while True:
            step, fall = scoring_step(problem, fit, radius)
            if fall < tolerance:
                # If a step of any length promises much more than this one, the search is stuck.
                return replace(
                    fit, converged=scoring_step(problem, fit, 1)[1] < max(_NEGLIGIBLE, 10 * tolerance)
                )
            (eta,) = run([position + step])
            gain = deviance - likelihood.deviance(eta, used)
            longest = np.abs(step[: len(problem.parameters)]).max()
            if gain > 0.7 * fall:
                radius = max(radius, 2 * longest)
            elif not gain > 0.2 * fall:  # or NaN
                radius = longest / 3
            if gain > 0:
                break
        position, slopes = (
            position + step,
            fit.jacobian if longest < _SHORT_STEP and not problem.is_smooth else None,
        )
    return Fit(position, eta, fit.jacobian, used, likelihood.deviance(eta, used), False)


def jacobian(problem: Problem, position: Floats, eta: Floats, run: RunModel) -> Floats:
    """By forward differences; backward at the end of a range, or where a step forward gives no valid scenario."""
    steps = np.full(len(problem.parameters), _TANGENT if problem.is_smooth else _SECANT)
    for index, it in enumerate(problem.parameters):
        if it.is_date:  # whole days
            steps[index] = np.ceil(3 * steps[index] * (it.high - it.low)) / (it.high - it.low)
    steps[position[: len(steps)] + steps > 1] *= -1
    moves = np.eye(len(steps), len(position)) * steps[:, None]
    slopes = (np.array(run(list(position + moves))) - eta) / steps[:, None]
    if (failed := np.isnan(slopes).any(axis=1)).any():
        slopes[failed] = (eta - np.array(run(list(position - moves[failed])))) / steps[failed, None]
    return np.column_stack([np.nan_to_num(slopes.T), problem.scale_design])


def scoring_step(
    problem: Problem, fit: Fit, radius: float, resample: Resample | None = None
) -> tuple[Floats, float]:
    """The Fisher scoring step within the ranges and the radius, and the fall in deviance that it promises."""
    mean, variance = problem.likelihood.moments(fit.eta)
    misses, weights = problem.likelihood.y - mean, fit.weights
    pulled, pull = np.zeros(len(fit.position)), np.zeros(len(fit.position))
    if resample:
        misses, weights = misses + resample.noise, weights * resample.factor
        pulled, pull = 1.0 * np.isfinite(resample.pull), np.nan_to_num(resample.pull - fit.position)
    slopes = fit.jacobian * np.sqrt(weights * variance)[:, None]
    # The slight ridge keeps a key that nothing determines where it is.
    ridge = 1e-9 + _UNSEEN * np.linalg.norm(slopes, axis=0).max()
    matrix = np.vstack([slopes, np.diag(np.maximum(pulled, ridge))])
    target = np.append(misses * np.sqrt(weights / variance), pull)
    is_key = np.arange(len(fit.position)) < len(problem.parameters)
    low = np.where(is_key, np.maximum(-fit.position, -radius), -np.inf)
    high = np.where(is_key, np.minimum(1 - fit.position, radius), np.inf)
    orthogonal, triangle = np.linalg.qr(matrix)
    target = orthogonal.T @ target
    step = lsq_linear(triangle, target, (low, np.maximum(high, low + 1e-15)), method="bvls").x
    return step, float(target @ target - np.sum((target - triangle @ step) ** 2))


def refit(
    problem: Problem,
    best: Fit,
    resample: Resample,
    model: Callable[[Floats], Floats],
    *,
    to_predict: bool = False,
) -> tuple[Floats, Floats]:
    """The position that fits resampled data, and the link values of the last run made on the way.

    `model` gives a position's link values. The last step is too small to need a run, so it is taken without
    one, unless `to_predict`.
    """
    likelihood, weights = problem.likelihood, best.weights * resample.factor

    def deviance(position: Floats, eta: Floats) -> float:
        tilted = likelihood.deviances(eta) - 2 * resample.noise * eta
        return float(weights @ tilted + np.nansum((position - resample.pull) ** 2))

    fit, share = best, 1.0
    for runs in range(_MOST_REFIT_RUNS):
        step, fall = scoring_step(problem, fit, 1, resample)
        if runs and fall * share < _SMALL_REFIT_STEP * (1 if to_predict else len(best.position)) * min(
            1, best.deviance
        ):
            return fit.position + (0 if to_predict else share * step), fit.eta
        position = fit.position + share * step
        eta = model(position)
        if deviance(position, eta) <= deviance(fit.position, fit.eta):
            fit = replace(best, position=position, eta=eta)
        else:
            share /= 2
    return fit.position, fit.eta


class Curvature(NamedTuple):
    margin: Floats  # for each key, half of a 95% interval, as a share of its range
    undetermined: Flags  # for each key
    leverage: Floats  # for each row, the degrees of freedom that the fit spends on it


def standardised_slopes(problem: Problem, fit: Fit) -> Floats:
    """The Jacobian, in standard deviations of each row."""
    return np.asarray(fit.jacobian * np.sqrt(fit.weights * problem.likelihood.moments(fit.eta)[1])[:, None])


def curvature(problem: Problem, fit: Fit) -> Curvature:
    """How well the data determine each key, if their errors are independent."""
    rows, strengths, directions = np.linalg.svd(standardised_slopes(problem, fit), full_matrices=False)
    seen = strengths > max(_UNSEEN * strengths[0], 1e-6)
    leverage = (rows[:, seen] ** 2).sum(axis=1)
    influence = rows[:, seen] / strengths[seen] @ directions[seen]  # [row, entry of the position]
    variance, keys = _scatter(problem, fit, leverage) @ influence**2, slice(len(problem.parameters))
    margin = (stdtrit(problem.degrees_of_freedom, 0.975) * np.sqrt(variance))[keys]
    unseen = (directions[~seen] ** 2).sum(axis=0) > 1e-4
    return Curvature(margin, unseen[keys] | (margin > 1), leverage)


def _scatter(problem: Problem, fit: Fit, leverage: Floats) -> Floats:
    """Each row's variance, over that which its weight implies. A prior's is 1, however well the data fit."""
    likelihood, scatter = problem.likelihood, np.ones(len(leverage))
    if not likelihood.has_estimated_weights:  # those that the user gave are only relative
        is_data = likelihood.year >= 0
        deviance = likelihood.deviance(fit.eta, fit.weights * is_data)
        scatter[is_data] = deviance / max((1 - leverage[is_data]).sum(), 1)
    for series, span in zip(problem.observed, likelihood.spans, strict=True):
        if has_estimated_variance(series):  # from residuals, which the fit has made smaller than the errors
            scatter[span] = 1 / max(1 - leverage[span].mean(), 1e-12)
    return scatter
