"""What the commands that fill a folder share: their options, and what they say when they are cut short."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.console import BAD_INPUT, FAILED_CHECK, tell

INTERRUPTED = 130

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="a.b=VALUE", help="Change a scenario key. May be repeated."),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Local processes.", show_default="every core")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
ResumeFlag = Annotated[bool, typer.Option("--resume", help="Go on with interrupted work.")]
OverwriteFlag = Annotated[
    bool, typer.Option("--overwrite", help="Replace the folder's results, once the new ones are complete.")
]


def default_folder(source: Path, under: str) -> Path:
    """Named after what was typed, since a name inside a file must never become a path."""
    stem = source.absolute().parent.name if source.name == "scenario.yaml" else source.stem
    return Path(under, re.sub(r"[^\w.-]+", "-", stem).strip(".-") or "scenario")


@contextmanager
def saying_how_to_resume(folder: Path) -> Iterator[None]:
    from abm.workers import TaskFailed

    resume = "repeat the command with --resume to do the rest."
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
