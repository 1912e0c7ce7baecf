"""What happens to the agents on 1 January: the birthday, the census, maturing, and the year's growth target."""

from typing import NamedTuple

import numpy as np

from abm.engine.population import Population
from abm.engine.setting import Setting
from abm.laws.inputs import Fish, Floats, Ints, Stock, length_at
from abm.laws.register import checked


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

    def work(blocks: Ints) -> None:
        rows = _rows(blocks)
        weight_kg, birthday_kg, peak_kg = (
            population[name][rows] for name in ("weight_kg", "birthday_kg", "peak_kg")
        )
        weight_kg[:] = population["target_kg"][rows]
        np.subtract(weight_kg, birthday_kg, out=population["last_gain_kg"][rows])
        birthday_kg[:] = weight_kg
        np.maximum(peak_kg, weight_kg, out=peak_kg)

    setting.each_batch(population.blocks(year, setting.scenario.ages[0]), work)


def take_census(population: Population, setting: Setting, year: int) -> Census:
    def work(blocks: Ints) -> Floats:
        rows = _rows(blocks)
        fish, weight_kg = population["abundance"][rows], population["weight_kg"][rows]
        mature = fish * population["mature"][rows]
        terms = fish, fish * weight_kg, mature, mature * weight_kg, mature * population["last_gain_kg"][rows]
        return np.array([_by_block(term, blocks) for term in terms])

    blocks = population.blocks(year, setting.scenario.ages[0])
    sums = np.concatenate(setting.each_batch(blocks, work), axis=1)
    return Census(*(by_row(term, blocks, setting) for term in sums))


def mature(population: Population, setting: Setting, stock: Stock) -> None:
    law = setting.maturity

    def work(blocks: Ints) -> None:
        rows = _rows(blocks)
        fish = _fish(population, blocks, stock)
        ogive = checked(law.mature_fraction(fish, stock), law, stock.year, fish.age.size, most=1)
        is_mature = population["mature"][rows]
        is_mature[:] = (population["maturity_quantile"][rows] < ogive) | (is_mature & (not law.reversible))

    setting.each_batch(population.blocks(stock.year, stock.scenario.ages[0]), work)


def aim_growth(population: Population, setting: Setting, stock: Stock) -> tuple[Floats, float]:
    """Set each agent's target weight. Returns the summed lengths by age row, and the year's greatest weight."""
    law = setting.growth

    def work(blocks: Ints) -> tuple[Floats, float]:
        rows = _rows(blocks)
        fish = _fish(population, blocks, stock)
        target_kg = checked(law.next_weight_kg(fish, stock), law, stock.year, fish.age.size)
        population["target_kg"][rows] = target_kg
        heaviest_kg = max(target_kg.max(), population["peak_kg"][rows].max())
        return _by_block(population["abundance"][rows] * fish.length_cm, blocks), heaviest_kg

    blocks = population.blocks(stock.year, stock.scenario.ages[0])
    cm, heaviest_kg = zip(*setting.each_batch(blocks, work), strict=True)
    return by_row(np.concatenate(cm), blocks, setting), float(max(heaviest_kg))


def by_row(by_block: Floats, blocks: Ints, setting: Setting) -> Floats:
    return np.bincount(blocks[:, 3], by_block, len(setting.scenario.ages) + 1).astype(float, copy=False)


def _rows(blocks: Ints) -> slice:
    return slice(blocks[0, 1], blocks[-1, 2])


def _by_block(values: Floats, blocks: Ints) -> Floats:
    return np.add.reduceat(values, blocks[:, 1] - blocks[0, 1])


def _fish(population: Population, blocks: Ints, stock: Stock) -> Fish:
    rows = _rows(blocks)
    age = np.repeat(blocks[:, 3] - 1 + stock.scenario.ages[0], blocks[:, 2] - blocks[:, 1])
    weight_kg, multiplier = population["weight_kg"][rows], population["growth_multiplier"][rows]
    weight_kg.flags.writeable = multiplier.flags.writeable = False  # a law only reads
    return Fish(age, weight_kg, length_at(population["peak_kg"][rows], stock.scenario), multiplier)
