"""What becomes of the oldest fish on their birthday."""

import numpy as np
from numpy.typing import NDArray

from abm.engine.loop import compiled
from abm.engine.population import Group, Population
from abm.engine.setting import Setting
from abm.processes.inputs import Floats, Ints

_AVERAGED = ("weight_kg", "peak_kg", "last_gain_kg", "growth_multiplier")
_INHERITED = ("maturity_quantile", "zone", "mature")


def retire_oldest(population: Population, setting: Setting, year: int) -> None:
    """Fish past the last age leave the model, or merge with those that have just reached it.

    Agents merge with their neighbours in size, and only within a contingent, zone and state of maturity. That
    conserves numbers and biomass, keeps the spread of size, and bounds the number of agents.
    """
    scenario = setting.scenario
    cohort = year - scenario.ages[-1]
    if not scenario.stock.ages.plus_group:
        population.replace_oldest(sum(group.cohort < cohort for group in population.groups), [], {})
        return
    old = [group for group in population.groups if group.cohort <= cohort]
    kinds_each = 2 * len(scenario.zones)
    kind = np.array([group.contingent * kinds_each for group in old], np.int16).repeat(
        [group.size for group in old]
    )
    size = len(kind)
    kind += 2 * population["zone"][:size] + population["mature"][:size]
    by_weight = setting.growth.oldest_keep_growing or scenario.growth.individual_cv == 0
    # Sizes that differ by rounding alone count as equal, or a last digit would decide who merges with whom.
    sizes = population["weight_kg" if by_weight else "growth_multiplier"][:size].astype(np.float32)
    order = np.lexsort((sizes, kind))
    bins = max(scenario.agents_per_cohort - int(np.count_nonzero(np.bincount(kind))) + 1, 1)
    starts, share, abundance, heirs = _bin(order, kind, population["abundance"][:size], bins)

    means = setting.threads.each(_AVERAGED, lambda name: _means(population[name], order, starts, share), size)
    merged = dict(zip(_AVERAGED, means, strict=True)) | {name: population[name][heirs] for name in _INHERITED}
    merged |= {"abundance": abundance, "target_kg": merged["weight_kg"], "birthday_kg": merged["weight_kg"]}
    counts = np.bincount(kind[heirs] // kinds_each).tolist()
    groups = [Group(cohort, contingent, count) for contingent, count in enumerate(counts) if count]
    # A merged agent is a new one, so that no agent's abundance ever rises or its length falls.
    population.replace_oldest(len(old), groups, merged | population.identities(len(heirs)))


@compiled
def _bin(
    order: Ints, kind: NDArray[np.int16], abundance: Floats, bins: int
) -> tuple[Ints, Floats, Floats, Ints]:
    """Cut the sorted agents into runs of about equal abundance, and wherever their kind changes.

    Returns where the runs start (and the last ends), each agent's share of its run, and each run's abundance and heir.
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

    fish, heirs = np.zeros(runs), np.empty(runs, np.int64)
    for run in range(runs):
        first, end = starts[run], starts[run + 1]
        for i in range(first, end):
            fish[run] += abundance[order[i]]
        # A mean of maturity quantiles would narrow the ogive, so one member's is kept, with odds by its share.
        pick = (run + 1) * (2**0.5 - 1) % 1
        for i in range(first, end):
            share[i] = abundance[order[i]] / fish[run] if fish[run] > 0 else 1 / (end - first)
            if pick >= 0:
                heirs[run] = order[i]
            pick -= share[i]
    return starts[: runs + 1], share, fish, heirs


@compiled
def _means(values: Floats, order: Ints, starts: Ints, share: Floats) -> Floats:
    means = np.zeros(len(starts) - 1)
    for run in range(len(means)):
        for i in range(starts[run], starts[run + 1]):
            means[run] += share[i] * values[order[i]]
    return means
