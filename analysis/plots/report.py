"""A run's report: report.html, and its figures as PNG and SVG."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError
from abm.output.disk import write_file
from abm.output.reader import Run, open_run
from abm.output.record import finished_record, note_files
from analysis.plots.findings import findings
from analysis.plots.page import Check, FigureSection, TableSection, number_text, write_page
from analysis.plots.report_figures import ReportFigure, map_caption, run_figures, verdict_figures
from analysis.plots.style import render, style
from analysis.plots.summaries import apical_mortality
from analysis.reconcile import Verdict, reconcile, stored_verdict
from analysis.reconcile.wording import LOOSE_TOLERANCE, agreement

_MOST_FAILURES = 20
_HEADLINES = {
    "passed": "Reconciliation passed: the accounts balance, and the agents agree with the cohort equations.",
    "failed": "Reconciliation FAILED. Do not use these numbers until the cause is known.",
    "not checked": "Reconciliation is incomplete: the cohort equations could not check the whole run.",
}
_ANNUAL = {
    "biomass_t": "Biomass (t)",
    "ssb_t": "SSB (t)",
    "recruits_millions": "Recruits (millions)",
    "catch_t": "Catch (t)",
    "landings_t": "Landings (t)",
    "f": "Annual F, apical",
    "eaten_t": "Consumption (t)",
    "m2": "Annual M2, apical",
    "shortfall_t": "Quota shortfall (t)",
}


class RenderedFigure(NamedTuple):
    name: str
    title: str
    caption: str
    files: dict[str, bytes]  # by suffix; the first is shown on the page


def write_report(
    run: Run | str | os.PathLike[str],
    verdict: Verdict | None = None,
    *,
    animate: bool = False,
    rendered: Iterable[RenderedFigure] | None = None,
) -> Path:
    """Write report.html and figures/ in a run's folder, replacing an earlier report.

    Args:
        run: A stored run, or its folder.
        verdict: Its reconciliation. By default the stored one is used, or else the run is reconciled.
        animate: Whether to add figures/year.gif, the map through a year.
        rendered: The result of `render_run_figures`, if that has been computed elsewhere.

    Returns:
        The path of report.html.
    """
    run = run if isinstance(run, Run) else open_run(run)
    if run.folder is None:
        raise InputError(
            "This run is in memory, so its report has no folder. Run it with scomber.run(scenario, FOLDER)."
        )
    folder, scenario = run.folder, run.scenario
    verdict = verdict or stored_verdict(folder) or reconcile(run)
    damaged = (verdict.failures["level"] == 1).any()
    figures: list[RenderedFigure] = []
    if not damaged:
        last = _rendered(verdict_figures(run, verdict))  # first, since `rendered` may still be under way
        figures = [*(render_run_figures(run) if rendered is None else rendered), *last]
        if animate:
            from analysis.plots.animation import animation

            figures.append(RenderedFigure("year", "One year", map_caption(scenario), {"gif": animation(run)}))

    files = {f"figures/{it.name}.{suffix}": content for it in figures for suffix, content in it.files.items()}
    # Listed first, so that --overwrite removes what an interrupted report leaves.
    note_files(folder, "run", [folder / name for name in ("report.html", *files)])
    for name, content in files.items():
        write_file(folder, name, content)
    sections = [
        FigureSection(it.title, it.caption, folder / "figures" / f"{it.name}.{next(iter(it.files))}")
        for it in figures
    ]
    return write_page(
        folder / "report.html",
        scenario.name,
        ["The stored tables do not balance, so nothing is drawn from them."]
        if damaged
        else findings(run, verdict),
        [
            *_failures(verdict),
            *sections,
            _checks(verdict),
            *_not_compared(verdict),
            *([] if damaged else [_annual(run)]),
        ],
        subtitle=scenario.description,
        checks=[verdict_check(verdict)],
        notes=[
            f"Years {scenario.years.first} to {scenario.years.last}; steps per year: {scenario.steps_per_year}; "
            f"agents per year class: {scenario.agents_per_cohort:,}; replicates: {run.replicates}; "
            f"seed: {scenario.seed}. Run with scomber {finished_record(folder, 'run')['versions']['scomber']}.",
            "The run's folder holds its scenario.yaml, its tables, and each figure as PNG and SVG.",
        ],
    )


def render_run_figures(run: Run) -> list[RenderedFigure]:
    """The figures that do not depend on the reconciliation, and so can be drawn while it runs."""
    return _rendered(run_figures(run))


@style()
def _rendered(figures: Iterable[ReportFigure]) -> list[RenderedFigure]:
    return [RenderedFigure(it.name, it.title, it.caption, render(it.figure)) for it in figures]


def verdict_check(verdict: Verdict) -> Check:
    """The box in which a report shows a reconciliation."""
    passed, headline = None if verdict.status == "not checked" else verdict.passed, _HEADLINES[verdict.status]
    skipped = verdict.checks.query("status == 'not checked'")
    details = [f"The reason is that {why}." for why in skipped["tolerance"].unique()]
    for ssb in agreement(verdict.expectation).query("quantity == 'annual.ssb_t'").dropna().to_dict("records"):
        found, allowed = _percent(ssb["greatest_difference"]), _percent(ssb["median_tolerance"])
        details.append(f"In SSB, the greatest difference is {found}, and the median tolerance is {allowed}.")
        if passed and ssb["median_tolerance"] > LOOSE_TOLERANCE:
            passed, headline = (
                None,
                "Reconciliation passed, but with so few agents that the tolerances could hide a fault.",
            )
            details.append("Raise agents_per_cohort to narrow the tolerances.")
    return Check(passed, headline, details + verdict.notes)


def _percent(share: float) -> str:
    return f"{number_text(100 * share, 2)}%" if share < 10 else "over 1,000%"


def _failures(verdict: Verdict) -> list[TableSection]:
    if not verdict.failed:
        return []
    shown = verdict.failures.head(_MOST_FAILURES).astype(object)
    rows = [
        # Failures can be too small to see in four digits.
        {
            str(name).capitalize(): f"{value:.10g}" if isinstance(value, float) else value
            for name, value in row.items()
        }
        for row in shown.where(shown.notna(), None).to_dict("records")
    ]
    return [
        TableSection(
            "What failed", f"The first {len(rows)} of {verdict.checks['failures'].sum():,} failures.", rows
        )
    ]


def _checks(verdict: Verdict) -> TableSection:
    rows = verdict.checks.rename(columns=str.capitalize).to_dict("records")
    caption = (
        "Level 1 checks that the stored tables balance. Level 2 compares them with the cohort equations."
    )
    return TableSection("Checks", caption, rows, folded=verdict.passed)  # type: ignore[arg-type]


def _not_compared(verdict: Verdict) -> list[TableSection]:
    rows = [{"Not compared": sentence} for sentence in verdict.not_compared]
    caption = "Passing the reconciliation says nothing about these."
    return [TableSection("Limits of the checks", caption, rows, folded=True)] if rows else []


def _annual(run: Run) -> TableSection:
    annual = run.annual.merge(apical_mortality(run))
    columns = [name for name in _ANNUAL if name == "ssb_t" or (name in annual and annual[name].any())]
    rows = annual.groupby("year")[columns].median().rename(columns=_ANNUAL).rename_axis("Year").reset_index()
    caption = "Values have four significant digits. An apical rate is that of the age where it is highest."
    caption += " They are medians of the replicates." * (run.replicates > 1)
    return TableSection("Results by year", caption, rows.to_dict("records"), folded=True)  # type: ignore[arg-type]
