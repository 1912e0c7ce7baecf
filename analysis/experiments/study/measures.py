"""What is measured of each run, and the comparison of cases."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.experiments.common.intervals import Estimate, mean_of, ratio_of, share_of
from analysis.experiments.study.schema import Study

AVERAGED = ["ssb_t", "spawners_t", "biomass_t", "catch_t", "shortfall_t", "eaten_t", "recruits_millions"]
MEASURES = {
    "ssb_t": "Mean SSB (t)",
    "lowest_ssb_t": "Lowest SSB (t)",
    "spawners_t": "Mean spawners (t)",
    "biomass_t": "Mean biomass (t)",
    "biomass_sd_t": "S.d. of biomass between years (t)",
    "catch_t": "Mean catch (t)",
    "catch_sd_t": "S.d. of catch between years (t)",
    "catch_change": "Yearly change in catch (share)",
    "shortfall_t": "Mean quota not taken (t)",
    "eaten_t": "Mean weight eaten (t)",
    "recruits_millions": "Mean recruits (millions)",
    "share_of_years_under_limit": "Share of years under the limit",
    "ever_under_limit": "Chance of ever being under the limit",
}


def measure_runs(results: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each case and replicate."""
    if span := study.summary_years:
        results = results[results["year"].between(span.first, span.last)]
    run = ["case", "replicate"]
    years = results.assign(
        under=results["ssb_t"] < study.ssb_limit_t, change_t=results.groupby(run)["catch_t"].diff().abs()
    ).groupby(run)
    table = years[AVERAGED].mean()
    table[["biomass_sd_t", "catch_sd_t"]] = years[["biomass_t", "catch_t"]].std().fillna(0)
    table["lowest_ssb_t"] = years["ssb_t"].min()
    table["catch_change"] = (years["change_t"].mean() / table["catch_t"]).fillna(0)
    table["share_of_years_under_limit"] = years["under"].mean()
    table["ever_under_limit"] = years["under"].any().astype(float)
    return table[list(MEASURES)].reset_index()


def baselines(labels: pd.DataFrame, study: Study) -> list[int]:
    """For each case, the one that it is set against: the baseline at its point of the grid, or the first point."""
    if not study.alternatives:
        return [0] * len(labels)
    names = list(study.alternatives)
    points = len(labels) // len(names)
    return [names.index(study.baseline or names[0]) * points + case % points for case in range(len(labels))]


def compare(measures: pd.DataFrame, against: list[int]) -> pd.DataFrame:
    """A row for each case and measure. A difference uses only the replicates that both cases finished."""
    runs = {case: rows.set_index("replicate") for case, rows in measures.groupby("case")}
    rows = []
    for case, own in runs.items():
        baseline = against[int(str(case))]
        other = runs.get(baseline, own.iloc[:0])
        pairs = own.index.intersection(other.index)
        for name in MEASURES:
            differences = own.loc[pairs, name] - other.loc[pairs, name]
            rows.append(
                {
                    "case": case,
                    "baseline_case": baseline,
                    "measure": name,
                    "replicates": len(own),
                    "pairs": len(pairs),
                }
                | _named("mean", _level(name, own[name]))
                | _named("difference", mean_of(differences))
                | _named("percent", ratio_of(differences, other.loc[pairs, name]).times(100))
            )
    return pd.DataFrame(rows)


def _level(name: str, values: "pd.Series[float]") -> Estimate:
    if name == "ever_under_limit":
        return share_of(values)
    most = 1 if name == "share_of_years_under_limit" else np.inf
    return Estimate(*(float(end) for end in np.clip(mean_of(values), 0, most)))


def _named(name: str, estimate: Estimate) -> dict[str, Any]:
    return {name: estimate.mean, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def estimate_in(row: Any, name: str) -> Estimate:
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
