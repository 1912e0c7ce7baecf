"""The keys of a study file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from abm.parameters.section import Problem, Section, key, shown, suggest
from abm.parameters.values import Amount, Name, Whole
from abm.scenario.schema import Years
from abm.tables import TABLES
from analysis.experiments.common.ranges import Ranges
from analysis.experiments.fitting.schema import Calibration

MAX_RUNS = 200_000
_KINDS = ("morris", "sobol", "calibration")


def _saved_table(name: str) -> str:
    further = [table for table in TABLES if table not in ("annual", "trajectories")]
    if name not in further:
        raise ValueError(f"{shown(name)} is not a further table. {suggest(name, further)}")
    return name


Changes = Annotated[dict[Name, Any], BeforeValidator(lambda given: {} if given is None else given)]


class Morris(Ranges):
    trajectories: Whole = key("Each costs one case more than there are keys.", 10, ge=2, le=MAX_RUNS)
    levels: Whole = key("Values that a key can take; an even number.", 4, ge=2, le=100)

    def problems(self) -> Iterator[Problem]:
        if self.levels % 2:
            yield ("levels",), "is odd, which biases the sample. Give an even number."


class Sobol(Ranges):
    samples: Whole = key(
        "Each costs two cases more than there are keys; a power of 2.", 64, ge=4, le=MAX_RUNS
    )

    def problems(self) -> Iterator[Problem]:
        if self.samples & (self.samples - 1):
            yield ("samples",), f"is not a power of 2. Give {1 << self.samples.bit_length()}, say."


class Study(Section):
    format: Literal[1] = key("The version of this file format.", 1)
    description: str = key("The question that it answers, in a line.", "")
    scenario: str = key("A scenario file, relative to this one, or a bundled name.", "nw-atlantic")
    changes: Changes = key("Scenario keys to change in every case.", {}, alias="set")
    replicates: Whole | None = key(
        "Runs of each case: by default 10, or 1 for Morris and Sobol.", None, ge=1, le=MAX_RUNS
    )
    summary_years: Years | None = key("The years that are summarised; by default all.", None)
    ssb_limit_t: Amount = key("Risk is the chance of SSB under this.", 600_000.0, unit="t")
    tables: list[Annotated[str, AfterValidator(_saved_table)]] = key(
        "Tables to keep beside the annual one.", []
    )
    alternatives: dict[Name, Changes] = key("Named sets of changes; `scenario` names another scenario.", {})
    baseline: Name | None = key(
        "The alternative that the others are set against; by default the first.", None
    )
    grid: dict[Name, Annotated[list[Any], Field(min_length=1)]] = key("Keys, each with its values.", {})
    morris: Morris | None = key("Screen keys by their elementary effects.", None)
    sobol: Sobol | None = key("Share out the variance among keys.", None)
    calibration: Calibration | None = key("Fit keys to observed series.", None)

    @property
    def runs_of_each(self) -> int:
        return self.replicates or (1 if self.morris or self.sobol else 10)

    def problems(self) -> Iterator[Problem]:
        kinds = [name for name in ("alternatives", "grid", *_KINDS) if getattr(self, name)]
        if not kinds:
            yield (), "varies nothing. Add `alternatives`, `grid`, `morris`, `sobol` or `calibration`."
        elif len(kinds) > 1 and kinds[-1] in _KINDS:
            yield (kinds[-1],), f"stands beside `{kinds[0]}`. Give each a study file of its own."
        if self.baseline is not None and self.baseline not in self.alternatives:
            yield (
                ("baseline",),
                f"{shown(self.baseline)} is not an alternative. {suggest(self.baseline, self.alternatives)}",
            )
        for name, values in self.grid.items():
            if len({repr(value) for value in values}) < len(values):
                yield ("grid", name), "has a value twice. Keep one."
            for alternative, changes in self.alternatives.items():
                if name in changes:
                    yield (
                        ("grid", name),
                        f"would undo the change that '{alternative}' makes. Keep one of them.",
                    )
