"""The findings, figures, tables and methods of a fit's report."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from abm.parameters.registry import own_laws
from analysis.experiments.common.outcome import plain_rows
from analysis.experiments.common.page import Page
from analysis.experiments.common.provenance import software_sentence
from analysis.experiments.fitting.observations import Series
from analysis.experiments.fitting.problem import Problem
from analysis.experiments.fitting.resampling import LEAST_YEARS, blocks_of_years
from analysis.experiments.fitting.results import yearly_values
from analysis.plots import fit as figures
from analysis.plots.page import FigureSection, TableSection, number_text
from analysis.plots.style import save_figure

_STRONG_CORRELATION = 0.9
_AXIS_LABELS = {
    "length_at_age": "Mean length (cm)",
    "length_sd_at_age": "S.d. of length (cm)",
    "weight_at_age": "Mean weight (kg)",
    "maturity_at_age": "Fraction mature",
    "length_composition": "Mean length (cm)",
    "prey_numbers": "Share of the prey",
}
_SKILL_HEADINGS = {
    "series": "Series",
    "group": "Part",
    "unit": "Unit",
    "values": "Values",
    "bias": "Fitted less observed",
    "rmse": "RMSE, fitted",
    "rmse_left_out": "RMSE, left out",
    "rmse_baseline": "RMSE, mean of other years",
}


def calibration_page(
    folder: Path, problem: Problem, tables: Mapping[str, pd.DataFrame], draws: pd.DataFrame
) -> Page:
    """Draw the figures into `folder`, and return the page."""
    parameters, fit, skill = tables["parameters"], tables["fit"], tables["skill"]
    panels = [
        figures.Panel(series.name, _label(series), yearly_values(series, fit)) for series in problem.observed
    ]
    drawn = [
        (
            "Observed and fitted",
            "Points are observed and lines are fitted: this is a fit, not a prediction.",
            figures.fit_figure(panels),
            "fit",
        ),
        (
            "Residuals",
            "Observed less fitted, in standard deviations. A column of one colour is a year in which the ages or "
            "lengths err together, and a diagonal is a year class.",
            figures.residual_figure(fit),
            "residuals",
        ),
    ]
    if compositions := [series for series in problem.observed if series.quantity == "length_composition"]:
        figure = figures.composition_figure(fit[fit["series"].isin([series.name for series in compositions])])
        caption = (
            "All years together, each weighted by its sample size. Bars are observed and lines are fitted."
        )
        drawn.insert(1, ("Length compositions", caption, figure, "lengths"))
    correlations = draws.loc[:, draws.nunique() > 1].corr("spearman")
    if len(correlations) > 1:
        caption = "Rank correlations among the parameter draws. The data cannot separate keys that are near 1 or -1."
        drawn.append(("Correlations", caption, figures.correlation_figure(correlations), "correlations"))

    shown = parameters[["key", "fitted", "low", "high", "at_bound", "undetermined"]]
    parts: list[FigureSection | TableSection] = [
        *(
            FigureSection(title, text, save_figure(figure, folder / "figures", name))
            for title, text, figure, name in drawn
        ),
        TableSection(
            "Skill",
            "Root mean square errors (RMSE). Each block of years is predicted by a fit to the others, and by their "
            "mean at age. A length composition is judged by its mean length.",
            plain_rows(skill[list(_SKILL_HEADINGS)].rename(columns=_SKILL_HEADINGS)),
            folded=len(skill) > 12,
        ),
        TableSection(
            "The searches", "Each search's start and end.", plain_rows(tables["searches"]), folded=True
        ),
    ]
    findings = [
        *map(_parameter, parameters.to_dict("records")),
        *(_series(series, fit, skill) for series in problem.observed),
        *_cautions(problem, tables, correlations),
    ]
    return Page(findings, parts, shown, _methods(problem))


def _label(series: Series) -> str:
    if series.keys.relative:
        return "Index"
    return _AXIS_LABELS.get(series.quantity, series.unit)


def _parameter(row: Any) -> str:
    # Two digits of the interval's width are all that the data can tell.
    width, size = row["high"] - row["low"], abs(row["fitted"])
    digits = min(2 + math.ceil(math.log10(size / width)), 8) if width > 0 and size > 0 else 5
    fitted, low, high = (number_text(row[name], max(digits, 2)) for name in ("fitted", "low", "high"))
    start = f"{row['key']} is {fitted}"
    if row["undetermined"]:
        return f"{start}, but these data do not determine it: other values fit as well."
    interval = "" if math.isnan(row["low"]) else f" ({low} to {high})"
    at_bound = ", at an end of its range; the best fit may lie beyond it" if row["at_bound"] else ""
    return f"{start}{interval}{at_bound}."


def _series(series: Series, fit: pd.DataFrame, skill: pd.DataFrame) -> str:
    row, scale = (
        skill[skill["series"] == series.name].iloc[0],
        fit["scale"][fit["series"] == series.name].iloc[0],
    )
    unit = "" if series.unit == "fraction" or series.keys.relative else f" {series.unit}"
    what = "the mean length in " * (series.quantity == "length_composition") + series.name
    text = f"The RMSE of {what} is {number_text(row['rmse'])}{unit}"
    if scale != 1:
        text += f", with the model's values multiplied by {number_text(scale)}"
    if math.isnan(row["rmse_left_out"]):
        return f"{text}. It has too few years for any to be left out."
    baseline = "the mean at age" if "age" in series.rows else "the mean of the other years"
    verdict = "better" if row["rmse_left_out"] < row["rmse_baseline"] else "no better"
    return (
        f"{text}. On years left out it is {number_text(row['rmse_left_out'])}{unit}, which is {verdict} than "
        f"{baseline} ({number_text(row['rmse_baseline'])}{unit})."
    )


def _cautions(
    problem: Problem, tables: Mapping[str, pd.DataFrame], correlations: pd.DataFrame
) -> Iterator[str]:
    deviances = tables["searches"]["sum_of_squares"]
    if not tables["parameters"]["converged"].all():
        yield "The best search stopped before it converged. Narrow the ranges, or start from these values."
    if deviances.max() > 1.05 * deviances.min() + 0.01:
        yield "The searches ended at different fits, so a better one may exist. Raise `starts`."
    pairs = [
        f"{first} and {second} ({correlations[first][second]:+.2f})"
        for n, first in enumerate(correlations)
        for second in correlations.columns[n + 1 :]
        if abs(correlations[first][second]) > _STRONG_CORRELATION
    ]
    if pairs:
        yield f"These keys trade off, so change them together or not at all: {'; '.join(pairs[:5])}."
    if not problem.calibration.draws:
        yield (
            "Intervals are 95%, and take the errors to be independent, so they are too narrow where residuals run "
            "in streaks. The fitted scenario is fitted.yaml."
        )
        return
    if short := [series.name for series in problem.observed if series.rows["year"].nunique() < LEAST_YEARS]:
        yield f"With under {LEAST_YEARS} years to resample, errors are taken to be independent in {', '.join(short)}."
    yield (
        f"Intervals are 95%, from {problem.calibration.draws:,} draws. They cover the scatter between years and the "
        "priors, but not errors in the model's structure or in keys that were not fitted. The fitted scenario, with "
        "its draws, is fitted.yaml."
    )


def _methods(problem: Problem) -> str:
    calibration, blocks = problem.calibration, blocks_of_years(problem)
    engine = (
        "the agents' first replicate"
        if own_laws(problem.scenario({}))
        else "the cohort equations, with every random draw at its median"
    )
    sources = [
        f"{it.name} ({it.rows['year'].min()}-{it.rows['year'].max()}; {it.keys.source or Path(it.keys.file).name})"
        for it in problem.observed
    ]
    priors = [
        f"{name}, lognormal with median {it.median:g} and log s.d. {it.log_sd:g}"
        if it.median
        else f"{name}, normal with mean {it.mean:g} and s.d. {it.sd:g}"
        for name, it in calibration.priors.items()
    ]
    priors += [
        f"the error common to {it.name}, lognormal with log s.d. {it.keys.scale_log_sd:g}"
        for it in problem.observed
        if it.keys.scale_log_sd
    ]
    sentences = [
        software_sentence(),
        f"{len(problem.parameters)} key(s) were fitted to {', '.join(sources)}.",
        f"Predictions were those of {engine}.",
        "Errors were lognormal, or multinomial for compositions and binomial for maturity. The deviance was minimised "
        f"within the ranges by Fisher scoring, from {calibration.starts} start(s).",
    ]
    if priors:
        sentences.append(f"The priors were: {'; '.join(priors)}.")
    if calibration.draws:
        sentences.append(
            f"Uncertainty came from {calibration.draws:,} draws of a Bayesian bootstrap over blocks of up to "
            f"{calibration.block_years} years, with perturbed priors and seed {problem.keys['seed']}."
        )
    if calibration.draws and calibration.draw_agents:
        sentences.append(
            f"In the draws, changes from the best fit came from {calibration.draw_agents:,} agents a cohort."
        )
    if blocks:
        sentences.append(f"Skill was measured by leaving out each of {len(blocks)} blocks of years in turn.")
    if blocks or calibration.draws:
        sentences.append(
            "Each refit ran the model anew, but kept the Jacobian and the variances of the best fit."
        )
    return " ".join(sentences)
