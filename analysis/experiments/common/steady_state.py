"""The state that a scenario settles to with constant recruitment and fishing, and its laws held at that state."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.parameters.registry import is_bundled
from abm.processes.fishing import FishingMortality, Quota, SsbRule
from abm.processes.growth import DensityDependentGrowth, Growth, LettGrowth
from abm.processes.recruitment import Resample
from abm.processes.seasonal_growth import SeasonalGrowth
from abm.scenario.draws import without_draws
from abm.scenario.load import scenario_keys
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import numbers_per_recruit
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario, stationary_keys
from analysis.experiments.common.years import Year, agent_years, mean_by_age, stacked

DECILES = 10
MEASURED_YEARS = 10
NO_FURTHER_OUTPUT: Keys = {"output": {"trajectories": "none"}}
_PILOT_REPLICATES = 5
_TRIAL_F = 0.1
_MOST_STEPS = 52  # finer steps cost time in proportion, and the measures are yearly
_SATURATED_PER_MILLION = 100.0  # with this, the saturating law gives a fixed rate at each age


@dataclass(frozen=True)
class Settled:
    """Means over the last years of a run with constant recruitment."""

    by_age: pd.DataFrame
    predator_rates: dict[str, float]
    m2_by_predator: pd.DataFrame  # [age, predator]
    densities: Keys  # as `growth.held_at` takes them


@dataclass(frozen=True)
class SteadyState:
    """`f_per_year` is the sum of the fleets' keys of that name, of which each fleet keeps its share."""

    keys: Keys  # nothing varies by year; recruits and F are constant
    year_classes_millions: list[float]  # the decile means of the scenario's recruitment, rising
    f_per_year: float
    f_shares: dict[str, float]
    f_pattern: list[float]  # annual F at age for each unit of `f_per_year`
    settled: Settled

    @property
    def by_age(self) -> pd.DataFrame:
        return self.settled.by_age

    @property
    def recruits_millions(self) -> float:
        return float(np.mean(self.year_classes_millions))

    @property
    def f_unit(self) -> float:
        """1, unless a short season or the selectivity's scale puts `f_per_year` far from the annual F."""
        return 2.0 ** -math.trunc(math.log2(max(self.f_pattern)))

    @cached_property
    def fished_ages(self) -> tuple[int, int]:
        """The first and the last age with half the peak F or more, over which annual F is averaged."""
        ages = self.by_age.index[np.array(self.f_pattern) >= max(self.f_pattern) / 2]
        return int(ages[0]), int(ages[-1])

    def fished_at(self, keys: Keys, f_per_year: float) -> Keys:
        return _fished_at(keys, f_per_year, self.f_shares)

    def started_near(self, keys: Keys, recruits_millions: float, f_per_year: float) -> Keys:
        """Start from the numbers that this state's rates would give, to shorten the wait for equilibrium."""
        natural = self.by_age["m1"].to_numpy() + self.by_age["m2_integrated"].to_numpy()
        survival = np.exp(-(natural + f_per_year * np.array(self.f_pattern)))
        numbers = recruits_millions * numbers_per_recruit(survival, keys["stock"]["ages"]["plus_group"])
        return keys | {"stock": keys["stock"] | {"numbers_millions": numbers.tolist()}}

    def settled_under(self, keys: Keys, years: int, measured: int = MEASURED_YEARS) -> "SteadyState":
        """The same recruitment and fishing, with other biology."""
        started = self.started_near(keys, self.recruits_millions, self.f_per_year)
        return replace(self, keys=keys, settled=settle(started, years, measured))

    def scaled(self, multiplier: float, years: int, measured: int = MEASURED_YEARS) -> "SteadyState":
        """With year classes so many times as large."""
        changed = replace(self, year_classes_millions=[multiplier * n for n in self.year_classes_millions])
        return changed.settled_under(
            recruiting(self.keys, multiplier * self.recruits_millions), years, measured
        )

    def held_growth(self) -> Keys:
        """The growth law, seeing this state's densities whatever the stock's own are. Any that it holds stay."""
        growth: Keys = self.keys["growth"]
        return growth | {"held_at": self.settled.densities | growth.get("held_at", {})}

    def held_maturity(self) -> Keys:
        if self.keys["maturity"]["law"] != "density_dependent":
            return dict(self.keys["maturity"])
        fraction = self.by_age["mature_fraction"].clip(0, 1).tolist()
        return {"law": "at_age", "fraction": fraction, "reversible": self.keys["maturity"]["reversible"]}

    def held_predators(self) -> Keys:
        """The predators, at rates that no longer respond to their prey's numbers."""
        held = {}
        for name, predator in self.keys["predators"].items():
            rate = predator["rate"]
            if rate["law"] == "saturating":
                exponent = (
                    np.array(rate["saturation_per_million"]) * self.by_age["numbers_millions"].to_numpy()
                )
                at_age = (-np.array(rate["max_m2_per_year"]) * np.expm1(-exponent)).tolist()
                rate = rate | {"max_m2_per_year": at_age, "saturation_per_million": _SATURATED_PER_MILLION}
            elif rate["law"] == "consumption":
                rate = {"law": "constant", "m2_per_year": self.settled.predator_rates[str(name)]}
                predator = {key: value for key, value in predator.items() if key != "stock"}
            held[name] = predator | {"rate": rate}
        return held


def may_respond_to_density(growth: Growth) -> bool:
    """A user's own law is taken to, since only running it can tell."""
    if not is_bundled(type(growth)):
        return True
    if isinstance(growth, SeasonalGrowth):
        return bool(growth.crowding_per_million_t or growth.recruit_crowding_per_million)
    if isinstance(growth, LettGrowth):
        return bool(growth.crowding_per_million)
    return isinstance(growth, DensityDependentGrowth)


def recruiting(keys: Keys, recruits_millions: float) -> Keys:
    """The keys, with constant recruitment."""
    return keys | {"recruitment": {"law": "series", "numbers_millions": recruits_millions}}


def find_steady_state(scenario: Scenario, agents: int) -> SteadyState:
    """Run the scenario as it stands for its year classes and F, then let it settle with those held."""
    if not scenario.fleets:
        raise InputError(
            f"{scenario.name}: has no fleet, so there is no fishing to vary. Add one under `fleets`; its F may be 0."
        )
    resolution: Keys = {
        "agents_per_cohort": agents,
        "steps_per_year": min(scenario.steps_per_year, _MOST_STEPS),
    }
    pilot = quiet_scenario(scenario_keys(without_draws(scenario)) | resolution | NO_FURTHER_OUTPUT)
    recruits, rates = zip(*(_pilot_run(pilot, n) for n in range(_PILOT_REPLICATES)), strict=True)
    year_classes = _decile_means(scenario, np.array(recruits))
    mean_millions = float(np.mean(year_classes))
    if mean_millions < 1e-9:
        raise InputError(f"{scenario.name}: has no recruits, so it has no steady state. Check `recruitment`.")
    f_per_year, shares = _last_fishing(scenario, np.mean(rates, axis=0))

    keys = _fished_at(
        recruiting(stationary_keys(scenario) | resolution | NO_FURTHER_OUTPUT, mean_millions),
        f_per_year,
        shares,
    )
    filled = keys | {"stock": keys["stock"] | {"numbers_millions": mean_millions}}
    pattern = (settle(_fished_at(filled, _TRIAL_F, shares), 1).by_age["f"] / _TRIAL_F).tolist()
    if max(pattern) < 1e-3:
        raise InputError(
            f"{scenario.name}: the fleets catch next to nothing at any F. Check their `selectivity` and `open`."
        )
    return SteadyState(keys, year_classes, f_per_year, shares, pattern, settle(keys, len(scenario.ages) + 25))


def _pilot_run(scenario: Scenario, replicate: int) -> tuple[list[float], list[list[float]]]:
    """Recruits by year, and the fleets' rates by year."""
    recruits, rates = [], []
    for year in agent_years(scenario, replicate):
        recruits.append(float(year("annual")["recruits_millions"][0]))
        rates.append(list(year("fleets")["rate_per_year"]))
    return recruits, rates


def _decile_means(scenario: Scenario, recruits: np.ndarray) -> list[float]:
    """`recruits` is [replicate, year]. The sizes are those under the last year's multiplier."""
    law = scenario.recruitment
    multipliers = np.array([scenario.in_year(law.multiplier, year) for year in scenario.year_range])
    if isinstance(law, Resample):
        given = law.numbers_millions
        sizes = multipliers[-1] * np.atleast_1d(list(given.values()) if isinstance(given, dict) else given)
    elif len(multipliers) == 1 or not multipliers[-1]:
        sizes = recruits[:, -1]
    else:  # the first year's recruits are the initial population's, not the law's
        years = 1 + np.flatnonzero(multipliers[1:])
        sizes = (recruits[:, years] * (multipliers[-1] / multipliers[years])).ravel()
    return [float(size) for size in np.sort(sizes).repeat(DECILES).reshape(DECILES, -1).mean(axis=1)]


def _last_fishing(scenario: Scenario, rates: np.ndarray) -> tuple[float, dict[str, float]]:
    """The fleets' summed rate under the last year's management, and each one's share. `rates` is [year, fleet]."""
    lasts = []
    for fleet, by_year in zip(scenario.fleets.values(), rates.T, strict=True):
        law = fleet.harvest
        if isinstance(law, FishingMortality | SsbRule | Quota):
            setting = law.catch_t if isinstance(law, Quota) else law.f_per_year
            settings = np.array([scenario.in_year(setting, year) for year in scenario.year_range])
            alike = settings == settings[-1]
        else:
            alike = (by_year > 0) == (by_year[-1] > 0)
        lasts.append(by_year[np.logical_and.accumulate(alike[::-1])[::-1]].mean())
    # Under a moratorium the fleets keep the shares that they last had.
    fished = next((row for row in (np.array(lasts), *rates[::-1]) if row.any()), np.ones(len(lasts)))
    return float(f"{sum(lasts):.12g}"), dict(
        zip(scenario.fleets, (fished / fished.sum()).tolist(), strict=True)
    )


def _fished_at(keys: Keys, f_per_year: float, shares: dict[str, float]) -> Keys:
    fleets = {
        name: fleet | {"harvest": {"law": "fishing_mortality", "f_per_year": f_per_year * shares[str(name)]}}
        for name, fleet in keys["fleets"].items()
    }
    return keys | {"fleets": fleets}


def settle(keys: Keys, years: int, measured: int = MEASURED_YEARS) -> Settled:
    """Run the agents for so many years, and average the last `measured`."""
    scenario = quiet_scenario(lasting(keys, years))
    last = list(agent_years(scenario))[-measured:]
    by_age, predators = mean_by_age(last, scenario), list(scenario.predators)
    rates = stacked(last, "predators", "rate_per_year", len(predators)).mean(axis=0)
    shape = len(predators), len(scenario.zones), len(by_age)
    eaten = stacked(last, "predation", "eaten_millions", *shape).sum(axis=(0, 2))
    shares = np.divide(eaten, eaten.sum(axis=0), out=np.zeros_like(eaten), where=eaten > 0)
    return Settled(
        by_age,
        dict(zip(predators, rates.tolist(), strict=True)),
        pd.DataFrame((shares * by_age["m2_integrated"].to_numpy()).T, by_age.index, predators),
        _densities(last, scenario, by_age),
    )


def _densities(years: list[Year], scenario: Scenario, by_age: pd.DataFrame) -> Keys:
    numbers = by_age["numbers_millions"].to_numpy()
    biomass_t = 1000 * numbers * by_age["mean_weight_kg"].to_numpy()
    on_1_january = not scenario.stock.ssb_census.model_dump(exclude_none=True)
    densities = {
        "recruits_millions": float(numbers[0]),
        "numbers_millions": numbers.tolist(),
        "biomass_t": biomass_t.tolist(),
        # A law sees the SSB of 1 January. With a later census no table has it, and mature fish are taken as average.
        "ssb_t": float(by_age["ssb_t"].sum() if on_1_january else biomass_t @ by_age["mature_fraction"]),
    }
    if scenario.seasonal_growth:
        by_step = stacked(years, "environment", "biomass_t", -1, len(scenario.zones)).mean(axis=0)
        return densities | {"zone_biomass_t": dict(zip(scenario.zones, by_step.T.tolist(), strict=True))}
    return densities
