from typing import Annotated

import typer

from analysis.cli.console import say, say_json


def command(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the reference page instead.")] = False,
) -> None:
    """Print the JSON Schema of scenario files, for an editor's completion and checks."""
    from abm.scenario.reference import json_schema, reference_page

    if markdown:
        say(reference_page())
    else:
        say_json(json_schema())
