"""What the two Lett papers' checks share: their tables, the mackerel's regressions, and long runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import abm
from abm.bundled import DATA
from abm.processes.inputs import Fish, Floats, Stock
from abm.processes.maturity import MaturityLaw
from abm.processes.recruitment import LettRecruitment
from abm.scenario.schema import Scenario
from analysis.cohort import project
from analysis.published.rows import Row

# The 1978 paper's long-run figures are means of 20 years, and such a mean has a standard error of about a tenth.
LONG_RUN_TOLERANCE = 0.1
# A regression refitted to its rounded, printed data, whose terms are strongly correlated.
REFIT_TOLERANCE = 0.1
SETTLING_YEARS = 30
_FIRST_YEAR = 1977


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv")


def by_year_and_age(name: str) -> pd.DataFrame:
    """Years down and ages across; NaN where the paper has no figure."""
    cells = table(name)
    return cells.pivot(index="year", columns="age", values=cells.columns[2])


def empty_stock(scenario: Scenario, year: int) -> Stock:
    """The argument for a law that does not depend on the stock."""
    nothing = np.zeros(len(scenario.ages))
    return Stock(scenario, year, nothing, nothing, 0.0, np.nan)


def mature_fraction(scenario: Scenario, length_cm: Floats) -> Floats:
    """The scenario's ogive, for fish old enough to mature."""
    ones = np.ones(length_cm.shape)
    fish = Fish(np.full(length_cm.shape, scenario.ages[-1]), ones, length_cm, ones)
    law: MaturityLaw = scenario.maturity
    return law.mature_fraction(fish, empty_stock(scenario, scenario.years.first))


def recruitment_law(scenario: Scenario) -> LettRecruitment:
    assert isinstance(scenario.recruitment, LettRecruitment)
    return scenario.recruitment


def refit_rows(scenario: Scenario, source: str, years: pd.DataFrame, eggs: str, label: str = "") -> list[Row]:
    """The scenario's year-class coefficients, beside those that least squares finds in the paper's own data."""
    index, celsius, law = years[eggs], years.temperature_c, recruitment_law(scenario)
    terms = np.column_stack([np.ones(len(years)), celsius, index, -index * celsius])
    refitted = np.linalg.lstsq(terms, np.log(years.age0_millions / index), rcond=None)[0]
    printed = {
        "ln k": np.log(law.survival_scale),
        "bT (1/C)": law.temperature_effect_per_c,
        "bE": law.egg_effect,
        "bX (1/C)": law.egg_temperature_effect_per_c,
    }
    return [
        Row(f"Year-class equation refitted{label}: {name}", source, value, ours, REFIT_TOLERANCE)
        for (name, value), ours in zip(printed.items(), refitted, strict=True)
    ]


@dataclass(frozen=True)
class PairedResult:
    """One figure, by the agents and by the cohort equations with the same random draws."""

    agents: float
    cohorts: float

    def row(self, what: str, source: str, published: float, tolerance: float, **kind: Any) -> Row:
        return Row(what, source, published, self.agents, tolerance, cohort=self.cohorts, **kind)


def run_both(name: str, f_per_year: float, last_year: int, **overrides: Any) -> list[pd.DataFrame]:
    """The `annual` tables of the agents and of the cohort equations, by year."""
    settings = {
        "years.last": last_year,
        "fleets.all.harvest.f_per_year": f_per_year,
        "agents_per_cohort": 200,
        "output.trajectories": "none",
    }
    scenario = abm.load_scenario(name, settings | overrides)
    run = abm.run(scenario)
    by_cohorts = project(scenario, run.draws, tables=["annual"]).annual
    return [run.annual.set_index("year"), by_cohorts.set_index("year")]


def long_run(name: str, f_per_year: float, years: int, **overrides: Any) -> tuple[PairedResult, PairedResult]:
    """Mean catch and biomass in kt over so many years, after the burn-in. Every F has the same random draws."""
    both = run_both(name, f_per_year, _FIRST_YEAR + SETTLING_YEARS + years - 1, **overrides)
    catch_kt, biomass_kt = (
        PairedResult(*(annual[column].iloc[SETTLING_YEARS:].mean() / 1000 for annual in both))
        for column in ("catch_t", "biomass_t")
    )
    return catch_kt, biomass_kt


def peak(
    f_per_year: Sequence[float], catch: Sequence[float], biomass: Sequence[float]
) -> tuple[float, float, float]:
    """F, catch and biomass at the top of a spline through a yield curve."""
    finer = np.linspace(f_per_year[0], f_per_year[-1], 1001)
    curve = CubicSpline(f_per_year, np.column_stack([catch, biomass]))(finer)
    top = int(curve[:, 0].argmax())
    if top in (0, len(finer) - 1):
        raise ValueError(f"The yield curve has no peak between F = {f_per_year[0]} and {f_per_year[-1]}.")
    return float(finer[top]), float(curve[top, 0]), float(curve[top, 1])


def msy(curve: dict[float, tuple[PairedResult, PairedResult]]) -> list[PairedResult]:
    """F, catch and biomass at the peak of some long runs, which are listed by rising F."""
    catch, biomass = zip(*curve.values(), strict=True)
    agents = peak(list(curve), [kt.agents for kt in catch], [kt.agents for kt in biomass])
    cohorts = peak(list(curve), [kt.cohorts for kt in catch], [kt.cohorts for kt in biomass])
    return [PairedResult(*both) for both in zip(agents, cohorts, strict=True)]
