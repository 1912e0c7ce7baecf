"""One year of the agents, from 1 January's settled rates to the new year class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.engine import loop
from abm.engine.causes import Pressure
from abm.engine.new_year import Census, by_row
from abm.engine.population import Population, Shoal
from abm.engine.setting import Setting
from abm.engine.targets import rates_that_take
from abm.laws.inputs import Floats, Ints, Parents, Stock, by_age, length_at
from abm.laws.register import checked
from abm.scenario.recruitment import Births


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
        self._plan = loop.Plan(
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
        self._run(self.blocks, 0, arriving=True)

    def advance(self, end_step: int) -> None:
        birth_step = self.counts.birth_step
        if self.scenario.has_births and self.step < birth_step <= end_step:
            self._run(self.blocks, birth_step)
            self._give_birth()
        if self.step < end_step:
            self._run(self.blocks, end_step)

    def taken(self) -> tuple[Floats, Floats]:
        """Fish and kg taken so far, each [cause, block, step, zone]."""
        causes, row = self.setting.causes, self.blocks[:, 3]
        hazard = self.rate_per_year[:, row, None, None] * causes.years[:, None]
        fish, kg = self.tallies.exposed.transpose(4, 3, 0, 1, 2)[:, causes.curves.curve_of] * hazard
        given_kg = self.outlook.pressure.weight_kg[:, row, None, None]
        return fish, np.where(np.isnan(given_kg), kg, fish * given_kg)

    def spawners(self) -> Floats:
        """[contingent, ground, step]: the fish that spawn, their kg, and their last year's gain in kg."""
        grounds = len(self.setting.grounds)
        counted = np.zeros((len(self.scenario.contingents), grounds, self.steps, 3))
        np.add.at(counted, self.blocks[:, 4], self.tallies.counted[:, :grounds])
        spawners: Floats = (
            counted * (self.setting.spawns_on[:, :, None] * self.counts.spawning_share)[..., None]
        )
        return spawners

    @cached_property
    def survivors(self) -> Floats:
        """Fish by age row at the end of the year."""
        return by_row(
            np.add.reduceat(self.population["abundance"], self.blocks[:, 1]), self.blocks, self.setting
        )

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
        weight_kg = setting.growth.recruit_weight_kg(millions * np.exp(-self._age_0_mortality), stock)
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
        return law.age_0_mortality if isinstance(law, Births) else 0.0

    def _give_birth(self) -> None:
        """Age-0 fish appear on each ground, in their parents' contingent, in proportion to the weight that spawned."""
        assert self.scenario.spawning
        spawned = self.spawners().sum(axis=2)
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
        self.tallies = loop.Tallies(*map(np.concatenate, zip(self.tallies, more, strict=True)))
        heaviest_kg = max(self.outlook.heaviest_kg, self.population["target_kg"][parents:].max())
        self._plan = self._plan._replace(curves=self.setting.causes.curves.covering(heaviest_kg))
        self._run(self.blocks[old_blocks:], self.step, arriving=True)

    def _run(self, blocks: Ints, end_step: int, arriving: bool = False) -> None:
        agents = self.population.for_loop()
        self.setting.each_batch(
            blocks,
            lambda batch: loop.advance(
                agents, self._plan, self.tallies, batch, self.step, end_step, arriving
            ),
        )
        self.step = end_step

    def _empty_tallies(self, blocks: int) -> loop.Tallies:
        _, steps, zones, curves = self._plan.hazard.shape
        return loop.Tallies(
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
        tonnes: Floats = trial.taken()[1][causes].sum(axis=(1, 2, 3)) / 1000
        return tonnes

    rates = rates_that_take(pressure.target_t[wanting], pressure.limit_per_year[wanting], taken_t)
    pressure.rate_per_year[causes] = rates[:, None]
