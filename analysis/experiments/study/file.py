"""Finding and reading a study file, and making scenarios from its changes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm.bundled import SCENARIOS
from abm.errors import InputError
from abm.parameters.section import closest
from abm.parameters.yaml_file import Placed, read_yaml
from abm.scenario.draws import value_at
from abm.scenario.load import find_scenario, load_scenario, scenario_keys, validate
from abm.scenario.schema import Scenario
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.study.schema import Study

_BUNDLED = SCENARIOS / "studies"
Changes = Mapping[str, Any]  # dotted keys; values from the file are `Placed`, so that errors name their line


@dataclass(frozen=True)
class StudyFile:
    path: Path
    study: Study
    written: Placed
    settings: Changes  # from the command line

    def section(self, *path: str) -> dict[str, Placed]:
        """The keys under a path as they were written, with their lines."""
        keys = {str(name): item for name, item in self.written.value.items()}
        for step in path:
            inner = keys[step].value if step in keys else None
            keys = {str(name): item for name, item in (inner or {}).items()}
        return keys

    def error(self, path: tuple[str, ...], cause: str) -> InputError:
        return InputError(f"{self.written.place_of(path)}: {'.'.join(path)}: {cause}")

    def base(self, named: Placed | None = None) -> Scenario:
        """The study's scenario, or one that an alternative names, with the changes that every case has."""
        place = f"{named.place if named else self.written.place_of(('scenario',))}: scenario: "
        name = named.value if named else self.study.scenario
        if not isinstance(name, str):
            raise InputError(f"{place}takes one bundled name or path. Give one, such as nw-atlantic.")
        source = find_scenario(name, self.path.parent, place)
        changes = {**self.section("set"), **self.settings}
        if any("*" in dotted.split(".") for dotted in changes):
            changes = spelt_out(scenario_keys(quiet_scenario(source)), changes)
        return load_scenario(source, changes)


def read_study(name: str | os.PathLike[str], settings: Changes, replicates: int | None = None) -> StudyFile:
    path = _find(name)
    written = read_yaml(path)
    if not isinstance(written.value, dict):
        raise InputError(
            f"{written.place}: holds no keys, so it is not a study. docs/studies.md has examples."
        )
    if "extends" in written.value or "stock" in written.value:
        raise InputError(f"{path}: is a scenario, not a study. Name it under `scenario:` in a study file.")
    if replicates is not None:
        written = Placed(written.value | {"replicates": Placed(replicates, "--replicates")}, written.place)
    return StudyFile(path, validate(Study, written), written, settings)


def _find(name: str | os.PathLike[str]) -> Path:
    bundled = {path.stem: path for path in sorted(_BUNDLED.glob("*.yaml"))}
    if os.path.isfile(name):  # noqa: PTH113 (unlike pathlib, never raises on an impossible name)
        return Path(name)
    if str(name) in bundled:
        return bundled[str(name)]
    match = closest(Path(name).stem, bundled)
    hint = f"Did you mean '{match}'?" if match else "`scomber list` shows the bundled ones."
    raise InputError(f"{name}: no such file or bundled study. {hint}")


def spelt_out(keys: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    """The changes, with each `*` in a key replaced by every name, or position in a list, that stands there."""
    return {path: value for dotted, value in changes.items() for path in _paths(keys, dotted, value)}


def _paths(keys: Mapping[str, Any], dotted: str, value: Any) -> list[str]:
    steps = dotted.split(".")
    if "*" not in steps:
        return [dotted]
    before, after = steps[: steps.index("*")], steps[steps.index("*") + 1 :]
    holder = value_at(keys, ".".join(before))
    if not (holder and isinstance(holder, dict | list)):
        place = f"{value.place}: " if isinstance(value, Placed) else ""
        raise InputError(f"{place}{dotted}: the * stands for nothing. Check the keys before it.")
    names = holder if isinstance(holder, dict) else range(len(holder))
    return [path for name in names for path in _paths(keys, ".".join([*before, str(name), *after]), value)]
