"""The keys of a study's `calibration`."""

from typing import Annotated

from pydantic import BeforeValidator

from abm.parameters.section import Section, key
from abm.parameters.values import Name, Positive, Whole
from analysis.experiments.common.ranges import Ranges


class Observed(Section):
    """A series to fit."""

    file: str = key("A table with `year`, the values and, for a column of `cohorts`, `age`.")
    column: str | None = key("The table's column of values, if it is not named as the series is.", None)
    relative: bool = key("Whether it is an index, whose scale is estimated.", False)
    log_sd: Positive = key("Its error on a log scale, which weighs it against the other series.", 0.2)


class Calibration(Ranges):
    observed: dict[
        Name,
        Annotated[
            Observed, BeforeValidator(lambda given: {"file": given} if isinstance(given, str) else given)
        ],
    ] = key("Columns of `annual` or `cohorts`, each with its table.", min_length=1)
    starts: Whole = key(
        "Searches: one from the scenario's values, the rest spread over the ranges.", 2, ge=1, le=100
    )
