"""What is measured of each run, from its means at age."""

import math

import numpy as np
import pandas as pd

from abm.processes.inputs import length_at
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import per_million_recruits
from analysis.experiments.window.design import Cell, Design

OLD_AGE = 3  # Overholtz et al. ask whether fish of this age and more stay in the window
RUN = list(Cell._fields)


def measure_runs(results: pd.DataFrame, design: Design, scenario: Scenario) -> pd.DataFrame:
    """A row for each run. Totals are those of the equilibrium that the run's rates lead to."""
    rows = []
    for values, by_age in results.groupby(RUN, sort=False):
        cell = Cell._make(values)
        recruits = design.recruits_millions(cell.year_classes)
        rows.append(cell._asdict() | {"recruits_millions": recruits} | _measures(by_age, recruits, scenario))
    return pd.DataFrame(rows)


def _measures(by_age: pd.DataFrame, recruits_millions: float, scenario: Scenario) -> dict[str, float]:
    ssb_t, catch_t, eaten_t, eaten = (
        recruits_millions * per_million_recruits(by_age, name, scenario.stock.ages.plus_group)
        for name in ("ssb_t", "catch_t", "eaten_t", "eaten_millions")
    )
    age, meals = by_age["age"].to_numpy(), eaten.sum() or math.nan
    prey_cm = length_at(np.divide(eaten_t, 1000 * eaten, out=np.zeros(len(age)), where=eaten > 0), scenario)
    measures = {
        "days_in_window": by_age["days_in_window"].to_numpy()[age >= 1].sum(),
        "days_exposed": by_age["days_exposed"].to_numpy()[age >= 1].sum(),
        "m2_lifetime": by_age["m2_integrated"].sum(),
        "share_eaten_age_3_plus": eaten[age >= OLD_AGE].sum() / meals,
        "prey_length_cm": prey_cm @ eaten / meals,
        "ssb_t": ssb_t.sum(),
        "yield_t": catch_t.sum(),
        "eaten_t": eaten_t.sum(),
    }
    at_age = {
        "m2": by_age["m2_integrated"].to_numpy(),
        "length_cm": by_age["mean_length_cm"].to_numpy(),
        "weight_kg": by_age["mean_weight_kg"].to_numpy(),
        "prey_length_cm": np.where(eaten > 0, prey_cm, np.nan),
    }
    for name, values in at_age.items():
        measures |= {f"{name}_age_{years}": value for years, value in zip(age[:6], values, strict=False)}
    return measures
