"""Scenario keys with a range each, as sensitivity analyses and fits take them."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from abm.parameters.section import Section, key, shown
from abm.parameters.values import Name, Number


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError(f"{bounds[0]:g} is not below {bounds[1]:g}. Give [lowest, highest].")
    return bounds


def _pair(given: Any) -> Any:
    if not isinstance(given, list) or len(given) != 2:
        raise ValueError(f"{shown(given)} is not a range. Give [lowest, highest].")
    return given


Bounds = Annotated[tuple[Number, Number], BeforeValidator(_pair), AfterValidator(_rising)]


class Ranges(Section):
    keys: dict[Name, Bounds] = key("Scenario keys, each with [lowest, highest].", min_length=1, max_length=50)
