"""`scomber study`: alternatives, grids, sensitivity and calibration."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.console import JsonFlag, progress_bar
from analysis.cli.findings import say_outcome
from analysis.cli.long_work import (
    OverwriteFlag,
    ResumeFlag,
    SchedulerOption,
    SetOption,
    WorkersOption,
    default_folder,
    saying_how_to_resume,
)

_MOST_ROWS = 40  # a longer table is left to the report and to --json


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study's YAML file, or a bundled name.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder.", show_default="studies/FILE")
    ] = None,
    settings: SetOption = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs of each case.", show_default="as in the file")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeFlag = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Compare alternatives, sweep a grid, rank keys by sensitivity, or fit keys to observed series."""
    from abm.scenario.load import parse_settings
    from analysis.experiments.study.file import read_study

    study = read_study(file, parse_settings(settings or []), replicates)
    folder = out.expanduser() if out else default_folder(Path(file), "studies")
    with saying_how_to_resume(folder), progress_bar("Running the study") as show:
        from abm.output.estimate import check_memory, workers_that_fit
        from abm.workers import Workers, cores
        from analysis.experiments.study.running import Plan, run_study

        plan = Plan.of(study)
        if scheduler is None:
            check_memory(plan.largest)
        if workers is None:
            workers = workers_that_fit(plan.largest, cores(), cores())
        with Workers(workers, scheduler) as pool:
            outcome = run_study(plan, folder, pool, resume=resume, overwrite=overwrite, progress=show)
    say_outcome(outcome, folder, as_json=as_json, with_table=len(outcome.rows) <= _MOST_ROWS)
