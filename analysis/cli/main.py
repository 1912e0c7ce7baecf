"""The `scomber` command: its subcommands, and how errors and warnings reach the user."""

import importlib
import io
import pkgutil
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from abm.errors import InputError, ScomberWarning
from analysis.cli import commands
from analysis.cli.console import BAD_INPUT, tell

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

for found in pkgutil.iter_modules(commands.__path__):
    app.command(found.name.rstrip("_"))(importlib.import_module(f"{commands.__name__}.{found.name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"scomber {version('scomber')}")
        raise typer.Exit


@app.callback()
def _options(
    laws: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.py", help="Run a Python file that registers your own laws."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """An agent-based simulator of Atlantic mackerel. Start with: scomber run nw-atlantic"""
    for path in laws or []:
        from abm.laws import run_law_file

        run_law_file(path)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an accented name must not end a run in a plain terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
    warnings.simplefilter("default", ScomberWarning)
    try:
        app(prog_name="scomber")
    except InputError as error:
        tell(str(error))
        sys.exit(BAD_INPUT)
    except OSError as error:
        tell(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(BAD_INPUT)
