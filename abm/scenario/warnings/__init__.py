"""Warnings about what is valid in a scenario, but is unlikely to be what its author meant."""

from collections.abc import Iterator

from abm.parameters.section import Problem
from abm.scenario.schema import Scenario
from abm.scenario.warnings import habitat, lengths, movement, ssb, stock


def find_warnings(scenario: Scenario) -> Iterator[Problem]:
    """Each warning's key and text."""
    for subject in stock, lengths, habitat, movement, ssb:
        for check in subject.CHECKS:
            yield from check(scenario)
