"""The findings, figures and tables of each kind of study."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.experiments.common.outcome import plain_rows
from analysis.experiments.common.wording import by_how_much, with_interval
from analysis.experiments.study.cases import case_name
from analysis.experiments.study.measures import MEASURES, estimate_in
from analysis.experiments.study.report import Page
from analysis.experiments.study.schema import Morris, Sobol, Study
from analysis.plots import study as figures
from analysis.plots.bands import BAND_TEXT
from analysis.plots.page import FigureSection, TableSection, number_text
from analysis.plots.style import save_figure

_MOST_TOLD, _MOST_OVER_TIME, _MOST_DRAWN, _MOST_LISTED = 8, 6, 30, 500  # cases
_SHARES = ("catch_change", "share_of_years_under_limit", "ever_under_limit")
_PRINTED = ("ssb_t", "spawners_t", "catch_t", "eaten_t", "recruits_millions", "share_of_years_under_limit")
_RANKED = {"ssb_t": "SSB", "catch_t": "catch", "eaten_t": "weight eaten"}


def comparison_page(
    folder: Path, study: Study, labels: pd.DataFrame, results: pd.DataFrame, comparison: pd.DataFrame
) -> Page:
    names = [case_name(row, study.grid) for row in plain_rows(labels)]
    cases: dict[int, dict[str, Any]] = {}
    for row in comparison.to_dict("records"):
        cases.setdefault(row["case"], {})[row["measure"]] = row
    drawn: list[tuple[str, str, Any, str]] = []
    if len(cases) <= _MOST_DRAWN:
        caption = (
            "Differences are taken within replicates. Bars are 95% intervals; a hollow point is a baseline."
        )
        drawn.append(
            (
                "The cases compared",
                caption,
                figures.comparison_figure(names, cases, study.ssb_limit_t),
                "comparison",
            )
        )
    if len(cases) <= _MOST_OVER_TIME:
        caption = f"{BAND_TEXT} of replicates. The dotted line is the limit."
        drawn.append(
            ("Year by year", caption, figures.years_figure(names, results, study.ssb_limit_t), "years")
        )
    along = next(
        (key for key in study.grid if labels[key].dtype.kind in "if" and labels[key].nunique() > 2), None
    )
    if along:
        lines = [case_name(row, [key for key in study.grid if key != along]) for row in plain_rows(labels)]
        if len(set(lines)) <= _MOST_DRAWN // 3:
            figure = figures.grid_figure(along, labels[along].tolist(), lines, cases)
            drawn.append(("Across the grid", "Means with their 95% intervals.", figure, "grid"))
    parts: list[FigureSection | TableSection] = [
        FigureSection(title, caption, save_figure(figure, folder / "figures", file))
        for title, caption, figure, file in drawn
    ]
    listed = list(cases.items())[:_MOST_LISTED]
    cut = f" These are the first {_MOST_LISTED} cases; comparison.parquet has all." * (
        len(cases) > _MOST_LISTED
    )
    for title, column, caption in (
        ("Each case", "mean", "Means over replicates, with 95% intervals."),
        ("Against the baseline", "difference", "Paired differences, with 95% intervals."),
    ):
        rows = [
            {"Case": names[case]} | {MEASURES[name]: _cell(row, column) for name, row in own.items()}
            for case, own in listed
            if column == "mean" or own["ssb_t"]["baseline_case"] != case
        ]
        parts.append(TableSection(title, caption + cut, rows, folded=len(rows) > _MOST_DRAWN))
    table = pd.DataFrame(
        {"case": names[case]} | {name: own[name]["mean"] for name in _PRINTED} for case, own in cases.items()
    )
    return Page(list(_compared(names, cases, study)), parts, table)


def _cell(row: dict[str, Any], column: str) -> str:
    is_share = row["measure"] in _SHARES
    return with_interval(estimate_in(row, column), digits=2 if is_share else 3, signed=column != "mean")


def _compared(names: list[str], cases: dict[int, dict[str, Any]], study: Study) -> Iterator[str]:
    told = list(cases)
    if len(told) > _MOST_TOLD:
        ends = [
            pick(told, key=lambda case: cases[case][measure]["mean"])
            for measure in ("catch_t", "ssb_t")
            for pick in (max, min)
        ]
        yield f"Of {len(told):,} cases, these have the most and the least catch and SSB."
        told = list(dict.fromkeys(ends))
    for case in sorted(
        told, key=lambda case: len(cases) <= _MOST_TOLD and cases[case]["ssb_t"]["baseline_case"] != case
    ):
        own = cases[case]
        baseline = own["ssb_t"]["baseline_case"]
        ssb, catch = (_change(own[name], baseline == case) for name in ("ssb_t", "catch_t"))
        against = "a baseline" if baseline == case else f"against {names[baseline]}"
        short_t = own["shortfall_t"]["mean"]
        short = f", {number_text(short_t)} t a year short of the quota" if short_t > 0 else ""
        yield f"{names[case]} ({against}): SSB is {ssb} and catch is {catch}{short}. {_risk(own, study)}"
    if study.runs_of_each > 1:
        yield "Brackets are 95% intervals from paired replicates. They cover chance, not doubt about the scenario."


def _risk(own: dict[str, Any], study: Study) -> str:
    years, ever, limit = own["share_of_years_under_limit"]["mean"], own["ever_under_limit"], study.ssb_limit_t
    if not years:
        return f"SSB is never under {limit:,.0f} t."
    return (
        f"SSB is under {limit:,.0f} t in {number_text(100 * years, 2)}% of years, and at least once in "
        f"{round(ever['mean'] * ever['replicates']):,} of {ever['replicates']:,} replicates."
    )


def _change(row: dict[str, Any], is_baseline: bool) -> str:
    percent = estimate_in(row, "percent")
    if is_baseline or math.isnan(percent.mean):
        return f"{number_text(row['mean'])} t"
    if not any(abs(value) > 1e-6 for value in percent):
        return "the same"
    return by_how_much(percent, "higher", "lower", "%")


def sensitivity_page(folder: Path, method: Morris | Sobol, indices: pd.DataFrame) -> Page:
    if indices.empty:
        return Page(["Too few samples finished for any index to be worked out."], [], indices)
    index, caption = (
        ("mu_star", "mu* is the mean size of a key's effect across its whole range, in the measure's unit. A sigma "
         "near mu* means that the effect is curved, or depends on other keys.")
        if isinstance(method, Morris)
        else ("total", "The first-order index is the share of variance due to a key alone; the total index adds its "
              "interactions.")
    )  # fmt: skip
    findings = []
    for measure, name in _RANKED.items():
        ranked = indices[indices["measure"] == measure].nlargest(3, index)
        told = [
            f"{row['key']} ({number_text(row[index], 2)} ± {number_text(row[f'{index}_margin'], 2)})"
            for row in ranked.to_dict("records")
            if row[index] > 0
        ]
        what = "mu*, in tonnes" if isinstance(method, Morris) else "total index"
        findings.append(
            f"Mean {name} depends most on, by {what}: {', '.join(told)}."
            if told
            else f"No key moves mean {name}."
        )
    blocks = "trajectories" if isinstance(method, Morris) else "samples"
    findings.append(
        f"Margins are 95% bootstrap intervals from {indices['samples'].iloc[0]:,} {blocks}. "
        "The ranking holds for these ranges alone."
    )
    figure = save_figure(
        figures.sensitivity_figure(indices, index, _RANKED), folder / "figures", "sensitivity"
    )
    named = indices.drop(columns="samples").assign(measure=indices["measure"].map(MEASURES))
    parts: list[FigureSection | TableSection] = [
        FigureSection("What matters", caption, figure),
        TableSection("Every index", caption, plain_rows(named), True),
    ]
    return Page(findings, parts, indices[indices["measure"].isin(_RANKED)])
