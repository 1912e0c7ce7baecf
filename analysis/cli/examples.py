"""`--example DIR`: hand an estimator's bundled example tables to the user."""

from pathlib import Path
from typing import Annotated

import typer

from abm.bundled import DATA
from abm.errors import InputError
from abm.output.disk import write_file

ExampleOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Copy the example tables into this folder, and stop.")
]


def copy_examples(prefix: str, folder: Path) -> list[Path]:
    """Copy the examples whose names start with `prefix`. If one would replace a changed file, copy none."""
    copies = {source: folder / source.name for source in sorted((DATA / "examples").glob(f"{prefix}*.csv"))}
    for source, copy in copies.items():
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy}: exists already. Move it, or choose another folder.")
    return [write_file(folder, source.name, source.read_bytes()) for source in copies]
