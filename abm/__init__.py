"""The mackerel simulator.

    run = abm.run("nw-atlantic", "runs/first")
    run.annual  # a DataFrame

The names are imported when first used, so that reading a scenario does not wait for Mesa and Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.agents import SuperIndividual
    from abm.errors import InputError, ScomberWarning
    from abm.laws import register_law
    from abm.model import MackerelModel
    from abm.output.reader import Run, open_run
    from abm.running import run
    from abm.scenario.load import load_scenario
    from abm.scenario.schema import Scenario

_HOMES = {
    "InputError": "abm.errors",
    "MackerelModel": "abm.model",
    "Run": "abm.output.reader",
    "Scenario": "abm.scenario.schema",
    "ScomberWarning": "abm.errors",
    "SuperIndividual": "abm.agents",
    "load_scenario": "abm.scenario.load",
    "open_run": "abm.output.reader",
    "register_law": "abm.laws",
    "run": "abm.running",
}
__all__ = [
    "InputError",
    "MackerelModel",
    "Run",
    "Scenario",
    "ScomberWarning",
    "SuperIndividual",
    "load_scenario",
    "open_run",
    "register_law",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'abm' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
