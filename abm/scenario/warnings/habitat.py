"""The zones' temperature, food and area."""

from collections.abc import Iterator

from abm.parameters.registry import is_bundled, own_laws
from abm.parameters.seasonal import values_in
from abm.parameters.section import Problem
from abm.processes import calendar, environment
from abm.processes.growth import HeldDensity
from abm.processes.inputs import by_age, weight_at
from abm.processes.recruitment import LettRecruitment
from abm.processes.temperature import LognormalTemperature, TemperatureSeries, ZoneTemperature
from abm.scenario.schema import Scenario

_WARMEST_SEA_C = 32  # also the freezing point in Fahrenheit
_COLDEST_HABITAT_C = 4
_RICHEST_FOOD = 2
_LARGEST_RELATIVE_AREA = 100


def _unused_keys(scenario: Scenario) -> Iterator[Problem]:
    held = scenario.growth.held_at
    if seasonal := scenario.seasonal_growth:
        if seasonal.recruit_crowding_per_million and scenario.has_births:
            yield (
                ("growth", "recruit_crowding_per_million"),
                "does nothing, as under this recruitment law the young grow from `spawning.birth_weight_kg`, and "
                "feel density through `crowding_per_million_t`. Set it to 0.",
            )
        return
    if isinstance(held, HeldDensity) and held.zone_biomass_t:
        yield ("growth", "held_at", "zone_biomass_t"), "does nothing, as only `seasonal` growth reads it."
    if own_laws(scenario):  # which may read anything
        return
    reads_temperature = isinstance(scenario.temperature, ZoneTemperature) or any(
        move.wait_for for move in scenario.migration.moves
    )
    if environment.has_temperatures(scenario) and not reads_temperature:
        yield (
            ("zones", next(iter(scenario.zones)), "temperature_c"),
            "nothing in this scenario uses the zones' temperatures. They act through `seasonal` growth, a move's "
            "`wait_for`, or `temperature: {law: zone}`.",
        )
    if environment.has_food(scenario):
        paths = [("zones", name, "food") for name, zone in scenario.zones.items() if zone.food is not None]
        yield (
            paths[0] if paths else ("environment", "food_percent_per_decade"),
            "nothing in this scenario uses the zones' food. It acts through `seasonal` growth.",
        )


def _areas(scenario: Scenario) -> Iterator[Problem]:
    law, year = scenario.seasonal_growth, scenario.years.first
    areas = {name: zone.area for name, zone in scenario.zones.items() if zone.area not in (None, 1)}
    if not areas or not is_bundled(type(scenario.growth)):
        return
    if not (law and law.crowding_per_million_t):
        if not own_laws(scenario):
            yield (
                ("zones", next(iter(areas)), "area"),
                "does nothing without `seasonal` growth and a `growth.crowding_per_million_t` above 0.",
            )
        return
    weight_kg = weight_at(by_age(law.length_cm, scenario, year), scenario)
    million_t = by_age(scenario.stock.numbers_millions, scenario, year) @ weight_kg / 1000
    for name, area in areas.items():
        if area and area > _LARGEST_RELATIVE_AREA and law.crowding_per_million_t * million_t / area < 0.01:
            yield (
                ("zones", name, "area"),
                f"is {area:g}, so even the whole initial population would lower the feeding level there by under 1%. "
                "Area is relative: if this is in km2, divide each zone's by that of a typical zone.",
            )


def _implausible_environment(scenario: Scenario) -> Iterator[Problem]:
    temperatures_c = list(values_in([zone.temperature_c for zone in scenario.zones.values()]))
    if temperatures_c and max(temperatures_c) < _COLDEST_HABITAT_C:
        yield (
            ("zones", next(iter(scenario.zones)), "temperature_c"),
            f"no zone is ever warmer than {max(temperatures_c):g} C. If these are anomalies, add their means.",
        )
    for name, zone in scenario.zones.items():
        if (warmest := max(values_in(zone.temperature_c), default=0)) >= _WARMEST_SEA_C:
            yield (
                ("zones", name, "temperature_c"),
                f"reaches {warmest:g} C. Check that it is not in Fahrenheit.",
            )
        if (richest := max(values_in(zone.food), default=0)) > _RICHEST_FOOD:
            yield (
                ("zones", name, "food"),
                f"reaches {richest:g}, where 1 is full feeding, and food multiplies the asymptotic length. "
                "If this is a plankton index, divide it by the value at which fish feed fully.",
            )
    if scenario.environment and scenario.environment.warming_c_per_decade:
        for year in scenario.years.first, scenario.years.last:
            reached = environment.temperature_c(scenario, year, calendar.midpoints(12))
            if reached.min() < -2.5 or reached.max() >= _WARMEST_SEA_C:
                yield (
                    ("environment", "warming_c_per_decade"),
                    f"makes the zones {reached.min():.1f} to {reached.max():.1f} C in {year}. Check the trend and "
                    "`reference_year`.",
                )
                return


def _two_temperatures(scenario: Scenario) -> Iterator[Problem]:
    law, years = scenario.temperature, scenario.year_range
    if scenario.seasonal_growth and not environment.has_temperatures(scenario):
        warms = isinstance(law, LognormalTemperature) and any(values_in(law.warming_c))
        if warms or (isinstance(law, TemperatureSeries) and len(set(values_in(law.temperature_c))) > 1):
            yield (
                ("temperature", "warming_c" if warms else "temperature_c"),
                "does not affect growth, which follows the zones' temperatures, and they have none. Give each zone a "
                "`temperature_c`, and warm them with `environment.warming_c_per_decade`.",
            )
    grounds = scenario.spawning.grounds if scenario.spawning else []
    shifts = [move.shift_days_per_c for move in scenario.migration.moves] + [
        it.shift_days_per_c for it in grounds
    ]
    if (
        isinstance(law, ZoneTemperature)
        and any(shifts)
        and law.reference_c == LognormalTemperature().reference_c
    ):
        first_c = law.celsius(scenario, years[0], 0.0)
        if (days := abs(first_c - law.reference_c) * max(map(abs, shifts))) > 7:
            yield (
                ("temperature", "reference_c"),
                f"is the default, {law.reference_c:g} C, but this zone gives {first_c:.1f} C in {years[0]}, so dates "
                f"start {days:.0f} days from those stated. Give the temperature at which they hold.",
            )


def _temperature_out_of_range(scenario: Scenario) -> Iterator[Problem]:
    law, usual = scenario.temperature, LognormalTemperature()
    if not isinstance(scenario.recruitment, LettRecruitment):
        return
    if isinstance(law, TemperatureSeries | ZoneTemperature):
        reached = [law.celsius(scenario, year, 0.0) for year in scenario.year_range]
    elif isinstance(law, LognormalTemperature):
        warming = [scenario.in_year(law.warming_c, year) for year in scenario.year_range]
        reached = [law.min_c + min(warming), law.max_c + max(warming)]
        if usual.min_c <= reached[0] and reached[1] <= usual.max_c:
            return  # the published distribution, inside the clip that guards the equation
    else:
        return
    low, high = LettRecruitment.fitted_range_c
    if min(reached) < low or max(reached) > high:
        yield (
            ("temperature",),
            f"runs from {min(reached):.1f} to {max(reached):.1f} C, but the recruitment law was fitted to "
            f"{low}-{high} C. Year classes outside that range are an extrapolation.",
        )


CHECKS = (_unused_keys, _areas, _implausible_environment, _two_temperatures, _temperature_out_of_range)
