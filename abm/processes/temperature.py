"""Parameters of the laws that give each year's temperature."""

from collections.abc import Iterator
from typing import Literal

from abm.parameters.registry import Law, bundled
from abm.parameters.section import Problem, key
from abm.parameters.series import ByYear
from abm.parameters.values import Celsius, Number


class Temperature(Law):
    kind = "temperature"
    reference_c: Celsius = key(
        "At this temperature, moves and spawning keep their stated dates.", 15.64, unit="C"
    )


@bundled
class LognormalTemperature(Temperature):
    """T = exp(mean + sd z), clipped, plus any warming. The mean and sd default to Lett & Marshall's (1978)."""

    law: Literal["lognormal"] = "lognormal"
    log_mean: Number = key("Mean of ln T.", 2.75, ge=-5, le=4)
    log_sd: Number = key("Standard deviation of ln T.", 0.0391, ge=0, le=1)
    min_c: Celsius = key("Colder draws are raised to this.", 14.6, unit="C")
    max_c: Celsius = key("Warmer draws are lowered to this.", 16.9, unit="C")
    warming_c: ByYear[Celsius] = key("Added after the clip.", 0.0, unit="C")

    def problems(self) -> Iterator[Problem]:
        if self.min_c > self.max_c:
            yield ("min_c",), "is above max_c. Swap them."


@bundled
class TemperatureSeries(Temperature):
    """A given temperature each year."""

    law: Literal["series"] = "series"
    temperature_c: ByYear[Celsius] = key("Surface temperature on the spawning ground.", unit="C")
