"""One year lived at given rates: the fish of 1 January, their spawning, and the fish born of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.processes.recruitment import BirthLaw
from analysis.cohort import growth, recruitment, spawning
from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.classes import Classes
from analysis.cohort.recruitment import Parents
from analysis.cohort.survival import Fish, Passage


class Felt(NamedTuple):
    """Errors in what the laws respond to, which show how far feedback would carry them. Most are multipliers."""

    numbers: Floats | float = 1.0  # by age
    biomass: Floats | float = 1.0  # by age
    ssb: float = 1.0
    spawners: float = 1.0
    added_gain_kg: float = 0.0
    targets: Floats | float = 1.0  # by cause
    added_births: Floats | float = 0.0  # by contingent and zone, as shares; the total does not change
    one_plus_history: bool = False  # as if merging had averaged all the plus group's histories of weight


def as_parents(millions: float, biomass_kt: float, gain_kt: float, felt: Felt) -> Parents:
    mean_gain_kg = float(ratio(gain_kt, millions)) + felt.added_gain_kg
    return Parents(millions * felt.spawners, biomass_kt * TONNES * felt.spawners, mean_gain_kg)


@dataclass(frozen=True)
class Young:
    passage: Passage
    born_millions: Floats  # [contingent, zone]
    dead_at_birth: float  # a share: all of `age_0_mortality`, if no step is left for it


class Year:
    def __init__(self, fish: Fish, rates: Floats, temperature_c: float, felt: Felt) -> None:
        """`rates` are [cause, age]."""
        self.setting, self.rates, self.temperature_c, self.felt = fish.setting, rates, temperature_c, felt
        scenario = self.setting.scenario
        self.older = Passage(fish, rates)
        self.seasons = spawning.seasons(scenario, temperature_c)
        # [millions, thousand tonnes, the same of last year's gain; contingent, zone]
        self.spawners = np.zeros((3, len(scenario.contingents), len(scenario.zones)))
        for season in self.seasons:
            zone = list(scenario.zones).index(season.ground.zone)
            self.spawners[..., zone] += spawning.spawners(scenario, season, self.older)
        law = scenario.recruitment
        self.young = self._young(law.age_0_mortality) if isinstance(law, BirthLaw) else None
        self.passages = [self.young.passage, self.older] if self.young else [self.older]

    def _young(self, mortality: float) -> Young:
        setting, scenario = self.setting, self.setting.scenario
        assert scenario.spawning is not None
        millions, biomass_kt, gain_kt = self.spawners.sum(axis=(1, 2))
        parents = as_parents(millions, biomass_kt, gain_kt, self.felt)
        total = recruitment.born_millions(scenario, setting.year, parents, self.temperature_c)
        share = ratio(self.spawners[1], biomass_kt) + self.felt.added_births
        born = total * ratio(share, share.sum())
        next_kg = growth.recruit_kg(scenario, setting.year + 1, total * np.exp(-mortality))
        born_at = max(int(season.step[-1]) for season in self.seasons) + 1
        steps_left = scenario.steps_per_year - born_at
        dead_at_birth = 0.0 if steps_left else -np.expm1(-mortality)
        birth_kg = min(scenario.spawning.birth_weight_kg, next_kg)
        types = setting.types
        stock = Classes.of_year_class(0, born * (1 - dead_at_birth), types.k, types.share, birth_kg, 0.0)
        hazard = np.full((scenario.steps_per_year, 1), mortality / max(steps_left, 1))
        fish = Fish(setting, stock, np.full(len(stock), next_kg), hazard, born_at)
        return Young(Passage(fish, self.rates), born, dead_at_birth)
