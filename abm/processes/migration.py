"""Migration."""

from collections.abc import Iterator
from typing import Literal

from abm.parameters.limits import MAX_MOVES
from abm.parameters.section import Problem, Section, key
from abm.parameters.values import (
    AgeRange,
    Between,
    ContingentName,
    DaysPerDegree,
    Share,
    ZoneName,
    ZoneShares,
)


class Contingent(Section):
    """A part of the stock with its own moves. Its young inherit it."""

    share: Share = key("Its share of the first stock, and of recruits that enter on 1 January.")
    start: ZoneShares | None = key("Where those fish start, if not as in `migration.start`.", None)


class Move(Section):
    """A yearly move. Fish that reach the zone while it is under way leave over the dates that remain."""

    who: Literal["all", "mature", "immature", "age_0"] = key(
        "The life stage; immature includes age 0.", "all"
    )
    origin: ZoneName = key("The zone they leave.", alias="from")
    to: ZoneShares = key("The zone they reach, or shares of several.")
    between: Between = key("Departures are spread evenly over these dates.")
    fraction: Share = key("The share of those present that go.", 1.0)
    ages: AgeRange | None = key("Only these ages, as [first, last].", None, unit="years")
    contingent: ContingentName | None = key("Only this contingent.", None)
    shift_days_per_c: DaysPerDegree = key(
        "Days later for each degree above the reference.", 0.0, unit="days/C"
    )

    def problems(self) -> Iterator[Problem]:
        if self.to.get(self.origin):
            yield ("to",), "is the zone they leave. Name another; `fraction` keeps some fish where they are."
        if self.ages and self.ages[0] > self.ages[1]:
            yield ("ages",), "runs backwards. Give the younger age first."


class Migration(Section):
    """The seasonal round."""

    start: ZoneShares | None = key(
        "Where the first stock, and recruits that enter on 1 January, start.", None
    )
    moves: list[Move] = key("The moves made every year.", [], max_length=MAX_MOVES)
