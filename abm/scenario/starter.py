"""A copy of a scenario for a user to edit."""

import json
import re
from pathlib import Path
from typing import Any

from abm.bundled import scenario_names
from abm.parameters.yaml_file import Text, read_yaml
from abm.readers.text import read_text
from abm.scenario.load import find_scenario, load_scenario, scenario_yaml


def starter_yaml(source: str, name: str) -> str:
    """The source's own text, comments and all, if that stands alone; otherwise the scenario written out in full."""
    path = find_scenario(source)
    scenario = load_scenario(path, {"name": name or "scenario"})
    keys, text = read_yaml(path).plain(), read_text(path)
    if isinstance(
        draws := keys.get("parameter_draws"), str
    ):  # far too many numbers to write into a file to edit
        line = f"parameter_draws: {json.dumps(str((path.parent / draws).resolve()))}"
        text, moved = re.subn(r"(?m)^parameter_draws: *[^#\s][^#\n]*?(?= +#| *$)", lambda _: line, text)
        keys = {name: value for name, value in keys.items() if not (moved and name == "parameter_draws")}
    needs_files = keys.get("extends") not in (None, *scenario_names()) or _names_a_file(keys)
    text, renamed = re.subn(r"(?m)^name:.*$", lambda _: f"name: {json.dumps(scenario.name)}", text)
    if needs_files or renamed != ("name" in keys):
        return f"# `scomber schema --markdown` describes every key.\n{scenario_yaml(scenario)}"
    return text


def _names_a_file(value: Any) -> bool:
    if isinstance(value, dict):
        return "file" in value or any(map(_names_a_file, value.values()))
    return isinstance(value, Text) and Path(value.partition("#")[0]).suffix.lower() in (
        ".csv",
        ".tsv",
        ".txt",
        ".xlsx",
    )
