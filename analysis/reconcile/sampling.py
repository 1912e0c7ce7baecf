"""The share of a year class's fish that a finite number of agents may give the wrong size, stage or zone.

An error has two parts, on its first axis. Bias comes from rounding to whole agents, and adds up over ages and years.
Chance differs from one year class and year to the next, and adds in quadrature. docs/reconciliation.md derives them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from abm.processes.selectivity import Dome
from analysis.cohort import migration
from analysis.cohort.arrays import Flags, Floats, ratio
from analysis.cohort.survival import Passage

SIGMAS = 5.0  # standard deviations allowed for chance
AGENTS_PER_DRAW = 32_768  # the engine draws the movers of each block of agents apart
_PLUS_AGENTS = 3  # a merged agent holds at most this many even shares


@dataclass
class Past:
    """What a year class carries into the year."""

    bias: float = 1e-14  # of abundance, summed over sizes, stages and zones; at first, rounding alone
    chance: float = 0.0
    misplaced: float = 0.0  # the share in the wrong zone, until all the fish of each class next meet
    best_path: float = 1.0  # against the mean, the abundance of an agent that always survived best
    best_size: float = 1.0  # and that of the mean agent of the size that did
    uneven: float = 0.0  # s.d. of log abundance among agents of one size

    @classmethod
    def of_plus_group(cls, parts: list[Self], shares: Floats) -> Self:
        mixed = cls(*(float(shares @ [getattr(part, f.name) for part in parts]) for f in fields(cls)))
        mixed.best_path = max(_PLUS_AGENTS, *(shares * [part.best_path for part in parts]))
        mixed.best_size = max(1, *(shares * [part.best_size for part in parts]))
        mixed.uneven = (
            1.0  # merged agents are unequal, and each keeps one member's maturity quantile by chance
        )
        return mixed


class Sampling:
    """For one passage. The last axis of each result is `ages`: those that have fish."""

    def __init__(self, passage: Passage, past: Mapping[int, Past]) -> None:
        self._passage, stock, setting = passage, passage.fish.stock, passage.fish.setting
        self.ages, self._starts = np.unique(stock.age, return_index=True)
        self._past = [past.get(age, Past()) for age in self.ages.tolist()]
        self.age_of = np.searchsorted(self.ages, stock.age)  # by class
        self._agents = max(setting.scenario.agents_per_cohort // migration.allocation_count(setting.scenario), 1)
        self.sizes_vary = len(setting.types.k) > 1
        by_class = passage.millions.sum(axis=1)
        self.millions = self.summed(by_class)  # [step, age]
        self.share = ratio(by_class, self.millions[:, self.age_of])  # [step, class]
        self.in_zone = passage.millions / np.maximum(by_class, 1e-300)[:, None]  # [step, zone, class]
        self.astray_at_start = np.array([self._carried("bias"), self._carried("chance")])

        # Classes of one age, contingent and growth type lie together; they differ in stage and history alone.
        traits = np.array([stock.age, stock.contingent, stock.k])
        is_new = np.diff(traits, prepend=-1).any(axis=0)
        self._size_starts, self._size_of = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        self._size_share = self._of_size(self.share)
        kind = self.age_of * len(setting.types.k) + np.searchsorted(setting.types.k, stock.k)
        of_type = np.bincount(kind, self.share.max(axis=0))[kind]
        # A growth type too rare to have an agent is wrong by its own fish at most, not by an agent's.
        self.presence = np.minimum(of_type * (self._agents + 1) / setting.types.share.max(), 1)
        self._survival()
        self._stages()
        self._zones()

    def summed(self, values: Floats) -> Floats:
        """Over each age's classes."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def most(self, values: Floats | Flags) -> Floats:
        return np.asarray(np.maximum.reduceat(values, self._starts, axis=-1), dtype=np.float64)

    def astray_after(self, added: Floats) -> Floats:
        """The error of abundance at the end of a year whose deaths add this much."""
        bias, chance = self.astray_at_start
        astray = np.array([bias + added[0], np.hypot(chance, added[1])]) * self.concentration
        return np.asarray(np.minimum(astray, 1e12))

    def following(self, astray: Floats) -> dict[int, Past]:
        """What each age carries into the next year."""
        carried = *astray, self._misplaced_at_end, self._best_path, self._best_size, self._uneven
        return {int(age): Past(*values) for age, *values in zip(self.ages, *carried, strict=True)}

    def _carried(self, name: str) -> Floats:
        return np.array([getattr(past, name) for past in self._past])

    def _of_size(self, values: Floats) -> Floats:
        """For each class, the sum over the classes of its size."""
        return np.add.reduceat(values, self._size_starts, axis=-1)[..., self._size_of]

    def _survival(self) -> None:
        """Uneven survival leaves the fish to fewer agents, so that each one counts for more."""
        surviving = np.exp(-self._passage.hazard)
        weighted = self.share * (self.in_zone * surviving).sum(axis=1)
        mean, of_size = self.summed(weighted), ratio(self._of_size(weighted), self._size_share)
        variance = self.summed(self.share * (self.in_zone * (surviving - of_size[:, None]) ** 2).sum(axis=1))
        self._uneven = self._carried("uneven") + ratio(np.sqrt(variance), mean).sum(axis=0)

        occupied = (self.in_zone > 0) & (self.presence == 1)
        best = self.most(np.where(occupied, surviving, 0).max(axis=1))
        self._best_path = self._carried("best_path") * self._advantage(best, mean)
        self._best_size = self._carried("best_size") * self._advantage(
            self.most(of_size * (self.presence == 1)), mean
        )
        before = self._heaviest(*map(self._carried, ("best_path", "best_size", "uneven")))
        heaviest = self._heaviest(self._best_path, self._best_size, self._uneven)
        self.concentration = np.maximum(heaviest / before, 1)
        self._one_agent = np.minimum(heaviest / self._agents, 1)
        self._abundance_variance = np.minimum(
            np.expm1(np.minimum(self._uneven, 10) ** 2), self._best_path - 1
        )

        # Equally likely slices misjudge a curve by one agent's share each time that it rises or falls.
        curves = [cause.keys.selectivity for cause in self._passage.fish.setting.causes]
        turns = 2 if any(isinstance(curve, Dome) for curve in curves) else 1
        worst = -self.most(np.where(occupied, -surviving, -1).max(axis=1))
        hazard_range = ratio(np.maximum(best - worst, 0), best).sum(axis=0)
        self.size_error = turns * self._one_agent + self._unresolved(hazard_range)

    def _advantage(self, best: Floats, mean: Floats) -> Floats:
        """Over the year. Past the number of agents, one would hold all the fish."""
        log_advantage = np.log(np.maximum(ratio(best, mean), 1)).sum(axis=0)
        return np.asarray(np.exp(np.minimum(log_advantage, np.log(self._agents) + 1)))

    @staticmethod
    def _heaviest(best_path: Floats, best_size: Floats, uneven: Floats) -> Floats:
        """The abundance of a heavy agent against the mean. Few agents take the best path year after year."""
        cv = np.sqrt(np.expm1(np.minimum(uneven, 10) ** 2))
        return np.asarray(np.minimum(best_path, best_size * (1 + cv) ** 2))

    def _unresolved(self, hazard_range: Floats) -> Floats:
        """The share of fish that the cohort equations' own growth types may put on the wrong side of a curve."""
        fish, types = self._passage.fish, self._passage.fish.setting.types
        if not self.sizes_vary:
            return 0 * hazard_range
        share = np.full_like(hazard_range, types.share.max() / 2 if types.too_sharp else 1e-6)
        for limit_cm in {cause.keys.selectivity.min_length_cm for cause in fish.setting.causes} - {0}:
            # The type astride a minimum size is taken as of even density, with one hazard in place of two.
            astride = self.summed(
                self.share * (np.abs(types.share_from(limit_cm, fish.length_cm) - 0.5) < 0.5)
            )
            share += astride.max(axis=0) * (types.share.max() + np.minimum(hazard_range, 2) / 8)
        return share

    def _stages(self) -> None:
        mature = self._passage.fish.stock.mature
        self._other_stage = np.abs(mature - ratio(self._of_size(self.share * mature), self._size_share))
        undecided = self.share * self._other_stage / 2
        self.near_ogive = ratio(undecided, self.summed(undecided)[:, self.age_of])  # shares of stages' errors
        independent = self.summed(undecided).max(axis=0) / self._agents * self._best_size
        # Sizes and quantiles form a lattice, in which an ogive cuts sqrt(n) cells, each with a variance of 1/6.
        lattice = np.minimum(self._agents**-1.5 / 6 * self._best_size, independent) * self.sizes_vary
        chance = SIGMAS * np.sqrt(lattice + independent * self._abundance_variance)
        has_both = self.most(mature) * self.most(~mature)
        self.stage_error = np.array([self._one_agent, chance]) * has_both

    def _zones(self) -> None:
        """Zones' errors are [step, zone, age], and all chance. They are 0 where no class is divided."""
        setting, in_zone = self._passage.fish.setting, self.in_zone
        self.divided = self.most((in_zone > 0) & (in_zone < 1 - 1e-12))
        anywhere: Flags = np.any(self.divided, axis=1)
        never_gathered = np.logical_and.accumulate(anywhere, axis=0)

        def since_gathered(by_step: Floats) -> Floats:
            so_far = np.cumsum(by_step, axis=0)
            return np.asarray(so_far - np.maximum.accumulate(so_far * ~anywhere, axis=0))

        moves = setting.scenario.migration.moves
        draws, blind_draws, by_stage = np.zeros((3, len(in_zone) + 1, 1))
        for boundary, departures in setting.timetable.items():
            for move, share in departures:
                count, one_stage = (
                    len(moves[move].to) - (share == 1),
                    moves[move].who in ("mature", "immature"),
                )
                draws[boundary] += count
                blind_draws[boundary] += count * (not one_stage)
                by_stage[boundary] += one_stage
        # Each draw sends the right number of agents to within one: a variance of at most 1/4.
        draws *= math.ceil(setting.scenario.agents_per_cohort / AGENTS_PER_DRAW)
        made = since_gathered(draws[:-1])
        rounding = np.minimum(made, SIGMAS * np.sqrt(made / 4)) * self._one_agent
        known = (rounding**2 + (self._carried("misplaced") * never_gathered) ** 2)[:, None]
        # It is blind to abundance, and may be to stage: for these it does no better than independent draws.
        binomial = SIGMAS**2 * bool(moves) * self.share[:, None] * np.maximum(in_zone * (1 - in_zone), 0)
        even_share = self._best_size / self._agents
        of_abundance = self.summed(binomial) * self._abundance_variance * even_share
        of_stage = (
            self.summed(binomial * self._other_stage[:, None]) * (1 + self._abundance_variance) * even_share
        )
        stages_mixed = never_gathered | (since_gathered(blind_draws[:-1]) > 0)
        mixed_before = np.vstack([never_gathered[:1], stages_mixed[:-1]]) | stages_mixed
        then_parted = since_gathered(by_stage[:-1] * mixed_before) > 0
        self.zone_error, self.zone_error_of_stage = (
            np.sqrt(known + of_abundance + of_stage * counts[:, None]) * self.divided
            for counts in (then_parted, stages_mixed | then_parted)
        )
        scattered = np.count_nonzero(self.summed(self._passage.survivors), axis=0) > 1
        at_end = (
            self.zone_error_of_stage[-1].max(axis=0)
            + draws[-1] * self._one_agent
            + self.stage_error.sum(axis=0)
        )
        self._misplaced_at_end = np.minimum(at_end, 1) * scattered * bool(moves)
