"""Quadrature over the lifelong growth multiplier: the trapezoid rule on its standard normal score."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import sici

from abm.processes.maturity import LengthOgive
from abm.processes.selectivity import Dome, FallingLogistic, Logistic, SelectivityLaw
from abm.scenario.schema import Scenario
from analysis.cohort.arrays import Floats

_REACH = 5.5  # standard deviations
_WIDEST = 0.5  # spacings, in standard deviations
_AT_MINIMUM_SIZE = 0.1
_FINEST = 0.04


@dataclass(frozen=True)
class GrowthTypes:
    k: Floats
    share: Floats

    log_length_spacing: float  # between neighbouring types; 0 if all fish are alike
    too_sharp: bool  # whether a curve is, for even the finest spacing

    @classmethod
    def of(cls, scenario: Scenario, rough: bool = False) -> Self:
        """`rough` types ignore sharp curves: enough to find a slope, though not a value."""
        log_sd = float(np.sqrt(np.log1p(scenario.growth.individual_cv**2)))
        if log_sd < 1e-12:
            return cls(np.ones(1), np.ones(1), 0.0, False)
        log_length_sd = log_sd / scenario.stock.length_weight.b
        # The rule's error falls exponentially once the spacing is under the scale of the sharpest curve.
        needed = _sharpest_curve(scenario) / log_length_sd
        has_minimum_size = any(curve.min_length_cm for curve in _selectivities(scenario))
        spacing = (
            _WIDEST if rough else min(max(needed, _FINEST), _AT_MINIMUM_SIZE if has_minimum_size else _WIDEST)
        )
        score = np.arange(-_REACH, _REACH + log_sd + spacing, spacing)
        share = np.exp(-(score**2) / 2)
        share /= share.sum()
        k = np.exp(log_sd * score)
        return cls(k / (k @ share), share, spacing * log_length_sd, needed < spacing)

    def _spacings_below(self, limit_cm: float, length_cm: Floats) -> Floats:
        distance: Floats = (
            np.log(max(limit_cm, 1e-9) / np.maximum(length_cm, 1e-12)) / self.log_length_spacing
        )
        return distance

    def share_up_to(self, limit_cm: float, length_cm: Floats) -> Floats:
        """Weights that count the fish up to a length, when summed over the types.

        They integrate the smooth (sinc) curve through the types, so one alone may fall outside 0 to 1.
        """
        if not self.log_length_spacing:
            return (length_cm <= limit_cm).astype(np.float64)
        share = 0.5 + sici(np.pi * self._spacings_below(limit_cm, length_cm))[0] / np.pi
        return np.where(length_cm > 0, share, 1.0)

    def share_from(self, limit_cm: float, length_cm: Floats) -> Floats:
        """The share of each type that has reached a length, taking a type as a slice of even density."""
        if not self.log_length_spacing:
            return (length_cm >= limit_cm).astype(np.float64)
        return np.clip(0.5 - self._spacings_below(limit_cm, length_cm), 0, 1)


def _selectivities(scenario: Scenario) -> list[SelectivityLaw]:
    predators = [predator.selectivity for predator in scenario.predators.values()]
    return predators + [fleet.selectivity for fleet in scenario.fleets.values()]


def _sharpest_curve(scenario: Scenario) -> float:
    """The least scale of any curve of length, relative to the length at which it acts."""
    curves = _selectivities(scenario)
    scales = [(c.width_cm, c.l50_cm) for c in curves if isinstance(c, Logistic | FallingLogistic)]
    scales += [(c.sd_cm / 2, c.peak_cm) for c in curves if isinstance(c, Dome)]
    if isinstance(scenario.maturity, LengthOgive):
        scales.append((scenario.maturity.sd_cm / 2, scenario.maturity.l50_cm))
    return min((scale / (at_cm + scale) for scale, at_cm in scales), default=np.inf)
