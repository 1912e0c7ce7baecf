"""Reweighting the years: at random for the bootstrap, and block by block for cross-validation."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from abm.processes.inputs import Flags, Ints
from analysis.experiments.fitting.estimation import Fit, Resample
from analysis.experiments.fitting.problem import Problem

LEAST_YEARS = 6  # a shorter series says too little about the scatter between years
_LEAST_BLOCKS = 8  # in the bootstrap; a short series has shorter blocks


def bootstrap(problem: Problem, best: Fit, undetermined: Flags, rng: np.random.Generator) -> Resample:
    """One resample of a Bayesian block bootstrap over years.

    Every row of a year takes the same gamma weight, and the weights of neighbouring years are correlated. So errors
    that ages share within a year, or that run in streaks, widen the intervals. Priors, and series with few years, are
    instead perturbed by the errors that the likelihood gives them. An error that a whole series shares is drawn and
    not estimated, since other series would otherwise "correct" it through the model's own faults.
    """
    likelihood, longest = problem.likelihood, problem.calibration.block_years
    first, last = likelihood.year[likelihood.year >= 0].min(), likelihood.year.max()
    shocks, chi_square_quantile = rng.standard_normal(last - first + 2 * longest), rng.uniform()
    factor = np.ones(len(likelihood.y))
    noise = rng.standard_normal(len(factor)) * np.sqrt(likelihood.moments(best.eta)[1] / best.weights)
    for series, span in zip(problem.observed, likelihood.spans, strict=True):
        years = len(np.unique(likelihood.year[span]))
        if years >= LEAST_YEARS:
            block = int(np.clip(round(years / _LEAST_BLOCKS), 1, longest))
            sums = np.convolve(shocks, np.ones(block), "same") / np.sqrt(block)
            shape = _gamma_shape(years / block, chi_square_quantile)
            weights = gammaincinv(shape, ndtr(sums[likelihood.year[span] - first + longest])) + 1e-9
            factor[span], noise[span] = weights / weights.mean(), 0
        if series.keys.scale_log_sd:
            noise[span] += rng.normal(0, series.keys.scale_log_sd)
    pull = np.full(len(best.position), np.nan)
    pull[np.flatnonzero(undetermined)] = rng.uniform(size=undetermined.sum())
    return Resample(factor, noise, pull)


def _gamma_shape(blocks: float, quantile: float) -> float:
    """The weights' shape that gives the mean of B blocks Student's distribution, on B - 1 degrees of freedom.

    Dirichlet weights of total shape A give it the variance s^2 / (A + 1), where Student's has s^2 / chi-square. The
    usual shape of 1 would make intervals too narrow when blocks are few.
    """
    chi_square = 2 * gammaincinv((blocks - 1) / 2, quantile)
    return float(max(chi_square - 1, 0.5) / blocks)


def blocks_of_years(problem: Problem) -> list[Ints]:
    """Runs of years to leave out in turn: at least three, or none if there are too few years."""
    years = np.unique(problem.likelihood.year[problem.likelihood.year >= 0])
    if len(years) < LEAST_YEARS:
        return []
    return np.array_split(years, max(3, round(len(years) / problem.calibration.block_years)))


def without_years(problem: Problem, best: Fit, years: Ints) -> Resample:
    factor = np.where(np.isin(problem.likelihood.year, years), 0.0, 1.0)
    return Resample(factor, np.zeros_like(factor), np.full(len(best.position), np.nan))
