"""Lett's (1980) cod, as a predator's own population. Equation numbers are that paper's."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import exprel, ndtr

from abm.laws.inputs import Floats, Stock
from abm.laws.predation import PredatorState, PredatorStockLaw
from abm.processes import cod
from abm.processes.cod import AGES, MONTHS, WINTER_MONTHS
from abm.scenario.schema import Scenario

_LARVAL_DAYS = 50
_YOUNGEST_MACKEREL = 2  # age-1 fish stay out of the Gulf
_YOUNG = AGES[0] - 1  # year classes that are born, but not yet in the stock


def length_cm(weight_kg: Floats) -> Floats:
    """Eq. ii."""
    return np.power(1.0902e5 * weight_kg, 0.333)


def egg_index(spawners_thousands: float, mean_gain_kg: float, spring_c: float) -> float:
    """Eq. 20: eggs as the survey would catch them, not a count."""
    warmth = math.exp(1.677 * spring_c - 0.166 * spring_c**2)
    return 5.93 * warmth * spawners_thousands / 1000 * math.pow(mean_gain_kg, 1.222)


def larval_index(eggs: float, summer_c: float) -> float:
    """Eq. xi, a day at a time. The paper adds the change, but it is a mortality."""
    if eggs == 0:
        return 0.0
    larvae = eggs
    crowding = 0.01639 * max(1 - 1.0683e-3 * summer_c**2, 0)  # above 30 C the fitted sign would flip
    for _ in range(_LARVAL_DAYS):
        larvae *= 1 - (crowding * math.log(larvae) - 0.04854)
    return larvae


class LettCod(cod.LettCod, PredatorStockLaw):
    """The state runs from age 1 to 15. At ages 1 and 2, `thousands` is the number that will reach age 3."""

    def first_state(self, scenario: Scenario) -> PredatorState:
        thousands, weight_kg = 1000 * np.array(self.numbers_millions), np.array(self.weight_kg)
        return {
            "thousands": np.append(
                np.zeros(_YOUNG), thousands
            ),  # the young wait for the first year's mackerel
            "weight_kg": weight_kg,
            "age_1_length_cm": np.full(AGES[-1], self.age_1_length_cm),
            "may_biomass_t": np.array(thousands @ weight_kg),
        }

    def live_year(
        self, state: PredatorState, prey: Stock, normal: Callable[[str], float]
    ) -> tuple[PredatorState, dict[str, float]]:
        young, thousands = state["thousands"][:_YOUNG], state["thousands"][_YOUNG:]
        weight_kg, l1_cm = state["weight_kg"], state["age_1_length_cm"][_YOUNG:]
        biomass_t, mackerel_t = float(thousands @ weight_kg), self._mackerel_t(prey)
        if prey.year == prey.scenario.years.first:
            young = np.full(_YOUNG, self.recruits_thousands(self.first_larvae, biomass_t, mackerel_t))

        f_per_year = prey.scenario.in_year(self.fishery.f_per_year, prey.year)
        alive, grown_kg, catch_t = self.live_months(
            thousands, weight_kg, float(state["may_biomass_t"]), f_per_year
        )
        in_may, may_kg = alive[WINTER_MONTHS - 1], grown_kg[WINTER_MONTHS - 1]
        spring_c = self.temperature.spring_mean_c + self.temperature.spring_sd_c * normal("cod spring")
        summer_c = self.temperature.summer_mean_c + self.temperature.summer_sd_c * normal("cod summer")
        larvae = larval_index(self.eggs(in_may, may_kg, l1_cm, spring_c), summer_c)

        next_thousands = np.append(young, alive[-1, :-1])
        next_kg = np.append(self.growth.recruit_weight_kg, grown_kg[-1, :-1])
        cannibals_t = (biomass_t + next_thousands[_YOUNG - 1 :] @ next_kg) / 2
        born = self.recruits_thousands(larvae, cannibals_t, mackerel_t)
        next_state = {
            "thousands": np.append(born, next_thousands),
            "weight_kg": next_kg,
            "age_1_length_cm": np.append(self.l1_cm(born, spring_c), state["age_1_length_cm"][:-1]),
            "may_biomass_t": np.array(in_may @ may_kg),
        }
        return next_state, {
            "biomass_t": biomass_t,
            "ssb_t": float(thousands * self.mature_fraction(weight_kg, l1_cm) @ weight_kg),
            "catch_t": catch_t,
            "recruits_millions": float(thousands[0] / 1000),
        }

    def growth_per_year(self, weight_kg: Floats, may_biomass_t: float) -> Floats:
        """Eq. 13, without the epizootic."""
        law = self.growth
        log_biomass = math.log(max(may_biomass_t, law.least_biomass_t))
        slowing = law.biomass_exponent + law.weight_exponent * np.log(weight_kg)
        return law.scale_per_year * np.exp(-slowing * log_biomass)

    def live_months(
        self, thousands: Floats, weight_kg: Floats, may_biomass_t: float, f_per_year: float
    ) -> tuple[Floats, Floats, float]:
        """Numbers and weights at each month's end, as [month, age], and the year's catch (eq. i-iv and xvi).

        In each month a fish first grows, and is then fished at its new size.
        """
        grown = np.cumsum(self.growth.monthly_shares or np.ones(MONTHS))
        grown_kg = weight_kg * np.exp(
            np.outer(grown / grown[-1], self.growth_per_year(weight_kg, may_biomass_t))
        )
        f = f_per_year * self._monthly_selection(length_cm(grown_kg))
        z = f + self.m_per_year / MONTHS
        alive = thousands * np.exp(-np.cumsum(z, axis=0))
        caught = np.vstack([thousands, alive[:-1]]) * f * exprel(-z)
        return alive, grown_kg, float((caught * grown_kg).sum())

    def mature_fraction(self, weight_kg: Floats, l1_cm: Floats) -> Floats:
        """Eq. v and vi: a year class that grew slowly in its first year matures at a greater length."""
        law = self.maturity
        fraction: Floats = ndtr(
            (length_cm(weight_kg) - law.scale_cm * l1_cm**-law.exponent - law.offset_cm) / law.sd_cm
        )
        return fraction

    def eggs(self, thousands: Floats, weight_kg: Floats, l1_cm: Floats, spring_c: float) -> float:
        """Eq. vii-x, for the stock on 1 May."""
        spawners = thousands * self.mature_fraction(weight_kg, l1_cm)
        if not spawners.any():
            return 0.0
        gain_kg = self.growth_per_year(weight_kg, float(thousands @ weight_kg)) * weight_kg
        return egg_index(float(spawners.sum()), float(spawners @ gain_kg / spawners.sum()), spring_c)

    def recruits_thousands(self, larvae: float, cod_t: float, mackerel_t: float) -> float:
        """Eq. xiv, capped."""
        law, predators = self.recruitment, cod_t * math.sqrt(mackerel_t)
        if law.scale * larvae == 0:
            return 0.0
        per_larva = law.predation_with_larvae * predators + law.cod_with_larvae * cod_t - law.crowding
        log_recruits = math.log(law.scale * larvae) - law.predation * predators + per_larva * larvae
        return math.exp(min(log_recruits, math.log(1000 * law.max_recruits_millions)))

    def l1_cm(self, recruits_thousands: float, spring_c: float) -> float:
        """Eq. 16. It has no value for an empty year class, so one under a thousand fish counts as a thousand."""
        water_c = max(spring_c + 0.92, self.growth.least_temperature_c)
        return 111.69 * math.pow(max(recruits_thousands, 1), 0.02202 * math.log(water_c) - 0.2999)

    def _mackerel_t(self, prey: Stock) -> float:
        if self.mackerel_biomass_t is not None:
            return prey.scenario.in_year(self.mackerel_biomass_t, prey.year)
        return float(prey.biomass_t[max(_YOUNGEST_MACKEREL - prey.scenario.ages[0], 0) :].sum())

    def _monthly_selection(self, cm: Floats) -> Floats:
        """Each month's F at age, for a summed F of 1."""
        gear = self.fishery
        trawl = ndtr((cm - gear.trawl_l50_cm) / gear.trawl_sd_cm)
        winter, summer = trawl[:WINTER_MONTHS], slice(WINTER_MONTHS, None)
        three_gears = (
            gear.summer_trawl_share * trawl[summer]
            + gear.gillnet_share
            * np.exp(-0.5 * ((cm[summer] - gear.gillnet_peak_cm) / gear.gillnet_sd_cm) ** 2)
            + gear.line_share * np.exp(-0.5 * ((cm[summer] - gear.line_peak_cm) / gear.line_sd_cm) ** 2)
        )
        return np.vstack([gear.winter_trawl_share * winter / len(winter), three_gears / len(three_gears)])
