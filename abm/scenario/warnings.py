"""Warnings about what is valid in a scenario, but is unlikely to be what its author meant."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from operator import mul

import numpy as np

from abm.parameters.registry import is_bundled, own_laws
from abm.parameters.seasonal import values_in
from abm.parameters.section import Problem
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import calendar, environment
from abm.processes.fishing import SsbRule
from abm.processes.growth import DensityDependentGrowth, GrowthLaw, HeldDensity, LettGrowth, WeightAtAge
from abm.processes.inputs import Fish, Flags, Stock, by_age, length_at, weight_at
from abm.processes.maturity import DensityDependentMaturity, LengthOgive, MaturityAtAge
from abm.processes.migration import Move
from abm.processes.predation import Consumption
from abm.processes.recruitment import LettRecruitment, RecruitSeries
from abm.processes.temperature import LognormalTemperature, TemperatureSeries, ZoneTemperature
from abm.scenario.occupancy import occupancy, spawning_days, users_of
from abm.scenario.schema import Scenario

_HEAVIEST_FISH_KG = 50
_HEAVIEST_STOCK_T = 1e8  # several times any fished stock
_WIDEST_LENGTH_CV = 0.12
_WARMEST_SEA_C = 32  # also the freezing point in Fahrenheit
_RICHEST_FOOD = 2


def find_warnings(scenario: Scenario) -> Iterator[Problem]:
    """Each warning's key and text."""
    for find in (
        _wrong_units,
        _recruits_a_year_late,
        _no_age_0_to_take,
        _mature_at_age_0,
        _individual_variation,
        _unused_keys,
        _implausible_environment,
        _two_temperatures,
        _temperature_out_of_range,
        _long_steps,
        _competing_moves,
        _absent_fish,
        _rule_reads_another_ssb,
        _census_within_a_step,
    ):
        yield from find(scenario)


# ---- The stock and its growth


def _wrong_units(scenario: Scenario) -> Iterator[Problem]:
    law, year = scenario.growth, scenario.years.first
    if (seasonal := scenario.seasonal_growth) and weight_at(seasonal.linf_cm, scenario) > _HEAVIEST_FISH_KG:
        yield (
            ("growth", "linf_cm"),
            f"is {seasonal.linf_cm:g} cm. If the lengths are in mm, divide them by 10.",
        )
    if not isinstance(law, WeightAtAge | DensityDependentGrowth | LettGrowth):
        return
    weight_kg, millions = (
        scenario.at_ages(it, year) for it in (law.weight_kg, scenario.stock.numbers_millions)
    )
    biomass_t = 1000 * sum(map(mul, weight_kg, millions))
    if max(weight_kg) > _HEAVIEST_FISH_KG:
        yield (
            ("growth", "weight_kg"),
            f"a fish weighs {max(weight_kg):g} kg. If that is grams, divide by 1,000.",
        )
    elif biomass_t > _HEAVIEST_STOCK_T:
        yield (
            ("stock", "numbers_millions"),
            f"the initial population weighs {biomass_t:,.0f} t. Check that these are millions, not thousands or fish.",
        )


def _recruits_a_year_late(scenario: Scenario) -> Iterator[Problem]:
    """An assessment's column of recruits begins with the initial population's own, and this list must not."""
    law, years = scenario.recruitment, scenario.year_range
    if isinstance(law, RecruitSeries) and isinstance(recruits := law.numbers_millions, list):
        first = scenario.at_ages(scenario.stock.numbers_millions, years[0])[0]
        if len(recruits) == len(years) and recruits[0] == first and len(set(recruits)) > 1:
            yield (
                ("recruitment", "numbers_millions"),
                f"the list starts in {years[0] + 1}, but its first value is that of {years[0]} in "
                "`stock.numbers_millions`. If it is that year's, remove it, or every year class will be a year late.",
            )


def _no_age_0_to_take(scenario: Scenario) -> Iterator[Problem]:
    if scenario.has_births or 0 in scenario.ages:
        return
    for section, causes in ("predators", scenario.predators), ("fleets", scenario.fleets):
        for name, cause in causes.items():
            if cause.takes_age_0:
                yield (
                    (section, name, "takes_age_0"),
                    f"does nothing, as under this recruitment law fish enter at age {scenario.ages[0]}. "
                    "For age-0 fish, use `law: lett` or set `stock.ages.first` to 0.",
                )


def _mature_at_age_0(scenario: Scenario) -> Iterator[Problem]:
    law = scenario.maturity
    if 0 not in scenario.ages:
        return
    if isinstance(law, MaturityAtAge):
        matures = any(scenario.at_ages(law.fraction, year)[0] for year in scenario.year_range)
    elif isinstance(law, DensityDependentMaturity):
        matures = scenario.at_ages(law.max_fraction, scenario.years.first)[0] > 0
    else:
        matures = isinstance(law, LengthOgive) and law.first_age == 0
    if matures:
        yield (
            ("maturity",),
            "makes some age-0 fish mature. They count in `ssb_t` but not in `biomass_t`, which starts at age 1, so "
            "SSB can exceed biomass. Check that the values start at age 0.",
        )


def _individual_variation(scenario: Scenario) -> Iterator[Problem]:
    law, cv = scenario.growth, scenario.growth.individual_cv
    if scenario.seasonal_growth and cv > _WIDEST_LENGTH_CV:
        b = scenario.stock.length_weight.b
        yield (
            ("growth", "individual_cv"),
            f"is {cv:g}, and under `seasonal` growth it applies to length, so weights vary about {b:.1f} times as "
            f"much. If it was meant for weight, or comes from the scenario that this one extends, give {cv / b:.2g}.",
        )
    if isinstance(law, GrowthLaw) and not is_bundled(type(law)) and cv > 0:
        with suppress(Exception), np.errstate(all="ignore"):  # a law that fails is reported by the run
            if age := _age_without_variation(law, scenario):
                yield (
                    ("growth", "law"),
                    f"'{law.law}' erases individual variation: by age {age}, under a tenth of `individual_cv` is "
                    "left. Multiply the weight that it returns, or its asymptote, by `fish.growth_multiplier`.",
                )


def _age_without_variation(law: GrowthLaw, scenario: Scenario) -> int | None:
    """Grows a small and a large recruit through life, in the initial population."""
    year, mean_kg = scenario.years.first, np.asarray(law.first_weight_kg(scenario), dtype=float)
    numbers = by_age(scenario.stock.numbers_millions, scenario, year)
    temperature_c = scenario.temperature.celsius(scenario, year, 0.0) if scenario.temperature else np.nan
    biomass_t = 1000 * numbers * mean_kg
    stock = Stock(scenario, year, numbers, biomass_t, float(biomass_t[1:].sum()), temperature_c)
    multiplier = np.array([0.9, 1.1])
    weight_kg = multiplier * mean_kg.flat[0]
    for age in scenario.ages[:-1]:
        fish = Fish(np.full(2, age), weight_kg, length_at(weight_kg, scenario), multiplier)
        weight_kg = np.broadcast_to(law.next_weight_kg(fish, stock), 2)
        if np.ptp(weight_kg) / weight_kg.mean() < np.ptp(multiplier) / 10:
            return age + 1
    return None


# ---- Temperature and food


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


def _implausible_environment(scenario: Scenario) -> Iterator[Problem]:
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


# ---- Where the fish are


def _long_steps(scenario: Scenario) -> Iterator[Problem]:
    if scenario.steps_per_year < 12 and scenario.spawning and scenario.migration.moves:
        yield (
            ("steps_per_year",),
            "moves are shifted to the nearest step, so with steps this long the fish may miss the spawning season. "
            "Use 52, or at least 12.",
        )


def _competing_moves(scenario: Scenario) -> Iterator[Problem]:
    for (_, one), (index, other) in combinations(enumerate(scenario.migration.moves), 2):
        if one.origin != other.origin or min(one.fraction, other.fraction) == 1 or not _same_fish(one, other):
            continue
        if len(_days(one) | _days(other)) > 1 and _days(one) & _days(other):
            yield (
                ("migration", "moves", index),
                "competes with an earlier move for the same fish on the same dates, so fewer than `fraction` "
                "take each. To split them exactly, write one move with `to: {zone: share, ...}`.",
            )


def _days(move: Move) -> set[int]:
    first, last = move.between
    return {(first + day) % DAYS_PER_YEAR for day in range((last - first) % DAYS_PER_YEAR + 1)}


def _same_fish(one: Move, other: Move) -> bool:
    stages = {one.who, other.who}
    if "mature" in stages and stages & {"immature", "age_0"}:
        return False
    if one.ages and other.ages and (one.ages[1] < other.ages[0] or other.ages[1] < one.ages[0]):
        return False
    return None in (one.contingent, other.contingent) or one.contingent == other.contingent


def _absent_fish(scenario: Scenario) -> Iterator[Problem]:
    present, zones = occupancy(scenario), list(scenario.zones)
    occupied: Flags = np.max(present, axis=(2, 3)).T  # [zone, day]
    for zone, days in zip(zones, occupied, strict=True):
        if not days.any():
            yield (
                ("zones", zone),
                "no fish ever reach this zone. Start some there, add a move to it, or remove it.",
            )
    yield from _absent_spawners(scenario, present[..., 1])
    for name, predator in scenario.predators.items():
        overlap = calendar.days_by_zone(predator.overlap, zones)
        active, feeding = int(overlap.any(axis=0).sum()), int((overlap & occupied).any(axis=0).sum())
        if active and not feeding:
            yield (
                ("predators", name, "overlap"),
                "has no fish in its zones on any of its dates, so it eats none.",
            )
        elif (
            isinstance(predator.rate, Consumption)
            and active - feeding > DAYS_PER_YEAR / scenario.steps_per_year
        ):
            yield (
                ("predators", name, "overlap"),
                f"has no fish in its zones on {active - feeding} of its {active} days. The ration of all {active} "
                f"days is still eaten, in the other {feeding}. Shorten the dates, or add zones.",
            )
    for name in scenario.fleets:
        if (fishing := _fishing_days(scenario, name)).any() and not (fishing & occupied).any():
            yield (
                ("fleets", name, "open"),
                "has no fish in its zones on any of its dates, so it catches none.",
            )


def _absent_spawners(scenario: Scenario, mature: Flags) -> Iterator[Problem]:
    if scenario.spawning is None:
        return
    names, zones = list(scenario.contingents), list(scenario.zones)
    spawns = np.zeros(len(names), dtype=bool)
    for index, ground in enumerate(scenario.spawning.grounds):
        here = mature[spawning_days(ground), zones.index(ground.zone)].any(axis=0) & users_of(
            ground, scenario
        )
        spawns |= here
        if not here.any():
            yield (
                ("spawning", "grounds", index),
                "no mature fish is in this zone during the season, so none spawns there. Check the moves' dates.",
            )
    for name, has_spawned in zip(names, spawns, strict=True):
        if len(names) > 1 and scenario.contingents[name].share and not has_spawned:
            fate = ", and it will die out" if scenario.has_births else ""
            yield (
                ("contingents", name),
                f"never spawns, as its mature fish are on none of its grounds in the season{fate}. Add a ground "
                "for it, or a move to one.",
            )


def _fishing_days(scenario: Scenario, name: str) -> Flags:
    fleet, zones = scenario.fleets[name], list(scenario.zones)
    return calendar.days_by_zone(fleet.open, zones) & ~calendar.days_by_zone(fleet.closed, zones)


# ---- Counting SSB


def _rule_reads_another_ssb(scenario: Scenario) -> Iterator[Problem]:
    census = scenario.stock.ssb_census
    if census.date in (None, 1) and not any(
        values_in([census.share_of_f, census.share_of_m, census.weight_kg])
    ):
        return
    for name, fleet in scenario.fleets.items():
        if isinstance(fleet.harvest, SsbRule):
            yield (
                ("fleets", name, "harvest"),
                "reads the SSB of 1 January, but the `ssb_t` that is reported follows `stock.ssb_census`. The two "
                "differ, so give the trigger and the limit as SSB on 1 January.",
            )


def _census_within_a_step(scenario: Scenario) -> Iterator[Problem]:
    """A step's deaths are spread evenly over it, including those of a season that covers only part of it."""
    if (date := scenario.stock.ssb_census.date) is None:
        return
    step_days, zones = DAYS_PER_YEAR / scenario.steps_per_year, list(scenario.zones)
    start = (date - 1) // step_days * step_days
    seasons = {f"the fleet '{name}'": _fishing_days(scenario, name) for name in scenario.fleets} | {
        f"the predator '{name}'": calendar.days_by_zone(predator.overlap, zones)
        for name, predator in scenario.predators.items()
    }
    for who, by_zone in seasons.items():
        times = np.array([start, date - 1, start + step_days])
        active = np.array(
            [np.diff(calendar.days_up_to(days, times)) for days in by_zone]
        )  # before, and after
        misplaced = np.abs(active.sum(axis=1) * (date - 1 - start) / step_days - active[:, 0]).max()
        if misplaced >= 1:
            yield (
                ("stock", "ssb_census", "date"),
                f"falls inside a step in which the season of {who} opens or closes, so {misplaced:.1f} days of its "
                "mortality are counted on the wrong side of the census. Use `steps_per_year: 365`, or move a date.",
            )
