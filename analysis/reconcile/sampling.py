"""How far a finite number of agents may stray from the expectation, before any feedback.

Whatever is measured is a sum over fish of (something of their size) x (something of their place and stage). Its error
is bounded by the share of fish that may have the wrong size, stage or place, times how much that changes it. Where all
of an age's fish fare alike the bound is therefore 0. docs/reconciliation.md derives each term.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.cohort import migration
from analysis.cohort.arrays import Flags, Floats, ratio
from analysis.cohort.survival import Passage

SIGMAS = 5.0  # chance errors are allowed this many standard deviations
ROUNDING = 1e-14
_SLICE_AGENTS = 2  # equally likely slices misjudge a curve that rises and falls by this many agents' shares
_PLUS_AGENTS = 3  # a merged agent holds at most this many even shares


@dataclass
class Past:
    """What a year class carries into the year. Each field is a share of its fish, or a ratio."""

    astray: float = ROUNDING  # summed error of abundance over sizes, stages and places
    misplaced: float = 0.0  # in the wrong zone, until all the fish of each class next meet
    heaviest: float = 1.0  # the greatest abundance of an agent, against the mean
    uneven: float = 0.0  # s.d. of agents' log abundance
    uneven_by_chance: float = 0.0  # the part of that which comes from where they have been

    @classmethod
    def of_plus_group(cls, parts: list[Self], shares: Floats) -> Self:
        mixed = cls(*(float(shares @ [getattr(part, f.name) for part in parts]) for f in fields(cls)))
        mixed.heaviest = max(
            _PLUS_AGENTS, *(share * part.heaviest for share, part in zip(shares, parts, strict=True))
        )
        # Merged agents are unequal, and each keeps the maturity quantile of one member, picked by chance.
        mixed.uneven = mixed.uneven_by_chance = 1.0
        return mixed


class Size(NamedTuple):
    """A quantity that depends on size, over the fish of each age."""

    top: Floats
    spread: Floats


class Place(NamedTuple):
    """A quantity that depends on zone and stage, such as the time spent near a predator."""

    top: Floats
    error: Floats  # of its mean, from where the agents are
    spread: Floats  # what each unit of `astray` adds to that


class Sampling:
    """One passage's bounds. The last axis of each result is `ages`, and the one before it is step."""

    def __init__(self, passage: Passage, past: Mapping[int, Past]) -> None:
        self.passage, stock, setting = passage, passage.fish.stock, passage.fish.setting
        self.ages, self._starts = np.unique(stock.age, return_index=True)  # those that have fish
        self._past = [past.get(age, Past()) for age in self.ages.tolist()]
        self._of_class = np.searchsorted(self.ages, stock.age)
        self._agents = max(setting.scenario.agents_per_cohort // migration.shoals(setting.scenario), 1)
        self._varied = len(setting.types.k) > 1
        by_class = passage.millions.sum(axis=1)
        self.millions = self._sum(by_class)  # [step, age]
        self._share = ratio(by_class, self.millions[:, self._of_class])  # [step, class]
        self._in_zone = passage.millions / np.maximum(by_class, 1e-300)[:, None]  # [step, zone, class]
        self.astray_at_start = self._carried("astray")
        self._survival()
        self._stages()
        self._zones()

    def size(self, values: Floats) -> Size:
        """From values [..., class]."""
        high, low = self._max(values), -self._max(-values)
        return Size(np.maximum(high, -low), high - low)

    def weight(self, mean_kg: Floats) -> Floats:
        """By class, but no heavier than the heaviest agent, which holds all the weight of the tail."""
        stock, cv = self.passage.fish.stock, self.passage.fish.setting.scenario.growth.individual_cv
        agents = self.passage.fish.setting.scenario.agents_per_cohort
        return np.minimum(stock.k, agents * ndtr(np.sqrt(np.log1p(cv**2)) + ndtri(1 / agents))) * mean_kg

    def place(self, by_zone: Floats, only: Flags | None = None) -> Place:
        """From values [..., step, zone], which count for `only` some classes."""
        of_class = np.einsum("...sz,szc->...sc", by_zone, self._in_zone)
        spread = self.size(of_class if only is None else of_class * only)
        # A class's errors sum to 0 over the zones, so only differences from one zone count: the least certain.
        reference = np.take_along_axis(by_zone, self._least_certain[(None,) * (by_zone.ndim - 2)], axis=-1)
        contrast = np.abs(by_zone[..., None] - reference[..., None, :])
        counts = 1.0 if only is None else self._max(only * 1.0)
        error = spread.spread * (self._stage_error + self.size_error * self._varied)
        error += (contrast * self._zone_error).sum(axis=-2) * counts
        across_zones = (contrast * self._split).max(axis=-2) * counts
        return Place(spread.top, error, spread.spread + across_zones)

    def mean_error(self, size: Size, place: Place, astray: Floats | float) -> Floats:
        """Of the product's mean over the fish."""
        by_place = size.top * (place.error + astray * place.spread)
        return np.asarray(by_place + size.spread * place.top * (self.size_error + astray))

    def total_error(self, size: Size, place: Place, astray: Floats) -> Floats:
        """Of the product's sum over the fish, for each fish there is."""
        by_place = size.top * (place.error + astray * np.maximum(place.top, place.spread))
        return np.asarray(by_place + size.spread * place.top * self.size_error)

    def following(self, astray: Floats) -> dict[int, Past]:
        """What each age carries into the next year."""
        carried = astray, self._misplaced_at_end, self._heaviest, self._uneven, self._uneven_by_chance
        return {int(age): Past(*values) for age, *values in zip(self.ages, *carried, strict=True)}

    def _carried(self, name: str) -> Floats:
        return np.array([getattr(past, name) for past in self._past])

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _max(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self._starts, axis=-1)

    def _survival(self) -> None:
        """Uneven survival leaves the fish to fewer agents, so that each one counts for more."""
        passage, stock, types = self.passage, self.passage.fish.stock, self.passage.fish.setting.types
        surviving = np.exp(-passage.hazard)
        of_class = (self._in_zone * surviving).sum(axis=1)
        mean = self._sum(self._share * of_class)
        within = self._sum(self._share * (self._in_zone * (surviving - of_class[:, None]) ** 2).sum(axis=1))
        between = self._sum(self._share * (of_class - mean[:, self._of_class]) ** 2)
        self._uneven_by_chance = self._carried("uneven_by_chance") + ratio(np.sqrt(within), mean).sum(axis=0)
        self._uneven = self._carried("uneven") + ratio(np.sqrt(within + between), mean).sum(axis=0)

        # Growth types too rare to have an agent cannot hold the heaviest one.
        kind = self._of_class * len(types.k) + np.searchsorted(types.k, stock.k)
        of_type = np.bincount(kind, self._share.max(axis=0))[kind]
        occupied = (passage.millions > 0) & (of_type >= min(types.share.max() / self._agents, 0.5))
        best = self._max(np.where(occupied, surviving, 0).max(axis=1))
        worst = -self._max(np.where(occupied, -surviving, -1).max(axis=1))
        advantage = np.log(np.maximum(ratio(best, mean), 1)).sum(axis=0)
        self.concentration = np.exp(np.minimum(advantage, np.log(self._agents) + 1))
        self._heaviest = np.minimum(self._carried("heaviest") * self.concentration, self._agents)
        self._one_agent = self._heaviest / self._agents
        hazard_range = np.maximum(1 - ratio(worst, best), 0).sum(axis=0)
        self.size_error = _SLICE_AGENTS * self._one_agent + types.unresolved(hazard_range)

    def _variance(self, log_sd: Floats) -> Floats:
        """Of agents' abundance, against its mean; none can exceed the heaviest."""
        return np.minimum(np.expm1(np.minimum(log_sd, 20) ** 2), self._heaviest - 1)

    def _stages(self) -> None:
        """The share of an age that may be at the wrong stage of maturity."""
        stock = self.passage.fish.stock
        mature = self._sum(self._share * stock.mature)  # [step, age]
        self._own_stage = np.where(stock.mature, mature[:, self._of_class], 1 - mature[:, self._of_class])
        binomial = np.sqrt(np.maximum(mature * (1 - mature), 0).max(axis=0) / self._agents)
        # Sizes and quantiles form a lattice, in which an ogive crosses sqrt(n) cells, each an error of variance 1/6.
        lattice = np.minimum(self._agents**-0.75 / np.sqrt(6), binomial) * self._varied
        by_chance = binomial * np.sqrt(self._variance(self._uneven_by_chance))
        bound = self._one_agent + SIGMAS * np.hypot(lattice * np.sqrt(self._heaviest), by_chance)
        self._stage_error = bound * (self.size(stock.mature * 1.0).spread > 0)

    def _zones(self) -> None:
        """The share of an age that may be in the wrong zone, [step, zone, age]. It is 0 where no class is divided."""
        setting, in_zone = self.passage.fish.setting, self._in_zone
        self._split = self._max(((in_zone > 0) & (in_zone < 1 - 1e-12)) * 1.0)
        any_split = self._split.any(axis=1)
        moves = setting.scenario.migration.moves
        draws = np.zeros(len(in_zone) + 1)
        for boundary, departures in setting.timetable.items():
            draws[boundary] = sum(len(moves[move].to) - (share == 1) for move, share in departures)
        so_far = np.cumsum(draws[:-1])[:, None]
        since_gathered = so_far - np.maximum.accumulate(so_far * ~any_split, axis=0)
        # Each draw sends the right number of agents to within one: a variance of at most 1/4.
        rounding = np.minimum(since_gathered, SIGMAS * np.sqrt(since_gathered / 4)) * self._one_agent
        # It is blind to abundance and stage, so for these it does no better than independent draws.
        blind_to = self._variance(self._uneven)[self._of_class]
        blind_to = self._share * (blind_to + (1 + blind_to) * (1 - self._own_stage))
        variance = self._sum(blind_to[:, None] * in_zone * (1 - in_zone)) * draws.any() / self._agents
        by_chance = np.hypot(rounding[:, None], SIGMAS * np.sqrt(np.maximum(variance, 0)))
        carried = self._carried("misplaced") * np.logical_and.accumulate(any_split, axis=0)
        self._zone_error = np.hypot(by_chance, carried[:, None]) * self._split
        self._least_certain = (self._zone_error + self._split).argmax(axis=1)  # [step, age]
        scattered = np.count_nonzero(self._sum(self.passage.survivors), axis=0) > 1
        at_end = self._zone_error[-1].max(axis=0) + draws[-1] * self._one_agent + self._stage_error
        self._misplaced_at_end = np.minimum(at_end, 1) * scattered * bool(moves)
