"""Intervals over the parameter draws, and the parameters that they come from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from analysis.experiments.common.intervals import UNKNOWN, Estimate, spread_of
from analysis.experiments.window.draws import CROWDING

ATTRIBUTED = ("days_in_window", "m2_lifetime", "ssb_percent")
UNATTRIBUTED = "(other parameters, and interactions)"
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Uncertainty:
    """`effects` has a row for each fit, draw, contrast and measure. Draw 0 is the point estimate."""

    effects: pd.DataFrame
    parameters: pd.DataFrame  # [draw, key] for the first fit, with the keys that are drawn

    @cached_property
    def fits(self) -> list[str]:
        """The scenario's own fit, then any others."""
        return list(self.effects["fit"].unique())

    @property
    def draws(self) -> int:
        return len(self.parameters)

    @cached_property
    def _by_draw(self) -> dict[Any, pd.DataFrame]:
        return {
            where: rows.set_index("draw")
            for where, rows in self.effects.groupby(["fit", "contrast", "measure"])
        }

    def by_draw(self, measure: str, contrast: str = CROWDING, fit: str | None = None) -> pd.DataFrame:
        """`effect` and `baseline`, by draw."""
        return self._by_draw[fit or self.fits[0], contrast, measure]

    def estimate(self, measure: str, contrast: str = CROWDING, fit: str | None = None) -> Estimate:
        """The effect at the point estimate, and the range that holds 95% of the draws."""
        if (fit or self.fits[0], contrast, measure) not in self._by_draw:
            return UNKNOWN
        effects = self.by_draw(measure, contrast, fit)["effect"]
        return spread_of(effects.drop(0))._replace(mean=float(effects[0]))

    def table(self) -> pd.DataFrame:
        """uncertainty.parquet: each effect of crowding under each draw of the scenario's own fit."""
        rows = self.effects
        rows = rows[(rows["fit"] == self.fits[0]) & (rows["contrast"] == CROWDING) & (rows["draw"] > 0)]
        return rows[["draw", "measure", "effect"]].reset_index(drop=True)

    @cached_property
    def sources(self) -> pd.DataFrame:
        """For the main effects, the share of the variance among draws that each parameter explains."""
        rows = []
        for measure in ATTRIBUTED:
            shares = variance_shares(self.parameters, self.by_draw(measure)["effect"].drop(0))
            rows += [(measure, key, share) for key, share in shares.items()]
            rows.append((measure, UNATTRIBUTED, 1 - sum(shares.values())))
        return pd.DataFrame(rows, columns=["measure", "parameter", "variance_share"])


def variance_shares(parameters: pd.DataFrame, effects: "pd.Series[float]") -> dict[str, float]:
    """Forward stepwise regression on ranks: each parameter's gain in R squared, as it enters.

    Parameters enter while the best one left is significant at 5%, allowing for the number tried. One that is
    correlated with an earlier one is credited only with what it adds.
    """
    effects = effects.dropna()
    x, y = parameters.loc[effects.index].rank().to_numpy(), effects.rank().to_numpy()
    x, y = x - x.mean(axis=0), y - y.mean()
    total, shares = float(y @ y), dict[str, float]()
    while (freedom := len(y) - len(shares) - 2) > 0 and (left := float(y @ y)) > 1e-9 * total:
        norms = (x**2).sum(axis=0)
        gains = np.divide((y @ x) ** 2, norms, out=np.zeros_like(norms), where=norms > 1e-6)
        best = int(gains.argmax())
        f_ratio = gains[best] * freedom / (left - gains[best]) if left > gains[best] else math.inf
        if fdtrc(1, freedom, f_ratio) * np.count_nonzero(gains) > _SIGNIFICANCE or not gains[best]:
            break
        shares[str(parameters.columns[best])] = float(gains[best]) / total
        direction = x[:, best] / math.sqrt(norms[best])
        x, y = x - np.outer(direction, direction @ x), y - direction * (direction @ y)
    return shares
