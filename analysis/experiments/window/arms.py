"""The four arms, growth (held, responsive) by predation (by age, by length), made to agree at the reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario.schema import Scenario
from analysis.experiments.common.scenarios import Keys
from analysis.experiments.common.steady_state import (
    MEASURED_YEARS,
    SteadyState,
    may_respond_to_density,
    settle,
)

GROWTH = ("held", "responsive")
PREDATION = ("by_age", "by_length")
FULL_MODEL, GROWTH_HELD = ("responsive", "by_length"), ("held", "by_length")
IN_TONNES = ("ssb_t", "yield_t", "eaten_t")
_OF_GROWTH_ALONE = ("days_in_window", "days_exposed")  # fish stay small whatever the predators do


def window_effect(measure: str, arms: Any) -> Any:
    """What responsive growth does under predation by length, less what it does under predation by age.

    `arms[growth, predation]` holds the measure, as a number or by replicate. Tonnes are compared as ratios, and the
    effect on them is a percentage.
    """
    a, b, c, d = (arms[growth, predation] for growth in GROWTH for predation in PREDATION)
    if measure in IN_TONNES:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100 * (np.divide(d, b) / np.divide(c, a) - 1)
    return d - b if measure in _OF_GROWTH_ALONE else (d - b) - (c - a)


def effect_name(measure: str) -> str:
    return f"{measure.removesuffix('_t')}_percent" if measure in IN_TONNES else measure


def check_can_ask(scenario: Scenario) -> None:
    """The question needs growth that responds to density, predators that choose by length, and a fleet."""
    growth, lacks = scenario.growth, []
    if not may_respond_to_density(growth):
        lacks.append(
            f"growth.law: is {growth.law}, and does not respond to density here. Use density_dependent, lett or "
            "seasonal with a crowding key above 0, or a law of your own."
        )
    elif growth.held_at:
        lacks.append(
            "growth.held_at: stops growth from responding. Remove it; the study holds growth itself."
        )
    if not any(predator.selectivity.depends_on_length() for predator in scenario.predators.values()):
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
    reference: SteadyState  # its keys are those of the arm with responsive growth and predation by length
    predators_by_age: Keys

    def keys(self, growth: str, predation: str, predators_respond: bool = False) -> Keys:
        keys = dict(self.reference.keys)
        if growth == "held":
            keys["growth"] = self.reference.held_growth()
        if predation == "by_age":
            keys["predators"] = self.predators_by_age
        if predators_respond:
            keys["predators"] = {name: self._responding(one) for name, one in keys["predators"].items()}
        return keys

    def _responding(self, predator: Keys) -> Keys:
        """The functional response of Overholtz eq. 7, M2 = a (1 - exp(-b N)), with b N = 1 and M2 unchanged at the
        reference. The paper has it at ages 1 and 2 alone; at every age it is harder to tell from the window.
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


def fit_arms(reference: SteadyState, keys: Keys, years: int) -> Arms:
    """Settle the stock under these keys, then find the rates by age at which each predator causes the same M2."""
    reference = reference.settled_under(keys, years)
    wanted = settle(_held(reference), years).m2_by_predator
    return match_predation(reference, wanted, years, MEASURED_YEARS, rounds=2)


def match_predation(
    reference: SteadyState, wanted: pd.DataFrame, years: int, measured: int, rounds: int
) -> Arms:
    """`wanted` is M2 by age and predator. It is nearly proportional to the rate, so few rounds are needed."""
    predators = reference.keys["predators"]
    # A flat selectivity is fitted too, so that the control goes through all that the real arms do.
    curves = {name: predator["selectivity"] for name, predator in predators.items()}
    fitted = [name for name, curve in curves.items() if curve["law"] == "flat" or chooses_by_length(curve)]
    values = pd.DataFrame(1.0, wanted.index, wanted.columns)

    def by_age() -> Keys:
        selectivities = {name: {"law": "at_age", "values": values[str(name)].tolist()} for name in fitted}
        return {
            name: predator | {"selectivity": selectivities.get(name, predator["selectivity"])}
            for name, predator in predators.items()
        }

    for _ in range(rounds):
        reached = settle(_held(reference) | {"predators": by_age()}, years, measured).m2_by_predator
        values = (values * wanted / reached.where(reached > 0)).fillna(0).clip(upper=100)
    return Arms(reference, by_age())


def _held(reference: SteadyState) -> Keys:
    keys = reference.keys | {"growth": reference.held_growth()}
    return reference.started_near(keys, reference.recruits_millions, reference.f_per_year)
