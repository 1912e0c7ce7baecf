"""Which laws have a counterpart here."""

from abm.errors import InputError
from abm.parameters import registry
from abm.scenario.schema import Scenario


class NoCounterpartError(InputError):
    """The scenario names a user's own law, which the cohort equations do not know."""


def own_laws(scenario: Scenario) -> list[str]:
    """The keys, with the law that each names, whose equations exist for the agents alone."""
    return [f"{key} ({law.law})" for key, law in registry.own_laws(scenario).items()]


def require_counterparts(scenario: Scenario) -> None:
    if own := own_laws(scenario):
        raise NoCounterpartError(f"The cohort equations have no counterpart of {', '.join(own)}.")


def no_counterpart(law: registry.Law) -> NoCounterpartError:
    return NoCounterpartError(f"The {law.kind} law {law.law!r} has no counterpart in the cohort equations.")
