"""The stock as classes of identical fish, each spread over the zones."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from abm.scenario.schema import Scenario
from analysis.cohort.arrays import Flags, Floats, Integers, ratio

_HISTORY = ("mean_kg", "peak_mean_kg")
_EXTINCT = 1e-270  # millions
_NEGLIGIBLE = 1e-16  # of an age's fish: lost in rounding when they are summed


@dataclass(frozen=True)
class Classes:
    """Every field has one entry a class. A fish weighs `k` times the mean fish of its history."""

    age: Integers
    contingent: Integers
    k: Floats
    mean_kg: Floats
    peak_mean_kg: Floats  # the most that the mean fish has weighed; length follows it
    mean_gain_kg: Floats  # over the year before
    quantile_from: Floats  # the fish's maturity quantiles are spread evenly over this range
    quantile_to: Floats
    mature: Flags
    millions: Floats  # [class, zone]

    @classmethod
    def of_year_class(
        cls, age: int, millions: Floats, k: Floats, share: Floats, mean_kg: float, mean_gain_kg: float
    ) -> Self:
        """Immature fish, from their numbers by contingent and zone and the share of each growth type."""
        contingent, kind = np.indices((len(millions), len(k))).reshape(2, -1)
        each = np.ones(len(kind))
        return cls(
            age=np.full(len(kind), age),
            contingent=contingent,
            k=k[kind],
            mean_kg=each * mean_kg,
            peak_mean_kg=each * mean_kg,
            mean_gain_kg=each * mean_gain_kg,
            quantile_from=each * 0,
            quantile_to=each,
            mature=each == 0,
            millions=millions[contingent] * share[kind, None],
        )

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(**{f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)})

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, chosen: Any) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    @property
    def total_millions(self) -> Floats:
        total: Floats = self.millions.sum(axis=1)
        return total

    @property
    def weight_kg(self) -> Floats:
        return self.k * self.mean_kg

    def length_cm(self, scenario: Scenario, mean_kg: Floats | None = None) -> Floats:
        """Length now, or once the mean fish weighs `mean_kg`."""
        relation = scenario.stock.length_weight
        peak = self.peak_mean_kg if mean_kg is None else np.maximum(self.peak_mean_kg, mean_kg)
        length: Floats = (self.k * peak / relation.a_kg) ** (1 / relation.b)
        return length

    def by_age(self, values: Floats, ages: range) -> Floats:
        """Sum one value a class over each age."""
        return np.bincount(self.age - ages[0], values, len(ages)).astype(np.float64)

    def slices(self) -> list[tuple[int, slice]]:
        """Each age that has classes, and where they lie. They must be in order of age, as `merged` leaves them."""
        ages, starts, counts = (
            found.tolist() for found in np.unique(self.age, return_index=True, return_counts=True)
        )
        return [
            (age, slice(start, start + count)) for age, start, count in zip(ages, starts, counts, strict=True)
        ]

    def has_histories(self, age: int) -> bool:
        """Whether the age's mean fish differ, as those of a plus group's year classes may."""
        return any(len(np.unique(getattr(self, name)[self.age == age])) > 1 for name in _HISTORY)

    def with_one_history(self, age: int) -> Self:
        """With the mean fish of all that age's year classes averaged."""
        chosen = self.age == age
        share = ratio(self.total_millions * chosen, self.total_millions @ chosen)
        means: dict[str, Any] = {
            n: np.where(chosen, share @ getattr(self, n), getattr(self, n)) for n in _HISTORY
        }
        return replace(self, **means)

    def merged(self) -> Self:
        """Join classes that have become identical and drop empty ones, which keeps the plus group small."""
        total = self.total_millions
        kept = self[total > _NEGLIGIBLE * np.bincount(self.age, total)[self.age] + _EXTINCT]
        if not len(kept):
            return kept
        traits = np.array([getattr(kept, f.name) for f in fields(kept) if f.name != "millions"])
        order = np.lexsort(traits[::-1])
        starts = np.flatnonzero(np.append(True, np.diff(traits[:, order]).any(axis=0)))
        return replace(kept[order[starts]], millions=np.add.reduceat(kept.millions[order], starts))
