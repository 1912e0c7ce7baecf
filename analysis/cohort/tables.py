"""A year's totals as the columns of a run's tables. Each column has one axis for each of its table's keys."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.processes import environment
from abm.scenario.schema import Scenario
from analysis.cohort import calendar
from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.classes import table_ages
from analysis.cohort.lengths import MONTHS, length_compositions
from analysis.cohort.seasonal_growth import SeasonalSurvival
from analysis.cohort.totals import YearTotals

Columns = dict[str, Floats]


class TableLayout(NamedTuple):
    keys: tuple[str, ...]  # after the year
    columns: Callable[[YearTotals], Columns]


def year_tables(totals: YearTotals, names: Iterable[str] | None = None) -> dict[str, Columns]:
    """One year's tables, by default all, as {table: {column: array}}. `key_values` gives what each axis runs over."""
    return {name: TABLES[name].columns(totals) for name in (TABLES if names is None else names)}


def key_values(scenario: Scenario, table: str, key: str) -> Sequence[Any]:
    """What a key runs over. In `lengths`, a source is (kind, name), and the last axis has the year's bins from 0 cm."""
    if table == "predator_stocks":
        return [name for name, predator in scenario.predators.items() if predator.stock]
    values: dict[str, Sequence[Any]] = {
        "age": table_ages(scenario),
        "step": range(scenario.steps_per_year if table != "environment" or _has_environment(scenario) else 0),
        "month": range(1, MONTHS + 1),
        "zone": list(scenario.zones),
        "contingent": list(scenario.contingents)
        if len(scenario.contingents) > 1 or table == "spawning"
        else [],
        "predator": list(scenario.predators),
        "fleet": list(scenario.fleets),
        "source": [
            ("stock", "stock"),
            *(("predator", name) for name in scenario.predators),
            *(("fleet", name) for name in scenario.fleets),
        ],
    }
    return values[key]


def _has_environment(scenario: Scenario) -> bool:
    return bool(
        scenario.seasonal_growth or environment.has_temperatures(scenario) or environment.has_food(scenario)
    )


def _annual(totals: YearTotals) -> Columns:
    ages, fleets, year = np.array(totals.ages), _fleets(totals), totals.year
    values = {
        "biomass_t": totals.january_biomass_t[ages >= 1].sum(),
        "ssb_t": totals.ssb_t.sum(),
        "catch_t": fleets["taken_t"].sum(),
        "eaten_t": totals.taken_t[totals.is_predator].sum(),
        "recruits_millions": totals.millions[ages == totals.scenario.ages[0]].sum(),
        "born_millions": totals.millions[0] if year.births else 0.0,
        "spawners_t": totals.spawners.biomass_t,
        "spawners_gain_kg": totals.spawners.mean_gain_kg,
        "shortfall_t": fleets["shortfall_t"].sum(),
    }
    if totals.scenario.temperature:
        values["temperature_c"] = totals.context.temperature_c
    if "landings_t" in fleets:
        values["landings_t"] = fleets["landings_t"].sum()
    return {name: np.array(value) for name, value in values.items()}


def _cohorts(totals: YearTotals) -> Columns:
    (caught, eaten, other), (f, m2, m1) = totals.deaths.sum(axis=(1, 2, 3)), totals.mortality
    return {
        "numbers_millions": totals.millions,
        "mean_length_cm": totals.january_mean(lambda stock: stock.length_cm(totals.scenario)),
        "mean_weight_kg": totals.january_mean(lambda stock: stock.weight_kg(totals.scenario)),
        "mature_fraction": totals.january_mean(lambda stock: stock.mature.astype(np.float64)),
        "ssb_t": totals.ssb_t,
        "caught_millions": caught,
        "eaten_millions": eaten,
        "other_deaths_millions": other,
        "survivors_millions": totals.survivors,
        "survivors_t": totals.survivors_t,
        "f": f,
        "m1": m1,
        "m2": m2,
        "m2_integrated": totals.m2_integrated,
        "days_in_window": totals.window_days[0],
        "days_exposed": totals.window_days[1],
    }


def _by_step(totals: YearTotals, arranged: Callable[[Floats], Floats]) -> Columns:
    """`arranged` turns a total by [step, zone, contingent, age] into a column."""
    steps = np.arange(totals.scenario.steps_per_year)
    sums = {
        "numbers_millions": totals.alive,
        "biomass_t": totals.by_age(lambda part: part.millions * part.weight_kg(steps, np.zeros(len(steps))))
        * TONNES,
        "mature_millions": totals.by_age(lambda part: part.millions * part.stock.mature),
        "caught_millions": totals.deaths[0],
        "catch_t": totals.taken_t[~totals.is_predator].sum(axis=0),
        "eaten_millions": totals.deaths[1],
        "other_deaths_millions": totals.deaths[2],
        "left_millions": totals.moved[0],
        "arrived_millions": totals.moved[1],
        "born_millions": totals.born,
    }
    columns = {name: arranged(values) for name, values in sums.items()}
    if parts := [part for part in totals.year.parts if isinstance(part, SeasonalSurvival)]:
        length = sum(part.sum_by_age(part.millions * part.start_length_cm(steps)) for part in parts)
        condition = sum(part.sum_by_age(part.millions * part.start_condition) for part in parts)
        for name, total in ("mean_length_cm", length), ("mean_condition", condition):
            columns[name] = ratio(arranged(np.asarray(total)), columns["numbers_millions"])
    return columns


def _zones(totals: YearTotals) -> Columns:
    return _by_step(totals, lambda values: values.sum(axis=2))


def _contingents(totals: YearTotals) -> Columns:
    if len(totals.scenario.contingents) == 1:
        return {"numbers_millions": totals.alive.transpose(2, 0, 1, 3)[:0]}
    return _by_step(totals, lambda values: values.transpose(2, 0, 1, 3))


def _predation(totals: YearTotals) -> Columns:
    millions, tonnes = (
        it[totals.is_predator].sum(axis=(1, 3)) for it in (totals.taken_millions, totals.taken_t)
    )
    return {"eaten_millions": millions, "eaten_t": tonnes}


def _catch(totals: YearTotals) -> Columns:
    millions, tonnes = (
        it[~totals.is_predator].sum(axis=(1, 3)) for it in (totals.taken_millions, totals.taken_t)
    )
    return {"caught_millions": millions, "catch_t": tonnes} | _landings(totals)


def _landings(totals: YearTotals) -> Columns:
    """[fleet, zone, age], if any fleet discards."""
    fractions = [fleet.landed_fraction for fleet in totals.scenario.fleets.values()]
    if all(fraction is None for fraction in fractions):
        return {}
    landed = np.array([totals.context.at_ages(1.0 if given is None else given) for given in fractions])
    return {"landings_t": totals.taken_t[~totals.is_predator].sum(axis=(1, 3)) * landed[:, None]}


def _against_targets(totals: YearTotals) -> Columns:
    rate, taken_t = totals.year.rates.max(axis=1), totals.taken_t.sum(axis=(1, 2, 3, 4))
    target_t = np.array([effort.target_t or 0.0 for effort in totals.efforts])
    at_limit = rate >= [effort.per_year.max() for effort in totals.efforts]
    shortfall_t = np.maximum(target_t - taken_t, 0) * at_limit
    return {"rate_per_year": rate, "taken_t": taken_t, "target_t": target_t, "shortfall_t": shortfall_t}


def _predators(totals: YearTotals) -> Columns:
    return {name: values[totals.is_predator] for name, values in _against_targets(totals).items()}


def _fleets(totals: YearTotals) -> Columns:
    columns = {name: values[~totals.is_predator] for name, values in _against_targets(totals).items()}
    return columns | {name: values.sum(axis=(1, 2)) for name, values in _landings(totals).items()}


def _predator_stocks(totals: YearTotals) -> Columns:
    names = ("biomass_t", "ssb_t", "catch_t", "recruits_millions")
    return {name: np.array([row[name] for row in totals.predator_stocks.values()]) for name in names}


def _spawning(totals: YearTotals) -> Columns:
    return {"spawners_millions": totals.year.spawners_millions, "spawners_t": totals.year.spawners_t}


def _environment(totals: YearTotals) -> Columns:
    scenario, year = totals.scenario, totals.context.year
    if not _has_environment(scenario):
        return {"food": np.zeros((0, len(scenario.zones)))}
    columns = {"food": environment.food(scenario, year, calendar.midpoints(scenario))}
    if any(zone.temperature_c is not None for zone in scenario.zones.values()):
        columns["temperature_c"] = environment.temperature_c(scenario, year, calendar.midpoints(scenario))
    if growth := totals.year.zone_growth:
        columns |= {"feeding_level": growth.feeding_level, "biomass_t": growth.biomass_t}
    return columns


def _lengths(totals: YearTotals) -> Columns:
    if lengths := totals.scenario.output.lengths:
        return {"numbers_millions": length_compositions(totals, lengths.bin_cm)}
    shape = MONTHS, len(totals.scenario.zones), 1 + len(totals.efforts), len(totals.ages), 0
    return {"numbers_millions": np.zeros(shape)}


TABLES = {
    "annual": TableLayout((), _annual),
    "cohorts": TableLayout(("age",), _cohorts),
    "zones": TableLayout(("step", "zone", "age"), _zones),
    "contingents": TableLayout(("contingent", "step", "zone", "age"), _contingents),
    "predation": TableLayout(("predator", "zone", "age"), _predation),
    "catch": TableLayout(("fleet", "zone", "age"), _catch),
    "predators": TableLayout(("predator",), _predators),
    "fleets": TableLayout(("fleet",), _fleets),
    "predator_stocks": TableLayout(("predator",), _predator_stocks),
    "spawning": TableLayout(("contingent", "step", "zone"), _spawning),
    "environment": TableLayout(("step", "zone"), _environment),
    "lengths": TableLayout(("month", "zone", "source", "age"), _lengths),
}
