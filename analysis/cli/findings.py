"""Printing what a study found."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from analysis.cli.console import FAILED_CHECK, say, say_json, say_table, tell

if TYPE_CHECKING:
    from analysis.experiments.common.outcome import Summary

_FAILURES_TOLD = 5


def say_summary(summary: "Summary", folder: Path, *, as_json: bool, with_table: bool) -> None:
    """Exits with 1 if a run or a check failed."""
    if as_json:
        say_json(asdict(summary))
    else:
        for finding in summary.findings:
            say(_filled(finding) + "\n")
        if with_table and summary.rows:
            say_table(summary.rows)
            say()
        for number, line in enumerate(summary.reconciliation):
            say(_filled(line, "  " * bool(number)))
        say(f"Tables: {folder}\nReport: {folder / 'report.html'}")
    for failure in summary.failures[:_FAILURES_TOLD]:
        tell(failure)
    if len(summary.failures) > _FAILURES_TOLD:
        tell(f"{len(summary.failures):,} failed in all; {folder / 'summary.json'} lists them.")
    if summary.failures:
        raise typer.Exit(FAILED_CHECK)


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=indent,
        subsequent_indent=2 * indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
