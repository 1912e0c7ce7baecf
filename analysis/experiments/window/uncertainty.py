"""Intervals over the parameter draws, and the parameters that they come from."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from scipy.special import fdtrc

from analysis.experiments.common.intervals import UNKNOWN, Estimate, spread_of
from analysis.experiments.window.draws import CROWDING

ATTRIBUTED = ("days_in_window", "m2_lifetime", "ssb_percent")
UNATTRIBUTED = "(other parameters and interactions)"
CORRELATED = 0.6  # the mean rank correlation from which parameters are grouped
_SIGNIFICANCE = 0.05
_SET_BY_DESIGN = re.compile(r"recruitment\.(?!multiplier)|fleets\..+\.harvest\.")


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

    @property
    def undrawn(self) -> list[str]:
        """The keys whose draws change nothing, because the design sets the recruitment and F."""
        return [key for key in map(str, self.parameters) if _SET_BY_DESIGN.match(key)]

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
        """For the main effects, the share of the variance among draws that each group of parameters explains."""
        rows, drawn = [], self.parameters.drop(columns=self.undrawn)
        for measure in ATTRIBUTED:
            shares = variance_shares(drawn, self.by_draw(measure)["effect"].drop(0))
            rows += [(measure, key, share) for key, share in shares.items()]
            rows.append((measure, UNATTRIBUTED, 1 - sum(shares.values())))
        return pd.DataFrame(rows, columns=["measure", "parameters", "variance_share"])


def variance_shares(parameters: pd.DataFrame, effects: "pd.Series[float]") -> dict[str, float]:
    """Each group of parameters' gain in adjusted R squared, as it enters a forward stepwise regression on ranks.

    Parameters that are strongly correlated among the draws cannot be told apart, so they form one group, named by
    all its keys. Groups enter while the best one left is significant at 5%, allowing for the number tried.
    """
    effects = effects.dropna()
    ranks, y = parameters.loc[effects.index].rank(), effects.rank().to_numpy()
    groups, chosen, shares = _correlated_groups(ranks.loc[:, ranks.nunique() > 1]), list[str](), {}

    def residual(keys: list[str]) -> tuple[float, int]:
        """The sum of squares, and its degrees of freedom."""
        x = np.column_stack([np.ones(len(y)), ranks[keys]])
        slopes, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-9)
        return float(((y - x @ slopes) ** 2).sum()), len(y) - int(rank)

    if len(y) < 3 or not np.ptp(y):
        return {}
    left, freedom = residual([])
    variance = left / freedom
    while left > 1e-9 * variance:
        fits = {
            name: fit for name, keys in groups.items() if 0 < (fit := residual(chosen + keys))[1] < freedom
        }
        if not fits:
            break
        best = min(fits, key=lambda name: fits[name][0] / fits[name][1])
        after, fewer = fits[best]
        f_ratio = (left - after) / (freedom - fewer) / (after / fewer) if after else math.inf
        if not fdtrc(freedom - fewer, fewer, f_ratio) * len(fits) <= _SIGNIFICANCE:
            break
        shares[best] = (left / freedom - after / fewer) / variance
        chosen, left, freedom = chosen + groups.pop(best), after, fewer
    return shares


def _correlated_groups(ranks: pd.DataFrame) -> dict[str, list[str]]:
    keys = [str(key) for key in ranks]
    if len(keys) < 2:
        return {key: [key] for key in keys}
    distance = squareform(1 - ranks.corr().abs().clip(upper=1).to_numpy(), checks=False)
    labels = fcluster(linkage(distance, "average"), 1 - CORRELATED, "distance")
    groups = (
        [key for key, own in zip(keys, labels, strict=True) if own == label] for label in np.unique(labels)
    )
    return {", ".join(group): group for group in groups}
