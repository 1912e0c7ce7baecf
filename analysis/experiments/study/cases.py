"""The cases of a study: each is one scenario, run once for each replicate."""

import json
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import pandas as pd

from abm.errors import InputError, ScomberWarning
from abm.parameters.yaml_file import Placed
from abm.scenario.draws import value_at, with_draw
from abm.scenario.load import load_scenario, scenario_keys
from abm.scenario.schema import Scenario
from analysis.experiments.common.scenarios import Keys, no_warnings, quiet_scenario, spelt_out
from analysis.experiments.study.file import StudyFile
from analysis.experiments.study.schema import MAX_RUNS


@dataclass(frozen=True)
class Case:
    labels: dict[str, Any]  # its alternative, and its value of each varied key
    keys: Keys
    sampled: dict[str, float] = field(default_factory=dict)  # changes that are checked only when it runs

    def scenario(self, draw: int | None = None) -> Scenario:
        """The case's scenario, with one of its parameter draws if that is asked for."""
        scenario = quiet_scenario(self.keys, spelt_out(self.keys, self.sampled))
        with no_warnings():
            return scenario if draw is None else with_draw(scenario, draw)


def check_size(file: StudyFile, cases: int) -> None:
    if (runs := cases * file.study.runs_of_each) > MAX_RUNS:
        raise InputError(
            f"{file.path}: makes {runs:,} runs; the limit is {MAX_RUNS:,}. Vary less, or split it."
        )


def compared_cases(file: StudyFile) -> list[Case]:
    """Every alternative at every point of the grid. All are checked before any runs."""
    study, grid = file.study, {name: values.value for name, values in file.section("grid").items()}
    check_size(file, max(len(study.alternatives), 1) * math.prod(map(len, grid.values())))
    alternatives = {name: file.section("alternatives", name) for name in study.alternatives} or {"": {}}
    varied = [*dict.fromkeys(name for changes in alternatives.values() for name in changes), *grid]
    usual, cases = file.base(), []
    for name, changes in alternatives.items():
        base = file.base(changes["scenario"]) if "scenario" in changes else usual
        own = {dotted: value for dotted, value in changes.items() if dotted != "scenario"}
        for point in product(*grid.values()):
            given = own | dict(zip(grid, point, strict=True))
            scenario = load_scenario(base, spelt_out(scenario_keys(base), given))
            keys = scenario_keys(scenario)
            labels = {
                dotted: given[dotted].plain() if dotted in given else value_at(keys, dotted)
                for dotted in varied
            }
            if "scenario" in labels:
                labels["scenario"] = changes["scenario"].value if "scenario" in changes else study.scenario
            cases.append(Case(({"alternative": name} if name else {}) | labels, keys))
    spans = sorted({"{first}-{last}".format(**case.keys["years"]) for case in cases})
    if len(spans) > 1 and not study.summary_years:
        warnings.warn(
            f"{file.path}: the cases cover different years ({spans[0]}, {spans[-1]}), which alone makes their "
            "means differ. Give `summary_years` to compare like with like.",
            ScomberWarning,
            stacklevel=1,
        )
    return cases


def check_years(file: StudyFile, scenario: Scenario) -> None:
    span, years = file.study.summary_years, scenario.year_range
    if span and not (span.first in years and span.last in years):
        raise file.error(
            ("summary_years",), f"lies outside the run. Give years within {years[0]}-{years[-1]}."
        )


def ranged_base(file: StudyFile, section: str) -> Keys:
    """The scenario's keys, once each range is known to be of a real number and to have ends that it may take."""
    base = file.base()
    keys = scenario_keys(base)
    for dotted, ends in file.section(section, "keys").items():
        for end in ends.value:
            changed = quiet_scenario(base, spelt_out(keys, {dotted: Placed(end.value, ends.place)}))
        if not isinstance(value_at(scenario_keys(changed), dotted), float):
            raise file.error(
                (section, "keys", dotted), "does not take every number in a range. Vary it in a `grid`."
            )
    return keys


def label_table(cases: list[Case]) -> pd.DataFrame:
    """A row for each case. A key whose values are not all numbers, all flags or all text is written as JSON text."""
    columns: dict[str, Any] = {"case": range(len(cases))}
    for name in cases[0].labels:
        values = [case.labels[name] for case in cases]
        kinds = {str if isinstance(value, str) else type(value) for value in values}
        if kinds in ({int}, {bool}):
            columns[name] = values
        elif kinds <= {int, float, type(None)}:
            columns[name] = [math.nan if value is None else float(value) for value in values]
        else:
            columns[name] = [
                str(v) if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values
            ]
    return pd.DataFrame(columns)


def case_name(labels: Mapping[str, Any], keys: Iterable[str] | None = None) -> str:
    """Its alternative, then its values of these keys; by default of all, where it has no alternative."""
    named = [str(labels["alternative"])] if "alternative" in labels else []
    shown = list(keys if keys is not None else () if named else labels)
    endings = [dotted.rpartition(".")[2] for dotted in shown]
    for dotted, ending in zip(shown, endings, strict=True):
        value, is_clear = labels[dotted], endings.count(ending) == 1 and not ending.isdecimal()
        named.append(
            f"{ending if is_clear else dotted} = {f'{value:.10g}' if isinstance(value, float) else value}"
        )
    return ", ".join(named) or "the scenario"
