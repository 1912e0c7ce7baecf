"""Giving a scenario the parameter values of one of its draws."""

import math
import warnings
from contextlib import suppress
from numbers import Integral
from typing import Any

from abm.errors import InputError, ScomberWarning
from abm.parameters.draws import ParameterDraws
from abm.parameters.section import suggest
from abm.readers.dates import day_of_year
from abm.scenario.load import load_scenario, scenario_keys
from abm.scenario.schema import Scenario

_ROUNDING = 1e-3  # a scenario may give its fitted values to fewer digits than the draws do


def with_draw(scenario: Scenario, draw: int, fit: str | None = None) -> Scenario:
    """The scenario with one of its `parameter_draws`.

    Args:
        scenario: A scenario that has `parameter_draws`.
        draw: The draw, from 1. Draw 0 is the fit's point estimate.
        fit: Which fit's draws, if there are several; by default the first.

    Returns:
        A scenario with no `parameter_draws`. A key that no longer has its fitted value keeps the value that it has,
        with a warning, so that a draw never undoes a change.
    """
    draws = draws_of(scenario)
    if fit is not None and fit not in draws.fits:
        raise InputError(f"{scenario.name}: `parameter_draws` has no fit {fit!r}. {suggest(fit, draws.fits)}")
    if not (isinstance(draw, Integral) and 0 <= draw <= draws.count(fit)):
        raise InputError(
            f"{scenario.name}: has no draw {draw!r}. Give a number from 0 to {draws.count(fit)}."
        )
    # A whole number may stand for a date, as its day of the year.
    values = {name: int(it) if it.is_integer() else it for name, it in draws.values(draw, fit).items()}
    return load_scenario(without_draws(scenario), {name: values[name] for name in drawn_keys(scenario)})


def draws_of(scenario: Scenario) -> ParameterDraws:
    """The scenario's draws, or an `InputError` that says how to get some."""
    if scenario.parameter_draws is None:
        raise InputError(
            f"{scenario.name}: has no `parameter_draws`. Use a fitted scenario, such as nw-atlantic-fitted, "
            "or see docs/fitting.md."
        )
    return scenario.parameter_draws


def without_draws(scenario: Scenario) -> Scenario:
    """The same model, with less to copy and to store."""
    return scenario.model_copy(update={"parameter_draws": None, "history": None})


def drawn_keys(scenario: Scenario) -> list[str]:
    """The keys that draws may set: those that still have their fitted values. Warns of the others."""
    keys, fitted = scenario_keys(without_draws(scenario)), draws_of(scenario).values(0)
    unchanged = [name for name, estimate in fitted.items() if _equals(value_at(keys, name), estimate)]
    if not unchanged:
        raise InputError(
            f"{scenario.name}: no key of `parameter_draws` has the value of draw 0. Either every fitted key has been "
            "changed, or the draws belong to another scenario. Remove them with `parameter_draws: null`, or fit again."
        )
    if changed := [name for name in fitted if name not in unchanged]:
        warnings.warn(
            f"{scenario.name}: these keys are absent or no longer have their fitted values, so they are not drawn "
            f"and their uncertainty is left out: {', '.join(changed)}.",
            ScomberWarning,
            stacklevel=1,
        )
    return unchanged


def _equals(value: Any, estimate: float) -> bool:
    if isinstance(value, str):
        with suppress(ValueError):
            value = day_of_year(value)
    return isinstance(value, int | float) and math.isclose(value, estimate, rel_tol=_ROUNDING, abs_tol=1e-12)


def value_at(keys: Any, dotted: str) -> Any:
    """The value of a dotted key, or None where there is no such key. A `*` takes the first entry."""
    for step in dotted.split("."):
        entries = dict(enumerate(keys)) if isinstance(keys, list) else keys if isinstance(keys, dict) else {}
        keys = next((item for name, item in entries.items() if step in (str(name), "*")), None)
    return keys
