"""What becomes of the oldest fish on their birthday."""

import numpy as np

from abm.engine.population import COLUMNS, Columns, Group, Population
from abm.laws.inputs import Ints
from abm.scenario.schema import Scenario

_AVERAGED = ("weight_kg", "target_kg", "peak_kg", "birthday_kg", "last_gain_kg", "growth_multiplier")


def retire_oldest(population: Population, scenario: Scenario, year: int) -> None:
    """Fish past the last age leave the model, or merge with those that have just reached it.

    Agents merge with their neighbours in weight, and only within a contingent, zone and state of maturity. That
    conserves numbers and biomass, keeps the spread of size, and bounds the number of agents.
    """
    cohort = year - scenario.ages[-1]
    if not scenario.stock.ages.plus_group:
        population.replace_oldest(sum(group.cohort < cohort for group in population.groups), [], {})
        return
    old = [group for group in population.groups if group.cohort <= cohort]
    contingent = np.repeat([group.contingent for group in old], [group.size for group in old])
    size = len(contingent)
    kind = (contingent * len(scenario.zones) + population["zone"][:size]) * 2 + population["mature"][:size]
    order = np.lexsort((population["weight_kg"][:size], kind))
    starts = _bins(np.bincount(kind), scenario.agents_per_cohort)
    merged = _merge({name: population[name][:size][order] for name in COLUMNS}, starts)
    sizes = np.bincount(contingent[order[starts]])
    groups = [Group(cohort, index, int(count)) for index, count in enumerate(sizes) if count]
    # A merged agent is a new one, so that no agent's abundance ever rises or its length falls.
    population.replace_oldest(len(old), groups, merged | population.identities(len(starts)))


def _bins(counts: Ints, allowed: int) -> Ints:
    """Where each run of agents to be merged starts. Kinds share the allowed agents as they do the present ones."""
    starts, first = [], 0
    for count in counts[counts > 0]:
        bins = min(max(count * allowed // counts.sum(), 1), count)
        starts.append(first + np.arange(bins) * count // bins)
        first += count
    return np.concatenate(starts)


def _merge(columns: Columns, starts: Ints) -> Columns:
    abundance = np.add.reduceat(columns["abundance"], starts)
    members = np.diff(starts, append=len(columns["abundance"]))
    total = np.repeat(abundance, members)
    share = np.divide(columns["abundance"], total, out=1 / np.repeat(members, members), where=total > 0)
    merged = {name: np.add.reduceat(share * columns[name], starts) for name in _AVERAGED}
    # A mean quantile would narrow the ogive, so one member's is kept: the one that holds an evenly spread fish.
    fish = np.arange(len(starts)) + (np.arange(1, len(starts) + 1) * (2**0.5 - 1)) % 1
    kept = np.clip(share.cumsum().searchsorted(fish), starts, starts + members - 1)
    return (
        merged
        | {"abundance": abundance}
        | {name: columns[name][kept] for name in ("maturity_quantile", "zone", "mature")}
    )
