"""What happens to the agents on 1 January: the birthday, the census, maturing, and the year's growth target."""

from typing import NamedTuple

import numpy as np

from abm.engine.layout import Agents
from abm.engine.loop import compiled
from abm.engine.population import Population
from abm.engine.setting import Setting
from abm.engine.sums import add_rows
from abm.processes.inputs import Fish, Floats, Ints, Stock, checked, length_at


class Census(NamedTuple):
    """Sums over the fish of each age row on 1 January. Row 0, for fish yet to be born, is empty."""

    fish: Floats
    kg: Floats
    mature: Floats
    mature_kg: Floats
    mature_gain_kg: Floats


def stock_first(population: Population, setting: Setting) -> None:
    scenario, year = setting.scenario, setting.scenario.years.first
    weight_kg = checked(setting.growth.first_weight_kg(scenario), setting.growth, year, len(scenario.ages))
    # Eggs depend on last year's gain, which for the first stock is taken from the age before.
    last_year_kg = np.minimum(np.append(0, weight_kg[:-1]), weight_kg)
    numbers = scenario.at_ages(scenario.stock.numbers_millions, year)
    draws = setting.chance.uniform("first stock", year, (len(numbers),))
    for row in reversed(range(len(numbers))):
        weights_kg = last_year_kg[row], weight_kg[row], weight_kg[row]
        cohort = year - scenario.ages[row]
        population.add_year_class(cohort, numbers[row], setting.starting_shoals, weights_kg, draws[row])


def have_birthday(population: Population, setting: Setting, year: int) -> None:
    """Finish any growth that is left, and note each agent's gain and greatest weight."""
    agents, birthday_kg = population.for_loop(), population["birthday_kg"]
    blocks = population.blocks(year, setting.scenario.ages[0])
    setting.threads.each_batch(
        blocks, lambda batch: _turn_year(agents, birthday_kg, batch[0, 1], batch[-1, 2])
    )


@compiled
def _turn_year(agents: Agents, birthday_kg: Floats, first: int, end: int) -> None:
    for i in range(np.uint64(first), np.uint64(end)):
        weight_kg = agents.target_kg[i]
        agents.last_gain_kg[i] = weight_kg - birthday_kg[i]
        agents.weight_kg[i] = birthday_kg[i] = weight_kg
        agents.peak_kg[i] = max(agents.peak_kg[i], weight_kg)


def take_census(population: Population, setting: Setting, year: int) -> Census:
    agents, blocks = population.for_loop(), population.blocks(year, setting.scenario.ages[0])
    by_block = np.empty((len(blocks), len(Census._fields)))
    setting.threads.each_batch(blocks, lambda batch: _count_blocks(agents, batch, by_block))
    sums = np.zeros((len(setting.scenario.ages) + 1, len(Census._fields)))
    add_rows(by_block, blocks[:, 3].copy(), sums)
    return Census(*sums.T)


@compiled
def _count_blocks(agents: Agents, blocks: Ints, sums: Floats) -> None:
    for index in range(len(blocks)):
        fish = kg = mature = mature_kg = gain_kg = 0.0
        for i in range(np.uint64(blocks[index, 1]), np.uint64(blocks[index, 2])):
            fish += agents.abundance[i]
            kg += agents.abundance[i] * agents.weight_kg[i]
            spawners = agents.abundance[i] * agents.mature[i]
            mature += spawners
            mature_kg += spawners * agents.weight_kg[i]
            gain_kg += spawners * agents.last_gain_kg[i]
        for column, total in enumerate((fish, kg, mature, mature_kg, gain_kg)):
            sums[blocks[index, 0], column] = total


def mature(population: Population, setting: Setting, stock: Stock) -> None:
    law = setting.maturity

    def work(blocks: Ints) -> None:
        rows = _rows(blocks)
        is_mature = population["mature"][rows]
        if law.reversible or not is_mature.all():
            undecided = slice(None) if law.reversible else np.flatnonzero(~is_mature)
            fish = _fish(population, blocks, stock, undecided)
            ogive = checked(law.mature_fraction(fish, stock), law, stock.year, fish.age.size, most=1)
            is_mature[undecided] = population["maturity_quantile"][rows][undecided] < ogive

    setting.threads.each_batch(population.blocks(stock.year, stock.scenario.ages[0]), work, brief=False)


def aim_growth(population: Population, setting: Setting, stock: Stock) -> tuple[Floats, float]:
    """Set each agent's target weight. Returns the summed lengths by age row, and the year's greatest weight."""
    law = setting.growth

    def work(blocks: Ints) -> tuple[Floats, float]:
        rows = _rows(blocks)
        fish = _fish(population, blocks, stock)
        target_kg = checked(law.next_weight_kg(fish, law.stock_seen(stock)), law, stock.year, fish.age.size)
        population["target_kg"][rows] = target_kg
        heaviest_kg = max(target_kg.max(), population["peak_kg"][rows].max())
        return _by_block(population["abundance"][rows] * fish.length_cm, blocks), heaviest_kg

    blocks = population.blocks(stock.year, stock.scenario.ages[0])
    cm, heaviest_kg = zip(*setting.threads.each_batch(blocks, work), strict=True)
    return _by_row(np.concatenate(cm), blocks, setting), float(max(heaviest_kg))


def sum_by_row(values: Floats, blocks: Ints, setting: Setting) -> Floats:
    by_batch = setting.threads.each_batch(blocks, lambda batch: _by_block(values[_rows(batch)], batch))
    return _by_row(np.concatenate(by_batch), blocks, setting)


def _by_row(by_block: Floats, blocks: Ints, setting: Setting) -> Floats:
    return np.bincount(blocks[:, 3], by_block, len(setting.scenario.ages) + 1).astype(float, copy=False)


def _rows(blocks: Ints) -> slice:
    return slice(blocks[0, 1], blocks[-1, 2])


def _by_block(values: Floats, blocks: Ints) -> Floats:
    return np.add.reduceat(values, blocks[:, 1] - blocks[0, 1])


def _fish(population: Population, blocks: Ints, stock: Stock, chosen: slice | Ints = slice(None)) -> Fish:
    rows = _rows(blocks)
    age, before_first = np.empty(rows.stop - rows.start, np.int64), stock.scenario.ages[0] - 1
    for _, first, end, row, _ in blocks.tolist():  # unlike `repeat`, this lets other threads run
        age[first - rows.start : end - rows.start] = before_first + row
    weight_kg, peak_kg, multiplier = (
        population[name][rows][chosen] for name in ("weight_kg", "peak_kg", "growth_multiplier")
    )
    weight_kg.flags.writeable = multiplier.flags.writeable = False  # a law only reads
    return Fish(age[chosen], weight_kg, length_at(peak_kg, stock.scenario), multiplier)
