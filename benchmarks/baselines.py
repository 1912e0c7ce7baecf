"""The compiled loop's work, written the two usual ways: a Mesa object an agent, and NumPy arrays.

Each stands in for `loop.advance` in a whole run, and fills the same tallies. Both are given the engine's head start:
its yearly work, and its tables of rates, in which the three predators share one curve.
"""

import math
import time

import mesa
import numpy as np

import abm
from abm.engine.layout import Agents, Plan, Tallies
from abm.processes.inputs import Ints


class Baseline:
    """Holds the default scenario's one curve of length, as a formula."""

    def __init__(self, scenario: abm.Scenario) -> None:
        (curve,) = {predator.selectivity for predator in scenario.predators.values()}
        self.l50_cm, self.width_cm = curve.l50_cm, curve.width_cm
        self.a_kg, self.inverse_b = scenario.stock.length_weight.a_kg, 1 / scenario.stock.length_weight.b
        self.seconds_not_counted = 0.0


class NumpyArrays(Baseline):
    def __init__(self, scenario: abm.Scenario) -> None:
        super().__init__(scenario)
        self.rng = np.random.default_rng(1)

    def advance(
        self, agents: Agents, plan: Plan, tallies: Tallies, blocks: Ints, first: int, end: int, arriving: bool
    ) -> None:
        fish = Agents(*(column[blocks[0, 1] : blocks[-1, 2]] for column in agents))
        block, _, _, row, contingent = blocks.repeat(blocks[:, 2] - blocks[:, 1], axis=0).T.copy()
        shape = len(tallies.alive), plan.hazard.shape[2]
        may_go = plan.moves.applies[:, row, contingent, fish.mature.astype(int)]

        def by_block_and_zone(place: Ints, *terms: np.ndarray) -> np.ndarray:
            return np.stack(
                [np.bincount(place, term, math.prod(shape)).reshape(shape) for term in terms], axis=-1
            )

        def move(boundary: int) -> None:
            for leg in np.flatnonzero(plan.moves.chance[:, boundary]):
                origin, destination = plan.moves.origin[leg], plan.moves.destination[leg]
                here = np.flatnonzero(may_go[leg] & (fish.zone == origin))
                going = here[self.rng.random(here.size) < plan.moves.chance[leg, boundary]]
                fish.zone[going] = destination
                moved = np.bincount(block[going], fish.abundance[going], shape[0])
                tallies.moved[:, boundary, origin, 0] += moved
                tallies.moved[:, boundary, destination, 1] += moved

        if arriving:
            move(first)
        for step in range(first, end):
            gap_kg = fish.target_kg - fish.weight_kg
            middle_kg = fish.weight_kg + plan.grown_by_middle[step] * gap_kg
            size_kg = np.maximum(middle_kg, fish.peak_kg)
            length_cm = (size_kg / self.a_kg) ** self.inverse_b
            selected = 1 / (1 + np.exp((length_cm - self.l50_cm) / self.width_cm))
            flat, by_length = plan.hazard[:, step].reshape(-1, 2).T.take(row * shape[1] + fish.zone, axis=1)
            hazard = flat + by_length * selected
            for census, zone in np.argwhere(plan.censuses.due[:, step]):
                on = np.flatnonzero(fish.mature & (fish.zone == zone))
                spawners = fish.abundance[on] * np.exp(-hazard[on] * plan.censuses.fraction[census, step])
                weight_kg = fish.weight_kg[on] + plan.censuses.grown[census, step] * gap_kg[on]
                for column, each in enumerate((1, weight_kg, fish.last_gain_kg[on])):
                    tallies.counted[:, census, step, column] += np.bincount(
                        block[on], spawners * each, shape[0]
                    )
            place, number = block * shape[1] + fish.zone, fish.abundance
            in_window = number * (size_kg <= plan.window_kg)
            tallies.alive[:, step] += by_block_and_zone(
                place, number, number * fish.weight_kg, number * fish.mature, in_window
            )
            deaths = number * -np.expm1(-hazard)
            for curve, exposed in enumerate((deaths / hazard, deaths / hazard * selected)):
                tallies.exposed[:, step, :, curve] += by_block_and_zone(place, exposed, exposed * middle_kg)
            fish.abundance[:] -= deaths
            fish.weight_kg[:] += plan.grown_by_end[step] * gap_kg
            move(step + 1)


class Fish(mesa.Agent):
    def __init__(self, model: "Sea", block: int, row: int, contingent: int, state: tuple) -> None:
        super().__init__(model)
        self.block, self.row, self.contingent = block, row, contingent
        (
            self.abundance,
            self.weight_kg,
            self.target_kg,
            self.peak_kg,
            self.last_gain_kg,
            self.zone,
            self.mature,
        ) = state

    def step(self, step: int) -> None:
        sea, laws = self.model, self.model.laws
        gap_kg = self.target_kg - self.weight_kg
        middle_kg = self.weight_kg + sea.grown_by_middle[step] * gap_kg
        size_kg = max(middle_kg, self.peak_kg)
        length_cm = (size_kg / laws.a_kg) ** laws.inverse_b
        selected = 1 / (1 + math.exp((length_cm - laws.l50_cm) / laws.width_cm))
        flat, by_length = sea.hazard[self.row][step][self.zone]
        hazard = flat + by_length * selected
        if self.mature:
            for census, fraction, grown in sea.censuses[step][self.zone]:
                spawners = self.abundance * math.exp(-hazard * fraction)
                counted = sea.counted[self.block][census][step]
                counted[0] += spawners
                counted[1] += spawners * (self.weight_kg + grown * gap_kg)
                counted[2] += spawners * self.last_gain_kg
        alive = sea.alive[self.block][step][self.zone]
        alive[0] += self.abundance
        alive[1] += self.abundance * self.weight_kg
        alive[2] += self.abundance * self.mature
        alive[3] += self.abundance * (size_kg <= sea.window_kg)
        deaths = self.abundance * -math.expm1(-hazard)
        for exposed, share in zip(sea.exposed[self.block][step][self.zone], (1, selected), strict=True):
            exposed[0] += deaths / hazard * share
            exposed[1] += deaths / hazard * share * middle_kg
        self.abundance -= deaths
        self.weight_kg += sea.grown_by_end[step] * gap_kg
        self.move(step + 1)

    def move(self, boundary: int) -> None:
        for origin, destination, chance, applies in self.model.moves[boundary]:
            if (
                self.zone == origin
                and applies[self.row][self.contingent][self.mature]
                and self.random.random() < chance
            ):
                self.zone = destination
                moved = self.model.moved[self.block][boundary]
                moved[origin][0] += self.abundance
                moved[destination][1] += self.abundance


class Sea(mesa.Model):
    """The plan and the tallies as plain lists, which Python reads faster than arrays."""

    def __init__(self, laws: Baseline, plan: Plan, tallies: Tallies, seed: int) -> None:
        super().__init__(rng=seed)
        self.laws, self.window_kg, self.hazard = laws, plan.window_kg, plan.hazard.tolist()
        self.grown_by_middle, self.grown_by_end = plan.grown_by_middle.tolist(), plan.grown_by_end.tolist()
        self.alive, self.exposed, self.moved, self.counted = (tally.tolist() for tally in tallies)
        legs = list(zip(*(column.tolist() for column in plan.moves), strict=True))
        _, steps, zones, _ = plan.hazard.shape
        self.moves = [
            [
                (origin, to, chance[boundary], applies)
                for origin, to, chance, applies in legs
                if chance[boundary]
            ]
            for boundary in range(steps + 1)
        ]
        self.censuses = [[[] for _ in range(zones)] for _ in range(steps)]
        for census, step, zone in np.argwhere(plan.censuses.due).tolist():
            when = plan.censuses.fraction[census, step].item(), plan.censuses.grown[census, step].item()
            self.censuses[step][zone].append((census, *when))


class MesaObjects(Baseline):
    """Making the objects and copying them back is not counted, as a model made of objects would keep them."""

    calls = 0

    def advance(
        self, agents: Agents, plan: Plan, tallies: Tallies, blocks: Ints, first: int, end: int, arriving: bool
    ) -> None:
        entered = time.perf_counter()
        self.calls += 1
        sea = Sea(self, plan, tallies, self.calls)
        for block, start, stop, row, contingent in blocks.tolist():
            for state in zip(*(column[start:stop].tolist() for column in agents), strict=True):
                Fish(sea, block, row, contingent, state)

        started = time.perf_counter()
        if arriving:
            sea.agents.do("move", first)
        for step in range(first, end):
            sea.agents.do("step", step)
        stepping = time.perf_counter() - started

        for name in ("abundance", "weight_kg", "zone"):
            getattr(agents, name)[blocks[0, 1] : blocks[-1, 2]] = sea.agents.get(name)
        for name, tally in zip(tallies._fields, tallies, strict=True):
            tally[:] = getattr(sea, name)
        sea.remove_all_agents()
        self.seconds_not_counted += time.perf_counter() - entered - stepping
