"""The state that a scenario settles to with its usual year classes and fishing, and its laws held there."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.output.memory import run_replicate
from abm.output.reader import Run
from abm.processes.recruitment import Resample
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import mean_by_age, numbers_per_recruit
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario, stationary_keys

_PILOT_REPLICATES = 5
YEAR_CLASSES = 10
_TRIAL_F = 0.1
_MEASURED_YEARS = 10
_MOST_STEPS = 52  # finer steps cost time in proportion, and the measures are yearly
_SATURATED_PER_MILLION = 100.0  # with this, the saturating law gives a fixed rate at each age


@dataclass(frozen=True)
class Reference:
    """F is the sum of the fleets' `f_per_year`, of which each keeps its share."""

    keys: Keys  # nothing varies by year; recruits and F are constant
    year_classes_millions: list[float]  # the mean of each tenth of the scenario's own, from small to large
    f_per_year: float
    f_shares: dict[str, float]
    f_pattern: list[float]  # realised F at age for each unit of F
    by_age: pd.DataFrame
    predator_rates: dict[str, float]

    @property
    def recruits_millions(self) -> float:
        return float(np.mean(self.year_classes_millions))

    @property
    def f_unit(self) -> float:
        """1, unless a short season or the selectivity's scale puts F far from the mortality that it causes."""
        return 2.0 ** -math.trunc(math.log2(max(self.f_pattern)))

    def fished_at(self, keys: Keys, f_per_year: float) -> Keys:
        return _fished_at(keys, f_per_year, self.f_shares)

    def started_near(self, keys: Keys, recruits_millions: float, f_per_year: float) -> Keys:
        """Start from the numbers that the reference's rates would give, to shorten the wait for equilibrium."""
        z = self.by_age["m1"] + self.by_age["m2_integrated"] + f_per_year * np.array(self.f_pattern)
        numbers = recruits_millions * numbers_per_recruit(np.exp(-z), keys["stock"]["ages"]["plus_group"])
        return keys | {"stock": keys["stock"] | {"numbers_millions": numbers.tolist()}}

    def settled_under(self, keys: Keys, years: int) -> "Reference":
        """The same year classes and fishing, with other biology."""
        by_age, rates = _settle(self.started_near(keys, self.recruits_millions, self.f_per_year), years)
        return replace(self, keys=keys, by_age=by_age, predator_rates=rates)

    def scaled(self, multiplier: float, years: int) -> "Reference":
        """With year classes so many times as large."""
        recruitment = {"law": "series", "numbers_millions": multiplier * self.recruits_millions}
        changed = replace(
            self, year_classes_millions=[multiplier * size for size in self.year_classes_millions]
        )
        return changed.settled_under(self.keys | {"recruitment": recruitment}, years)

    def held_growth(self) -> Keys:
        growth, numbers = self.keys["growth"], self.by_age["numbers_millions"].tolist()
        if growth["law"] == "density_dependent" and "held_at" not in growth:
            return {
                **growth,
                "held_at": {"recruits_millions": numbers[0], "adults_millions": sum(numbers[1:])},
            }
        if growth["law"] == "lett" and growth["crowding_per_million"]:
            relation = self.keys["stock"]["length_weight"]
            length_cm = (float(self.by_age["mean_weight_kg"].iloc[0]) / relation["a_kg"]) ** (
                1 / relation["b"]
            )
            return {**growth, "recruit_length_cm": length_cm, "crowding_per_million": 0.0}
        return dict(growth)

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
                felt = np.array(rate["saturation_per_million"]) * self.by_age["numbers_millions"].to_numpy()
                at_age = (-np.array(rate["max_m2_per_year"]) * np.expm1(-felt)).tolist()
                rate = rate | {"max_m2_per_year": at_age, "saturation_per_million": _SATURATED_PER_MILLION}
            elif rate["law"] == "consumption":
                rate = {"law": "constant", "m2_per_year": self.predator_rates[str(name)]}
                predator = {key: value for key, value in predator.items() if key != "stock"}
            held[name] = predator | {"rate": rate}
        return held


def find_reference(scenario: Scenario, agents: int) -> Reference:
    """Run the scenario as it stands for its year classes and F, then let it settle with those held."""
    if not scenario.fleets:
        raise InputError(
            f"{scenario.name}: has no fleet, so there is no fishing to vary. Add one under `fleets`; its F may be 0."
        )
    grain = {"agents_per_cohort": agents, "steps_per_year": min(scenario.steps_per_year, _MOST_STEPS)}
    keys: Keys = stationary_keys(scenario) | grain
    pilot = quiet_scenario(scenario, grain)
    runs = [run_replicate(pilot, replicate) for replicate in range(_PILOT_REPLICATES)]
    year_classes = _year_classes(scenario, runs)
    if np.mean(year_classes) < 1e-9:
        raise InputError(f"{scenario.name}: has no recruits, so it has no steady state. Check `recruitment`.")
    rates = pd.concat([run.fleets for run in runs]).groupby("fleet")["rate_per_year"].mean()
    f_per_year = float(f"{rates.sum():.12g}")
    shares = {
        name: float(rates[name] / rates.sum()) if f_per_year else 1 / len(rates) for name in scenario.fleets
    }

    keys["recruitment"] = {"law": "series", "numbers_millions": float(np.mean(year_classes))}
    by_age, predator_rates = _settle(_fished_at(keys, f_per_year, shares), len(scenario.ages) + 25)
    filled = keys | {"stock": keys["stock"] | {"numbers_millions": float(np.mean(year_classes))}}
    pattern = (_settle(_fished_at(filled, _TRIAL_F, shares), 1)[0]["f"] / _TRIAL_F).tolist()
    if max(pattern) < 1e-3:
        raise InputError(
            f"{scenario.name}: the fleets catch next to nothing at any F. Check their `selectivity` and `open`."
        )
    keys = _fished_at(keys, f_per_year, shares)
    return Reference(keys, year_classes, f_per_year, shares, pattern, by_age, predator_rates)


def _year_classes(scenario: Scenario, runs: list[Run]) -> list[float]:
    law = scenario.recruitment
    if isinstance(law, Resample):
        given = law.numbers_millions
        multiplier = np.mean([scenario.in_year(law.multiplier, year) for year in scenario.year_range])
        sizes = multiplier * np.atleast_1d(list(given.values()) if isinstance(given, dict) else given)
    else:  # the first year's recruits are the first stock's, not the law's
        skipped = min(len(scenario.year_range) - 1, 1)
        sizes = np.concatenate([run.annual["recruits_millions"].to_numpy()[skipped:] for run in runs])
    return [
        float(size) for size in np.sort(sizes).repeat(YEAR_CLASSES).reshape(YEAR_CLASSES, -1).mean(axis=1)
    ]


def _fished_at(keys: Keys, f_per_year: float, shares: dict[str, float]) -> Keys:
    fleets = {
        name: fleet | {"harvest": {"law": "fishing_mortality", "f_per_year": f_per_year * shares[str(name)]}}
        for name, fleet in keys["fleets"].items()
    }
    return keys | {"fleets": fleets}


def _settle(keys: Keys, years: int) -> tuple[pd.DataFrame, dict[str, float]]:
    scenario = quiet_scenario(lasting(keys, years))
    run, first_year = run_replicate(scenario, 0), scenario.years.last - _MEASURED_YEARS + 1
    predators = run.predators[run.predators["year"] >= first_year]
    rates = predators.groupby("predator")["rate_per_year"].mean()
    return mean_by_age(run.cohorts, first_year), {str(name): float(rate) for name, rate in rates.items()}
