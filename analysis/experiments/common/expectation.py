"""A scenario's tables without chance, for searches that need a smooth answer."""

from collections.abc import Sequence

import pandas as pd

from abm.output.memory import run_replicate
from abm.scenario.schema import Scenario
from analysis.cohort import NoCounterpartError, project


def expected_tables(scenario: Scenario, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """From the cohort equations, with every draw at its median. A user's own law exists for the agents alone,
    so their first replicate stands in.
    """
    try:
        source: object = project(scenario, tables=names)
    except NoCounterpartError:
        source = run_replicate(scenario, 0)
    return {name: getattr(source, name) for name in names}
