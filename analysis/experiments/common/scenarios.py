"""The scenarios that an experiment derives from the user's."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from abm.errors import InputError, ScomberWarning
from abm.parameters.yaml_file import Placed
from abm.processes import environment
from abm.processes.recruitment import RecruitmentLaw
from abm.processes.selectivity import LognormalKernel
from abm.scenario.draws import drawn_keys, draws_of, value_at, without_draws
from abm.scenario.load import Source, load_scenario, scenario_keys
from abm.scenario.schema import Scenario

Keys = dict[str, Any]


@contextmanager
def no_warnings() -> Iterator[None]:
    """For derived scenarios: the user has had the warnings once already, from the scenario that they wrote."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScomberWarning)
        yield


def quiet_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """`load_scenario`, without its warnings."""
    with no_warnings():
        if isinstance(source, dict) and not overrides:
            with suppress(ValidationError):  # twice as quick; `load_scenario` then explains a failure
                return Scenario.model_validate(source)
        return load_scenario(source, overrides)


def stationary_keys(scenario: Scenario) -> Keys:
    """The scenario's keys, with whatever varies by year held at its value in the last year."""
    scenario = environment.stationary(without_draws(scenario))
    keys = scenario_keys(scenario)
    _hold(scenario, keys, scenario)
    return keys


def changed_keys(scenario: Scenario) -> list[str]:
    """The fitted keys that the user has changed, which no draw sets."""
    with no_warnings():
        drawn = drawn_keys(scenario)
    return [key for key in draws_of(scenario).values(0) if key not in drawn]


def lasting(keys: Keys, years: int) -> Keys:
    """Stationary keys, for a run of so many years."""
    first = keys["years"]["first"]
    return keys | {"years": {"first": first, "last": first + years - 1}}


def _hold(section: BaseModel, keys: Keys, scenario: Scenario) -> None:
    last = scenario.years.last
    for name, field in type(section).model_fields.items():
        value, written = getattr(section, name), field.alias or name
        if not isinstance(value, BaseModel | dict | list):
            continue
        kinds = _series_kinds([field.annotation, *field.metadata])
        if isinstance(value, BaseModel):
            _hold(value, keys[written], scenario)
        elif "by year" in kinds and not (isinstance(section, RecruitmentLaw) and name == "numbers_millions"):
            keys[written] = scenario.in_year(value, last)
        elif "by year and age" in kinds and isinstance(value, dict):
            keys[written] = scenario.at_ages(value, last)
        elif isinstance(section, LognormalKernel) and isinstance(value, dict):
            keys[written] = section.in_year(scenario, last).predator_share
        elif not kinds:
            parts = (
                (value.values(), keys[written].values())
                if isinstance(value, dict)
                else (value, keys[written])
            )
            for part, part_keys in zip(*parts, strict=True):
                if isinstance(part, BaseModel):
                    _hold(part, part_keys, scenario)


def _series_kinds(annotations: list[Any]) -> set[str]:
    """A list by year and a list by age look alike; the schema's titles tell them apart."""
    kinds = {title for item in annotations if isinstance(title := getattr(item, "title", None), str)}
    return kinds.union(*(_series_kinds(list(get_args(item))) for item in annotations if get_args(item)))


def spelt_out(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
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
