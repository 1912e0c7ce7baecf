"""The order of processes, from one 1 January to the next."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from abm.processes.cod import LettCod
from abm.scenario.schema import Scenario
from analysis.cohort import growth, migration, recruitment
from analysis.cohort.arrays import TONNES, Floats
from analysis.cohort.mortality import Effort, mortality_sources
from analysis.cohort.classes import Classes
from analysis.cohort.cod import Cod
from analysis.cohort.growth_types import GrowthTypes
from analysis.cohort.laws import require_counterparts
from analysis.cohort.maturity import matured
from analysis.cohort.recruitment import Parents
from analysis.cohort.survival import Fish, Passage, Setting
from analysis.cohort.totals import YearTotals
from analysis.cohort.targets import solve_rates
from analysis.cohort.year import Felt, Year

Draws = Mapping[int, Mapping[str, float]]  # year -> process -> z


def simulate(
    scenario: Scenario, draws: Draws, felt_by_year: Mapping[int, Felt], rough: bool = False
) -> Iterator[YearTotals]:
    """Each year in turn. A draw that is not given is 0."""
    require_counterparts(scenario)
    ages, types, causes = scenario.ages, GrowthTypes.of(scenario, rough), mortality_sources(scenario)
    cods = {
        name: Cod(predator.stock, scenario)
        for name, predator in scenario.predators.items()
        if isinstance(predator.stock, LettCod)
    }
    parents: dict[int, Parents] = {}
    stock = _first_stock(scenario, types)
    for year in scenario.year_range:
        z, felt = defaultdict(float, draws.get(year, {})), felt_by_year.get(year, Felt())
        temperature_c = recruitment.temperature_c(scenario, year, z)
        if felt.one_plus_history:
            stock = stock.with_one_history(ages[-1])
        stock = matured(scenario, year, stock, felt.ssb)

        millions = stock.by_age(stock.total_millions, ages) * felt.numbers
        biomass_t = stock.total_millions * stock.weight_kg * TONNES
        ssb_t = biomass_t[stock.mature].sum() * felt.ssb
        prey_t = stock.by_age(biomass_t, ages) * felt.biomass
        predator_stocks = {name: cod.live_year(year, prey_t, z.__getitem__) for name, cod in cods.items()}
        efforts = [cause.effort(year, millions, ssb_t, predator_stocks) for cause in causes]

        setting = Setting(scenario, year, types, causes, migration.timetable(scenario, temperature_c))
        m1 = np.array(scenario.at_ages(scenario.stock.m1_per_year, year))[stock.age - ages[0]]
        hazard = np.tile(m1 / scenario.steps_per_year, (scenario.steps_per_year, 1))
        fish = Fish(setting, stock, growth.next_mean_kg(scenario, year, stock, millions), hazard, None)
        lived = Year(fish, _rates(fish, efforts, temperature_c, felt), temperature_c, felt)
        tally = YearTotals(lived, efforts, predator_stocks)
        yield tally

        parents[year] = tally.parents
        stock = Classes.joined(*map(_a_year_older, lived.passages))
        if scenario.stock.ages.plus_group:
            stock = replace(stock, age=np.minimum(stock.age, ages[-1]))
        stock = stock[stock.age <= ages[-1]]
        if not scenario.has_births:
            recruits = recruitment.recruits_millions(scenario, year + 1, parents, z)
            kg = growth.recruit_kg(scenario, year + 1, recruits)
            stock = Classes.joined(_year_class(scenario, types, ages[0], recruits, kg, kg), stock)


def _year_class(
    scenario: Scenario, types: GrowthTypes, age: int, millions: float, kg: float, gain_kg: float
) -> Classes:
    placed = millions * migration.starting_shares(scenario)
    return Classes.of_year_class(age, placed, types.k, types.share, kg, gain_kg)


def _first_stock(scenario: Scenario, types: GrowthTypes) -> Classes:
    millions = scenario.at_ages(scenario.stock.numbers_millions, scenario.years.first)
    kg = growth.tabled_kg(scenario, scenario.years.first)
    gain_kg = np.maximum(np.diff(kg, prepend=0), 0)
    at_age = zip(scenario.ages, millions, kg, gain_kg, strict=True)
    return Classes.joined(*(_year_class(scenario, types, *values) for values in at_age))


def _a_year_older(passage: Passage) -> Classes:
    stock, kg = passage.fish.stock, passage.fish.next_mean_kg
    return replace(
        stock,
        age=stock.age + 1,
        mean_kg=kg,
        peak_mean_kg=np.maximum(stock.peak_mean_kg, kg),
        mean_gain_kg=kg if passage.fish.newborn else kg - stock.mean_kg,
        millions=passage.survivors.T,
    )


def _rates(fish: Fish, efforts: list[Effort], temperature_c: float, felt: Felt) -> Floats:
    """[cause, age], with those of quotas and rations solved for."""
    rates = np.reshape([effort.per_year for effort in efforts], (-1, len(fish.setting.scenario.ages)))
    aiming = [cause for cause, effort in enumerate(efforts) if effort.target_t is not None]
    if not aiming:
        return rates
    young_count = any(fish.setting.causes[cause].keys.takes_age_0 for cause in aiming)

    def tonnes_per_rate(trial: Floats) -> Floats:
        rates[aiming] = trial[:, None]
        passages = Year(fish, rates, temperature_c, felt).passages if young_count else [Passage(fish, rates)]
        return np.asarray(sum(passage.tonnes_per_rate(aiming) for passage in passages))

    felt_t = np.array([effort.target_t or 0.0 for effort in efforts]) * felt.targets
    solved = solve_rates(tonnes_per_rate, felt_t[aiming], rates[aiming, 0])
    rates[aiming] = solved[:, None]
    return rates
