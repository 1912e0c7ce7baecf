"""A fit from start to finish."""

import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.output.folder import Work
from abm.scenario.load import scenario_yaml
from abm.scenario.schema import Scenario
from abm.workers import Workers
from analysis.cohort.laws import own_laws
from analysis.experiments.common.batch import SAVED, Batch, Progress, nothing_finished
from analysis.experiments.common.outcome import plain_rows
from analysis.experiments.common.page import Page
from analysis.experiments.fitting.calibration import Problem, search
from analysis.experiments.fitting.observed import fit_table
from analysis.plots import fit as figures
from analysis.plots.page import FigureSection, TableSection, number_text
from analysis.plots.style import save_figure


class Fitted(NamedTuple):
    scenario: Scenario
    values: dict[str, float]  # by dotted key
    page: Page
    failures: list[str]


def calibrate(problem: Problem, work: Work, pool: Workers, progress: Progress | None) -> Fitted:
    """Fit, and write the fit's tables, figures and scenario to `work.staged`."""
    starts = problem.starts(problem.searches)
    batch = Batch(work.scratch / SAVED / "searches", ["searches"])
    failed = batch.run([partial(search, problem, start) for start in starts], pool, progress)
    failures = [f"Search {number} failed: {failure}" for number, failure in failed.items()]
    if len(failed) == len(starts):
        raise nothing_finished(failures, failed[0])
    done = [number for number in range(len(starts)) if number not in failed]
    searches = pd.concat(
        [batch.read(n, "searches").to_pandas().assign(search=n) for n in done], ignore_index=True
    )
    best = searches[searches["search"] == searches["search"].iloc[searches["sum_of_squares"].argmin()]]
    values = dict(zip(best["key"], best["fitted"], strict=True))
    fitted = problem.scenario(values)
    fit = fit_table(fitted, problem.observed)
    (work.staged / "fitted.yaml").write_text(scenario_yaml(fitted), encoding="utf-8")
    for name, table in ("parameters", best.drop(columns="search")), ("searches", searches), ("fit", fit):
        table.to_parquet(work.staged / f"{name}.parquet", index=False)
    return Fitted(fitted, values, calibration_page(work.staged, fitted, best, searches, fit), failures)


def calibration_page(
    folder: Path, fitted: Scenario, best: pd.DataFrame, searches: pd.DataFrame, fit: pd.DataFrame
) -> Page:
    findings = [_fitted(row) for row in best.to_dict("records")]
    for name, rows in fit.groupby("series", sort=False):
        miss = (rows["fitted"] / rows["observed"] - 1).abs().mean()
        scale = rows["scale"].iloc[0]
        scaled = f", with the model's values multiplied by {number_text(scale)}" * bool(scale != 1)
        findings.append(f"The fit is {miss:.1%} from the {len(rows)} values of {name} on average{scaled}.")
    if not best["converged"].all():
        findings.append(
            "The best search stopped before it converged. Narrow the ranges, or start from these values."
        )
    if searches["sum_of_squares"].max() > 1.05 * best["sum_of_squares"].min() + 0.01:
        findings.append("The searches ended at different fits, so a better one may exist. Raise `starts`.")
    engine = (
        "the agents' first replicate"
        if own_laws(fitted)
        else "the cohort equations, with every random draw at its median"
    )
    findings.append(
        f"The fit is of {engine}. Intervals are 95%, and take the errors to be independent, so they are too narrow "
        "where residuals run in streaks. The fitted scenario is fitted.yaml."
    )
    figure = save_figure(figures.fit_figure(fit), folder / "figures", "fit")
    parts: list[FigureSection | TableSection] = [
        FigureSection(
            "Observed and fitted",
            "Points are observed and lines are fitted: this is a fit, not a prediction.",
            figure,
        ),
        TableSection("The searches", "Each search's start and end.", plain_rows(searches), folded=True),
    ]
    return Page(findings, parts, best[["key", "fitted", "low", "high", "at_bound", "undetermined"]])


def _fitted(row: Any) -> str:
    start = f"{row['key']} is {row['fitted']:.5g}"
    if row["undetermined"]:
        return f"{start}, but these data do not determine it: other values fit as well."
    if row["at_bound"]:
        return f"{start}, at an end of its range; the best fit may lie beyond it."
    return f"{start}." if math.isnan(row["low"]) else f"{start} ({row['low']:.5g} to {row['high']:.5g})."
