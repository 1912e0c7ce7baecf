"""Zones, the moves between them, and where the stock spawns."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from abm.scenario.limits import MAX_MOVES
from abm.scenario.section import Problem, Section, key
from abm.scenario.values import (
    AgeRange,
    Between,
    ContingentName,
    Number,
    Share,
    Weight,
    ZoneName,
    ZoneShares,
)

Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]
Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]
DaysPerDegree = Annotated[float, Field(strict=True, ge=-30, le=30)]


class Zone(Section):
    """A place where agents can be. Geography is for maps alone: an agent has a zone, not a position."""

    label: str | None = key("Its name in figures.", None)
    position: tuple[Longitude, Latitude] | None = key(
        "[longitude, latitude] of its centre.", None, unit="degrees"
    )
    outline: list[tuple[Longitude, Latitude]] | None = key(
        "Its corners, each [longitude, latitude].", None, unit="degrees", min_length=3
    )


class Window(Section):
    """Some zones over some dates. Windows that overlap count once."""

    zones: list[ZoneName] | None = key("The zones; by default all.", None)
    between: Between = key("First and last date; the range may wrap the new year.", (1, 365))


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


class Ground(Section):
    """A spawning ground. Spawning is normal in time, cut off at three standard deviations."""

    zone: ZoneName = key("Mature fish spawn here if they are here in the season.")
    peak_day: Number = key(
        "The peak, as a day of the year; 1.0 is the start of 1 January.", unit="day", ge=1, le=365
    )
    sd_days: Number = key("Standard deviation of the time of spawning.", unit="days", ge=0, le=60)
    contingent: ContingentName | None = key("Only this contingent spawns here.", None)
    shift_days_per_c: DaysPerDegree = key(
        "Days later for each degree above the reference.", 0.0, unit="days/C"
    )


class Spawning(Section):
    """Where and when eggs are laid. Stock-recruit laws count only the fish that spawn."""

    grounds: list[Ground] = key("The spawning grounds.", min_length=1, max_length=20)
    birth_weight_kg: Weight = key("Mean weight of an age-0 fish when the season ends.", 0.001, unit="kg")

    def problems(self) -> Iterator[Problem]:
        for index, ground in enumerate(self.grounds):
            for other in self.grounds[:index]:
                same_fish = (
                    None in (ground.contingent, other.contingent) or ground.contingent == other.contingent
                )
                if same_fish and ground.zone == other.zone:
                    yield ("grounds", index), "the same fish would spawn twice in this zone. Keep one entry."
