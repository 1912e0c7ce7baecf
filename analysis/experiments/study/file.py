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
from abm.scenario.load import find_scenario, load_scenario, scenario_keys, validate
from abm.scenario.schema import Scenario
from analysis.experiments.common.scenarios import quiet_scenario, spelt_out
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


def read_study(
    source: str | os.PathLike[str] | Mapping[str, Any],
    settings: Changes,
    replicates: int | None = None,
    reconcile: int | str | None = None,
) -> StudyFile:
    """Read a study's file, a bundled name or a mapping. The last two arguments replace the keys of their names."""
    path = Path("study") if isinstance(source, Mapping) else _find(source)
    written = Placed.of(source, "the study") if isinstance(source, Mapping) else read_yaml(path)
    if not isinstance(written.value, dict):
        raise InputError(
            f"{written.place}: holds no keys, so it is not a study. docs/studies.md has examples."
        )
    if "extends" in written.value or "stock" in written.value:
        raise InputError(f"{path}: is a scenario, not a study. Name it under `scenario:` in a study file.")
    for name, value in ("replicates", replicates), ("reconcile", reconcile):
        if value is not None:
            written = Placed(written.value | {name: Placed(value, f"--{name}")}, written.place)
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
