"""Temperature: one value a year."""

import math
from abc import abstractmethod

from abm.processes import temperature
from abm.scenario.schema import Scenario


class TemperatureLaw(temperature.Temperature):
    @abstractmethod
    def celsius(self, scenario: Scenario, year: int, z: float) -> float:
        """The year's temperature; `z` is its standard normal draw."""


class LognormalTemperature(temperature.LognormalTemperature, TemperatureLaw):
    def celsius(self, scenario: Scenario, year: int, z: float) -> float:
        drawn = math.exp(self.log_mean + self.log_sd * z)
        return min(max(drawn, self.min_c), self.max_c) + scenario.in_year(self.warming_c, year)


class TemperatureSeries(temperature.TemperatureSeries, TemperatureLaw):
    def celsius(self, scenario: Scenario, year: int, z: float) -> float:
        return scenario.in_year(self.temperature_c, year)
