"""The window effects under one draw of the parameters.

The same four arms are run as in the full design, but only for the crowded stock, in one replicate, and more briefly.
Every draw has the same random numbers, so draws differ by their parameters alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from abm.scenario.draws import with_draw
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import numbers_per_recruit
from analysis.experiments.common.scenarios import lasting, no_warnings, stationary_keys
from analysis.experiments.common.steady_state import MEASURED_YEARS, NO_FURTHER_OUTPUT, recruiting
from analysis.experiments.common.yield_curve import f_at_slope
from analysis.experiments.window.arms import (
    FULL_MODEL,
    GROWTH,
    GROWTH_HELD,
    PREDATION,
    effect_name,
    match_predation,
    window_effect,
)
from analysis.experiments.window.design import Cell, Design, last_years_by_age
from analysis.experiments.window.effects import NEGLIGIBLE_M2
from analysis.experiments.window.field_tests import SELECTION, PreySample, selection_differential
from analysis.experiments.window.history import Row, historical_effects
from analysis.experiments.window.measures import measures_of
from analysis.experiments.window.variants import AS_GIVEN

CROWDING = "crowded against uncrowded"
GROWTH_RESPONSE = "growth, crowded against uncrowded"
MOST_AGENTS = 60
YEARS_SAVED = 4  # of the full design's settling
_STEADY_YEARS = 2  # those measured where recruitment is constant
_AT_HEAVY_F = ("m2_lifetime", "ssb_t", "yield_t")

ByArm = dict[tuple[str, str], pd.DataFrame]


def run_draw(
    scenario: Scenario, design: Design, sample: PreySample, fit: str | None, draw: int, with_fishing: bool
) -> dict[str, pd.DataFrame]:
    """A row for each contrast and measure. `with_fishing` adds the effects that need the heavier F."""
    with no_warnings():
        drawn = with_draw(scenario, draw, fit) if scenario.parameter_draws else scenario
    design = _short_design(design, drawn, _multiplier(drawn) / _multiplier(scenario))
    rows = list(_crowding_effects(design, with_fishing))
    rows.append((SELECTION, "length_cm", *selection_differential(design.reference, sample)))
    if scenario.history:
        rows += historical_effects(design.reference, scenario.history, _multiplier(drawn))
    return {"effects": pd.DataFrame(rows, columns=["contrast", "measure", "effect", "baseline"])}


def _multiplier(scenario: Scenario) -> float:
    return float(
        np.mean([scenario.in_year(scenario.recruitment.multiplier, year) for year in scenario.year_range])
    )


def _short_design(design: Design, drawn: Scenario, scale: float) -> Design:
    """The design's reference, settled again under the drawn parameters. Year classes are `scale` times as large."""
    state, settling = design.reference, design.settling_years - YEARS_SAVED
    state = replace(state, year_classes_millions=[scale * size for size in state.year_classes_millions])
    keys = state.fished_at(
        recruiting(stationary_keys(drawn) | NO_FURTHER_OUTPUT, state.recruits_millions), state.f_per_year
    )
    keys["steps_per_year"] = state.keys["steps_per_year"]
    keys["agents_per_cohort"] = min(state.keys["agents_per_cohort"], MOST_AGENTS)
    state = state.settled_under(keys, settling + _STEADY_YEARS, _STEADY_YEARS)
    state = replace(state, keys=keys | {"predators": state.held_predators()})
    return replace(design, reference=state, settling_years=settling)


def _crowding_effects(design: Design, with_fishing: bool) -> Iterator[Row]:
    reference, steady_years = design.reference, design.settling_years + _STEADY_YEARS
    arms = {
        AS_GIVEN: match_predation(reference, reference.settled.m2_by_predator, steady_years, _STEADY_YEARS, 1)
    }
    recruits = design.recruits_millions("crowded")

    def run(f: float, growth: str, predation: str) -> pd.DataFrame:
        if (f, growth, predation) == (
            design.usual_f,
            *GROWTH_HELD,
        ):  # the reference itself, but for its numbers
            return reference.by_age
        keys = design.keys(Cell(AS_GIVEN, "crowded", f, False, growth, predation, 0), arms)
        if growth == "responsive":
            return last_years_by_age(keys, 0, MEASURED_YEARS)
        # Held growth does not vary with the year classes, so constant ones give its rates sooner.
        return last_years_by_age(lasting(recruiting(keys, recruits), steady_years), 0, _STEADY_YEARS)

    levels = [design.usual_f, design.heavy_f][: 1 + with_fishing]
    runs = [{arm: run(f, *arm) for arm in product(GROWTH, PREDATION)} for f in levels]
    usual, *heavier = (
        {arm: measures_of(by_age, recruits, reference) for arm, by_age in by_arm.items()} for by_arm in runs
    )

    def effect(measure: str, by_arm: dict[tuple[str, str], dict[str, float]]) -> float:
        return float(window_effect(measure, {arm: found[measure] for arm, found in by_arm.items()}))

    for name, held in usual[GROWTH_HELD].items():
        if name != "mean_f":
            yield CROWDING, effect_name(name), effect(name, usual), held
        if name.startswith("length_cm_age_"):
            yield GROWTH_RESPONSE, name, usual[FULL_MODEL][name] - held, held
    for heavy in heavier:
        found = {f"{effect_name(name)}_heavy_f": effect(name, heavy) for name in _AT_HEAVY_F}
        added = effect("m2_lifetime", usual)
        change = found["m2_lifetime_heavy_f"] - added
        found["percent_taken_back"] = -100 * change / added if abs(added) > NEGLIGIBLE_M2 else np.nan
        found["m2_per_unit_f"] = change / (design.heavy_f - design.usual_f)
        found["m2_per_unit_mean_f"] = change / (heavy[FULL_MODEL]["mean_f"] - usual[FULL_MODEL]["mean_f"])
        f01 = {arm: _f01(design, runs[0][arm], runs[1][arm]) for arm in heavy}
        found["f01_per_year"] = window_effect("f01", f01)
        found["f01_mean_f"] = window_effect(
            "f01", {a: f01[a] * heavy[a]["mean_f"] / design.heavy_f for a in f01}
        )
        yield from ((CROWDING, name, value, np.nan) for name, value in found.items())


def _f01(design: Design, usual: pd.DataFrame, heavy: pd.DataFrame) -> float:
    """F0.1 by the Baranov equation, with M and weight at age taken as linear in F through their values at two."""
    f_at_age = heavy["f"].to_numpy() / design.heavy_f
    tiny = 1e-300

    def rates(by_age: pd.DataFrame) -> np.ndarray:
        fish, survivors, f = (
            by_age[name].to_numpy() for name in ("numbers_millions", "survivors_millions", "f")
        )
        z = np.log((fish + tiny) / (survivors + tiny))
        return np.array([z - f, by_age["mean_weight_kg"].to_numpy()])

    def yield_per_recruit(f: float, landed_per_kg: np.ndarray | float) -> np.ndarray:
        share = (f - design.usual_f) / (design.heavy_f - design.usual_f)
        m, weight_kg = np.maximum(at_usual + share * (at_heavy - at_usual), 1e-9)
        z = m + f * f_at_age
        numbers = numbers_per_recruit(np.exp(-z), design.reference.keys["stock"]["ages"]["plus_group"])
        return np.asarray(numbers * f * f_at_age / z * -np.expm1(-z) * weight_kg * landed_per_kg)

    at_usual, at_heavy = rates(usual), rates(heavy)
    # Fish grow after 1 January, and some are discarded: this is the weight landed for each kg on that day.
    z = np.maximum(at_heavy[0] + heavy["f"].to_numpy(), 1e-9)
    caught_kg = (
        (heavy["numbers_millions"] * heavy["f"] * heavy["mean_weight_kg"]).to_numpy() * -np.expm1(-z) / z
    )
    landed_per_kg = heavy["landings_t"].to_numpy() / (caught_kg + tiny)
    levels = design.f_levels
    return f_at_slope(levels, [yield_per_recruit(f, landed_per_kg).sum() for f in levels], 0.1)
