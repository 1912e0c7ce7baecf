"""A run's report: report.html, and its figures as PNG and SVG."""

from pathlib import Path

from abm.errors import InputError
from abm.output.reader import Run
from abm.output.record import finished_record, note_files
from analysis.plots.animation import write_animation
from analysis.plots.findings import findings
from analysis.plots.page import Check, FigureSection, TableSection, number_text, write_page
from analysis.plots.report_figures import map_caption, report_figures
from analysis.plots.style import save_figure, style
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
    "eaten_t": "Eaten (t)",
    "shortfall_t": "Quota shortfall (t)",
}


@style()
def write_report(run: Run, verdict: Verdict | None = None, *, animate: bool = False) -> Path:
    """Write report.html and figures/ in the run's folder, and return the report's path.

    Without a `verdict`, the stored one is used, or else the run is reconciled. `animate` adds figures/year.gif.
    """
    if run.folder is None:
        raise InputError(
            "This run is in memory, so its report has no folder. Run it with abm.run(scenario, FOLDER)."
        )
    verdict = verdict or stored_verdict(run.folder) or reconcile(run)
    scenario, versions = run.scenario, finished_record(run.folder, "run")["versions"]
    damaged = (verdict.failures["level"] == 1).any()
    pictures = [] if damaged else _pictures(run, verdict, run.folder / "figures", animate)
    page = write_page(
        run.folder / "report.html",
        scenario.name,
        ["The stored tables do not balance, so nothing is drawn from them."]
        if damaged
        else findings(run, verdict),
        [*_failures(verdict), *pictures, _checks(verdict), *([] if damaged else [_annual(run)])],
        subtitle=scenario.description,
        checks=[verdict_check(verdict)],
        notes=[
            f"Years {scenario.years.first} to {scenario.years.last}; steps a year: {scenario.steps_per_year}; "
            f"agents a year class: {scenario.agents_per_cohort:,}; replicates: {run.replicates}; "
            f"seed: {scenario.seed}. Run with scomber {versions['scomber']}.",
            "The run's folder has its scenario.yaml, its tables, and each figure as PNG and SVG.",
        ],
    )
    images = [picture.image for picture in pictures]
    copies = [image.with_suffix(".svg") for image in images if image.suffix == ".png"]
    note_files(run.folder, "run", [page, *images, *copies])
    return page


def _pictures(run: Run, verdict: Verdict, folder: Path, animate: bool) -> list[FigureSection]:
    pictures = [
        FigureSection(drawn.title, drawn.caption, save_figure(drawn.figure, folder, drawn.name))
        for drawn in report_figures(run, verdict)
    ]
    if animate:
        pictures.append(
            FigureSection("A year", map_caption(run.scenario), write_animation(run, folder / "year.gif"))
        )
    return pictures


def verdict_check(verdict: Verdict) -> Check:
    passed, headline = None if verdict.status == "not checked" else verdict.passed, _HEADLINES[verdict.status]
    skipped = verdict.checks.query("status == 'not checked'")
    details = [f"The reason: {why}." for why in skipped["tolerance"].unique()]
    for ssb in agreement(verdict.expectation).query("quantity == 'annual.ssb_t'").dropna().to_dict("records"):
        found, allowed = _percent(ssb["greatest_difference"]), _percent(ssb["median_tolerance"])
        details.append(f"In SSB, the greatest difference is {found}, and the median tolerance is {allowed}.")
        if passed and ssb["median_tolerance"] > LOOSE_TOLERANCE:
            passed, headline = (
                None,
                "Reconciliation passed, but with so few agents that it could hide a fault.",
            )
            details.append("More agents a cohort would narrow the tolerances.")
    return Check(passed, headline, details)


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
    caption = "Level 1 balances the stored tables. Level 2 compares them with the cohort equations."
    return TableSection("Checks", caption, rows, folded=verdict.passed)  # type: ignore[arg-type]


def _annual(run: Run) -> TableSection:
    columns = [column for column in _ANNUAL if column == "ssb_t" or run.annual[column].any()]
    rows = (
        run.annual.groupby("year")[columns].median().rename(columns=_ANNUAL).rename_axis("Year").reset_index()
    )
    caption = "From annual.parquet, to four digits." + " Medians of the replicates." * (run.replicates > 1)
    return TableSection("Year by year", caption, rows.to_dict("records"), folded=True)  # type: ignore[arg-type]
