"""Which laws have a counterpart here."""

from collections.abc import Iterator

from abm.errors import InputError
from abm.parameters.registry import Law
from abm.scenario.schema import Scenario


class NoCounterpartError(InputError):
    """The scenario names a user's own law, which the cohort equations do not know."""


def own_laws(scenario: Scenario) -> list[str]:
    """The keys, with the law that each names, whose equations exist for the agents alone."""
    # By module, since a user's subclass of a bundled law would pass `isinstance`.
    return [
        f"{key} ({law.law})"
        for key, law in _laws(scenario)
        if law is not None and not type(law).__module__.startswith("abm.processes.")
    ]


def require_counterparts(scenario: Scenario) -> None:
    if own := own_laws(scenario):
        raise NoCounterpartError(f"The cohort equations have no counterpart of {', '.join(own)}.")


def no_counterpart(law: Law) -> NoCounterpartError:
    return NoCounterpartError(f"The {law.kind} law {law.law!r} has no counterpart in the cohort equations.")


def _laws(scenario: Scenario) -> Iterator[tuple[str, Law | None]]:
    for key in ("growth", "maturity", "recruitment", "temperature"):
        yield key, getattr(scenario, key)
    for name, predator in scenario.predators.items():
        for key in ("rate", "selectivity", "stock"):
            yield f"predators.{name}.{key}", getattr(predator, key)
    for name, fleet in scenario.fleets.items():
        for key in ("harvest", "selectivity"):
            yield f"fleets.{name}.{key}", getattr(fleet, key)
