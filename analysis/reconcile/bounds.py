"""The sampling error of each sum that a year's tables are made of."""

from collections.abc import Iterable, Iterator

import numpy as np

from abm.scenario.values import DAYS_PER_YEAR
from analysis.cohort import migration
from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.survival import Passage
from analysis.cohort.tables import Columns, key_values
from analysis.cohort.tally import Tally
from analysis.reconcile.sampling import Past, Place, Sampling, Size

_CURVE_ERROR = 2e-11  # the engine's tables of selectivity are this close to their laws
_WINDOW_ERROR = 1e-5  # of the quadrature's count of the fish under a length
_ALIKE = Size(np.ones(1), np.zeros(1))


def with_bounds(tallies: Iterable[Tally]) -> Iterator[tuple[Tally, Columns]]:
    """Each year with its bounds, whose last axis is age. A year class carries its errors from year to year."""
    past: dict[int, Past] = {}
    for tally in tallies:
        older = _Bounds(tally, tally.year.older, past)
        bounds, following = older.by_age(), older.following
        if young := tally.year.young:
            # Parents that are misjudged give their young the wrong contingent or ground.
            wrong_parents = float(ratio(bounds["spawners_t"].sum(), tally.parents.biomass_t))
            at_birth = Past(astray=Past.astray + 2 * wrong_parents * (migration.shoals(tally.scenario) > 1))
            newborn = _Bounds(tally, young.passage, {0: at_birth})
            bounds = {name: bounds[name] + values for name, values in newborn.by_age().items()}
            following |= newborn.following
        yield tally, bounds
        past = {age + 1: carried for age, carried in following.items()}
        if tally.scenario.stock.ages.plus_group:
            oldest, shares = tally.ages[-1], ratio(tally.survivors[-2:], tally.survivors[-2:].sum())
            past[oldest] = Past.of_plus_group([past.get(age, Past()) for age in (oldest, oldest + 1)], shares)


class _Bounds:
    def __init__(self, tally: Tally, passage: Passage, past: dict[int, Past]) -> None:
        self.tally, self.passage, self.fish, self.stock = tally, passage, passage.fish, passage.fish.stock
        self.sampling = sampling = Sampling(passage, past)
        steps, zones, _ = passage.millions.shape
        self._everywhere = np.ones((steps, zones))
        self._each_zone = np.eye(zones)[:, None] * self._everywhere
        self._in_zone = sampling.place(self._each_zone)
        self._rate, self._at_work = sampling.size(passage.rate), sampling.place(tally.setting.years_at_work)
        rows = np.maximum(sampling.ages - tally.scenario.ages[0], 0)
        self._tabulated = _CURVE_ERROR * tally.year.rates[:, None, rows] * self._at_work.top
        added = (sampling.mean_error(self._rate, self._at_work, 0.0) + self._tabulated).sum(axis=(0, 1))
        self._astray = np.minimum((sampling.astray_at_start + added) * sampling.concentration, 1e12)
        self.following = sampling.following(self._astray)
        mean_kg = self.fish.mean_kg_at(tally.setting.boundaries)
        self._tonnes = sampling.size(sampling.weight(mean_kg[:-1]) * TONNES)
        self._most_tonnes = sampling.size(sampling.weight(np.maximum(mean_kg[:-1], mean_kg[1:])) * TONNES)

    def by_age(self) -> Columns:
        bounds = self._of_january() | self._of_deaths() | self._of_places() | self._of_spawners()
        into_ages = (self.sampling.ages[:, None] == np.array(self.tally.ages)) * 1.0
        return {name: values @ into_ages for name, values in bounds.items()}

    def _total(self, size: Size, place: Place) -> Floats:
        return self.sampling.millions * self.sampling.total_error(size, place, self._astray)

    def _of_january(self) -> Columns:
        sampling, stock, astray = self.sampling, self.stock, self.sampling.astray_at_start
        mature = sampling.place(self._everywhere, stock.mature)
        sizes = {
            "mean_weight_kg": sampling.weight(stock.mean_kg),
            "mean_length_cm": stock.length_cm(self.tally.scenario),
        }
        return {
            "astray_at_start": astray,
            **{
                name: sampling.size(each).spread * (sampling.size_error + astray)
                for name, each in sizes.items()
            },
            "mature_fraction": sampling.mean_error(_ALIKE, mature, astray)[0],
            "ssb_t": (sampling.millions * sampling.total_error(self._tonnes, mature, astray))[0],
            "mature_on_any_day": self._total(_ALIKE, mature).max(axis=0),
            "ssb_on_any_day_t": self._total(self._most_tonnes, mature).max(axis=0),
        }

    def _of_deaths(self) -> Columns:
        sampling, fish, setting = self.sampling, self.fish, self.tally.setting
        hazard = sampling.mean_error(self._rate, self._at_work, self._astray) + self._tabulated
        bounds = {
            "astray": self._astray,
            "hazard": hazard.sum(axis=1) * sampling.concentration,  # [cause, age]
            "deaths_of_given_fish": (hazard * sampling.millions).sum(axis=1),
        }
        weighed = [cause.catch_weight_kg(setting.year) is None or fish.newborn for cause in setting.causes]
        taken_kg = fish.taken_kg * np.where(
            np.reshape(weighed, (-1, 1, 1)), sampling.weight(1 / self.stock.k), 1
        )
        floor = self._tabulated * sampling.millions
        for name, each in ("taken", np.ones_like(taken_kg)), ("taken_t", taken_kg * TONNES):
            size, its_floor = sampling.size(self.passage.rate * each), floor * sampling.size(each).top
            bounds[name] = (self._total(size, self._at_work) + its_floor).sum(axis=1)
            by_zone = self._total(Size(size.top[:, None], size.spread[:, None]), self._in_zone)
            in_season = by_zone.transpose(0, 2, 1, 3) * setting.years_at_work[..., None]
            bounds[f"{name}_by_zone"] = in_season + its_floor[:, :, None]  # [cause, step, zone, age]
        return bounds

    def _of_places(self) -> Columns:
        sampling, stock, scenario = self.sampling, self.stock, self.tally.scenario

        def by_zone(size: Size, place: Place) -> Floats:
            return self._total(size, place).transpose(1, 0, 2)

        millions = by_zone(_ALIKE, self._in_zone)
        contingents = range(len(key_values(scenario, "contingents", "contingent")))
        of_each = [
            by_zone(_ALIKE, sampling.place(self._each_zone, stock.contingent == c)) for c in contingents
        ]
        small = sampling.size((self.fish.length_cm <= scenario.stock.predation_window_cm) * 1.0)
        days = sampling.mean_error(small, sampling.place(self.tally.window_counts), self._astray).sum(axis=1)
        return {
            "in_zone": millions,
            "in_zone_t": by_zone(self._tonnes, self._in_zone),
            "mature_in_zone": by_zone(_ALIKE, sampling.place(self._each_zone, stock.mature)),
            "of_contingent": np.reshape(of_each, (len(contingents), *millions.shape)),
            "window_days": days + _WINDOW_ERROR * DAYS_PER_YEAR * (len(self.tally.setting.types.k) > 1),
        }

    def _of_spawners(self) -> Columns:
        sampling, stock, scenario = self.sampling, self.stock, self.tally.scenario
        gain = sampling.size(sampling.weight(stock.mean_gain_kg) - self.tally.parents.mean_gain_kg)
        sizes = {"spawners": _ALIKE, "spawners_t": self._most_tonnes, "gain_above_mean": gain}
        bounds = {name: np.zeros(len(sampling.ages)) for name in sizes}
        for ground, step, share, _ in self.tally.year.seasons:
            spawning = np.zeros_like(self._everywhere)
            spawning[step, list(scenario.zones).index(ground.zone)] = share
            welcome = np.array([ground.contingent in (None, name) for name in scenario.contingents])
            on_ground = sampling.place(spawning, stock.mature & welcome[stock.contingent])
            for name, size in sizes.items():
                bounds[name] += self._total(size, on_ground).sum(axis=0)
        return bounds
