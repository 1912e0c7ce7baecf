"""Level 3: how far the classic model (mean fish, one zone, annual steps) is from the agents, and why.

The scenario is simplified in three stages: all fish become the mean fish, the zones become one, and the year becomes
one step. What each stage changes is its part of the gap, so the parts depend on that order.
"""

from typing import Any

import numpy as np
import pandas as pd

from abm.parameters.seasonal import MID_MONTHS
from abm.parameters.windows import Window
from abm.processes import environment
from abm.processes.environment import Zone
from abm.processes.migration import Migration
from abm.processes.temperature import TemperatureSeries, ZoneTemperature
from abm.scenario.schema import Scenario
from analysis.cohort import recruitment, simulate, year_tables
from analysis.cohort.arrays import Floats
from analysis.cohort.mortality import MortalitySource, mortality_sources
from analysis.cohort.simulation import Draws

QUANTITIES = ("biomass_t", "ssb_t", "catch_t", "eaten_t", "recruits_millions")
PARTS = ("spread_of_size", "space", "season", "sampling")
_ONE = "all"


def gap(scenario: Scenario, draws: Draws, agents: Floats) -> pd.DataFrame:
    """The rows of a verdict's `gap`, from the agents' `QUANTITIES` by year."""
    stages = [_annual(scenario, draws)]
    for simplify in (_of_mean_fish, _in_one_zone, _in_one_step):
        scenario, before = simplify(scenario), scenario
        stages.append(stages[-1] if scenario == before else _annual(scenario, draws))
    columns = dict(zip(PARTS, [*-np.diff(stages, axis=0), agents - stages[0]], strict=True))
    columns |= {"agents": agents, "classic": stages[-1]}
    index = pd.MultiIndex.from_product([QUANTITIES, scenario.year_range], names=["quantity", "year"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def _annual(scenario: Scenario, draws: Draws) -> Floats:
    years = [
        year_tables(year, ["annual"])["annual"] for year in simulate(scenario, draws, call_own_laws=True)
    ]
    return np.array([[year[quantity] for year in years] for quantity in QUANTITIES])


def _of_mean_fish(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"growth": scenario.growth.model_copy(update={"individual_cv": 0.0})})


def _in_one_zone(scenario: Scenario) -> Scenario:
    """A predator or fleet meets the whole stock whenever it is active anywhere, and every mature fish spawns."""
    if len(scenario.zones) == 1:
        return scenario
    sources = mortality_sources(scenario)
    changes = _mean_environment(scenario, {_ONE: list(scenario.zones)}, by_month=True) | {
        "migration": Migration(),
        "contingents": {
            name: part.model_copy(update={"start": None}) for name, part in scenario.contingents.items()
        },
        "predators": {
            c.name: c.parameters.model_copy(update={"overlap": _days(c)}) for c in sources if c.is_predator
        },
        "fleets": {
            c.name: c.parameters.model_copy(update={"open": _days(c), "closed": []})
            for c in sources
            if not c.is_predator
        },
    }
    if spawning := scenario.spawning:
        first_grounds = {
            name: ground
            for ground in reversed(spawning.grounds)
            for name in scenario.contingents
            if ground.contingent in (None, name)
        }
        grounds = [
            g.model_copy(update={"zone": _ONE, "contingent": name}) for name, g in first_grounds.items()
        ]
        changes["spawning"] = spawning.model_copy(update={"grounds": grounds})
    return scenario.model_copy(update=changes)


def _days(source: MortalitySource) -> list[Window]:
    edges = np.flatnonzero(np.diff(source.active.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    return [Window(between=(start + 1, end)) for start, end in edges.tolist()]


def _in_one_step(scenario: Scenario) -> Scenario:
    """Each rate is then spread evenly over the year, and acts at the mid-year length."""
    if scenario.steps_per_year == 1:
        return scenario
    changes = _mean_environment(scenario, {name: [name] for name in scenario.zones}, by_month=False)
    return scenario.model_copy(update=changes | {"steps_per_year": 1})


def _mean_environment(scenario: Scenario, joined: dict[str, list[str]], by_month: bool) -> dict[str, Any]:
    """The keys that join zones, with their temperature and food averaged by area, and perhaps over the year."""
    changes: dict[str, Any] = {"zones": {}, "environment": None}
    years, areas, growth = scenario.year_range, environment.areas(scenario), scenario.growth
    series = {"temperature_c": environment.temperature_c} if environment.has_temperatures(scenario) else {}
    series |= {"food": environment.food} if environment.has_food(scenario) else {}
    held, held_t = (growth.held_at and growth.held_at.zone_biomass_t) or {}, {}
    for name, parts in joined.items():
        area = areas * np.isin(list(scenario.zones), parts)
        keys: dict[str, Any] = {"area": area.sum()}
        for key, by_zone in series.items():
            months = np.array([by_zone(scenario, year, MID_MONTHS) @ area / area.sum() for year in years])
            keys[key] = dict(zip(years, (months if by_month else months.mean(axis=1)).tolist(), strict=True))
        changes["zones"][name] = Zone().model_copy(update=keys)
        if held.keys() >= set(parts):
            total_t = np.sum(np.broadcast_arrays(*(held[part] for part in parts)), axis=0)
            held_t[name] = (total_t if by_month else total_t.mean()).tolist()
    if growth.held_at:
        held_at = growth.held_at.model_copy(update={"zone_biomass_t": held_t})
        changes["growth"] = growth.model_copy(update={"held_at": held_at})
    if isinstance(law := scenario.temperature, ZoneTemperature):  # the yearly temperature stays as it was
        by_year = {year: recruitment.temperature_c(scenario, year, {}) for year in years}
        changes["temperature"] = TemperatureSeries.model_construct(
            temperature_c=by_year, reference_c=law.reference_c
        )
    return changes
