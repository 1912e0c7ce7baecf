"""`scomber run`: simulate a scenario into a folder, reconcile it and write its report."""

import errno
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.cli.console import BAD_INPUT, FAILED_CHECK, progress_bar, say, tell

if TYPE_CHECKING:
    from abm.output.reader import Run

INTERRUPTED = 130


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder.", show_default="runs/SCENARIO")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="a.b=VALUE", help="Change a key. May be repeated.")
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="Runs with different random numbers.")] = 1,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Processes for the replicates, or threads for one.", show_default="every core"
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the replicates on this Dask cluster.")
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Skip the reconciliation and the report.")
    ] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an interrupted run.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the folder's run, once the new one is complete.")
    ] = False,
) -> None:
    """Run a scenario, reconcile it with the cohort equations, and write its tables and report."""
    from abm.output.estimate import check_memory, workers_that_fit
    from abm.scenario.load import load_scenario, parse_settings

    loaded = load_scenario(scenario, parse_settings(settings or []))
    folder = out.expanduser() if out else _default_folder(Path(scenario))
    if scheduler is None:
        check_memory(loaded)  # before waiting for the libraries to load

    from abm.workers import cores

    if workers is None:
        workers = 1 if scheduler else workers_that_fit(loaded, max(replicates, 1), cores())
    with _saying_how_to_resume(folder), progress_bar("Simulating") as show:
        from abm.running import run

        finished = run(
            loaded,
            folder,
            replicates=replicates,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=show,
        )
    try:
        say(_summary(finished))
        say(f"Tables: {folder}")
        if not no_report:
            _reconcile_and_report(finished, folder)
    except KeyboardInterrupt:
        tell(f"Interrupted. The tables are complete; for the rest: scomber report {shlex.quote(str(folder))}")
        raise typer.Exit(INTERRUPTED) from None


def _default_folder(source: Path) -> Path:
    """Named after what was typed, since a name inside a scenario must never become a path."""
    stem = source.absolute().parent.name if source.name == "scenario.yaml" else source.stem
    return Path("runs", re.sub(r"[^\w.-]+", "-", stem).strip(".-") or "scenario")


@contextmanager
def _saying_how_to_resume(folder: Path) -> Iterator[None]:
    from abm.workers import TaskFailed

    resume = "repeat the command with --resume to go on from the last checkpoint."
    try:
        yield
    except KeyboardInterrupt:
        tell(f"Interrupted. {folder} keeps the work done: {resume}")
        raise typer.Exit(INTERRUPTED) from None
    except TaskFailed as failure:
        tell(f"{failure}\n{folder} keeps the work done. Once the cause is gone, {resume}")
        raise typer.Exit(FAILED_CHECK) from None
    except ConnectionError as error:
        tell(f"{error} {folder} keeps the work done: {resume}")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        tell(f"{folder}: {error.strerror}. Make room on the disk, then {resume}")
        raise typer.Exit(BAD_INPUT) from None


def _summary(run: "Run") -> str:
    scenario, annual = run.scenario, run.annual
    first, last = scenario.years.first, scenario.years.last
    mean = annual.groupby("year").mean()
    lines = [
        f"{scenario.name}, {first}-{last}"
        + (f", mean of {run.replicates:,} replicates" * (run.replicates > 1))
    ]
    for label, column in ("Biomass", "biomass_t"), ("SSB", "ssb_t"):
        ends = dict.fromkeys(f"{mean[column][year]:,.0f} t in {year}" for year in (first, last))
        lines.append(f"  {label:<8} {', '.join(ends)}")
    lines.append(f"  Catch    {mean['catch_t'].mean():,.0f} t a year")
    if scenario.predators:
        lines.append(f"  Eaten    {mean['eaten_t'].mean():,.0f} t a year")
    for table, who, target in (run.fleets, "fleet", "quota"), (run.predators, "predator", "ration"):
        for name, short in table[table["shortfall_t"] > 0].groupby(who, sort=False):
            lines.append(
                f"  Shortfall: the {who} {name!r} could not take its {target} in {len(short):,} of "
                f"{len(annual):,} years, first in {short['year'].min()}; "
                f"{short['shortfall_t'].sum() / run.replicates:,.0f} t short in all"
            )
    return "\n".join(lines)


def _reconcile_and_report(run: "Run", folder: Path) -> None:
    with progress_bar("Reconciling") as show:
        from analysis.reconcile import reconcile

        verdict = reconcile(run, show)
        verdict.save(folder)
    say(verdict.summary())
    with progress_bar("Drawing the report"):
        from analysis.plots.report import write_report

        write_report(run, verdict)
    say(f"Report: {folder / 'report.html'}")
    if verdict.failed:
        raise typer.Exit(FAILED_CHECK)
