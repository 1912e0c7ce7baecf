"""Runs the code on a page of the manual, so that the manual cannot drift from the product."""

import contextlib
import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from analysis.cli.main import app

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FILE_NAME = re.compile(r"# ([\w.-]+\.(?:yaml|py|csv))\s*\n")


def run_guide(page, folder):
    """Run a page's `python` and `sh` blocks in `folder`. A block that starts with `# name.ext` is saved instead.

    Returns the Python blocks' variables, with what the commands printed under "printed".
    """
    variables = {"__name__": "guide", "printed": ""}
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    assert blocks, f"{page} has no code"
    with contextlib.chdir(folder):
        for skipped, language, code in blocks:
            if skipped:
                continue
            if named := FILE_NAME.match(code):
                Path(named[1]).write_text(code[named.end() :], encoding="utf-8")
            elif language == "python":
                exec(compile(code, str(page), "exec"), variables)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    variables["printed"] += _run_command(shlex.split(line, comments=True))
    return variables


def _run_command(words):
    if not words:
        return ""
    assert words[0] == "scomber", f"only scomber's own commands are run: {words}"
    result = CliRunner().invoke(app, words[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
