"""The measures that a study file defines: any column of any table, over chosen rows."""

import math

import pandas as pd

from abm.output.reader import Run
from abm.parameters.section import suggest
from abm.scenario.schema import Scenario, Years
from abm.tables import columns_of
from analysis.experiments.study.file import StudyFile
from analysis.experiments.study.schema import Measure

_AMOUNTS = ("t", "millions")  # units whose means are not weighted by numbers


def check_measures(file: StudyFile, scenario: Scenario) -> None:
    """Refuse a measure that this scenario's tables cannot give, before anything runs."""
    values = {
        "age": range(0 if scenario.has_births else scenario.ages[0], scenario.ages[-1] + 1),
        "year": scenario.year_range,
        "step": range(scenario.steps_per_year),
        "month": range(1, 13),
        "zone": scenario.zones,
        "contingent": scenario.contingents,
        "predator": scenario.predators,
        "fleet": scenario.fleets,
        "kind": ("stock", "predator", "fleet"),
        "name": ("stock", *scenario.predators, *scenario.fleets),
    }
    for name, measure in file.study.measures.items():
        columns, table = columns_of(measure.table, scenario), f"`{measure.table}` in {scenario.name}"
        numeric = [column for column, kind in columns.items() if kind.type != "string"]
        if measure.column not in numeric:
            cause = f"is not a column of numbers of {table}. {suggest(measure.column, numeric)}"
            raise file.error(("measures", name, "column"), cause)
        if measure.table == "lengths" and scenario.output.lengths is None:
            cause = "is empty unless it is asked for. Add `output.lengths: {bin_cm: 1}` under `set`."
            raise file.error(("measures", name, "table"), cause)
        for column, wanted in measure.where.items():
            path = "measures", name, "where", column
            if column not in columns or column not in values:
                choices = [key for key in values if key in columns]
                raise file.error(path, f"is not a key of {table}. {suggest(column, choices)}")
            known = [str(value) for value in values[column]]
            if unknown := [str(value) for value in wanted if str(value) not in known]:
                raise file.error(path, f"{table} has no {unknown[0]!r}. {suggest(unknown[0], known)}")


def measure_run(run: Run, measures: dict[str, Measure], span: Years | None) -> pd.DataFrame:
    """One row, with a column for each measure. A mean over no fish is NaN."""
    scenario, years = run.scenario, span or run.scenario.years
    tables = {name: run.table(name) for name in {measure.table for measure in measures.values()}}
    row = {}
    for name, measure in measures.items():
        rows = tables[measure.table]
        rows = rows[rows["year"].between(years.first, years.last)]
        for column, wanted in measure.where.items():
            rows = rows[rows[column].astype(str).isin(map(str, wanted))]
        values = rows[measure.column].astype(float)
        if (measure.table, measure.column) == ("lengths", "length_cm") and scenario.output.lengths:
            values = values + scenario.output.lengths.bin_cm / 2  # the table has each bin's lower edge
        if measure.combine == "sum":
            counted = range(years.first, years.last + 1)
            chosen = {str(year) for year in measure.where.get("year", counted)} & set(map(str, counted))
            row[name] = values.sum() / len(chosen) if chosen else math.nan
        elif (measure.table, measure.column) == ("cohorts", "f"):  # as an assessment averages it
            row[name] = values[rows["numbers_millions"] > 0].mean()
        elif (
            "numbers_millions" in rows
            and columns_of(measure.table, scenario)[measure.column].unit not in _AMOUNTS
        ):
            fish = rows["numbers_millions"]
            row[name] = (values * fish).sum() / fish.sum() if fish.sum() else math.nan
        else:
            row[name] = values.mean()
    return pd.DataFrame([row], dtype=float)
