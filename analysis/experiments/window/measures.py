"""What is measured of each run, from its means at age."""

import math

import numpy as np
import pandas as pd

from analysis.experiments.common.per_recruit import per_million_recruits
from analysis.experiments.common.steady_state import SteadyState
from analysis.experiments.window.design import Cell, Design

OLD_AGE = 3  # Overholtz et al. ask whether fish of this age and more stay in the window
OLD_PREY = "share_eaten_age_3_plus"
RUN = list(Cell._fields)


def measure_runs(results: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A row for each run."""
    rows = []
    for values, by_age in results.groupby(RUN, sort=False):
        cell = Cell._make(values)
        recruits = design.recruits_millions(cell.year_classes)
        found = measures_of(by_age.set_index("age"), recruits, design.reference)
        rows.append(cell._asdict() | {"recruits_millions": recruits} | found)
    return pd.DataFrame(rows)


def measures_of(by_age: pd.DataFrame, recruits_millions: float, reference: SteadyState) -> dict[str, float]:
    """Totals are those of the equilibrium that the run's rates lead to. Yield is the landings."""
    stock, (first, last) = reference.keys["stock"], reference.fished_ages
    ssb_t, landings_t, eaten_t, eaten = (
        recruits_millions * per_million_recruits(by_age, name, stock["ages"]["plus_group"])
        for name in ("ssb_t", "landings_t", "eaten_t", "eaten_millions")
    )
    age, prey = by_age.index.to_numpy(), eaten.sum() or math.nan
    prey_kg = np.divide(eaten_t, 1000 * eaten, out=np.zeros(len(age)), where=eaten > 0)
    prey_cm = (prey_kg / stock["length_weight"]["a_kg"]) ** (1 / stock["length_weight"]["b"])
    measures = {
        "days_in_window": by_age["days_in_window"].to_numpy()[age >= 1].sum(),
        "days_exposed": by_age["days_exposed"].to_numpy()[age >= 1].sum(),
        "m2_lifetime": by_age["m2_integrated"].to_numpy().sum(),
        OLD_PREY: eaten[age >= OLD_AGE].sum() / prey,
        "prey_length_cm": prey_cm @ eaten / prey,
        "ssb_t": ssb_t.sum(),
        "yield_t": landings_t.sum(),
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
    return measures | {"mean_f": by_age["f"].to_numpy()[(age >= first) & (age <= last)].mean()}
