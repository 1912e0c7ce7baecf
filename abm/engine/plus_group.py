"""What becomes of the oldest fish on their birthday."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.compiling import compiled
from abm.engine.context import ModelContext
from abm.engine.population import Group, Population
from abm.parameters.state import Columns
from abm.processes.inputs import Floats, Ints
from abm.scenario.schema import Scenario


def remove_oldest(population: Population, context: ModelContext, year: int) -> None:
    """Without a plus group, fish past the last age leave the model."""
    cohort = year - context.scenario.ages[-1]
    population.replace_oldest(sum(group.cohort < cohort for group in population.groups), [], {})


def merge_plus_group(population: Population, context: ModelContext, year: int) -> None:
    """Fish past the last age merge with those that have just reached it.

    Agents merge with their neighbours in size, and only within a contingent, zone and state of maturity. That
    conserves numbers and biomass, keeps the spread of size, and bounds the number of agents.
    """
    scenario = context.scenario
    cohort = year - scenario.ages[-1]
    old = [group for group in population.groups if group.cohort <= cohort]
    kinds_each = 2 * len(scenario.zones)
    kind = np.array([group.contingent * kinds_each for group in old], np.int32).repeat(
        [group.size for group in old]
    )
    agents = population.columns(slice(len(kind)))
    kind += 2 * agents["zone"] + agents["mature"]
    order, label = _order_to_merge(agents, kind, scenario)
    bins = max(scenario.agents_per_cohort - int(np.count_nonzero(np.bincount(label))) + 1, 1)
    starts, share, abundance, sampled = _bin(order, label, agents.pop("abundance"), bins)

    del agents["agent_id"], agents["followed"]

    def merge(name: str) -> NDArray[Any]:
        rule, values = population.state[name].merge, agents[name]
        if rule == "sample":
            return values[sampled]
        weights = share if rule == "mean" else np.ones(len(share))
        return _weighted_sums(values.astype(float, copy=False), order, starts, weights)

    merged = dict(zip(agents, context.threads.each(list(agents), merge, len(kind)), strict=True))
    scenario.growth.after_merge(merged, scenario)
    counts = np.bincount(kind[sampled] // kinds_each).tolist()
    groups = [Group(cohort, contingent, count) for contingent, count in enumerate(counts) if count]
    # A merged agent is a new one, so that no agent's abundance ever rises or its length falls.
    population.replace_oldest(
        len(old), groups, merged | {"abundance": abundance} | population.identities(len(sampled))
    )


def _order_to_merge(
    agents: Columns, kind: NDArray[np.int32], scenario: Scenario
) -> tuple[Ints, NDArray[np.int32]]:
    """An order in which neighbours are alike, and a label for each agent across which none may merge."""
    # Sizes that differ by rounding alone count as equal, or a last digit would decide who merges with whom.
    size, cv = agents[scenario.growth.merge_order()].astype(np.float32), scenario.growth.individual_cv
    if scenario.seasonal_growth and cv:
        # A fast grower and a slow one of equal length have different futures, so agents must be alike in both ways.
        # They are cut into narrow strata of the multiplier, and length runs up one stratum and down the next.
        width = 4 * cv / math.sqrt(scenario.agents_per_cohort)
        stratum = (agents["growth_multiplier"].astype(np.float32) - 1) / np.float32(width) // 1
        return np.lexsort((np.where(stratum % 2, -size, size), stratum, kind)), kind
    order = np.lexsort((size, kind))
    if scenario.seasonal_growth:
        # Fish that differ by their routes alone may have so few lengths that each can be kept.
        label = np.empty(len(kind), np.int32)
        label[order] = np.append(0, (np.diff(kind[order]) != 0) | (np.diff(size[order]) != 0)).cumsum()
        if label.max() < scenario.agents_per_cohort // 2:
            return order, label
    return order, kind


@compiled
def _bin(
    order: Ints, kind: NDArray[np.int32], abundance: Floats, bins: int
) -> tuple[Ints, Floats, Floats, Ints]:
    """Cut the sorted agents into runs of about equal abundance, and wherever their kind changes.

    Returns where the runs start (and the last ends), each agent's share of its run, and each run's abundance and
    sampled member.
    """
    total = abundance.sum()
    starts, share = np.empty(len(order) + 1, np.int64), np.empty(len(order))
    runs, last_bin, below = 0, -1, 0.0
    for i in range(len(order)):
        part = abundance[order[i]] / total if total > 0 else 1 / len(order)
        this_bin = min(int((below + part / 2) * bins + 1e-6), bins - 1)  # likewise at a bin's very edge
        if this_bin != last_bin or kind[order[i]] != kind[order[i - 1]]:
            starts[runs] = i
            runs += 1
        last_bin, below = this_bin, below + part
    starts[runs] = len(order)

    fish, sampled = np.zeros(runs), np.empty(runs, np.int64)
    for run in range(runs):
        first, end = starts[run], starts[run + 1]
        for i in range(first, end):
            fish[run] += abundance[order[i]]
        # One member stands for the run in states that cannot be averaged, with a probability equal to its share.
        pick = (run + 1) * (2**0.5 - 1) % 1
        for i in range(first, end):
            share[i] = abundance[order[i]] / fish[run] if fish[run] > 0 else 1 / (end - first)
            if pick >= 0:
                sampled[run] = order[i]
            pick -= share[i]
    return starts[: runs + 1], share, fish, sampled


@compiled
def _weighted_sums(values: Floats, order: Ints, starts: Ints, weights: Floats) -> Floats:
    sums = np.zeros(len(starts) - 1)
    for run in range(len(sums)):
        for i in range(starts[run], starts[run + 1]):
            sums[run] += weights[i] * values[order[i]]
    return sums
