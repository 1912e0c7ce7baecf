"""The nominal tolerance of each cell at level 2: a share that falls with the number of agents, times a scale.

Where chance plays no part the share is 1e-9. Where a scenario's sampling error exceeds the nominal tolerance,
`sampling_error.py` measures it. So these rules decide how sharp and how quick a check is, not whether a sound run passes.
"""

from collections.abc import Iterator

import numpy as np

from abm.parameters.registry import own_laws
from abm.processes.growth import LettGrowth
from abm.processes.selectivity import Flat, SelectivityAtAge
from abm.scenario.schema import Scenario
from analysis.cohort import migration
from analysis.cohort.arrays import Flags, Floats, ratio
from analysis.reconcile.checks import EXACT
from analysis.reconcile.run_tables import RunTables, has_underflowed

# Multiples of the share that an annual total has. They are set so that sound runs of nw-atlantic use under half.
_MEAN_OF_AN_AGE, _PART_OF_AN_AGE, _PART_OF_A_ZONE = 0.25, 2.0, 8.0

_MEANS = (
    "numbers_millions",
    "survivors_millions",
    "survivors_t",
    "other_deaths_millions",
    "m1",
    "mean_length_cm",
    "mean_weight_kg",
)
_OF_MATURE_FISH = (
    "ssb_t",
    "mature_fraction",
    "mature_millions",
    "spawners_t",
    "spawners_millions",
    "born_millions",
)
_OF_LENGTH = ("mean_length_cm", "mean_condition", "days_in_window", "days_exposed")


def nominal_share(scenario: Scenario) -> float:
    """For an annual total: one agent's share of a year class, and an allowance for chance. 0.16% with 2,000 agents."""
    agents = max(scenario.agents_per_cohort / migration.allocation_count(scenario), 1)
    return float(1 / agents + 0.05 / np.sqrt(agents))


class Tolerances:
    """Give `of_span` each span of years in order, since the effects of chance persist."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._share = scenario, nominal_share(scenario)
        self._partly_mature = self._mixed_plus_group = False

    def of_span(
        self, tables: RunTables, found: dict[str, Floats], expected: dict[str, Floats]
    ) -> Iterator[tuple[str, Floats, Floats]]:
        """Each quantity, with its scale and its share."""
        size = {quantity: np.fmax(np.abs(it), np.abs(found[quantity])) for quantity, it in expected.items()}
        fate, stage, length = self._chance(expected)
        underflowed = has_underflowed(tables["cohorts"])
        for quantity in expected:
            table, _, column = quantity.partition(".")
            by_chance = length if column in _OF_LENGTH or table == "lengths" else fate
            by_chance = by_chance | stage if column in _OF_MATURE_FISH else by_chance
            by_chance = by_chance & (not self._is_set_by_a_law(table, column))
            if "age" not in tables[table].axes:
                by_chance = by_chance.any(axis=1)
            scale, multiple = _scale(quantity, size)
            share = np.where(by_chance, max(multiple * self._share, 2 * EXACT), EXACT)
            if table == "cohorts" and not column.endswith(("_millions", "_t")):
                share = np.where(underflowed, np.inf, share)
            others = [axis for axis, key in enumerate(tables[table].axes) if key not in ("year", "age")]
            yield quantity, scale, np.expand_dims(share, others)

    def _is_set_by_a_law(self, table: str, column: str) -> bool:
        """Whether the column follows from stored values alone, with no sum over agents."""
        scenario = self._scenario
        if column == "rate_per_year":  # a harvest rule reads the SSB of 1 January, which a census replaces
            return all(value is None for _, value in scenario.stock.ssb_census)
        if (table, column) == ("annual", "recruits_millions"):  # other laws may read the spawners' last gain
            return not scenario.has_births and "recruitment" not in own_laws(scenario)
        return table in ("predator_stocks", "environment") or column in ("temperature_c", "target_t")

    def _chance(self, expected: dict[str, Floats]) -> tuple[Flags, Flags, Flags]:
        """[year, age]: where a finite number of agents can misjudge survival and weight, maturity, and length."""
        scenario, seasonal = self._scenario, self._scenario.seasonal_growth
        moves, relation = scenario.migration.moves, scenario.stock.length_weight
        mature, length_cm = expected["cohorts.mature_fraction"], expected["cohorts.mean_length_cm"]
        stage = np.logical_or.accumulate((mature * (1 - mature) > 1e-12).any(axis=1)) | self._partly_mature
        # The plus group averages neighbouring agents. Its fish are all alike if its mean length fits its mean weight.
        standard_kg = relation.a_kg * length_cm[:, -1] ** relation.b
        unlike = ~np.isclose(standard_kg, expected["cohorts.mean_weight_kg"][:, -1], rtol=1e-12, atol=0)
        mixed = (np.logical_or.accumulate(unlike) & scenario.stock.ages.plus_group) | self._mixed_plus_group
        self._partly_mature, self._mixed_plus_group = bool(stage[-1]), bool(mixed[-1])

        sizes_vary = np.full(mature.shape, scenario.growth.individual_cv > 0)
        sizes_vary[:, -1] |= mixed
        curves = [it.selectivity for it in (*scenario.predators.values(), *scenario.fleets.values())]
        size_matters = (
            isinstance(scenario.growth, LettGrowth)
            or bool(seasonal or own_laws(scenario))
            or any(not isinstance(curve, Flat | SelectivityAtAge) or curve.min_length_cm for curve in curves)
        )
        stage_matters = any(move.who in ("mature", "immature") for move in moves) or bool(
            seasonal and seasonal.condition
        )
        moves_divide = any(
            move.date_count > 1
            or move.fraction % 1
            or len(move.to) > 1
            or move.by_length
            or move.by_condition
            for move in moves
        )
        size_matters |= any(move.is_individual for move in moves)
        fate = (sizes_vary & size_matters) | (stage[:, None] & stage_matters) | moves_divide
        return fate, stage[:, None], fate | sizes_vary


def _scale(quantity: str, size: dict[str, Floats]) -> tuple[Floats, float]:
    """A quantity's scale, and the multiple of the nominal share that it has.

    A part of a year class is scaled as if all its fish were in that part, since a misplaced agent costs the same
    however small the part is. Deaths are scaled as if they were as frequent as at the worst affected age.
    """
    table, _, column = quantity.partition(".")
    own, numbers = size[quantity], size["cohorts.numbers_millions"]
    within_year = tuple(range(1, own.ndim))

    def of_whole_age(by_age: Floats) -> Floats:
        return np.expand_dims(by_age, within_year[:-1])

    def as_worst_age() -> Floats:
        return of_whole_age(numbers) * ratio(own, of_whole_age(numbers)).max(axis=within_year, keepdims=True)

    if column == "shortfall_t":
        return own + size[f"{table}.{'catch_t' if table == 'annual' else 'taken_t'}"], 1.0
    if table == "cohorts":
        if column in _MEANS:
            return own, _MEAN_OF_AN_AGE
        if column == "ssb_t":
            return np.fmax(own, 1000 * numbers * size["cohorts.mean_weight_kg"]), _PART_OF_AN_AGE
        if column.endswith("_millions"):
            return as_worst_age(), _PART_OF_AN_AGE
        whole = {"mature_fraction": 1.0, "days_in_window": 365.0, "days_exposed": 365.0}.get(column, 0.0)
        return np.broadcast_to(np.fmax(own.max(axis=1, keepdims=True), whole), own.shape), _PART_OF_AN_AGE
    if table in ("predation", "catch"):
        return as_worst_age(), _PART_OF_A_ZONE
    if table == "spawning":
        return own.sum(axis=(1, 3), keepdims=True), _PART_OF_A_ZONE
    if table == "lengths":
        per_fish = ratio(own[..., -1], numbers[:, None, None, None]).max(axis=(1, 2, 4), keepdims=True)
        return (per_fish * numbers[:, None, None, None])[..., None], _PART_OF_A_ZONE
    if table not in ("zones", "contingents"):
        return own, 1.0
    if column.startswith("mean_"):  # the fewer of an age's fish a zone holds, the less certain their mean
        share = ratio(
            size[f"{table}.numbers_millions"],
            size["zones.numbers_millions"]
            .sum(axis=2, keepdims=True)
            .reshape(len(own), *[1] * (own.ndim - 4), own.shape[-3], 1, -1),
        )
        return own / np.maximum(share, 1e-12), _PART_OF_AN_AGE
    if column == "biomass_t":
        return own.sum(axis=within_year[:-3] + (-2,), keepdims=True), _PART_OF_A_ZONE
    if column in (
        "numbers_millions",
        "mature_millions",
        "left_millions",
        "arrived_millions",
        "born_millions",
    ):
        return of_whole_age(numbers), _PART_OF_A_ZONE
    return as_worst_age(), _PART_OF_A_ZONE
