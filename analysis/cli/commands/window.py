"""`scomber window`: the growth-predation window study."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.console import JsonFlag, progress_bar
from analysis.cli.findings import say_summary
from analysis.cli.long_work import (
    OverwriteFlag,
    ResumeFlag,
    SchedulerOption,
    SetOption,
    WorkersOption,
    default_folder,
    saying_how_to_resume,
)


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A YAML file or a bundled name.")
    ] = "nw-atlantic",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder.", show_default="window/SCENARIO")
    ] = None,
    settings: SetOption = None,
    uncrowded: Annotated[
        float,
        typer.Option(metavar="X", help="The reference year classes, as a multiple of the scenario's own."),
    ] = 0.5,
    crowded: Annotated[float, typer.Option(metavar="X", help="The crowded ones, likewise.")] = 1.5,
    heavy_f: Annotated[
        float | None,
        typer.Option(
            metavar="F",
            help="The heavier fishing, as the fleets' f_per_year summed.",
            show_default="their own + 0.35",
        ),
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="N", min=2, max=1000, help="Paired replicates.")] = 4,
    agents: Annotated[
        int, typer.Option(metavar="N", min=10, max=100_000, help="Agents in each year class.")
    ] = 300,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Parameter draws to use, if the scenario has some.", show_default="100"
        ),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeFlag = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Ask whether crowding keeps fish small enough to be eaten for longer, and how much of that fishing offsets."""
    from abm.scenario.load import load_scenario, parse_settings

    loaded = load_scenario(scenario, parse_settings(settings or []))
    folder = out.expanduser() if out else default_folder(Path(scenario), "window")
    with saying_how_to_resume(folder), progress_bar("Running the arms") as show:
        from analysis.experiments.window.running import run_window

        results = run_window(
            loaded,
            folder,
            uncrowded=uncrowded,
            crowded=crowded,
            heavy_f=heavy_f,
            replicates=replicates,
            agents=agents,
            draws=draws,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=show,
        )
    say_summary(results.summary, folder, as_json=as_json, with_table=False)
