"""Lett's (1980) cod, one year class and one month at a time. Written apart from the simulator's, as its check."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import erfc, exp, expm1, log, sqrt

from abm.processes.cod import AGES, MONTHS, WINTER_MONTHS, LettCod
from abm.scenario.schema import Scenario


@dataclass
class _YearClass:
    thousands: float
    kg: float
    l1_cm: float


@dataclass
class _Brood:
    """A year class before age 3. Its size is settled when it recruits."""

    larvae: float
    mackerel_t: float
    spring_c: float | None  # unknown for those born before the run


class Cod:
    """Call `live_year` for each of the scenario's years, in order."""

    def __init__(self, law: LettCod, scenario: Scenario) -> None:
        self._law, self._scenario = law, scenario
        self._stock = [
            _YearClass(1000 * millions, kg, law.age_1_length_cm)
            for millions, kg in zip(law.numbers_millions, law.weight_kg, strict=True)
        ]
        self._broods: dict[int, _Brood] = {}
        self._january_t: dict[int, float] = {}
        self._may_t = self._biomass_t()

    def live_year(
        self, year: int, prey_biomass_t: Iterable[float], normal: Callable[[str], float]
    ) -> dict[str, float]:
        """The year's row of `predator_stocks`, from the mackerel's biomass at each of `scenario.ages` on 1 January."""
        law, scenario = self._law, self._scenario
        if law.mackerel_biomass_t is None:
            mackerel_t = sum(t for age, t in zip(scenario.ages, prey_biomass_t, strict=True) if age >= 2)
        else:
            mackerel_t = scenario.in_year(law.mackerel_biomass_t, year)
        self._january_t[year] = self._biomass_t()
        if year == scenario.years.first:
            self._broods = {born: _Brood(law.first_larvae, mackerel_t, None) for born in (year - 2, year - 1)}
        row = {
            "biomass_t": self._january_t[year],
            "ssb_t": sum(self._spawners(fish) * fish.kg for fish in self._stock),
            "catch_t": 0.0,
            "recruits_millions": self._stock[0].thousands / 1000,
        }
        rates = [self._growth(fish.kg) for fish in self._stock]
        shares = law.growth.monthly_shares or [1.0] * MONTHS
        f_per_year = scenario.in_year(law.fishery.f_per_year, year)
        for month, share in enumerate(shares):
            if month == WINTER_MONTHS:
                self._may_t = self._biomass_t()
                self._broods[year] = self._spawn(mackerel_t, normal)
            for fish, rate in zip(self._stock, rates, strict=True):
                fish.kg *= exp(rate * share / sum(shares))
                row["catch_t"] += self._fish(fish, f_per_year, month)
        self._stock = [self._recruit(year + 1 - AGES[0]), *self._stock[:-1]]
        return row

    def _biomass_t(self) -> float:
        return sum(fish.thousands * fish.kg for fish in self._stock)

    def _growth(self, kg: float) -> float:
        law = self._law.growth
        tonnes = max(self._may_t, law.least_biomass_t)
        return float(
            law.scale_per_year / tonnes**law.biomass_exponent / kg ** (law.weight_exponent * log(tonnes))
        )

    def _spawners(self, fish: _YearClass) -> float:
        law = self._law.maturity
        midpoint_cm = law.scale_cm * exp(-law.exponent * log(fish.l1_cm)) + law.offset_cm
        return fish.thousands * _ogive(_cm(fish.kg), midpoint_cm, law.sd_cm)

    def _fish(self, fish: _YearClass, f_per_year: float, month: int) -> float:
        """A month's deaths; returns the tonnes caught."""
        gear, cm = self._law.fishery, _cm(fish.kg)
        trawl = _ogive(cm, gear.trawl_l50_cm, gear.trawl_sd_cm)
        if month < WINTER_MONTHS:
            f = f_per_year * gear.winter_trawl_share * trawl / WINTER_MONTHS
        else:
            gillnet = gear.gillnet_share * _dome(cm, gear.gillnet_peak_cm, gear.gillnet_sd_cm)
            line = gear.line_share * _dome(cm, gear.line_peak_cm, gear.line_sd_cm)
            f = f_per_year * (gear.summer_trawl_share * trawl + gillnet + line) / (MONTHS - WINTER_MONTHS)
        z = f + self._law.m_per_year / MONTHS
        dead = -fish.thousands * expm1(-z)
        fish.thousands *= exp(-z)
        return dead * f / z * fish.kg if f else 0.0

    def _spawn(self, mackerel_t: float, normal: Callable[[str], float]) -> _Brood:
        water = self._law.temperature
        spring_c = water.spring_mean_c + water.spring_sd_c * normal("cod spring")
        summer_c = water.summer_mean_c + water.summer_sd_c * normal("cod summer")
        thousands = sum(self._spawners(fish) for fish in self._stock)
        gain_t = sum(self._spawners(fish) * self._growth(fish.kg) * fish.kg for fish in self._stock)
        if gain_t == 0:
            return _Brood(0.0, mackerel_t, spring_c)
        log_index = log(5.93e-3) + log(thousands) + 1.222 * log(gain_t / thousands)
        log_index += spring_c * (1.677 - 0.166 * spring_c)
        slope = max(0.01639 - 0.01639 * 1.0683e-3 * summer_c * summer_c, 0)
        for _day in range(50):
            log_index += log(1.04854 - slope * log_index)
        return _Brood(exp(log_index), mackerel_t, spring_c)

    def _recruit(self, born: int) -> _YearClass:
        law, brood = self._law, self._broods.pop(born)
        first_year, terms = self._scenario.years.first, law.recruitment
        cod_t = sum(self._january_t[max(year, first_year)] for year in (born, born + 1)) / 2
        exponent = (
            cod_t * sqrt(brood.mackerel_t) * (terms.predation_with_larvae * brood.larvae - terms.predation)
            + (terms.cod_with_larvae * cod_t - terms.crowding) * brood.larvae
        )
        thousands = terms.scale * brood.larvae * exp(min(exponent, 600))  # further would overflow
        thousands = min(thousands, 1000 * terms.max_recruits_millions)
        l1_cm = law.age_1_length_cm
        if brood.spring_c is not None:
            log_c = log(max(brood.spring_c + 0.92, law.growth.least_temperature_c))
            l1_cm = 111.69 * exp(log(max(thousands, 1)) * (0.02202 * log_c - 0.2999))
        return _YearClass(thousands, law.growth.recruit_weight_kg, l1_cm)


def _cm(kg: float) -> float:
    return exp(0.333 * log(109_020 * kg))


def _ogive(cm: float, midpoint_cm: float, sd_cm: float) -> float:
    return erfc((midpoint_cm - cm) / (sd_cm * sqrt(2))) / 2


def _dome(cm: float, peak_cm: float, sd_cm: float) -> float:
    return exp(-((cm - peak_cm) ** 2) / (2 * sd_cm**2))
