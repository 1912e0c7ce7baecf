"""Spawning."""

from collections.abc import Iterator

from abm.parameters.section import Problem, Section, key
from abm.parameters.values import (
    ContingentName,
    DaysPerDegree,
    Number,
    Weight,
    ZoneName,
)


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
