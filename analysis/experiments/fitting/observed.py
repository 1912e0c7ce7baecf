"""Observed series, and how far a scenario is from them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, ScomberWarning
from abm.parameters.section import suggest
from abm.readers import read_by_year, read_by_year_and_age
from abm.readers.series import find_series, value_columns
from abm.scenario.schema import Scenario
from abm.tables import TABLES
from analysis.experiments.common.expectation import expected_tables
from analysis.experiments.fitting.schema import Observed
from analysis.experiments.study.file import StudyFile

_NOT_FITTED = (
    "replicate",
    "year",
    "age",
    "agents",
    "temperature_c",
    "shortfall_t",
    "days_in_window",
    "days_exposed",
)
_TABLE_OF = {
    column: table
    for table in ("cohorts", "annual")
    for column in TABLES[table].columns
    if column not in _NOT_FITTED
}
_FLOOR = 1e-6  # of an observation: a collapsed stock is then far off, not infinitely far


@dataclass(frozen=True)
class Series:
    name: str
    values: "pd.Series[float]"  # by year, or by year and age
    relative: bool
    log_sd: float


def read_series(file: StudyFile, name: str, source: Observed, scenario: Scenario) -> Series:
    if name not in _TABLE_OF:
        cause = f"is not a column of `annual` or `cohorts` that can be fitted. {suggest(name, _TABLE_OF)}"
        raise file.error(("calibration", "observed", name), cause)
    path = file.path.parent / source.file
    read = read_by_year if _TABLE_OF[name] == "annual" else read_by_year_and_age
    # A table's one column of values may have any name, except that of another series.
    columns = value_columns(find_series(path))
    is_plain = len(columns) <= 1 and not set(columns) & set(_TABLE_OF)
    given = read(path, source.column or (None if is_plain else name))
    values: Any = pd.Series(given) if _TABLE_OF[name] == "annual" else pd.DataFrame(given).T.stack().dropna()
    values.index.names = ["year", "age"][: values.index.nlevels]
    inside = values.index.get_level_values("year").isin(scenario.year_range)
    if values.index.nlevels == 2:
        inside &= values.index.get_level_values("age").isin(scenario.ages)
    usable = values[inside & (values > 0)]
    if len(usable) <= source.relative:
        years = scenario.year_range
        raise InputError(
            f"{path}: has too few values of {name} above 0 in {years[0]}-{years[-1]}. Check its years."
        )
    for left_out, why in (
        (~inside, "lie outside the run's years or ages"),
        (inside & (values <= 0), "are not above 0"),
    ):
        if left_out.any():
            message = f"{path}: {left_out.sum()} value(s) of {name} {why}, and are not fitted."
            warnings.warn(message, ScomberWarning, stacklevel=1)
    return Series(name, usable.astype(float), source.relative, source.log_sd)


def fit_table(scenario: Scenario, observed: list[Series]) -> pd.DataFrame:
    """A row for each observation, with what the scenario expects and the residual in standard deviations."""
    tables = expected_tables(scenario, sorted({_TABLE_OF[series.name] for series in observed}))
    parts = []
    for series in observed:
        expected = tables[_TABLE_OF[series.name]].set_index(list(series.values.index.names))[series.name]
        expected = expected.reindex(series.values.index)
        gap = np.log(series.values / expected.clip(lower=_FLOOR * series.values))
        log_scale = gap.mean() if series.relative else 0.0
        columns = {
            "observed": series.values,
            "fitted": expected * np.exp(log_scale),
            "residual": (gap - log_scale) / series.log_sd,
        }
        parts.append(pd.DataFrame(columns).reset_index().assign(series=series.name, scale=np.exp(log_scale)))
    table = pd.concat(parts, ignore_index=True)
    return table.reindex(columns=["series", "year", "age", "observed", "fitted", "residual", "scale"]).astype(
        {"age": "Int64"}
    )
