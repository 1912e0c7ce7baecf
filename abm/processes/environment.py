"""The zones, and their temperature and food through the year."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from abm.parameters.section import Section, key
from abm.parameters.values import DAYS_PER_YEAR, Amount, Celsius, Number, Positive, Whole
from abm.processes.inputs import Floats

if TYPE_CHECKING:
    from abm.scenario.schema import Scenario

Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]
Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]

_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MID_MONTHS = _MONTH_DAYS.cumsum() - _MONTH_DAYS / 2


class Zone(Section):
    """A place where agents can be. Geography is for maps alone: an agent has a zone, not a position."""

    label: str | None = key("Its name in figures.", None)
    position: tuple[Longitude, Latitude] | None = key(
        "[longitude, latitude] of its centre.", None, unit="degrees"
    )
    outline: list[tuple[Longitude, Latitude]] | None = key(
        "Its corners, each [longitude, latitude].", None, unit="degrees", min_length=3
    )
    temperature_c: Celsius | list[Celsius] | None = key("The temperature that its fish meet.", None, unit="C")
    food: Amount | list[Amount] | None = key("Its food supply, where 1, the default, is full feeding.", None)
    area: Positive | None = key("Its relative area, by default 1. Density is biomass over area.", None)


class Environment(Section):
    """What applies to the temperature and food of all zones."""

    warming_c_per_decade: Number = key("A linear trend in temperature.", 0.0, unit="C/decade", ge=-10, le=10)
    food_percent_per_decade: Number = key("A compound trend in food.", 0.0, unit="%/decade", ge=-90, le=900)
    reference_year: Whole | None = key(
        "The trends are zero at the start of this year; by default the first.", None
    )


def has_temperatures(scenario: "Scenario") -> bool:
    return any(zone.temperature_c is not None for zone in scenario.zones.values())


def has_food(scenario: "Scenario") -> bool:
    return any(zone.food is not None for zone in scenario.zones.values())


def temperature_c(scenario: "Scenario", year: int, days: Floats) -> Floats:
    """[time, zone], at days since the start of 1 January. NaN where zones have no temperature."""
    values = np.stack([_at(zone.temperature_c, np.nan, days) for zone in scenario.zones.values()], axis=1)
    trend = scenario.environment.warming_c_per_decade if scenario.environment else 0.0
    return values + trend * _decades(scenario, year, days)


def food(scenario: "Scenario", year: int, days: Floats) -> Floats:
    """[time, zone], at days since the start of 1 January."""
    values = np.stack([_at(zone.food, 1.0, days) for zone in scenario.zones.values()], axis=1)
    trend = scenario.environment.food_percent_per_decade if scenario.environment else 0.0
    return values * (1 + trend / 100) ** _decades(scenario, year, days)


def areas(scenario: "Scenario") -> Floats:
    return np.array([zone.area or 1.0 for zone in scenario.zones.values()])


def _at(given: float | list[float] | None, default: float, days: Floats) -> Floats:
    if isinstance(given, list):
        return np.asarray(np.interp(days, _MID_MONTHS, given, period=DAYS_PER_YEAR))
    return np.full(len(days), default if given is None else given)


def _decades(scenario: "Scenario", year: int, days: Floats) -> Floats:
    reference = scenario.environment.reference_year if scenario.environment else None
    return (
        year - (scenario.years.first if reference is None else reference) + days[:, None] / DAYS_PER_YEAR
    ) / 10
