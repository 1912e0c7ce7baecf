"""Reweighting the years: at random for the bootstrap, and block by block for cross-validation."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv, ndtr

from abm.processes.inputs import Flags, Floats, Ints
from analysis.experiments.fitting.estimation import Fit, Resample, curvature, standardised_slopes
from analysis.experiments.fitting.likelihood import has_estimated_variance
from analysis.experiments.fitting.problem import Problem

LEAST_YEARS = 6  # a shorter series says too little about the scatter between years
_LEAST_BLOCKS = 8  # in the bootstrap; a short series has shorter blocks
_LEAST_BLOCKS_FOR_A_KEY = 3


def bootstrap(problem: Problem, best: Fit, count: int, rng: np.random.Generator) -> list[Resample]:
    """Resamples of a Bayesian block bootstrap over years.

    Every row of a year takes the same gamma weight, and the weights of neighbouring years are correlated. So errors
    that ages share within a year, or that run in streaks, widen the intervals. Priors, and series with few years, are
    instead perturbed by the errors that the likelihood gives them, and so is a key that rests on few years. An error
    that a whole series shares is drawn and not estimated, since other series would otherwise "correct" it through the
    model's own faults.
    """
    likelihood, longest = problem.likelihood, problem.calibration.block_years
    first, last = likelihood.year[likelihood.year >= 0].min(), likelihood.year.max()
    _, undetermined, leverage = curvature(problem, best)
    error_sd = np.sqrt(likelihood.moments(best.eta)[1] / best.weights)
    independent = best.weights / likelihood.precisions(best.eta)  # the share of a row that each counts for
    blocks = _block_lengths(problem)
    slopes = standardised_slopes(problem, best) * (blocks > 0)[:, None]
    local = slopes[:, _rests_on_few_years(slopes, likelihood.year - first, blocks)]
    local_inverse = np.linalg.pinv(local)

    def resample() -> Resample:
        shocks, quantile = rng.standard_normal(last - first + 2 * longest), rng.uniform()
        factor, errors = np.ones(len(error_sd)), rng.standard_normal(len(error_sd))
        noise = error_sd * np.where(blocks > 0, local @ (local_inverse @ errors), errors)
        for series, span in zip(problem.observed, likelihood.spans, strict=True):
            if block := blocks[span.start]:
                sums = np.convolve(shocks, np.ones(block), "same") / np.sqrt(block)
                shape = _gamma_shape(series.rows["year"].nunique() / block, quantile)
                weights = gammaincinv(shape, ndtr(sums[likelihood.year[span] - first + longest])) + 1e-9
                factor[span] = weights / weights.mean()
            elif has_estimated_variance(series):  # which is then uncertain too, as in Student's distribution
                freedom = float(independent[span] @ (1 - leverage[span]))
                noise[span] *= np.sqrt(independent[span].sum() / _chi_square(freedom, quantile))
            if series.keys.scale_log_sd:
                noise[span] += rng.normal(0, series.keys.scale_log_sd)
        pull = np.full(len(best.position), np.nan)
        pull[np.flatnonzero(undetermined)] = rng.uniform(size=undetermined.sum())
        return Resample(factor, noise, pull)

    return [resample() for _ in range(count)]


def _block_lengths(problem: Problem) -> Ints:
    """For each row, the years in a block of its series, or 0 if its years are not resampled."""
    lengths = np.zeros(len(problem.likelihood.y), int)
    for series, span in zip(problem.observed, problem.likelihood.spans, strict=True):
        if (years := series.rows["year"].nunique()) >= LEAST_YEARS:
            lengths[span] = np.clip(round(years / _LEAST_BLOCKS), 1, problem.calibration.block_years)
    return lengths


def _rests_on_few_years(slopes: Floats, year: Ints, blocks: Ints) -> Flags:
    """For each key, whether a few blocks hold nearly all the information on it, as for one year's recruits. The fit
    absorbs those years' errors, so reweighting them would hardly move the key.
    """
    block_start = np.where(blocks > 0, year - year % np.maximum(blocks, 1), 0)
    information = np.array([np.bincount(block_start, column**2) for column in slopes.T])
    return np.asarray(information.sum(axis=1) ** 2 < _LEAST_BLOCKS_FOR_A_KEY * (information**2).sum(axis=1))


def _chi_square(freedom: float, quantile: float) -> float:
    return float(max(2 * gammaincinv(max(freedom, 1e-6) / 2, quantile), 1e-12))


def _gamma_shape(blocks: float, quantile: float) -> float:
    """The weights' shape that gives the mean of B blocks Student's distribution, on B - 1 degrees of freedom.

    Dirichlet weights of total shape A give it the variance s^2 / (A + 1), where Student's has s^2 / chi-square. The
    usual shape of 1 would make intervals too narrow when blocks are few.
    """
    return max(_chi_square(blocks - 1, quantile) - 1, 0.5) / blocks


def blocks_of_years(problem: Problem) -> list[Ints]:
    """Runs of years to leave out in turn: at least three, or none if there are too few years."""
    years = np.unique(problem.likelihood.year[problem.likelihood.year >= 0])
    if len(years) < LEAST_YEARS:
        return []
    return np.array_split(years, max(3, round(len(years) / problem.calibration.block_years)))


def without_years(problem: Problem, best: Fit, years: Ints) -> Resample:
    """A key that only these years determine goes back to the scenario's value, or they would predict themselves."""
    factor = np.where(np.isin(problem.likelihood.year, years), 0.0, 1.0)
    undetermined = np.flatnonzero(
        curvature(problem, replace(best, weights=best.weights * factor)).undetermined
    )
    pull = np.full(len(best.position), np.nan)
    pull[undetermined] = problem.own_position()[undetermined]
    return Resample(factor, np.zeros_like(factor), pull)
