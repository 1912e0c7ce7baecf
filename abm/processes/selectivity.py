"""Parameters of the selectivity laws, which predators and fleets share."""

from typing import Literal

from abm.parameters.registry import Law, bundled
from abm.parameters.section import key
from abm.parameters.series import ByYearAndAge
from abm.parameters.values import Length, Number, Rate


class Selectivity(Law):
    kind = "selectivity"
    min_length_cm: Length = key("No shorter fish is taken: a minimum size.", 0.0, unit="cm")


@bundled
class Flat(Selectivity):
    """Every fish is fully selected."""

    law: Literal["flat"] = "flat"


@bundled
class SelectivityAtAge(Selectivity):
    """A given multiplier on the rate at each age."""

    law: Literal["at_age"] = "at_age"
    values: ByYearAndAge[Rate] = key("The multipliers; they may exceed 1.")


@bundled
class Logistic(Selectivity):
    """1 / (1 + exp(-(L - l50) / width)): large fish are taken."""

    law: Literal["logistic"] = "logistic"
    l50_cm: Length = key("Length at which half are selected.", unit="cm")
    width_cm: Number = key("Scale of the rise.", unit="cm", ge=0.05, le=1000)


@bundled
class FallingLogistic(Selectivity):
    """1 / (1 + exp((L - l50) / width)): small fish are taken."""

    law: Literal["falling_logistic"] = "falling_logistic"
    l50_cm: Length = key("Length at which half are selected.", unit="cm")
    width_cm: Number = key("Scale of the fall.", unit="cm", ge=0.05, le=1000)


@bundled
class Dome(Selectivity):
    """exp(-((L - peak) / sd)^2 / 2): fish of middle size are taken, as by a gillnet."""

    law: Literal["dome"] = "dome"
    peak_cm: Length = key("Length that is fully selected.", unit="cm")
    sd_cm: Number = key("Spread about the peak.", unit="cm", ge=0.1, le=1000)
