"""Loading the many scenarios that an experiment derives from one."""

import warnings
from collections.abc import Mapping
from typing import Any

from abm.errors import ScomberWarning
from abm.scenario.load import Source, load_scenario
from abm.scenario.schema import Scenario


def quiet_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Without the warnings, which the user has had once already, from the scenario that they wrote."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScomberWarning)
        return load_scenario(source, overrides)
