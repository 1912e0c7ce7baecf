"""The sampling error of each sum that a year's tables are made of."""

from collections.abc import Iterable, Iterator

import numpy as np

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.selectivity import Flat, SelectivityAtAge
from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.survival import Passage
from analysis.cohort.tables import Columns, key_values
from analysis.cohort.totals import YearTotals
from analysis.reconcile.sampling import Past, Sampling
from analysis.reconcile.sums import ALIKE, Place, Size, mean_error, place, size, total_error

_CURVE_ERROR = 2e-11  # the engine's tables of selectivity are this close to their laws
_WINDOW_ERROR = 1e-5  # of the quadrature's count of the fish under a length


def with_bounds(tallies: Iterable[YearTotals]) -> Iterator[tuple[YearTotals, Columns]]:
    """Each year with its bounds, [bias, chance; ...; age]. A year class carries its errors from year to year."""
    past: dict[int, Past] = {}
    for tally in tallies:
        older = _Bounds(tally, tally.year.older, past)
        bounds, following = older.by_age(), older.following
        if young := tally.year.young:
            newborn = _Bounds(tally, young.passage, {})
            bounds = {name: bounds[name] + values for name, values in newborn.by_age().items()}
            following |= newborn.following
        yield tally, bounds
        past = {age + 1: carried for age, carried in following.items()}
        if tally.scenario.stock.ages.plus_group:
            oldest, shares = tally.ages[-1], ratio(tally.survivors[-2:], tally.survivors[-2:].sum())
            past[oldest] = Past.of_plus_group([past.get(age, Past()) for age in (oldest, oldest + 1)], shares)


def over_ages(bound: Floats) -> Floats:
    return np.asarray(bound[0].sum(axis=-1) + np.hypot.reduce(bound[1], axis=-1))


class _Bounds:
    def __init__(self, tally: YearTotals, passage: Passage, past: dict[int, Past]) -> None:
        self.tally, self.passage, self.fish, self.stock = tally, passage, passage.fish, passage.fish.stock
        self.sampling = sampling = Sampling(passage, past)
        steps, zones, _ = passage.millions.shape
        self._everywhere = np.ones((steps, zones))
        self._each_zone = np.eye(zones)[:, None] * self._everywhere
        self._in_zone = place(sampling, self._each_zone)
        self._rate, self._at_work = size(sampling, passage.rate), place(sampling, tally.setting.years_at_work)
        rows = np.maximum(sampling.ages - tally.scenario.ages[0], 0)
        curved = [not isinstance(c.keys.selectivity, Flat | SelectivityAtAge) for c in tally.setting.causes]
        tabulated = _CURVE_ERROR * (tally.year.rates.T * curved).T[:, None, rows] * self._at_work.top
        self._tabulated = np.array([tabulated, 0 * tabulated])
        self._astray = sampling.astray_after(self._hazard_error(np.zeros(2)).sum(axis=(1, 2)))
        self.following = sampling.following(self._astray)

        tonnes = self.fish.weight_kg_at(tally.setting.boundaries) * TONNES
        self._tonnes = size(sampling, tonnes[:-1])
        self._most_tonnes = size(sampling, np.maximum(tonnes[:-1], tonnes[1:]))

    def by_age(self) -> Columns:
        bounds = self._of_january() | self._of_deaths() | self._of_places() | self._of_spawners()
        into_ages = (self.sampling.ages[:, None] == np.array(self.tally.ages)) * 1.0
        return {name: values @ into_ages for name, values in bounds.items()}

    def _hazard_error(self, astray: Floats) -> Floats:
        """[part, cause, step, age]"""
        return mean_error(self.sampling, self._rate, self._at_work, astray) + self._tabulated

    def _total(self, of_size: Size, of_place: Place) -> Floats:
        return total_error(self.sampling, of_size, of_place, self._astray)

    def _of_january(self) -> Columns:
        sampling, stock, astray = self.sampling, self.stock, self.sampling.astray_at_start
        anywhere, mature = place(sampling, self._everywhere), place(sampling, self._everywhere, stock.mature)

        sizes = {
            "mean_weight_kg": stock.weight_kg,
            "mean_length_cm": stock.length_cm(self.tally.scenario),
        }

        def of_mean(each: Floats) -> Floats:
            if self.fish.newborn:  # they are in no step yet
                return np.outer([1, 0], (sampling.most(each) + sampling.most(-each)) * sampling.size_error)
            return mean_error(sampling, size(sampling, each), anywhere, astray)[:, 0]

        return {
            "astray_at_start": astray,
            **{name: of_mean(each) for name, each in sizes.items()},
            "biomass_t": total_error(sampling, self._tonnes, anywhere, astray)[:, 0],
            "mature_fraction": mean_error(sampling, ALIKE, mature, astray)[:, 0],
            "ssb_t": total_error(sampling, self._tonnes, mature, astray)[:, 0],
            "mature_on_any_day": self._total(ALIKE, mature).max(axis=1),
            "ssb_on_any_day_t": self._total(self._most_tonnes, mature).max(axis=1),
        }

    def _of_deaths(self) -> Columns:
        sampling, fish, setting = self.sampling, self.fish, self.tally.setting
        hazard = self._hazard_error(self._astray)
        bounds = {
            "astray": self._astray,
            "hazard": hazard.sum(axis=2) * sampling.concentration,
            "deaths_of_given_fish": (hazard * sampling.millions).sum(axis=2),
        }
        tonnes = fish.taken_kg * TONNES
        floor = self._tabulated * sampling.millions
        for name, each, its_floor in (
            ("taken", self._rate, floor),
            ("taken_t", size(sampling, self.passage.rate * tonnes), floor * sampling.most(tonnes)),
        ):
            bounds[name] = (self._total(each, self._at_work) + its_floor).sum(axis=2)
            by_zone = self._total(Size(*(part[:, None] for part in each)), self._in_zone).swapaxes(2, 3)
            # [part, cause, step, zone, age]
            bounds[f"{name}_by_zone"] = by_zone * setting.years_at_work[..., None] + its_floor[..., None, :]
        return bounds

    def _of_places(self) -> Columns:
        sampling, stock, scenario = self.sampling, self.stock, self.tally.scenario

        def by_zone(of_size: Size, of_place: Place) -> Floats:
            return self._total(of_size, of_place).swapaxes(1, 2)

        millions = by_zone(ALIKE, self._in_zone)
        contingents = range(len(key_values(scenario, "contingents", "contingent")))
        of_each = [
            by_zone(ALIKE, place(sampling, self._each_zone, stock.contingent == c)) for c in contingents
        ]
        small = size(sampling, (self.fish.length_cm <= scenario.stock.predation_window_cm).astype(float))
        days = mean_error(sampling, small, place(sampling, self.tally.window_counts), self._astray).sum(
            axis=2
        )
        days[0] += _WINDOW_ERROR * DAYS_PER_YEAR * sampling.sizes_vary
        return {
            "in_zone": millions,
            "in_zone_t": by_zone(self._tonnes, self._in_zone),
            "mature_in_zone": by_zone(ALIKE, place(sampling, self._each_zone, stock.mature)),
            "of_contingent": np.reshape(of_each, (len(contingents), *millions.shape)).swapaxes(0, 1),
            "window_days": days,
        }

    def _of_spawners(self) -> Columns:
        sampling, stock, scenario = self.sampling, self.stock, self.tally.scenario
        gain = size(sampling, stock.k * stock.mean_gain_kg - self.tally.parents.mean_gain_kg)
        sizes = {"spawners": ALIKE, "spawners_t": self._most_tonnes, "gain_above_mean": gain}
        bounds = {name: np.zeros((2, len(sampling.ages))) for name in sizes}
        for ground, step, share, _ in self.tally.year.seasons:
            spawning = np.zeros_like(self._everywhere)
            spawning[step, list(scenario.zones).index(ground.zone)] = share
            welcome = np.array([ground.contingent in (None, name) for name in scenario.contingents])
            on_ground = place(sampling, spawning, stock.mature & welcome[stock.contingent])
            for name, each in sizes.items():
                bounds[name] += self._total(each, on_ground).sum(axis=1)
        return bounds
