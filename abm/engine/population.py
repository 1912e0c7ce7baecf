"""The agents, held as columns and grouped by year class, the oldest first."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from abm.engine.layout import Agents
from abm.engine.threads import BLOCK, Threads
from abm.processes.inputs import Flags, Floats, Ints
from abm.scenario.schema import Scenario

Columns = dict[str, NDArray[Any]]

COLUMNS = {
    "agent_id": np.int64,
    "abundance": np.float64,  # fish
    "weight_kg": np.float64,
    "target_kg": np.float64,
    "peak_kg": np.float64,
    "birthday_kg": np.float64,  # the weight on the last 1 January
    "last_gain_kg": np.float64,
    "growth_multiplier": np.float64,
    "maturity_quantile": np.float64,
    "zone": np.int8,
    "mature": np.bool_,
    "followed": np.bool_,  # in the sample whose trajectories are saved
}


class Group(NamedTuple):
    """A run of agents with one year of birth and one contingent."""

    cohort: int
    contingent: int
    size: int


class Shoal(NamedTuple):
    """New fish that share a contingent and a zone."""

    contingent: int
    zone: int
    share: float


class Population:
    """A queue: year classes join at the back and leave from the front, so that no column is rebuilt each year."""

    def __init__(self, scenario: Scenario, threads: Threads) -> None:
        self._threads = threads
        self._agents_per_cohort = scenario.agents_per_cohort
        self._growth_cv = scenario.growth.individual_cv
        sample = scenario.output.trajectories.agents_per_cohort
        self._sample_share = 1.0 if sample == "all" else min(sample / scenario.agents_per_cohort, 1)
        self._store: Columns = {name: np.empty(0, dtype) for name, dtype in COLUMNS.items()}
        self._room = (len(scenario.ages) + 4) * scenario.agents_per_cohort
        self._front = self._back = 0
        self.groups: list[Group] = []
        self.next_id = 0
        self._blocks: tuple[int, list[Group], Ints] = 0, [], np.empty((0, 5), np.int64)

    def __len__(self) -> int:
        return self._back - self._front

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._store[column][self._front : self._back]

    def for_loop(self) -> Agents:
        return Agents(*(self[column] for column in Agents._fields))

    def blocks(self, year: int, first_age: int) -> Ints:
        """For each block: its number, first agent, end, age row and contingent. Row 0 is for this year's young."""
        if self._blocks[:2] != (year, self.groups):
            blocks: list[tuple[int, ...]] = []
            start = 0
            for cohort, contingent, size in self.groups:
                end, row = start + size, year - cohort - first_age + 1
                for first in range(start, end, BLOCK):
                    blocks.append((len(blocks), first, min(first + BLOCK, end), row, contingent))
                start = end
            self._blocks = year, self.groups.copy(), np.array(blocks, dtype=np.int64)
        return self._blocks[2]

    def of_groups(self, trait: str, rows: Ints) -> Ints:
        """The `cohort` or the `contingent` of the agents in some rows."""
        ends = np.cumsum([group.size for group in self.groups])
        return np.array([getattr(group, trait) for group in self.groups], dtype=np.int64)[
            ends.searchsorted(rows, "right")
        ]

    def add_year_class(
        self,
        cohort: int,
        millions: float,
        shoals: list[Shoal],
        weights_kg: tuple[float, float, float],
        draw: float,
    ) -> None:
        """Add agents whose traits are spread evenly over their distributions, in each shoal.

        `weights_kg` are the mean fish's weight on the last birthday, now and on the next; `draw` is uniform.
        """
        # Equal numbers of agents, whatever the shares, keep results a smooth function of the shares.
        each, spare = divmod(max(self._agents_per_cohort, len(shoals)), len(shoals))
        for index, shoal in enumerate(sorted(shoals)):
            size = each + (index < spare)
            multiplier = _growth_multipliers(size, self._growth_cv)
            birthday_kg, weight_kg, target_kg = (multiplier * mean_kg for mean_kg in weights_kg)
            self._make_room(size)
            values: dict[str, Any] = {
                **self.identities(size),
                "abundance": 1e6 * millions * shoal.share / size,
                "weight_kg": weight_kg,
                "target_kg": target_kg,
                "peak_kg": weight_kg,
                "birthday_kg": birthday_kg,
                "last_gain_kg": 0,
                "growth_multiplier": multiplier,
                "maturity_quantile": _quantiles(size, draw),
                "zone": shoal.zone,
                "mature": False,
            }
            self._fill(slice(len(self) - size, None), values, size)
            if self.groups and (self.groups[-1].cohort, self.groups[-1].contingent) == (
                cohort,
                shoal.contingent,
            ):
                size += self.groups.pop().size
            self.groups.append(Group(cohort, shoal.contingent, size))

    def identities(self, size: int) -> Columns:
        """Fresh ids for new agents, and which of them are followed."""
        self.next_id += size
        return {
            "agent_id": np.arange(self.next_id - size, self.next_id),
            "followed": _sample(size, self._sample_share),
        }

    def replace_oldest(self, count: int, groups: list[Group], columns: Columns) -> None:
        """Put fewer agents, or none, in the place of the first `count` groups."""
        size = sum(group.size for group in groups)
        self._front += sum(group.size for group in self.groups[:count]) - size
        self.groups[:count] = groups
        self._fill(slice(size), columns, size)

    def snapshot(self, columns: tuple[str, ...] = tuple(COLUMNS)) -> Columns:
        """Columns, and what else `restore` needs. They are views: copy those that will change."""
        groups = np.array(
            [(group.cohort, group.contingent, group.size) for group in self.groups], dtype=np.int64
        )
        return {"groups": groups, "next_id": np.array(self.next_id), **{name: self[name] for name in columns}}

    def restore(self, snapshot: Columns) -> None:
        """Go back to a snapshot. One without all columns will do if agents have only been added since."""
        self.groups = [Group(*map(int, group)) for group in snapshot["groups"]]
        self.next_id = int(snapshot["next_id"])
        size = sum(group.size for group in self.groups)
        self._make_room(max(size - len(self), 0))
        self._back = self._front + size
        for name in COLUMNS.keys() & snapshot.keys():
            self[name][:] = snapshot[name]

    def _fill(self, rows: slice, values: Mapping[str, Any], size: int) -> None:
        def fill(name: str) -> None:
            self[name][rows] = values[name]

        self._threads.each(list(values), fill, size)

    def _make_room(self, size: int) -> None:
        if self._back + size > len(self._store["zone"]):
            held = len(self)
            self._room = max(self._room, held + size + size // 2)

            def move_to_front(name: str) -> None:
                column = self[name]
                if len(self._store[name]) < self._room:
                    self._store[name] = np.empty(self._room, column.dtype)
                self._store[name][:held] = column

            self._threads.each(list(COLUMNS), move_to_front, held)
            self._front, self._back = 0, held
        self._back += size


@lru_cache(maxsize=4)
def _growth_multipliers(size: int, cv: float) -> Floats:
    """The means of equally likely slices of a lognormal, rising. Their own mean is exactly 1."""
    if cv == 0:
        return np.ones(size)
    weight_below: Floats = ndtr(ndtri(np.arange(size + 1) / size) - np.sqrt(np.log1p(cv**2)))
    return size * np.diff(weight_below)


@lru_cache(maxsize=4)
def _golden_order(size: int) -> Ints:
    """A shuffle that spreads any run of neighbours evenly, so that maturity is independent of size."""
    return np.argsort(np.argsort(np.arange(size) * ((5**0.5 - 1) / 2) % 1))


def _quantiles(size: int, draw: float) -> Floats:
    rank = _golden_order(size) + int(draw * size)
    return (rank - size * (rank >= size) + 0.5) / size


@lru_cache(maxsize=8)
def _sample(size: int, share: float) -> Flags:
    """Agents spread evenly from the smallest to the largest; at least one, unless none is wanted."""
    count = max(round(size * share), 1) if share else 0
    followed = np.zeros(size, dtype=bool)
    followed[((np.arange(count) + 0.5) * size / max(count, 1)).astype(int)] = True
    return followed
