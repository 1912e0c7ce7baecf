"""What a run's tables depend on, as plain values, so that only the same run can resume it."""

import hashlib
import inspect
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.output.folder import UNFINISHED
from abm.output.own_code import own_code_sha256
from abm.output.record import read_record
from abm.parameters.registry import Law, own_laws
from abm.scenario.load import load_scenario, scenario_yaml
from abm.scenario.schema import Scenario


def run_identity(scenario: Scenario, yaml_text: str, replicates: int) -> dict[str, Any]:
    """The keys of run.json that `--resume` compares. `yaml_text` is the scenario as it is stored."""
    return {
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": int(replicates),
        "scenario_sha256": checksum(yaml_text),
        "own_law_code_sha256": own_code_sha256(scenario),
    }


def format_1_identity(scenario: Scenario) -> dict[str, Any]:
    """The keys that format 1 worked out differently: its checksum covered the source of the laws' methods alone."""
    classes = dict.fromkeys(base for law in own_laws(scenario).values() for base in type(law).__mro__)
    code = ""
    for law in classes:
        if issubclass(law, Law) and not law.__module__.startswith("abm."):
            for method in filter(inspect.isfunction, vars(law).values()):
                with suppress(OSError):  # typed at a prompt
                    code += inspect.getsource(method)
    return {"own_law_code_sha256": checksum(code) if code else None}


def text_to_resume(folder: Path, scenario: Scenario) -> str:
    """The scenario as YAML: the folder's own text if that means the same, though a release worded it differently."""
    text, unfinished = scenario_yaml(scenario), folder / UNFINISHED
    for home, path in (unfinished, unfinished / "staged/scenario.yaml"), (folder, folder / "scenario.yaml"):
        with suppress(OSError, ValueError), warnings.catch_warnings(action="ignore"):
            recorded = (read_record(home, "run") or {}).get("scenario_sha256")
            if recorded == checksum(text):
                break
            if path.is_file() and recorded == checksum(stored := path.read_text("utf-8")):
                same_words = load_scenario(path).model_copy(update={"description": scenario.description})
                if scenario_yaml(same_words) == text:
                    return stored
    return text


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
