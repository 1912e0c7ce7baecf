"""Which runs the study makes, and what it keeps of each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.errors import InputError
from abm.output.memory import run_replicate
from abm.tables import TABLES
from analysis.experiments.common.per_recruit import OF_THE_MEAN_FISH, TOTALS, mean_by_age
from analysis.experiments.common.reference import Reference
from analysis.experiments.common.scenarios import Keys, quiet_scenario
from analysis.experiments.window.arms import GROWTH, PREDATION, SETTLING_YEARS, YEARS, Arms
from analysis.experiments.window.variants import AS_GIVEN

EVEN = "even year classes"  # the variant in which the arms must agree
CONTRASTED = ("uncrowded", "crowded")
_SPARSE = 0.25  # of the uncrowded year classes
_HEAVIER_BY = 0.35
_YIELD_CURVE = (0.05, 0.2, 0.4, 0.8, 1.4)

_KINDS = TABLES["annual"].columns | TABLES["cohorts"].columns
RESULT_COLUMNS = pa.schema(
    pa.field(
        name, _KINDS[name].type, metadata={"unit": _KINDS[name].unit, "description": _KINDS[name].description}
    )
    for name in ("age", *TOTALS, "catch_t", "eaten_t", *OF_THE_MEAN_FISH)
)


class Cell(NamedTuple):
    """One run. Runs of one replicate share their year classes, weather and moves."""

    variant: str
    year_classes: str
    f_per_year: float
    predators_respond: bool
    growth: str
    predation: str
    replicate: int


@dataclass(frozen=True)
class Design:
    reference: Reference  # where the arms agree
    multipliers: dict[str, float]  # of the reference's year classes, rising
    heavy_f: float
    replicates: int

    @classmethod
    def of(
        cls, own: Reference, uncrowded: float, crowded: float, heavy_f: float | None, replicates: int
    ) -> "Design":
        """`uncrowded`, which is the reference, and `crowded` are multiples of the scenario's own year classes."""
        if not 0.01 <= uncrowded < crowded <= 100:
            raise InputError(
                f"--uncrowded {uncrowded:g} and --crowded {crowded:g}: give multiples of the scenario's year classes "
                "from 0.01 to 100, the second larger than the first."
            )
        if heavy_f is None:
            heavy_f = float(f"{own.f_per_year + _HEAVIER_BY * own.f_unit:.12g}")
        elif not own.f_per_year + 0.01 * own.f_unit < heavy_f <= 10 * own.f_unit:
            raise InputError(
                f"--heavy-f {heavy_f:g}: give an F well above the scenario's own, {own.f_per_year:.3g}, "
                f"and at most {10 * own.f_unit:g}."
            )
        levels = {"sparse": _SPARSE * uncrowded, "uncrowded": uncrowded, "usual": 1.0, "crowded": crowded}
        if not uncrowded < 1 < crowded:
            del levels["usual"]
        multipliers = {name: multiple / uncrowded for name, multiple in levels.items()}
        return cls(own.scaled(uncrowded, YEARS), multipliers, heavy_f, replicates)

    @property
    def usual_f(self) -> float:
        return self.reference.f_per_year

    def recruits_millions(self, year_classes: str) -> float:
        return self.multipliers[year_classes] * self.reference.recruits_millions

    @property
    def f_levels(self) -> list[float]:
        """The two that are compared, and enough others to trace the yield curve for F0.1."""
        compared, unit = [self.usual_f, self.heavy_f], self.reference.f_unit
        others = [f * unit for f in _YIELD_CURVE if all(abs(f * unit - g) > 0.3 * f * unit for g in compared)]
        return sorted(compared + others)

    def cells(self, variants: list[str]) -> Iterator[Cell]:
        compared, every = (self.usual_f, self.heavy_f), range(self.replicates)
        others = [level for level in self.multipliers if level not in CONTRASTED]
        blocks = [
            product([AS_GIVEN], CONTRASTED, self.f_levels, [False], GROWTH, PREDATION, every),
            product([AS_GIVEN], others, compared, [False], GROWTH, PREDATION, every),
            product([AS_GIVEN], CONTRASTED, [self.usual_f], [True], GROWTH, PREDATION, every),
            product(
                [v for v in variants if v != AS_GIVEN], ["crowded"], compared, [False], GROWTH, PREDATION, [0]
            ),
            # Not the replicate that the rates by age were fitted to.
            product([EVEN], ["uncrowded"], [self.usual_f], [False], GROWTH, PREDATION, [1]),
        ]
        return (Cell._make(values) for block in blocks for values in block)

    def opposite_cells(self) -> dict[str, Cell]:
        """Two runs that between them have both kinds of growth, of predation and of year classes, and both Fs."""
        return {
            "Crowded, with responsive growth and predation by length": Cell(
                AS_GIVEN, "crowded", self.usual_f, False, "responsive", "by_length", 0
            ),
            "Uncrowded and heavily fished, with growth held and predation by age": Cell(
                AS_GIVEN, "uncrowded", self.heavy_f, False, "held", "by_age", 0
            ),
        }

    def keys(self, cell: Cell, arms: dict[str, Arms]) -> Keys:
        own = arms[AS_GIVEN if cell.variant == EVEN else cell.variant]
        keys = own.reference.fished_at(
            own.keys(cell.growth, cell.predation, cell.predators_respond), cell.f_per_year
        )
        if cell.variant != EVEN:
            # Every replicate has the same sizes in its own order, so that their mean is exactly the stated one.
            order = np.random.default_rng([keys["seed"], cell.replicate])
            keys["recruitment"] = {
                "law": "series",
                "numbers_millions": order.permutation(self.reference.year_classes_millions).tolist(),
                "repeat": True,
                "multiplier": self.multipliers[cell.year_classes],
            }
        return own.reference.started_near(keys, self.recruits_millions(cell.year_classes), cell.f_per_year)


def run_cell(keys: Keys, replicate: int) -> dict[str, pd.DataFrame]:
    """A row for each age, with its means over the years after the stock has settled."""
    scenario = quiet_scenario(keys)
    run, first_year = run_replicate(scenario, replicate), scenario.years.first + SETTLING_YEARS
    by_age = mean_by_age(run.cohorts, first_year)
    for table, column in ((run.catch, "catch_t"), (run.predation, "eaten_t")):
        measured = table[table["year"] >= first_year]
        by_age[column] = measured.groupby("age")[column].sum() / measured["year"].nunique()
    return {"results": by_age.reset_index()}
