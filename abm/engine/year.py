"""One year of the agents, from the rates that are settled on 1 January to the new year class."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.census import Census, add_blocks, zone_biomass_t
from abm.engine.context import ModelContext
from abm.engine.curves import upper_limit_kg
from abm.engine.kernel import layout, step
from abm.engine.kernel.layout import Followed, MortalityPlan, Plan, Records, Span, Tallies
from abm.engine.mortality import MortalityRates
from abm.engine.own_processes import OwnProcesses
from abm.engine.population import Population
from abm.engine.threads import BLOCK_AGENTS
from abm.engine.trajectories import DeathsSinceSave
from abm.processes.growth import InitialSizes
from abm.processes.inputs import Floats, Parents, Stock, by_age, checked, length_at
from abm.processes.migration import Allocation
from abm.processes.recruitment import BirthLaw
from abm.processes.seasonal_growth import ZoneGrowth

_NO_ONE = Followed(np.empty(0, np.int64), np.empty((0, 0)))


@dataclass
class StartOfYear:
    """What is known on 1 January. The stages of the schedule fill it in."""

    stock: Stock
    census: Census
    draws: dict[str, float]  # standard normal, by process
    past_spawners_t: list[float]  # of the last few years
    summed_state: dict[str, Floats]  # by age row, of the user's own state variables
    predator_stocks: dict[int, dict[str, float]] = field(default_factory=dict)
    summed_length_cm: Floats = field(init=False)  # by age row
    heaviest_kg: float = field(init=False)  # the greatest standard weight that is known of
    rates: MortalityRates = field(init=False)


class Year:
    """Steps the population through a year, and keeps the tallies."""

    def __init__(self, population: Population, context: ModelContext, start: StartOfYear) -> None:
        self.population, self.context, self.start = population, context, start
        scenario, self.number = context.scenario, start.stock.year
        self.scenario, self.steps, self.step = scenario, scenario.steps_per_year, 0
        self.spawning = context.spawning(start.stock.temperature_c)
        self.blocks = population.blocks(self.number)
        self.agents_at_start = len(population)
        self.born = np.zeros((len(scenario.contingents), len(scenario.zones)))  # fish
        self.newborn_means = {"mature": 0.0}
        self.dead_at_birth = 0.0  # the share of them
        self.removed: Floats | None = None  # [contingent, age row, step, zone]: fish, by the user's own code
        self.changed_between_steps = False  # through the model, where no trial year sees it
        self.deaths_since_save: DeathsSinceSave | None = None

        growth = context.growth_plan
        self.zone_growth = (
            ZoneGrowth(law, scenario, self.number) if (law := scenario.seasonal_growth) else None
        )
        if self.zone_growth:
            growth = growth._replace(rates=self.zone_growth.rates, weight_kept=self.spawning.weight_kept)
            self._longest_cm = float(length_at(start.heaviest_kg, scenario))
            self._largest_multiplier = float(population["growth_multiplier"].max())
        self._counted_at: int | None = None
        self._limit_kg = upper_limit_kg(start.heaviest_kg)

        first_departures = context.first_departures(self.number, start.stock.temperature_c)
        moves, rows = context.moves(first_departures), len(scenario.ages) + 1
        self.plan = Plan(
            growth,
            self._plan_mortality(),
            context.curves.in_year(self.number, self._limit_kg),
            moves,
            context.random.uniform("moves", self.number, (len(moves.routes), rows, self.steps + 1)),
            self.spawning.censuses,
            context.window_kg,
            self._limit_cm(),
            float(scenario.output.lengths.bin_cm if scenario.output.lengths else 0),
            context.month,
        )
        newborn_blocks = (
            len(self.born) + scenario.agents_per_cohort // BLOCK_AGENTS if scenario.has_births else 0
        )
        self.tallies = self._empty_tallies(len(self.blocks) + newborn_blocks)
        has_own_code = scenario.processes or any(move.rule for move in scenario.migration.moves)
        self._own = OwnProcesses(self, first_departures) if has_own_code else None
        self._pauses = {
            *(range(self.steps) if self._own else ()),
            *(self.zone_growth.update_steps if self.zone_growth else ()),
            # Length tallies are summed at every pause, so a run pauses alike whether it saves or not.
            *(context.save_steps if scenario.output.lengths else ()),
            self.spawning.birth_step,
        }
        self._move(self.blocks)

    def advance(self, end_step: int) -> None:
        """Run the schedule's steps up to a boundary. The kernel takes as many at a time as it can."""
        for pause in sorted({end_step, *(at for at in self._pauses if at < end_step)}):
            if pause <= self.step:
                continue
            self.update_density()
            self._run_kernel(self.blocks, Span(self.step, pause, self.step + 1, pause - bool(self._own)))
            self.step = pause
            if self._own:
                self._own.run("after_growth")
                self._move(self.blocks)
                self._own.run("after_moves")
            if self.scenario.has_births and pause == self.spawning.birth_step:
                self._give_birth()

    def update_density(self) -> None:
        """If a count is due, set the zones' growth from their biomass, for the steps until the next count."""
        zones = self.zone_growth
        if zones is None or self.step not in zones.update_steps or self._counted_at == self.step:
            return
        self._counted_at = self.step
        zones.update(self.step, zone_biomass_t(self.population, self.context, self.number))
        self._allow_for(zones.heaviest_kg(self._longest_cm, self._largest_multiplier))

    def record_changes(self, abundance: Floats, zone: NDArray[np.int8]) -> None:
        """Account for what the user's own code has done, given the columns as they were before it.

        Fish that it removed are other deaths in the step that has just ended, and changes of zone are moves.
        """
        now, blocks = self.population.columns(), self.blocks
        if (lost := np.flatnonzero(now["abundance"] < abundance)).size:
            if self.removed is None:
                self.removed = np.zeros((len(self.born), *self.plan.mortality.hazard.shape[:-1]))
            block = blocks[blocks["end"].searchsorted(lost, "right")]
            where: Any = block["contingent"], block["row"], self.step - 1, zone[lost]
            np.add.at(self.removed, where, (abundance - now["abundance"])[lost])
            if self.deaths_since_save:
                self.deaths_since_save.add_other(abundance - np.minimum(now["abundance"], abundance))
        moved = np.flatnonzero(now["zone"] != zone)
        block = blocks[blocks["end"].searchsorted(moved, "right")]
        for direction, zones in (("left", zone), ("arrived", now["zone"])):
            where = block["number"], self.step, zones[moved]
            np.add.at(self.tallies.moved[direction], where, now["abundance"][moved])
        self._counted_at = None
        self._allow_for_agents(slice(None))

    def by_group(self, by_block: NDArray[Any]) -> NDArray[Any]:
        """Sum a tally from [block, ...] into [contingent, age row, ...]."""
        contingents, rows = len(self.scenario.contingents), len(self.scenario.ages) + 1
        sums = add_blocks(
            by_block[: len(self.blocks)],
            self.blocks["contingent"] * rows + self.blocks["row"],
            contingents * rows,
        )
        return sums.reshape(contingents, rows, *by_block.shape[1:])

    def taken(self, exposed: Records) -> tuple[Floats, Floats]:
        """Fish and kg, each [cause, contingent, age row, step, zone], from the `exposed` tally by group."""
        mortality = self.plan.mortality
        hazard = mortality.rate_per_year[:, None, :, None, None] * mortality.years_active[:, None, None]
        # Unlike indexing, `take` lays the result out in this order, which makes the product far quicker.
        fish, kg = (
            exposed[it].transpose(4, 0, 1, 2, 3).take(mortality.curve_of, axis=0) for it in ("fish", "kg")
        )
        fish *= hazard
        kg *= hazard
        for cause, weight_kg in self.start.rates.weight_kg.items():
            kg[cause, :, 1:] = fish[cause, :, 1:] * weight_kg[:, None, None]
        return fish, kg

    @cached_property
    def spawners(self) -> tuple[Floats, Floats, Floats]:
        """Once spawning is over: the fish, their kg and their last gain in kg, each [contingent, ground, step]."""
        grounds = self.context.grounds
        counted = self.by_group(self.tallies.counted)[:, :, : len(grounds.all)]
        share = grounds.used_by[:, :, None] * self.spawning.share
        fish, kg, gain_kg = (counted[name].sum(axis=1) * share for name in ("fish", "kg", "last_gain_kg"))
        return fish, kg, gain_kg

    def year_class(self, fish: float, kg: float, gain_kg: float) -> tuple[float, InitialSizes]:
        """The millions in the year class of this year's spawners, and their sizes."""
        stock, scenario = self.start.stock, self.scenario
        spawners_t = [*self.start.past_spawners_t, kg / 1000]
        # Older recruits were spawned years ago; the first year's spawners stand in for those before the run.
        parents_t = spawners_t[-min(max(scenario.ages[0], 1), len(spawners_t))]
        parents = Parents(
            fish / 1e6, gain_kg / fish if fish else 0.0, parents_t, self.start.draws["recruitment"]
        )
        law, growth = scenario.recruitment, scenario.growth
        millions = float(checked(law.year_class_millions(parents, stock), law, self.number))
        millions *= scenario.in_year(law.multiplier, self.number + 1)
        birth_kg = scenario.spawning.birth_weight_kg if scenario.spawning and scenario.has_births else None
        recruits_millions = growth.recruits_seen(millions * np.exp(-self._age_0_mortality))
        return millions, growth.recruit_sizes(recruits_millions, growth.stock_seen(stock), birth_kg)

    def add_year_class(self, millions: float, allocation: list[Allocation], sizes: InitialSizes) -> None:
        draw = float(self.context.random.uniform("traits", self.number, ()))
        self.population.add_year_class(
            self.number + 1 - self.scenario.ages[0], millions, allocation, sizes, draw
        )

    @property
    def _age_0_mortality(self) -> float:
        law = self.scenario.recruitment
        return law.age_0_mortality if isinstance(law, BirthLaw) else 0.0

    def _plan_mortality(self) -> MortalityPlan:
        scenario, causes, birth_step = self.scenario, self.context.causes, self.spawning.birth_step
        m1_hazard = np.zeros((len(scenario.ages) + 1, self.steps))
        m1_hazard[1:] = by_age(scenario.stock.m1_per_year, scenario, self.number)[:, None] / self.steps
        m1_hazard[0, birth_step:] = self._age_0_mortality / max(self.steps - birth_step, 1)
        rate_per_year = self.start.rates.rate_per_year * self.start.rates.selectivity
        hazard = np.einsum("ca,cszk->aszk", rate_per_year, causes.years_by_curve, order="C")
        hazard[..., 0] += m1_hazard[:, :, None]
        return MortalityPlan(hazard, rate_per_year, causes.years_active, causes.curve_of, m1_hazard)

    def _give_birth(self) -> None:
        fish, kg, gain_kg = (values.sum(axis=2) for values in self.spawners)
        millions, sizes = self.year_class(fish.sum(), kg.sum(), gain_kg.sum())
        allocation = self.context.grounds.birth_allocation(kg)
        for part in allocation:
            self.born[part.contingent, part.zone] = 1e6 * millions * part.share
        if self.step == self.steps:  # no step is left in which to die
            self.dead_at_birth = -np.expm1(-self._age_0_mortality)
            millions *= np.exp(-self._age_0_mortality)
        newborn, old_blocks = slice(len(self.population), None), len(self.blocks)
        self.add_year_class(millions, allocation, sizes)
        agents = self.population.columns(newborn)
        agents["length_cm"] = self.scenario.growth.lengths_cm(agents, self.scenario)
        for name in ("length_cm", "weight_kg", *self.context.own_state):
            self.newborn_means[name] = float(agents[name].sum()) / len(agents[name])

        self.blocks = self.population.blocks(self.number)
        if self.deaths_since_save:
            self.deaths_since_save.follow(self.population)
        self._allow_for_agents(newborn)
        self._move(self.blocks[old_blocks:])

    def _move(self, blocks: Records) -> None:
        if self.plan.moves.probability[:, self.step].any():
            self._run_kernel(blocks, Span(self.step, self.step, self.step, self.step))
        if self._own:
            self._own.apply_movement_rules(first_row=blocks["first"][0])

    def _run_kernel(self, blocks: Records, span: Span) -> None:
        agents = self.population.for_kernel
        followed = self.deaths_since_save.followed if self.deaths_since_save else _NO_ONE

        def work(batch: Records) -> None:
            step.advance(agents, batch, self.plan, span, self.tallies, followed)

        self.context.threads.each_batch(blocks, work, brief=False)

    # ---- The tables of selectivity and the length classes must reach the largest fish.

    def _allow_for_agents(self, rows: slice) -> None:
        if self.zone_growth:
            self._longest_cm = max(self._longest_cm, self.population["length_cm"][rows].max())
            self._largest_multiplier = max(
                self._largest_multiplier, self.population["growth_multiplier"][rows].max()
            )
            self._allow_for(self.zone_growth.heaviest_kg(self._longest_cm, self._largest_multiplier))
        else:
            self._allow_for(max(self.population[name][rows].max() for name in ("target_kg", "peak_kg")))

    def _allow_for(self, heaviest_kg: float) -> None:
        if upper_limit_kg(heaviest_kg) <= self._limit_kg:
            return
        self._limit_kg = upper_limit_kg(heaviest_kg)
        self.plan = self.plan._replace(
            curves=self.context.curves.in_year(self.number, self._limit_kg), longest_cm=self._limit_cm()
        )
        if self.plan.bin_cm:
            old, new, zones = (
                self.tallies.lengths,
                self._empty_lengths(len(self.tallies.alive)),
                len(self.scenario.zones),
            )
            by_zone = (*old.shape[:2], zones, -1, old.shape[-1])
            new.reshape(by_zone)[:, :, :, : old.shape[2] // zones] = old.reshape(by_zone)
            self.tallies = self.tallies._replace(lengths=new)

    def _limit_cm(self) -> float:
        return float(length_at(self._limit_kg, self.scenario))

    def _empty_tallies(self, blocks: int) -> Tallies:
        _, steps, zones, curves = self.plan.mortality.hazard.shape
        return Tallies(
            np.zeros((blocks, steps, zones), layout.ALIVE),
            np.zeros((blocks, steps if self.zone_growth else 0, zones), layout.SUMMED_SIZES),
            np.zeros((blocks, steps, zones, curves), layout.EXPOSED),
            np.zeros((blocks, steps + 1, zones), layout.MOVED),
            np.zeros((blocks, len(self.spawning.censuses.due), steps), layout.COUNTED),
            self._empty_lengths(blocks),
        )

    def _empty_lengths(self, blocks: int) -> Floats:
        bin_cm = self.plan.bin_cm
        classes = int(self.plan.longest_cm / bin_cm) + 2 if bin_cm else 0
        causes = layout.tallied_causes(len(self.context.causes.names))
        return np.zeros((blocks, 12, len(self.scenario.zones) * classes, causes + 1))
