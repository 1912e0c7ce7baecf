"""A year's tally as the rows of a run's tables. Each column has the shape of its table's keys."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.scenario.schema import Scenario
from analysis.cohort.arrays import TONNES, Floats, indicator
from analysis.cohort.totals import YearTotals

Columns = dict[str, Floats]


class Table(NamedTuple):
    keys: tuple[str, ...]  # after the year
    columns: Callable[[YearTotals], Columns]


def key_values(scenario: Scenario, table: str, key: str) -> Sequence[Any]:
    """What a key runs over, in the order of the columns' axis."""
    if table == "predator_stocks":
        return [name for name, predator in scenario.predators.items() if predator.stock]
    values: dict[str, Sequence[Any]] = {
        "age": range(0 if scenario.has_births else scenario.ages[0], scenario.ages[-1] + 1),
        "step": range(scenario.steps_per_year),
        "zone": list(scenario.zones),
        "contingent": list(scenario.contingents) if len(scenario.contingents) > 1 else [],
        "predator": list(scenario.predators),
        "fleet": list(scenario.fleets),
    }
    return values[key]


def _annual(tally: YearTotals) -> Columns:
    year, ages = tally.year, np.array(tally.ages)
    taken_t = tally.cause_t
    values = {
        "biomass_t": (tally.millions * tally.mean_weight_kg)[ages >= 1].sum() * TONNES,
        "ssb_t": tally.ssb_t.sum(),
        "catch_t": taken_t[~tally.is_predator].sum(),
        "eaten_t": taken_t[tally.is_predator].sum(),
        "recruits_millions": tally.millions[ages == tally.scenario.ages[0]].sum(),
        "born_millions": tally.millions[0] if year.young else 0.0,
        "spawners_t": tally.parents.biomass_t,
        "shortfall_t": _fleets(tally)["shortfall_t"].sum(),
    }
    if tally.scenario.temperature:
        values["temperature_c"] = year.temperature_c
    return {name: np.array(value) for name, value in values.items()}


def _cohorts(tally: YearTotals) -> Columns:
    (caught, eaten, other), (f, m2, m1) = tally.deaths, tally.mortality
    return {
        "numbers_millions": tally.millions,
        "mean_length_cm": tally.mean_length_cm,
        "mean_weight_kg": tally.mean_weight_kg,
        "mature_fraction": tally.mature_fraction,
        "ssb_t": tally.ssb_t,
        "caught_millions": caught,
        "eaten_millions": eaten,
        "other_deaths_millions": other,
        "survivors_millions": tally.survivors,
        "f": f,
        "m1": m1,
        "m2": m2,
        "m2_integrated": tally.m2_integrated,
        "days_in_window": tally.window_days[0],
        "days_exposed": tally.window_days[1],
    }


def _zones(tally: YearTotals) -> Columns:
    starts = tally.setting.boundaries[:-1]
    return {
        "numbers_millions": tally.alive,
        "biomass_t": tally.by_age(lambda p: p.millions * p.fish.weight_kg_at(starts)[:, None]) * TONNES,
        "mature_millions": tally.by_age(lambda p: p.millions * p.fish.stock.mature),
        "caught_millions": tally.taken_millions[~tally.is_predator].sum(axis=0),
        "eaten_millions": tally.taken_millions[tally.is_predator].sum(axis=0),
    }


def _contingents(tally: YearTotals) -> Columns:
    count = len(key_values(tally.scenario, "contingents", "contingent"))
    millions = tally.by_age(lambda p: indicator(p.fish.stock.contingent, count).T[:, None, None] * p.millions)
    return {"numbers_millions": millions}


def _predation(tally: YearTotals) -> Columns:
    millions, tonnes = (
        taken[tally.is_predator].sum(axis=1) for taken in (tally.taken_millions, tally.taken_t)
    )
    return {"eaten_millions": millions, "eaten_t": tonnes}


def _catch(tally: YearTotals) -> Columns:
    millions, tonnes = (
        taken[~tally.is_predator].sum(axis=1) for taken in (tally.taken_millions, tally.taken_t)
    )
    return {"caught_millions": millions, "catch_t": tonnes}


def _against_targets(tally: YearTotals) -> Columns:
    rate, taken_t = tally.year.rates.max(axis=1), tally.cause_t
    target_t = np.array([effort.target_t or 0.0 for effort in tally.efforts])
    at_limit = rate >= [effort.per_year.max() for effort in tally.efforts]
    shortfall_t = np.maximum(target_t - taken_t, 0) * at_limit
    return {"rate_per_year": rate, "taken_t": taken_t, "target_t": target_t, "shortfall_t": shortfall_t}


def _predators(tally: YearTotals) -> Columns:
    return {name: values[tally.is_predator] for name, values in _against_targets(tally).items()}


def _fleets(tally: YearTotals) -> Columns:
    return {name: values[~tally.is_predator] for name, values in _against_targets(tally).items()}


def _predator_stocks(tally: YearTotals) -> Columns:
    names = ("biomass_t", "ssb_t", "catch_t", "recruits_millions")
    return {name: np.array([row[name] for row in tally.predator_stocks.values()]) for name in names}


TABLES = {
    "annual": Table((), _annual),
    "cohorts": Table(("age",), _cohorts),
    "zones": Table(("step", "zone", "age"), _zones),
    "contingents": Table(("contingent", "step", "zone", "age"), _contingents),
    "predation": Table(("predator", "zone", "age"), _predation),
    "catch": Table(("fleet", "zone", "age"), _catch),
    "predators": Table(("predator",), _predators),
    "fleets": Table(("fleet",), _fleets),
    "predator_stocks": Table(("predator",), _predator_stocks),
}
