"""One year of the agents, from 1 January's settled rates to the new year class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.engine import loop
from abm.engine.causes import Pressure
from abm.engine.layout import Plan, Tallies
from abm.engine.new_year import Census, sum_by_row
from abm.engine.population import Population, Shoal
from abm.engine.setting import Setting
from abm.engine.sums import add_rows
from abm.engine.targets import rates_that_take
from abm.processes.inputs import Floats, Ints, Parents, Stock, by_age, checked, length_at
from abm.processes.recruitment import BirthLaw


@dataclass(frozen=True)
class Outlook:
    """What is known on 1 January."""

    stock: Stock
    census: Census
    summed_length_cm: Floats  # by age row
    heaviest_kg: float
    pressure: Pressure
    draws: dict[str, float]  # standard normal, by process
    predator_stocks: dict[int, dict[str, float]]
    past_spawners_t: list[float]  # one for each year gone


class Year:
    """Steps the population through a year, and keeps the tallies."""

    def __init__(self, population: Population, setting: Setting, outlook: Outlook) -> None:
        self.population, self.setting, self.outlook = population, setting, outlook
        self.scenario, self.number = setting.scenario, outlook.stock.year
        self.steps = self.scenario.steps_per_year
        self.step = 0
        self.counts = setting.counts(outlook.stock.temperature_c)
        self.blocks = population.blocks(self.number, self.scenario.ages[0])
        self.agents_at_start = len(population)
        rows, zones = len(self.scenario.ages) + 1, len(self.scenario.zones)
        self.born = np.zeros((len(self.scenario.contingents), zones))  # fish
        self.birth_weight_kg = self.birth_length_cm = self.dead_at_birth = 0.0

        self.m1_hazard = np.zeros((rows, self.steps))
        self.m1_hazard[1:] = (
            by_age(self.scenario.stock.m1_per_year, self.scenario, self.number)[:, None] / self.steps
        )
        steps_at_age_0 = self.steps - self.counts.birth_step
        self.m1_hazard[0, self.counts.birth_step :] = self._age_0_mortality / max(steps_at_age_0, 1)
        self.rate_per_year = outlook.pressure.rate_per_year * outlook.pressure.by_age  # [cause, age row]
        hazard = np.einsum("ca,cszk->aszk", self.rate_per_year, setting.causes.years_by_curve, order="C")
        hazard[..., 0] += self.m1_hazard[:, :, None]

        moves = setting.moves(outlook.stock.temperature_c)
        self._plan = Plan(
            hazard,
            setting.grown_by_middle,
            setting.grown_by_end,
            setting.window_kg,
            setting.chance.uniform("moves", self.number, (len(moves.origin), rows, self.steps + 1)),
            setting.causes.curves.covering(outlook.heaviest_kg),
            moves,
            self.counts.censuses,
        )
        self.tallies = self._empty_tallies(len(self.blocks))
        if moves.chance[:, 0].any():
            self._run(self.blocks, 0, arriving=True)

    def advance(self, end_step: int) -> None:
        birth_step = self.counts.birth_step
        if self.scenario.has_births and self.step < birth_step <= end_step:
            self._run(self.blocks, birth_step)
            self._give_birth()
        if self.step < end_step:
            self._run(self.blocks, end_step)

    def by_group(self, by_block: Floats) -> Floats:
        """Sum a tally's blocks, always in the same order, into [contingent, age row, ...]."""
        contingents, rows = len(self.scenario.contingents), len(self.scenario.ages) + 1
        sums = np.zeros((contingents * rows, by_block[0].size))
        add_rows(by_block.reshape(len(by_block), -1), self.blocks[:, 4] * rows + self.blocks[:, 3], sums)
        return sums.reshape(contingents, rows, *by_block.shape[1:])

    def taken(self, exposed: Floats) -> tuple[Floats, Floats]:
        """Fish and kg, each [cause, contingent, age row, step, zone], from the `exposed` tally by group."""
        causes = self.setting.causes
        hazard = self.rate_per_year[:, None, :, None, None] * causes.years[:, None, None]
        # Unlike indexing, `take` lays the result out in this order, which makes the product far quicker.
        taken = exposed.transpose(5, 4, 0, 1, 2, 3).take(causes.curves.curve_of, axis=1)
        fish, kg = np.multiply(taken, hazard, out=taken)
        for cause, weight_kg in self.outlook.pressure.weight_kg.items():
            kg[cause, :, 1:] = fish[cause, :, 1:] * weight_kg[:, None, None]
        return fish, kg

    @cached_property
    def spawners(self) -> Floats:
        """Once spawning is over. [contingent, ground, step]: fish, their kg, and their last year's gain in kg."""
        counted = self.by_group(self.tallies.counted).sum(axis=1)[:, : len(self.setting.grounds)]
        spawners: Floats = (
            counted * (self.setting.spawns_on[:, :, None] * self.counts.spawning_share)[..., None]
        )
        return spawners

    def survivors(self) -> Floats:
        """Fish by age row, now."""
        return sum_by_row(self.population["abundance"], self.blocks, self.setting)

    def year_class(self, fish: float, kg: float, gain_kg: float) -> tuple[float, float]:
        """Millions in the year class of this year's spawners, and their mean weight next 1 January."""
        stock, setting = self.outlook.stock, self.setting
        spawners_t = [*self.outlook.past_spawners_t, kg / 1000]
        # Older recruits were spawned years ago; the first year's spawners stand in for those before the run.
        parents_t = spawners_t[-min(max(self.scenario.ages[0], 1), len(spawners_t))]
        parents = Parents(
            fish / 1e6, gain_kg / fish if fish else 0.0, parents_t, self.outlook.draws["recruitment"]
        )
        law = setting.recruitment
        millions = float(checked(law.year_class_millions(parents, stock), law, self.number))
        millions *= self.scenario.in_year(law.multiplier, self.number + 1)
        weight_kg = setting.growth.recruit_weight_kg(
            setting.growth.recruits_seen(millions * np.exp(-self._age_0_mortality)),
            setting.growth.stock_seen(stock),
        )
        return millions, float(checked(weight_kg, setting.growth, self.number))

    def add_year_class(
        self, millions: float, shoals: list[Shoal], weight_kg: float, target_kg: float
    ) -> None:
        draw = float(self.setting.chance.uniform("traits", self.number, ()))
        cohort = self.number + 1 - self.scenario.ages[0]
        self.population.add_year_class(cohort, millions, shoals, (0.0, weight_kg, target_kg), draw)

    @property
    def _age_0_mortality(self) -> float:
        law = self.scenario.recruitment
        return law.age_0_mortality if isinstance(law, BirthLaw) else 0.0

    def _give_birth(self) -> None:
        """Age-0 fish appear on each ground, in their parents' contingent, in proportion to the weight that spawned."""
        assert self.scenario.spawning
        spawned = self.spawners.sum(axis=2)
        millions, target_kg = self.year_class(*spawned.sum(axis=(0, 1)))
        kg = spawned[..., 1] if spawned[..., 1].any() else self.setting.spawns_on * 1.0
        shoals = [
            Shoal(contingent, self.setting.ground_zone[ground], kg[contingent, ground] / kg.sum())
            for contingent, ground in np.argwhere(self.setting.spawns_on).tolist()
        ]
        for shoal in shoals:
            self.born[shoal.contingent, shoal.zone] = 1e6 * millions * shoal.share
        if self.step == self.steps:  # no step is left in which to die
            self.dead_at_birth = -np.expm1(-self._age_0_mortality)
            millions *= np.exp(-self._age_0_mortality)
        parents, old_blocks = len(self.population), len(self.blocks)
        self.birth_weight_kg = min(self.scenario.spawning.birth_weight_kg, target_kg)
        self.add_year_class(millions, shoals, self.birth_weight_kg, target_kg)
        self.birth_length_cm = float(length_at(self.population["weight_kg"][parents:], self.scenario).mean())

        self.blocks = self.population.blocks(self.number, self.scenario.ages[0])
        more = self._empty_tallies(len(self.blocks) - old_blocks)
        self.tallies = Tallies(*map(np.concatenate, zip(self.tallies, more, strict=True)))
        heaviest_kg = max(self.outlook.heaviest_kg, self.population["target_kg"][parents:].max())
        self._plan = self._plan._replace(curves=self.setting.causes.curves.covering(heaviest_kg))
        if self._plan.moves.chance[:, self.step].any():
            self._run(self.blocks[old_blocks:], self.step, arriving=True)

    def _run(self, blocks: Ints, end_step: int, arriving: bool = False) -> None:
        agents = self.population.for_loop()

        def work(batch: Ints) -> None:
            loop.advance(agents, self._plan, self.tallies, batch, self.step, end_step, arriving)

        self.setting.threads.each_batch(blocks, work, brief=False)
        self.step = end_step

    def _empty_tallies(self, blocks: int) -> Tallies:
        _, steps, zones, curves = self._plan.hazard.shape
        return Tallies(
            np.zeros((blocks, steps, zones, 4)),
            np.zeros((blocks, steps, zones, curves, 2)),
            np.zeros((blocks, steps + 1, zones, 2)),
            np.zeros((blocks, len(self.counts.censuses.due), steps, 3)),
        )


def settle_targets(population: Population, setting: Setting, outlook: Outlook) -> None:
    """Find the rates of the fleets with a quota and the predators with a ration, by trial runs of the year."""
    pressure = outlook.pressure
    wanting = (pressure.target_t > 0) & (pressure.limit_per_year > 0)
    causes = pressure.targeted[wanting]
    if not causes.size:
        return
    start = {
        name: values.copy()
        for name, values in population.snapshot(("abundance", "weight_kg", "zone")).items()
    }

    def taken_t(rates: Floats) -> Floats:
        pressure.rate_per_year[causes] = rates[:, None]
        trial = Year(population, setting, outlook)
        trial.advance(trial.steps)
        population.restore(start)
        tonnes: Floats = (
            trial.taken(trial.by_group(trial.tallies.exposed))[1][causes].sum(axis=(1, 2, 3, 4)) / 1000
        )
        return tonnes

    rates = rates_that_take(pressure.target_t[wanting], pressure.limit_per_year[wanting], taken_t)
    pressure.rate_per_year[causes] = rates[:, None]
