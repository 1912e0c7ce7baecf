"""Predators: where and when they meet the stock, and the parameters of their rate laws."""

from collections.abc import Iterator
from typing import Annotated, Literal

from abm.parameters.registry import ChosenByName, Law, bundled
from abm.parameters.section import Problem, Section, key
from abm.parameters.series import ByAge, ByYear
from abm.parameters.values import Amount, Rate
from abm.parameters.windows import Window
from abm.processes.selectivity import Flat, Selectivity


class PredationRate(Law):
    kind = "rate"


class PredatorStock(Law):
    kind = "predator stock"


@bundled
class ConstantRate(PredationRate):
    """M2 does not depend on the numbers of prey."""

    law: Literal["constant"] = "constant"
    m2_per_year: ByYear[Rate] = key("M2 on a fully selected fish, while the overlap lasts.", unit="1/year")


@bundled
class SaturatingRate(PredationRate):
    """Overholtz et al. (1988) eq. 7: M2 = a (1 - exp(-b N)), where N is the age's numbers on 1 January."""

    law: Literal["saturating"] = "saturating"
    max_m2_per_year: ByAge[Rate] = key("a: M2 on a huge year class, while the overlap lasts.", unit="1/year")
    saturation_per_million: ByAge[Rate] = key("b.", unit="1/million")


@bundled
class Consumption(PredationRate):
    """Overholtz et al. (1988) eq. 1-2: the predator eats biomass x ration x diet share on each day of overlap.
    M2 is whatever takes that weight over the year, up to a limit, so it never takes more than is there.
    """

    law: Literal["consumption"] = "consumption"
    biomass_t: ByYear[Amount] | None = key(
        "Predators' biomass, unless their `stock` gives it.", None, unit="t"
    )
    ration_percent_per_day: Rate = key("Food eaten, against body weight.", unit="%/day")
    autumn_ration_percent_per_day: Rate | None = key(
        "The ration from 1 July, if it differs.", None, unit="%/day"
    )
    diet_percent: ByYear[Rate] = key("Share of this stock in the food, by weight.", unit="%")
    max_m2_per_year: Rate = key(
        "The limit on M2; hunger beyond it is reported as a shortfall.", 5.0, unit="1/year"
    )


class Predator(Section):
    """M2 on a fish is rate x overlap(zone, date) x selectivity."""

    rate: Annotated[PredationRate, ChosenByName()] = key("How hard it preys.")
    selectivity: Annotated[Selectivity, ChosenByName()] = key("Which fish it takes.", Flat())
    overlap: list[Window] = key(
        "Where and when it meets the stock; by default everywhere, all year.", [Window()]
    )
    takes_age_0: bool = key(
        "Whether it eats fish born this year; values by age lend them the first age's.", False
    )
    stock: Annotated[PredatorStock, ChosenByName()] | None = key(
        "Its own population model, if it has one.", None
    )

    def problems(self) -> Iterator[Problem]:
        if isinstance(self.rate, Consumption) and (self.rate.biomass_t is None) == (self.stock is None):
            yield (
                ("rate", "biomass_t"),
                "the predators' biomass needs one source. Give either this or `stock`.",
            )
