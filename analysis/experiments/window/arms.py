"""The four arms, growth (held, responsive) by predation (by age, by length), made to agree at the reference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.output.memory import run_replicate
from abm.processes.growth import DensityDependentGrowth, LettGrowth
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import mean_by_age
from analysis.experiments.common.reference import YEAR_CLASSES, Reference
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario

SETTLING_YEARS = 10
MEASURED_YEARS = YEAR_CLASSES  # one whole round of them
YEARS = SETTLING_YEARS + MEASURED_YEARS
GROWTH = ("held", "responsive")
PREDATION = ("by_age", "by_length")
_FITTING_ROUNDS = 2  # M2 is all but proportional to the rate


def check_can_ask(scenario: Scenario) -> None:
    """The question needs growth that responds to density, predators that choose by length, and a fleet."""
    growth, lacks = scenario.growth, []
    if not isinstance(growth, DensityDependentGrowth | LettGrowth):
        lacks.append(
            f"growth.law: is {growth.law}. Use density_dependent or lett, which respond to crowding."
        )
    elif isinstance(growth, DensityDependentGrowth) and growth.held_at:
        lacks.append(
            "growth.held_at: stops growth from responding. Remove it; the study holds growth itself."
        )
    if not any(
        chooses_by_length(predator.selectivity.model_dump()) for predator in scenario.predators.values()
    ):
        lacks.append(
            "predators: none chooses its prey by length. Add one with, say, "
            "`selectivity: {law: falling_logistic, l50_cm: 29, width_cm: 1.5}`."
        )
    for name, predator in scenario.predators.items():
        if predator.rate.law not in ("constant", "saturating", "consumption"):
            lacks.append(
                f"predators.{name}.rate: the study cannot hold a law of your own fixed. Use constant."
            )
    if not scenario.fleets:
        lacks.append("fleets: there is none, so there is no fishing to vary. Add one; its F may be 0.")
    if lacks:
        raise InputError("\n  ".join([f"{scenario.name} cannot pose the window question:", *lacks]))


def chooses_by_length(selectivity: Keys) -> bool:
    return selectivity["law"] not in ("flat", "at_age") or selectivity["min_length_cm"] > 0


@dataclass(frozen=True)
class Arms:
    reference: Reference  # its keys are those of the arm with responsive growth and predation by length
    predators_by_age: Keys

    def keys(self, growth: str, predation: str, predators_respond: bool = False) -> Keys:
        keys = lasting(self.reference.keys, YEARS)
        if growth == "held":
            keys["growth"] = self.reference.held_growth()
        if predation == "by_age":
            keys["predators"] = self.predators_by_age
        if predators_respond:
            keys["predators"] = {name: self._responding(one) for name, one in keys["predators"].items()}
        return keys

    def _responding(self, predator: Keys) -> Keys:
        """Overholtz eq. 7, M2 = a (1 - exp(-b N)), with b N = 1 and M2 unchanged at the reference.

        The paper has it at ages 1 and 2 alone. At every age it is the harder rival to tell apart.
        """
        rate = predator["rate"]
        per_million = 1 / np.maximum(self.reference.by_age["numbers_millions"].to_numpy(), 0.01)
        at_reference = np.broadcast_to(
            rate.get("m2_per_year", rate.get("max_m2_per_year")), per_million.shape
        )
        responding = {
            "law": "saturating",
            "max_m2_per_year": (at_reference / -np.expm1(-1)).tolist(),
            "saturation_per_million": per_million.tolist(),
        }
        return predator | {"rate": responding}


def fit_arms(reference: Reference, keys: Keys) -> Arms:
    """Settle the stock under these keys, then find the rates by age at which each predator eats as much."""
    reference = reference.settled_under(keys, YEARS)
    held = lasting(keys, YEARS) | {"growth": reference.held_growth()}
    held = reference.started_near(held, reference.recruits_millions, reference.f_per_year)
    wanted = _m2_by_predator(held)
    # A flat selectivity is fitted too, so that the control goes through all that the real arms do.
    curves = {name: predator["selectivity"] for name, predator in keys["predators"].items()}
    fitted = [name for name, curve in curves.items() if curve["law"] == "flat" or chooses_by_length(curve)]
    values = pd.DataFrame(1.0, wanted.index, wanted.columns)

    def by_age() -> Keys:
        selectivities = {name: {"law": "at_age", "values": values[str(name)].tolist()} for name in fitted}
        return {
            name: predator | {"selectivity": selectivities.get(name, predator["selectivity"])}
            for name, predator in keys["predators"].items()
        }

    for _ in range(_FITTING_ROUNDS):
        reached = _m2_by_predator(held | {"predators": by_age()})
        values = (values * wanted / reached.where(reached > 0)).fillna(0).clip(upper=100)
    return Arms(reference, by_age())


def _m2_by_predator(keys: Keys) -> pd.DataFrame:
    """[age, predator]"""
    scenario = quiet_scenario(keys)
    run, first_year = run_replicate(scenario, 0), scenario.years.first + SETTLING_YEARS
    meals = run.predation[run.predation["year"] >= first_year]
    eaten = meals.pivot_table("eaten_millions", "age", "predator", aggfunc="sum")
    shares = eaten.div(eaten.sum(axis=1), axis=0).fillna(0)
    return shares.mul(mean_by_age(run.cohorts, first_year)["m2_integrated"], axis=0)
