"""A year's classes, summed by age."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from abm.parameters.series import Aged
from abm.parameters.values import DAYS_PER_YEAR
from analysis.cohort import calendar
from analysis.cohort.arrays import TONNES, Floats, indicator, ratio
from analysis.cohort.mortality import Effort
from analysis.cohort.recruitment import Parents
from analysis.cohort.survival import Passage
from analysis.cohort.year import Year, as_parents


class YearTotals:
    """The last axis of every array is age, from 0 where fish are born in the model."""

    def __init__(
        self, year: Year, efforts: list[Effort], predator_stocks: dict[str, dict[str, float]]
    ) -> None:
        self.year, self.efforts, self.predator_stocks = year, efforts, predator_stocks
        self.setting = year.setting
        self.scenario = scenario = year.setting.scenario
        self.ages = range(0 if year.young else scenario.ages[0], scenario.ages[-1] + 1)
        self.is_predator = np.array([cause.is_predator for cause in year.setting.causes], dtype=bool)
        self.has_target = np.array([effort.target_t is not None for effort in efforts], dtype=bool)
        self._into_ages = [indicator(p.fish.stock.age - self.ages[0], len(self.ages)) for p in year.passages]
        self._dead_at_birth = np.zeros(len(self.ages))
        if year.young:
            self._dead_at_birth[0] = year.young.born_millions.sum() * year.young.dead_at_birth

    def by_age(self, of_classes: Callable[[Passage], Floats]) -> Floats:
        """Sum an array whose last axis is classes."""
        parts = zip(self.year.passages, self._into_ages, strict=True)
        return np.asarray(sum(of_classes(passage) @ into_ages for passage, into_ages in parts))

    def _mean(self, of_classes: Callable[[Passage], Floats]) -> Floats:
        total = self.by_age(lambda p: p.fish.stock.total_millions * of_classes(p))
        return ratio(total, self.millions - self._dead_at_birth)

    @cached_property
    def millions(self) -> Floats:
        """On 1 January; at age 0, those born."""
        return self.by_age(lambda p: p.fish.stock.total_millions) + self._dead_at_birth

    @cached_property
    def mean_weight_kg(self) -> Floats:
        return self._mean(lambda p: p.fish.stock.weight_kg)

    @cached_property
    def mean_length_cm(self) -> Floats:
        return self._mean(lambda p: p.fish.stock.length_cm(self.scenario))

    @cached_property
    def mature_fraction(self) -> Floats:
        return self._mean(lambda p: p.fish.stock.mature.astype(float))

    @cached_property
    def survivors(self) -> Floats:
        return self.by_age(lambda p: p.survivors.sum(axis=0))

    @cached_property
    def alive(self) -> Floats:
        """[step, zone, age], at the start of the step."""
        return self.by_age(lambda p: p.millions)

    def _taken(self, each: Callable[[Passage], Floats]) -> Floats:
        exposed = np.zeros((*self.setting.years_at_work.shape, len(self.ages)))
        for passage in self.year.passages:
            by_class = each(passage).transpose(1, 0, 2)
            for age, classes in passage.fish.stock.slices():
                at_age = by_class[..., classes] @ passage.mean_millions[..., classes].transpose(0, 2, 1)
                exposed[..., age - self.ages[0]] = at_age.transpose(1, 0, 2)
        return exposed * self.setting.years_at_work[..., None]

    @cached_property
    def taken_millions(self) -> Floats:
        """[cause, step, zone, age]"""
        return self._taken(lambda p: p.rate)

    @cached_property
    def taken_t(self) -> Floats:
        """[cause, step, zone, age]"""
        return self._taken(lambda p: p.rate * p.fish.taken_kg) * TONNES

    @cached_property
    def cause_t(self) -> Floats:
        """What each cause takes. To meet a target that is felt as larger is to take less for each unit of rate."""
        return ratio(self.taken_t.sum(axis=(1, 2, 3)), self.year.felt.targets)

    @cached_property
    def deaths_by_step(self) -> Floats:
        """[caught, eaten, other; step, age]"""
        taken = self.taken_millions.sum(axis=2)
        other = self.by_age(lambda p: p.mean_millions.sum(axis=1) * p.fish.other_hazard)
        return np.array([taken[~self.is_predator].sum(axis=0), taken[self.is_predator].sum(axis=0), other])

    @cached_property
    def deaths(self) -> Floats:
        """[caught, eaten, other; age]"""
        deaths: Floats = self.deaths_by_step.sum(axis=1)
        deaths[2] += self._dead_at_birth
        return deaths

    @cached_property
    def mortality(self) -> Floats:
        """[F, M2, M1; age]"""
        return split_z(self.deaths, self.survivors)

    @cached_property
    def m2_integrated(self) -> Floats:
        survivors = np.vstack([self.alive.sum(axis=1)[1:], self.survivors])
        m2: Floats = split_z(self.deaths_by_step, survivors)[1].sum(axis=0)
        return m2

    @cached_property
    def window_days(self) -> Floats:
        """[in the window, and near a predator too; age]"""
        scenario, setting = self.scenario, self.setting
        limit_cm = scenario.stock.predation_window_cm
        small = self.by_age(
            lambda p: p.millions * setting.types.share_up_to(limit_cm, p.fish.length_cm)[:, None]
        )
        share = ratio(np.clip(small, 0, self.alive), self.alive.sum(axis=1, keepdims=True))
        return np.asarray(np.einsum("wsz,sza->wa", self.window_counts, share))

    @cached_property
    def window_counts(self) -> Floats:
        """[all days, and those on which a predator is at work; step, zone]"""
        near = np.zeros((len(self.scenario.zones), DAYS_PER_YEAR), dtype=bool)
        for cause in self.setting.causes:
            near |= cause.at_work & cause.is_predator
        return np.array([calendar.days_by_step(self.scenario, covered) for covered in (near | True, near)])

    def at_ages(self, values: Aged | None) -> Floats:
        """0 for the fish born in the year."""
        listed = self.scenario.at_ages(values or 0.0, self.setting.year)
        return np.array([0.0, *listed])[-len(self.ages) :]

    @cached_property
    def ssb_t(self) -> Floats:
        scenario, older, census = self.scenario, self.year.older, self.scenario.stock.ssb_census
        stock = older.fish.stock
        millions, kg = stock.total_millions, stock.weight_kg
        if census.date is not None:
            step = (census.date - 1) * scenario.steps_per_year // DAYS_PER_YEAR
            by_zone, weights = older.at(np.array([step]), np.array([census.date - 1.0]))
            millions, kg = by_zone[0].sum(axis=0), weights[0]
        if census.weight_kg is not None:
            kg = self.at_ages(census.weight_kg)[stock.age - self.ages[0]]
        ssb_t = stock.by_age(millions * kg * stock.mature, self.ages) * TONNES
        if census.share_of_f is not None or census.share_of_m is not None:
            f, m2, m1 = self.mortality
            ssb_t *= np.exp(
                -self.at_ages(census.share_of_f) * f - self.at_ages(census.share_of_m) * (m1 + m2)
            )
        return ssb_t

    @cached_property
    def parents(self) -> Parents:
        if not self.scenario.spawning:  # then only their weight is used
            return as_parents(0, self.ssb_t.sum() / TONNES, 0, self.year.felt)
        millions, biomass_kt, gain_kt = self.year.spawners.sum(axis=(1, 2))
        return as_parents(millions, biomass_kt, gain_kt, self.year.felt)


def split_z(deaths: Floats, survivors: Floats) -> Floats:
    """The realised Z, shared among the causes on the first axis by their deaths."""
    dead = deaths.sum(axis=0)
    left = np.maximum(survivors, dead * 1e-300)  # Z stays finite if all die
    z: Floats = np.log1p(np.divide(dead, left, out=np.zeros(dead.shape), where=left > 0))
    return z * ratio(deaths, dead)
