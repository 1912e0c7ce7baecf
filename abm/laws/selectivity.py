"""Selectivity: a factor by age, times a curve of length."""

import numpy as np
from scipy.special import expit

from abm.laws.inputs import Floats, Stock, by_age
from abm.processes import selectivity


class SelectivityLaw(selectivity.Selectivity):
    """Define `at_ages`, `at_length` or both."""

    def at_ages(self, stock: Stock) -> Floats:
        """The factor at each of `stock.scenario.ages` this year."""
        return np.ones(len(stock.scenario.ages))

    def at_length(self, length_cm: Floats) -> Floats:
        """A smooth curve between 0 and 1, which the model tabulates once."""
        return np.ones_like(length_cm)


class Flat(selectivity.Flat, SelectivityLaw):
    pass


class SelectivityAtAge(selectivity.SelectivityAtAge, SelectivityLaw):
    def at_ages(self, stock: Stock) -> Floats:
        return by_age(self.values, stock.scenario, stock.year)


class Logistic(selectivity.Logistic, SelectivityLaw):
    def at_length(self, length_cm: Floats) -> Floats:
        return expit((length_cm - self.l50_cm) / self.width_cm)


class FallingLogistic(selectivity.FallingLogistic, SelectivityLaw):
    def at_length(self, length_cm: Floats) -> Floats:
        return expit((self.l50_cm - length_cm) / self.width_cm)


class Dome(selectivity.Dome, SelectivityLaw):
    def at_length(self, length_cm: Floats) -> Floats:
        return np.exp(-0.5 * ((length_cm - self.peak_cm) / self.sd_cm) ** 2)
