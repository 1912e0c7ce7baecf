"""Which runs the study makes, and what it keeps of each."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.errors import InputError, ScomberWarning
from abm.parameters.registry import own_laws
from abm.tables import TABLES
from abm.workers import TaskFailed, Workers
from analysis.experiments.common.per_recruit import per_million_recruits
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario
from analysis.experiments.common.steady_state import MEASURED_YEARS, SteadyState, recruiting
from analysis.experiments.common.years import (
    OF_THE_MEAN_FISH,
    TOTALS,
    Year,
    agent_years,
    expected_years,
    mean_by_age,
    until_settled,
)
from analysis.experiments.window.arms import GROWTH, PREDATION, Arms
from analysis.experiments.window.variants import AS_GIVEN

EVEN = "even year classes"  # the variant in which the arms must agree
CONTRASTED = ("uncrowded", "crowded")
_SPARSE = 0.25  # of the uncrowded year classes
_HEAVIER_BY = 0.35
_YIELD_CURVE = (0.05, 0.2, 0.4, 0.8, 1.4)
_SETTLED = 0.005  # how near a run's SSB, yield and M2 must be to those of a long run
_MOST_YEARS = 200
_PILOT_AGENTS = 500

_KINDS = TABLES["annual"].columns | TABLES["cohorts"].columns
_KINDS["landings_t"] = _KINDS["catch_t"]._replace(description="The weight landed.")
RESULT_COLUMNS = pa.schema(
    pa.field(
        name, _KINDS[name].type, metadata={"unit": _KINDS[name].unit, "description": _KINDS[name].description}
    )
    for name in ("age", *TOTALS, "catch_t", "eaten_t", *OF_THE_MEAN_FISH, "landings_t")
)


class Cell(NamedTuple):
    """One run. Runs of one replicate share their year classes, temperatures and moves."""

    variant: str
    year_classes: str
    f_per_year: float
    predators_respond: bool
    growth: str
    predation: str
    replicate: int


@dataclass(frozen=True)
class Design:
    reference: SteadyState  # where the arms agree
    multipliers: dict[str, float]  # of the reference's year classes, rising
    heavy_f: float
    replicates: int
    settling_years: int

    @classmethod
    def of(
        cls,
        own: SteadyState,
        uncrowded: float,
        crowded: float,
        heavy_f: float | None,
        replicates: int,
        pool: Workers,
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
                f"--heavy-f {heavy_f:g}: give a value well above the sum of the fleets' own f_per_year, "
                f"{own.f_per_year:.3g}, and at most {10 * own.f_unit:g}."
            )
        levels = {"sparse": _SPARSE * uncrowded, "uncrowded": uncrowded, "usual": 1.0, "crowded": crowded}
        if not uncrowded < 1 < crowded:
            del levels["usual"]
        multipliers = {name: multiple / uncrowded for name, multiple in levels.items()}
        extremes = product((uncrowded, crowded), (min(own.f_per_year, _YIELD_CURVE[0] * own.f_unit), heavy_f))
        settling = _settling_years(own, list(extremes), pool)
        return cls(
            own.scaled(uncrowded, settling + MEASURED_YEARS), multipliers, heavy_f, replicates, settling
        )

    @property
    def usual_f(self) -> float:
        return self.reference.f_per_year

    @property
    def years(self) -> int:
        """The length of a run. Its measured years are one whole cycle of the year classes."""
        return self.settling_years + MEASURED_YEARS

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
        keys = own.keys(cell.growth, cell.predation, cell.predators_respond)
        keys = own.reference.fished_at(lasting(keys, self.years), cell.f_per_year)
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


def last_years_by_age(keys: Keys, replicate: int = 0, measured: int = MEASURED_YEARS) -> pd.DataFrame:
    """Run the agents, and give each age's means over the last years."""
    scenario = quiet_scenario(keys)
    return mean_by_age(list(agent_years(scenario, replicate))[-measured:], scenario)


def run_cell(keys: Keys, replicate: int) -> dict[str, pd.DataFrame]:
    return {"results": last_years_by_age(keys, replicate).reset_index()}


def _settling_years(own: SteadyState, conditions: list[tuple[float, float]], pool: Workers) -> int:
    """The years that a run needs to settle under the slowest of these multiples of recruitment and levels of F."""
    needed = []
    for _, years in pool.each_finished(partial(_years_to_settle, own), conditions):
        if isinstance(years, TaskFailed):
            raise InputError(str(years)) if years.bad_input else years
        needed.append(years)
    if max(needed) >= _MOST_YEARS:
        warnings.warn(
            f"{own.keys['name']}: the stock still drifts after {_MOST_YEARS} years of constant recruitment and "
            "fishing, so the study's SSB and yield are not those of an equilibrium.",
            ScomberWarning,
            stacklevel=1,
        )
    return max(needed)


def _years_to_settle(own: SteadyState, condition: tuple[float, float]) -> int:
    recruits, f = condition[0] * own.recruits_millions, condition[1]
    keys = recruiting(own.keys, recruits) | {
        "predators": own.held_predators(),
        "agents_per_cohort": _PILOT_AGENTS,
    }
    scenario = quiet_scenario(lasting(own.started_near(own.fished_at(keys, f), recruits, f), _MOST_YEARS))

    def summary(years: list[Year]) -> list[float]:
        by_age, plus_group = mean_by_age(years, scenario), scenario.stock.ages.plus_group
        totals = [per_million_recruits(by_age, name, plus_group).sum() for name in ("ssb_t", "landings_t")]
        return [*totals, by_age["m2_integrated"].sum()]

    years = agent_years(scenario) if own_laws(scenario) else expected_years(scenario)
    decades, settled = until_settled(years, summary, MEASURED_YEARS, _SETTLED / 3)
    far = [
        n
        for n, decade in enumerate(decades)
        if not np.allclose(decade, decades[-1], rtol=_SETTLED, atol=1e-9)
    ]
    return MEASURED_YEARS * (max(far, default=0) + 1) if settled else _MOST_YEARS
