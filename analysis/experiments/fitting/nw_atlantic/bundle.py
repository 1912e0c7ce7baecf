"""Writing the fits as the bundled scenario and its draws."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML

from abm.bundled import SCENARIOS
from abm.output.disk import write_file
from abm.readers.dates import date_text
from analysis.experiments.fitting.nw_atlantic.inputs import SCENARIO, TREND


def write_bundle(draws: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """Write the scenario, with its comments and the first fit's point estimate, and beside it every fit's draws."""
    table = pd.concat(draws, names=["fit"]).reset_index("fit").fillna({TREND: 0})
    yaml = YAML()
    yaml.width = 200
    yaml.indent(mapping=2, sequence=4, offset=2)
    scenario = yaml.load(SCENARIOS / f"{SCENARIO}.yaml")
    for dotted, value in table.drop(columns=["fit", "draw"]).iloc[0].items():
        *path, last = (int(step) if step.isdecimal() else step for step in str(dotted).split("."))
        holder: Any = scenario
        for step in path:
            holder = holder[step]
        holder[last] = date_text(round(value)) if isinstance(holder[last], str) else float(f"{value:.4g}")
    text = io.StringIO()
    yaml.dump(scenario, text)
    # A number that has grown longer leaves only one space before its comment.
    write_file(folder, f"{SCENARIO}.yaml", re.sub(r"(?<=\S) +# ", "  # ", text.getvalue()))
    write_file(folder, f"{SCENARIO}-draws.csv", table.to_csv(index=False, float_format="%.4g"))
