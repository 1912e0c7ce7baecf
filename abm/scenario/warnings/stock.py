"""The stock, its recruits and its growth."""

from collections.abc import Iterator
from contextlib import suppress
from operator import mul

import numpy as np

from abm.parameters.registry import is_bundled
from abm.parameters.section import Problem
from abm.processes.growth import (
    DensityDependentGrowth,
    GrowthLaw,
    LettGrowth,
    WeightAtAge,
)
from abm.processes.inputs import Fish, Stock, by_age, length_at, weight_at
from abm.processes.maturity import DensityDependentMaturity, LengthOgive, MaturityAtAge
from abm.processes.recruitment import RecruitSeries
from abm.scenario.schema import Scenario

_HEAVIEST_FISH_KG = 50
_HEAVIEST_STOCK_T = 1e8  # several times any fished stock
_WIDEST_LENGTH_CV = 0.12


def _wrong_units(scenario: Scenario) -> Iterator[Problem]:
    law, year = scenario.growth, scenario.years.first
    if (seasonal := scenario.seasonal_growth) and weight_at(seasonal.linf_cm, scenario) > _HEAVIEST_FISH_KG:
        yield (
            ("growth", "linf_cm"),
            f"is {seasonal.linf_cm:g} cm. If the lengths are in mm, divide them by 10.",
        )
    elif seasonal:
        length_cm = scenario.at_ages(seasonal.length_cm, year)
        if length_cm[0] > seasonal.linf_cm or max(length_cm) > 2 * seasonal.linf_cm:
            yield (
                ("growth", "length_cm"),
                f"runs from {length_cm[0]:g} to {max(length_cm):g} cm, but `linf_cm` is {seasonal.linf_cm:g}, and no "
                "fish grows past that. Check that both are in cm.",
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


CHECKS = (_wrong_units, _recruits_a_year_late, _no_age_0_to_take, _mature_at_age_0, _individual_variation)
