"""The likelihood of the observations and the priors.

Each row has a link value eta, as in a generalised linear model: the logarithm of a lognormal value or of a
multinomial share, or the logit of a binomial fraction. Its deviance is then

    normal        (y - eta)^2                                   y is the logarithm of the observation
    multinomial   2 (y ln(y / p) - y + p)                       p = exp(eta)
    binomial      2 (y ln(y / p) + (1 - y) ln((1 - y) / (1 - p)))     p = expit(eta)

times a weight: one over the variance, or the effective sample size. A prior is one more normal row.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, kl_div, logit

from abm.processes.inputs import Flags, Floats, Ints
from analysis.experiments.fitting.observations import Series
from analysis.experiments.fitting.schema import COLUMNS

COLUMN_LOG_SD = 0.2  # the default for a column of a run
_FLOOR = 1e-6  # of an observation or a share: a collapsed stock is then far off, not infinitely far
_MISCLASSIFIED = 1e-3  # so that one mature fish of an age that the model has all immature is possible
_LEAST_VARIANCE = 1e-6
_ROWS_FOR_OWN_VARIANCE = 10  # an age with fewer takes the variance of the whole series


def link(series: Series, predicted: Floats) -> Floats:
    """The link values of a series' predictions."""
    if series.quantity == "maturity_at_age":
        return np.asarray(logit(_MISCLASSIFIED + (1 - 2 * _MISCLASSIFIED) * predicted))
    floor = _FLOOR if series.is_composition else _FLOOR * series.rows["observed"].to_numpy()
    return np.asarray(np.log(np.maximum(predicted, floor)))


def inverse_link(series: Series, eta: Floats) -> Floats:
    return np.asarray(expit(eta) if series.quantity == "maturity_at_age" else np.exp(eta))


@dataclass(frozen=True)
class Likelihood:
    """The rows of every series in turn, and then the priors."""

    observed: Sequence[Series]
    spans: list[slice]  # each series' rows
    y: Floats
    year: Ints  # -1 for a prior
    is_multinomial: Flags
    is_binomial: Flags
    prior_sd: Floats

    @classmethod
    def of(cls, observed: Sequence[Series], prior_mean: Floats, prior_sd: Floats) -> "Likelihood":
        sizes = [len(series.rows) for series in observed]
        ends = np.cumsum(sizes).tolist()

        def flags(by_series: list[bool]) -> Flags:
            return np.repeat([*by_series, False], [*sizes, len(prior_mean)])

        is_multinomial = flags([series.is_composition for series in observed])
        is_binomial = flags([series.quantity == "maturity_at_age" for series in observed])
        y = np.concatenate([*(series.rows["observed"] for series in observed), prior_mean])
        year = np.concatenate([*(series.rows["year"] for series in observed), np.full(len(prior_mean), -1)])
        np.log(y, out=y, where=~is_multinomial & ~is_binomial & (year >= 0))
        spans = [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]
        return cls(observed, spans, y, year, is_multinomial, is_binomial, prior_sd)

    @property
    def has_estimated_weights(self) -> bool:
        return not all(map(given_log_sd, self.observed))

    def moments(self, eta: Floats) -> tuple[Floats, Floats]:
        """Each row's mean, and its variance at a weight of 1."""
        mean, variance = eta.copy(), np.ones_like(eta)
        mean[self.is_multinomial] = variance[self.is_multinomial] = np.exp(eta[self.is_multinomial])
        mean[self.is_binomial] = fraction = expit(eta[self.is_binomial])
        variance[self.is_binomial] = fraction * (1 - fraction)
        return mean, variance

    def deviances(self, eta: Floats) -> Floats:
        """Each row's deviance at a weight of 1."""
        y, mean = self.y, self.moments(eta)[0]
        of_shares = 2 * (kl_div(y, mean) + np.where(self.is_binomial, kl_div(1 - y, 1 - mean), 0))
        return np.where(self.is_multinomial | self.is_binomial, of_shares, (y - mean) ** 2)

    def deviance(self, eta: Floats, weights: Floats) -> float:
        return float(weights @ self.deviances(eta))

    def precisions(self, eta: Floats) -> Floats:
        """Each row's weight, were the rows independent. Variances that the user left open come from the residuals."""
        mean, variance = self.moments(eta)
        parts = [
            _precisions(series, self.y[span], mean[span], variance[span])
            for series, span in zip(self.observed, self.spans, strict=True)
        ]
        return np.concatenate([*parts, self.prior_sd**-2.0])

    def residuals(self, eta: Floats) -> Floats:
        """Pearson residuals, in standard deviations."""
        mean, variance = self.moments(eta)
        return np.asarray((self.y - mean) * np.sqrt(self.precisions(eta) / variance))

    def weights(self, eta: Floats) -> Floats:
        """The precisions, divided by each series' design effect: ages that err together within a year count for
        less than their number, against the other series and the priors.
        """
        weights, residuals = self.precisions(eta), self.residuals(eta)
        for series, span in zip(self.observed, self.spans, strict=True):
            if not series.is_composition and not given_log_sd(series) and residuals[span].any():
                by_year = np.bincount(self.year[span], residuals[span])
                weights[span] /= max(1, (by_year**2).sum() / (residuals[span] ** 2).sum())
        return weights


def given_log_sd(series: Series) -> float | None:
    return series.keys.log_sd or (COLUMN_LOG_SD if series.quantity in COLUMNS else None)


def has_estimated_variance(series: Series) -> bool:
    """Whether only the residuals tell the size of a series' errors."""
    return not given_log_sd(series) and "sample_size" not in series.rows


def _precisions(series: Series, y: Floats, mean: Floats, variance: Floats) -> Floats:
    rows = series.rows
    if log_sd := given_log_sd(series):
        return np.full(len(rows), log_sd**-2)
    size = rows["sample_size"].to_numpy(float) if "sample_size" in rows else np.ones(len(rows))
    squares = size * (y - mean) ** 2 / variance
    if series.quantity == "length_composition":
        # Francis's method: the dispersion is judged by the mean lengths, since neighbouring classes err together.
        years = rows["year"].nunique()
        length_cm, expected = rows["length_cm"].to_numpy().reshape(years, -1), mean.reshape(years, -1)
        from_mean = length_cm - (expected * length_cm).sum(axis=1, keepdims=True)
        miss = (y.reshape(years, -1) * from_mean).sum(axis=1)
        dispersion = np.mean(size[:: len(rows) // years] * miss**2 / (expected * from_mean**2).sum(axis=1))
    elif series.is_composition:
        dispersion = squares.sum() / max(len(rows) - rows["year"].nunique(), 1)
    else:
        by_age = pd.Series(squares).groupby(rows["age"])
        has_own = by_age.transform("size") >= _ROWS_FOR_OWN_VARIANCE
        dispersion = np.where(
            has_own & (series.quantity != "maturity_at_age"), by_age.transform("mean"), squares.mean()
        )
    # A sample never counts for more fish than it has.
    return np.asarray(size / np.maximum(dispersion, 1 if "sample_size" in rows else _LEAST_VARIANCE))
