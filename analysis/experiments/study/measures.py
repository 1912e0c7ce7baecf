"""What is measured of each run, and the comparison of cases."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.experiments.common.intervals import Estimate, mean_of, ratio_of, share_of, spread_of
from analysis.experiments.study.schema import MEASURES, Study

_AVERAGED = ["ssb_t", "spawners_t", "biomass_t", "catch_t", "shortfall_t", "eaten_t", "recruits_millions"]


def yearly_columns(available: list[str]) -> list[str]:
    """The columns of results.parquet that the measures need."""
    return ["case", "replicate", "year", *_AVERAGED, *["landings_t"] * ("landings_t" in available)]


def measure_names(measures: pd.DataFrame) -> list[str]:
    return [str(name) for name in measures if name not in ("case", "replicate")]


def measure_runs(results: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each case and replicate."""
    if span := study.summary_years:
        results = results[results["year"].between(span.first, span.last)]
    run = ["case", "replicate"]
    years = results.assign(
        under=results["ssb_t"] < study.ssb_limit_t, change_t=results.groupby(run)["catch_t"].diff().abs()
    ).groupby(run)
    table = years[_AVERAGED].mean()
    if "landings_t" in results:  # a case in which no fleet discards lands its whole catch
        table["landings_t"] = years["landings_t"].mean().fillna(table["catch_t"])
    table[["biomass_sd_t", "catch_sd_t"]] = years[["biomass_t", "catch_t"]].std().fillna(0)
    table["lowest_ssb_t"] = years["ssb_t"].min()
    table["catch_change"] = (years["change_t"].mean() / table["catch_t"]).fillna(0)
    table["share_of_years_under_limit"] = years["under"].mean()
    table["ever_under_limit"] = years["under"].any().astype(float)
    return table[[name for name in MEASURES if name in table]].reset_index()


def baselines(labels: pd.DataFrame, study: Study) -> list[int]:
    """For each case, the one that it is set against: the baseline at its point of the grid, or the first point."""
    if not study.alternatives:
        return [0] * len(labels)
    names = list(study.alternatives)
    points = len(labels) // len(names)
    return [names.index(study.baseline or names[0]) * points + case % points for case in range(len(labels))]


def compare(measures: pd.DataFrame, against: list[int], *, over_draws: bool = False) -> pd.DataFrame:
    """A row for each case and measure. A difference uses only the replicates in which both cases have a value.

    Intervals are confidence intervals of the mean or, `over_draws`, the range that holds 95% of the replicates.
    """
    runs = {case: rows.set_index("replicate") for case, rows in measures.groupby("case")}
    rows = []
    for case, own in runs.items():
        baseline = against[int(str(case))]
        other = runs.get(baseline, own.iloc[:0])
        for name in measure_names(measures):
            values, differences = own[name].dropna(), (own[name] - other[name]).dropna()
            base = other.loc[differences.index, name]
            level, difference, ratio = _level(name, values), mean_of(differences), ratio_of(differences, base)
            if over_draws:
                level = level if name == "ever_under_limit" else spread_of(values)
                difference = spread_of(differences)
                ratio = spread_of(differences / base.where(base != 0))
            rows.append(
                {"case": case, "baseline_case": baseline, "measure": name}
                | {"replicates": len(values), "pairs": len(differences)}
                | _named("mean", level)
                | _named("difference", difference)
                | _named("percent", ratio.times(100))
            )
    return pd.DataFrame(rows)


def _level(name: str, values: "pd.Series[float]") -> Estimate:
    if name == "ever_under_limit":
        return share_of(values)
    if name not in MEASURES:
        return mean_of(values)
    most = 1 if name == "share_of_years_under_limit" else np.inf
    return Estimate(*(float(end) for end in np.clip(mean_of(values), 0, most)))


def _named(name: str, estimate: Estimate) -> dict[str, Any]:
    return {name: estimate.mean, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def estimate_in(row: Any, name: str) -> Estimate:
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
