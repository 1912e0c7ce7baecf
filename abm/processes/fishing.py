"""Fleets: where and when they fish, and the parameters of their harvest laws."""

from collections.abc import Iterator
from typing import Annotated, Literal

from abm.parameters.registry import ChosenByName, Law, bundled
from abm.parameters.section import Problem, Section, key
from abm.parameters.series import ByYear, ByYearAndAge
from abm.parameters.values import Amount, Rate, Weight
from abm.parameters.windows import Window
from abm.processes.selectivity import Flat, Selectivity


class Harvest(Law):
    kind = "harvest"


@bundled
class FishingMortality(Harvest):
    """A given F."""

    law: Literal["fishing_mortality"] = "fishing_mortality"
    f_per_year: ByYear[Rate] = key("F on a fully selected fish, while the fishery is open.", unit="1/year")


@bundled
class Quota(Harvest):
    """F is whatever takes the quota over the year's open season, up to a limit."""

    law: Literal["quota"] = "quota"
    catch_t: ByYear[Amount] = key("The year's quota.", unit="t")
    max_f_per_year: Rate = key(
        "The limit on F; quota beyond it is reported as a shortfall.", 5.0, unit="1/year"
    )


@bundled
class SsbRule(Harvest):
    """F is the target while SSB on 1 January is above the trigger, and falls linearly to 0 at the limit."""

    law: Literal["ssb_rule"] = "ssb_rule"
    f_per_year: ByYear[Rate] = key(
        "Target F on a fully selected fish, while the fishery is open.", unit="1/year"
    )
    trigger_ssb_t: Amount = key("SSB under which F is cut.", unit="t")
    limit_ssb_t: Amount = key("SSB under which fishing stops.", 0.0, unit="t")

    def problems(self) -> Iterator[Problem]:
        if self.limit_ssb_t > self.trigger_ssb_t:
            yield ("limit_ssb_t",), "is above trigger_ssb_t. Swap them."


class Fleet(Section):
    """F on a fish is rate x open(zone, date) x selectivity."""

    harvest: Annotated[Harvest, ChosenByName()] = key("How hard it fishes.")
    selectivity: Annotated[Selectivity, ChosenByName()] = key("Which fish it takes.", Flat())
    open: list[Window] = key("Where and when it fishes; by default everywhere, all year.", [Window()])
    closed: list[Window] = key("Closures, which override `open`. Lost effort does not move elsewhere.", [])
    catch_weight_kg: ByYearAndAge[Weight] | None = key(
        "Weight of a caught fish; by default what the agents weigh.", None, unit="kg"
    )
    takes_age_0: bool = key(
        "Whether it catches fish born this year; values by age lend them the first age's.", False
    )
