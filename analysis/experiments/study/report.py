"""A study's report: the page of its kind, and any runs that failed."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from analysis.experiments.common.outcome import Outcome
from analysis.experiments.study.file import StudyFile
from analysis.plots.page import Check, FigureSection, TableSection, write_page

_FAILURES_SHOWN = 20


@dataclass(frozen=True)
class Page:
    findings: list[str]
    parts: list[FigureSection | TableSection]
    table: pd.DataFrame  # the one that the command prints
    methods: str = ""  # what this kind of study adds to the methods paragraph


def write_report(
    folder: Path, file: StudyFile, page: Page, failures: list[str], reconciled: Check
) -> Outcome:
    study = file.study
    headline = (
        f"{len(failures):,} failed and are left out; summary.json lists them. --resume tries them again."
    )
    lost = Check(False, f"Of the runs, {headline}", failures[:_FAILURES_SHOWN])
    span = f"{study.summary_years.first}-{study.summary_years.last}" if study.summary_years else "all years"
    write_page(
        folder / "report.html",
        file.path.stem,
        page.findings,
        page.parts,
        subtitle=study.description,
        checks=[lost, reconciled] if failures else [reconciled],
        notes=[
            f"Scenario: {study.scenario}. Each case has {study.runs_of_each:,} replicate(s), and cases share their "
            f"random numbers. Measures cover {span}. The limit on SSB is {study.ssb_limit_t:,.0f} t."
        ],
    )
    return Outcome.of(page.findings, page.table, failures, reconciled)
