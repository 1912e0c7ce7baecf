"""The software that decides an experiment's numbers: for refusing to resume under other software, and for citing."""

import platform
from collections.abc import Iterable
from importlib.metadata import version

from abm.output.own_code import own_code_sha256
from abm.scenario.schema import Scenario

_LIBRARIES = ("NumPy", "SciPy", "Numba", "Mesa")


def code_identity(scenarios: Iterable[Scenario]) -> dict[str, str | None]:
    """The libraries' versions and the user's own code, as entries of a folder's record."""
    versions = {f"{name.lower()}_version": version(name) for name in _LIBRARIES}
    return {**versions, "own_law_code_sha256": own_code_sha256(*scenarios)}


# Format 1 kept the versions elsewhere in its record, where `claim` compares them.
IN_FORMAT_1 = dict.fromkeys(f"{name.lower()}_version" for name in _LIBRARIES)


def software_sentence(*further: str) -> str:
    """The first sentence of a methods paragraph."""
    libraries = ", ".join(f"{name} {version(name)}" for name in (*_LIBRARIES, *further))
    return (
        f"Simulations used scomber {version('scomber')}, an individual-based model with super-individuals "
        f"(Python {platform.python_version()}, {libraries})."
    )
