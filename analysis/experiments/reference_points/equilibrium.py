"""The steady state of a scenario at a given F."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from analysis.experiments.common.expectation import expected_tables
from analysis.experiments.common.per_recruit import mean_by_age, per_million_recruits
from analysis.experiments.common.reference import Reference
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario

_FEEDBACK_YEARS = 10  # for density dependence to settle, once every age has been renewed
_LAST_YEARS = 12
_SETTLED = 2e-3


class Equilibrium(NamedTuple):
    f_per_year: float
    mean_f: float
    yield_per_recruit_kg: float
    ssb_per_recruit_kg: float
    recruits_millions: float
    yield_t: float
    ssb_t: float


@dataclass
class Equilibria:
    reference: Reference
    keys: Keys
    responds: bool  # to density
    ages: tuple[int, int]
    discards: list[str]
    _per_recruit: dict[float, Equilibrium] = field(default_factory=dict)
    _sustained: dict[tuple[float, int], tuple[Equilibrium, bool]] = field(default_factory=dict)

    def per_recruit(self, f_per_year: float) -> Equilibrium:
        """With the reference's recruits every year."""
        if f_per_year not in self._per_recruit:
            years = len(self.reference.by_age) + 1 + _FEEDBACK_YEARS * self.responds
            tables = self._tables(self.keys, f_per_year, years)
            self._per_recruit[f_per_year] = self._summary(tables, f_per_year, 1)
        return self._per_recruit[f_per_year]

    def sustained(self, f_per_year: float, recruitment: Keys, years: int) -> tuple[Equilibrium, bool]:
        """With the recruits that the stock itself gives, and whether it has settled in that many years."""
        if (f_per_year, years) not in self._sustained:
            # Lognormal noise has mean 1 but a lower median, which is where the cohort equations would put it.
            keys = self.keys | {
                "recruitment": recruitment | ({"log_sd": 0.0} if "log_sd" in recruitment else {})
            }
            tables = self._tables(keys, f_per_year, years)
            last = tables["annual"]["recruits_millions"].tail(_LAST_YEARS)
            settled = bool(last.max() - last.min() <= _SETTLED * last.mean())
            self._sustained[f_per_year, years] = self._summary(tables, f_per_year, _LAST_YEARS), settled
        return self._sustained[f_per_year, years]

    def _tables(self, keys: Keys, f_per_year: float, years: int) -> dict[str, pd.DataFrame]:
        reference = self.reference
        keys = reference.started_near(
            reference.fished_at(keys, f_per_year), reference.recruits_millions, f_per_year
        )
        return expected_tables(quiet_scenario(lasting(keys, years)), ("annual", "cohorts", "catch"))

    def _summary(self, tables: dict[str, pd.DataFrame], f_per_year: float, years: int) -> Equilibrium:
        first_year, catch = tables["annual"]["year"].max() - years + 1, tables["catch"]
        by_age = mean_by_age(tables["cohorts"], first_year)
        landed = catch[(catch["year"] >= first_year) & ~catch["fleet"].isin(self.discards)]
        by_age["catch_t"] = landed.groupby("age")["catch_t"].sum() / years
        recruited = by_age.loc[self.keys["stock"]["ages"]["first"] :]
        recruits = float(recruited["numbers_millions"].iloc[0])
        yield_t, ssb_t = (
            recruits
            * float(per_million_recruits(recruited, name, self.keys["stock"]["ages"]["plus_group"]).sum())
            for name in ("catch_t", "ssb_t")
        )
        yield_t += float(
            by_age["catch_t"].drop(recruited.index).sum()
        )  # fish caught in the year of their birth
        kg_each = 1e-3 / recruits if recruits > 0 else 0.0
        mean_f = float(by_age.loc[self.ages[0] : self.ages[1], "f"].mean())
        return Equilibrium(f_per_year, mean_f, yield_t * kg_each, ssb_t * kg_each, recruits, yield_t, ssb_t)
