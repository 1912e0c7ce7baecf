"""The scenarios that an experiment derives from the user's."""

import warnings
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from abm.errors import ScomberWarning
from abm.scenario.load import Source, load_scenario, scenario_keys
from abm.scenario.schema import Scenario

Keys = dict[str, Any]


def quiet_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Without the warnings, which the user has had once already, from the scenario that they wrote."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScomberWarning)
        return load_scenario(source, overrides)


def stationary_keys(scenario: Scenario) -> Keys:
    """The scenario's keys, with whatever varies by year held at its value in the last year."""
    keys = scenario_keys(scenario)
    _hold(scenario, keys, scenario)
    return keys


def lasting(keys: Keys, years: int) -> Keys:
    first = keys["years"]["first"]
    return keys | {"years": {"first": first, "last": first + years - 1}}


def _hold(section: BaseModel, keys: Keys, scenario: Scenario) -> None:
    for name, field in type(section).model_fields.items():
        value, kinds = getattr(section, name), _series_kinds([field.annotation, *field.metadata])
        if isinstance(value, BaseModel):
            _hold(value, keys[name], scenario)
        elif isinstance(value, dict) and not kinds:
            for entry, part in value.items():
                if isinstance(part, BaseModel):
                    written = next(keys[name][key] for key in keys[name] if str(key) == entry)
                    _hold(part, written, scenario)
        elif "by year" in kinds and isinstance(value, list | dict) and name != "numbers_millions":
            keys[name] = scenario.in_year(value, scenario.years.last)
        elif "by year and age" in kinds and isinstance(value, dict):
            keys[name] = scenario.at_ages(value, scenario.years.last)


def _series_kinds(annotations: list[Any]) -> set[str]:
    """A list by year and a list by age look alike; the schema's titles tell them apart."""
    kinds = {title for item in annotations if isinstance(title := getattr(item, "title", None), str)}
    return kinds.union(*(_series_kinds(list(get_args(item))) for item in annotations if get_args(item)))
