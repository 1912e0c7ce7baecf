"""What a run's tables depend on, as plain values, so that a run is resumed only by itself."""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from abm.parameters.registry import Law
from abm.scenario.schema import Scenario


def run_identity(scenario: Scenario, yaml_text: str, replicates: int) -> dict[str, Any]:
    code = "".join(_code(law) for law in dict.fromkeys(_own_laws(scenario)))
    return {
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": int(replicates),
        "scenario_sha256": checksum(yaml_text),
        "own_law_code_sha256": checksum(code) if code else None,
    }


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _own_laws(value: Any) -> Iterator[type]:
    if isinstance(value, Law):
        yield from (
            law
            for law in type(value).__mro__
            if issubclass(law, Law) and not law.__module__.startswith("abm.")
        )
    if isinstance(value, BaseModel | dict):
        for item in dict(value).values():
            yield from _own_laws(item)


def _code(law: type) -> str:
    """The methods alone, since the file may also hold the call that the user edits in order to resume."""
    code = ""
    for method in filter(inspect.isfunction, vars(law).values()):
        with suppress(OSError):  # typed at a prompt
            code += inspect.getsource(method)
    return code
