"""`scomber run`: simulate a scenario into a folder, reconcile it and write its report."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.cli.console import FAILED_CHECK, progress_bar, say, tell
from analysis.cli.long_work import (
    INTERRUPTED,
    OverwriteFlag,
    ResumeFlag,
    SchedulerOption,
    SetOption,
    WorkersOption,
    default_folder,
    saying_how_to_resume,
)

if TYPE_CHECKING:
    from abm.output.reader import Run


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder.", show_default="runs/SCENARIO")
    ] = None,
    settings: SetOption = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="Runs with different random numbers.")] = 1,
    draw: Annotated[
        int | None, typer.Option(metavar="N", help="Use this one of the scenario's parameter draws.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Skip the reconciliation and the report.")
    ] = False,
    resume: ResumeFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Run a scenario, reconcile it with the cohort equations, and write its tables and report."""
    from abm.output.estimate import workers_that_fit
    from abm.output.folder import locked
    from abm.scenario.load import load_scenario, parse_settings
    from abm.workers import cores

    loaded = load_scenario(scenario, parse_settings(settings or []))
    folder = out.expanduser() if out else default_folder(Path(scenario), "runs")
    if workers is None:
        workers = 1 if scheduler else workers_that_fit(loaded, max(replicates, 1), cores())
    with saying_how_to_resume(folder), progress_bar("Simulating") as show:
        from abm.running import run

        finished = run(
            loaded,
            folder,
            draw=draw,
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
            with locked(folder, "run"):
                _reconcile_and_report(finished, folder)
    except KeyboardInterrupt:
        tell(f"Interrupted. The tables are complete; for the rest: scomber report {shlex.quote(str(folder))}")
        raise typer.Exit(INTERRUPTED) from None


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
