"""Level 1 for the saved agents. They are streamed: only two saved times are held at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.output.reader import Run
from abm.parameters.values import DAYS_PER_YEAR
from abm.scenario.schema import Scenario
from analysis.cohort import migration
from analysis.cohort.arrays import TONNES, Flags
from analysis.reconcile.accounts import at_step_end, handled
from analysis.reconcile.books import Books, check_values, has_columns
from analysis.reconcile.ledger import Axes, Ledger

Agents = dict[str, NDArray[Any]]  # those of one saved time, in order of id

_NAME = "trajectories"
_NUMBERS = ("year", "day", "agent_id", "age", "abundance", "length_cm", "weight_kg")


def check_trajectories(run: Run, replicate: int, books: Books, ledger: Ledger) -> None:
    scenario = run.scenario
    ledger.begin(1, "trajectories: agents persist, never multiply or shrink, and fit the zones' totals")
    due = _saved_times(scenario)
    place = {time: index for index, time in enumerate(due)}
    seen = np.zeros(len(due), dtype=bool)
    year_end = [values[-1, -1] for values in (at_step_end(books["zones"]), handled(books["zones"]))]
    before: Agents | None = None
    last_index = -1
    for agents in _each_time(run, replicate, books, ledger):
        year, day = agents["year"][0], agents["day"][0]
        step = round(day * scenario.steps_per_year / DAYS_PER_YEAR)
        index = place.get((year, step), -1)
        if index <= last_index or abs(day - step * DAYS_PER_YEAR / scenario.steps_per_year) > 1e-9:
            ledger.record(
                _NAME, _keys(agents), agents["age"] >= 0, "has a row out of order, or at a time not saved"
            )
            continue
        _each_agent(scenario, agents, ledger)
        _totals(scenario, agents, books, step, year_end, ledger)
        if before is not None and index == last_index + 1:
            _since(scenario, before, agents, ledger)
        before, last_index, seen[index] = agents, index, True
    times = {"year": [year for year, _ in due], "step": [step for _, step in due]}
    ledger.record(_NAME, times, ~seen, "lacks a saved time")


def _saved_times(scenario: Scenario) -> list[tuple[int, int]]:
    wanted, steps = scenario.output.trajectories, scenario.steps_per_year
    if wanted.agents_per_cohort == 0:
        return []
    times = min(wanted.times_per_year, steps)
    nearest = [(2 * time * steps + times) // (2 * times) for time in range(times)]
    return [*((year, step) for year in scenario.year_range for step in nearest), (scenario.years.last, steps)]


def _keys(agents: Agents, chosen: Flags | slice = slice(None)) -> Axes:
    return {key: agents[key][chosen] for key in ("year", "age", "day", "agent_id")}


def _each_time(run: Run, replicate: int, books: Books, ledger: Ledger) -> Iterator[Agents]:
    held: list[Agents] = []

    def joined() -> Agents:
        agents = {column: np.concatenate([part[column] for part in held]) for column in held[0]}
        held.clear()
        order = np.argsort(agents["agent_id"], kind="stable")
        return {column: values[order] for column, values in agents.items()}

    for rows in run.batches(_NAME, replicate=replicate):
        if not has_columns(_NAME, rows, run.scenario, ledger):
            return
        batch = _sound_rows(run.scenario, rows, books, ledger)
        year, day = batch["year"], batch["day"]
        starts = np.flatnonzero((np.diff(year, prepend=-1) != 0) | (np.diff(day, prepend=-1) != 0))
        for start, end in zip(starts, [*starts[1:], len(year)], strict=False):
            if held and (held[0]["year"][0], held[0]["day"][0]) != (year[start], day[start]):
                yield joined()
            held.append({column: values[start:end] for column, values in batch.items()})
    if held:
        yield joined()


def _sound_rows(scenario: Scenario, rows: pd.DataFrame, books: Books, ledger: Ledger) -> Agents:
    """The rows that can be placed, with zones and contingents as positions. The rest are recorded."""
    batch = {column: rows[column].to_numpy() for column in (*_NUMBERS, "cohort", "mature")}
    check_values(_NAME, rows, _NUMBERS, _keys(batch), ledger)
    known: Axes = {
        "zone": list(scenario.zones),
        "contingent": list(scenario.contingents),
        "age": books["cohorts"].axes["age"],
    }
    at = {key: pd.Index(values).get_indexer(pd.Index(rows[key])) for key, values in known.items()}
    placed = np.all([index >= 0 for index in at.values()], axis=0) & (abs(batch["day"]) <= DAYS_PER_YEAR)
    ledger.record(_NAME, _keys(batch), ~placed, "has a row of an unknown zone, contingent, age or day")
    batch |= {"zone": at["zone"], "contingent": at["contingent"], "age_row": at["age"]}
    return batch if placed.all() else {column: values[placed] for column, values in batch.items()}


def _length_cm(scenario: Scenario, weight_kg: NDArray[Any]) -> NDArray[Any]:
    relation = scenario.stock.length_weight
    return np.asarray((np.maximum(weight_kg, 0) / relation.a_kg) ** (1 / relation.b))


def _each_agent(scenario: Scenario, agents: Agents, ledger: Ledger) -> None:
    keys = _keys(agents)
    ledger.record(_NAME, keys, np.diff(agents["agent_id"], prepend=-1) == 0, "has an agent more than once")
    ledger.record(
        f"{_NAME}.cohort", keys, agents["cohort"] != agents["year"] - agents["age"], "does not fit the age"
    )
    fitting = _length_cm(scenario, agents["weight_kg"])
    ledger.at_most(f"{_NAME}.weight_kg", keys, fitting, agents["length_cm"], "what its length allows")


def _since(scenario: Scenario, before: Agents, now: Agents, ledger: Ledger) -> None:
    new_year, ages = now["year"][0] != before["year"][0], scenario.stock.ages
    at = np.minimum(np.searchsorted(before["agent_id"], now["agent_id"]), len(before["agent_id"]) - 1)
    stayed = before["agent_id"][at] == now["agent_id"]
    gone = np.bincount(at[stayed], minlength=len(before["agent_id"])) == 0
    retires = new_year & (before["age"] >= ages.last - ages.plus_group)
    ledger.record(_NAME, _keys(before), gone & ~retires, "loses an agent after this time")
    of_new_class = now["cohort"] > before["cohort"].max()
    merged = new_year & ages.plus_group & (now["age"] == ages.last)
    ledger.record(_NAME, _keys(now), ~(stayed | of_new_class | merged), "has an agent from nowhere")

    keys, was = _keys(now, stayed), {column: values[at[stayed]] for column, values in before.items()}
    ledger.at_most(f"{_NAME}.abundance", keys, now["abundance"][stayed], was["abundance"], "its last value")
    longest = np.maximum(was["length_cm"], _length_cm(scenario, now["weight_kg"][stayed]))
    ledger.equal(f"{_NAME}.length_cm", keys, now["length_cm"][stayed], longest, "that of its greatest weight")
    for column in ("cohort", "contingent"):
        ledger.record(f"{_NAME}.{column}", keys, now[column][stayed] != was[column], "has changed")
    change = now["mature"][stayed].astype(int) - was["mature"]
    allowed = new_year & ((change > 0) | scenario.maturity.reversible)
    ledger.record(f"{_NAME}.mature", keys, (change != 0) & ~allowed, "has changed")


def _totals(
    scenario: Scenario, agents: Agents, books: Books, step: int, year_end: list[NDArray[Any]], ledger: Ledger
) -> None:
    """All agents must sum to `zones`; a sample cannot exceed it."""
    zones, year = books["zones"], int(agents["year"][0])
    row, shape = year - scenario.years.first, year_end[0].shape
    axes = {"year": [year], "step": [step], **zones.without("year", "step")}
    cell, millions = agents["zone"] * shape[1] + agents["age_row"], agents["abundance"] / 1e6
    sample = scenario.output.trajectories.agents_per_cohort
    everyone = sample == "all" or sample >= scenario.agents_per_cohort
    if step == scenario.steps_per_year:
        sums = [("abundance", "numbers_millions", millions, year_end[0], year_end[1])]
    else:
        terms = [
            ("abundance", "numbers_millions", millions),
            ("weight_kg", "biomass_t", millions * agents["weight_kg"] * TONNES),
            ("mature", "mature_millions", millions * agents["mature"]),
        ]
        sums = [(*term, zones[term[1]][row, step], zones[term[1]][row, step]) for term in terms]
    for column, total, each, stored, scale in sums:
        found = np.bincount(cell, each, stored.size).reshape(1, 1, *shape)
        found = found if everyone else np.maximum(found, stored)
        ledger.equal(f"{_NAME}.{column}", axes, found, stored, f"zones.{total}, when summed", scale)
    if everyone and step == 0:
        stored = books["annual"]["agents"][row]
        ledger.equal("annual.agents", {"year": [year]}, [stored], len(millions), "the agents saved")
    if step == 0:
        _sample_sizes(scenario, agents, ledger)


def _sample_sizes(scenario: Scenario, agents: Agents, ledger: Ledger) -> None:
    """This finds an agent whose every row is missing, except where rounding in several shoals could hide it."""
    sample, each = scenario.output.trajectories.agents_per_cohort, scenario.agents_per_cohort
    wanted = each if sample == "all" else min(sample, each)
    slack = migration.allocation_count(scenario) if migration.allocation_count(scenario) > 1 else 0
    ages = scenario.ages[: len(scenario.ages) - scenario.stock.ages.plus_group]
    found = np.array([[np.count_nonzero(agents["age"] == age) for age in ages]])
    axes: Axes = {"year": agents["year"][:1], "age": ages}
    ledger.within(_NAME, axes, found, wanted, slack, "has the wrong number of agents")
