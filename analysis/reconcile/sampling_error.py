"""Measuring a scenario's sampling error, for a run that differs from its expectation by more than the nominal tolerance.

The replicate is repeated with other numbers of agents, one of them much larger. A fault leaves the same residual
(agents less expectation) in every repeat, so the differences between their residuals are sampling error alone. The
cohort equations' own numerical error is measured likewise, by solving them more finely.
"""

from collections.abc import Iterator

import numpy as np

from abm.output.arrow import arrow_rows
from abm.output.writer import model_at
from abm.scenario.schema import Scenario
from analysis.cohort.arrays import Floats
from analysis.cohort.simulation import Draws
from analysis.reconcile.checks import CheckLog
from analysis.reconcile.expectation import Comparison, Predictor, Widening
from analysis.reconcile.run_tables import KEYS, ROWS, RunTables, dense_tables, spans

_MARGIN = 2.0  # on the greatest sampling error seen
_EQUATIONS_MARGIN = 3.0  # halving a first-order error shows only half of it
_FINEST_AGENTS = (4000, 32_000)  # the range for the largest repeat, which bounds the cost
_MOST_IN_SMALL_REPEATS = 3000


def repeat_sizes(agents: int) -> list[int]:
    """The agents in a year class for each repeat, the largest last."""
    finest = int(np.clip(16 * agents, *_FINEST_AGENTS))
    base = min(agents, _MOST_IN_SMALL_REPEATS)
    sizes = {base + count * (base // 10 + 1) for count in range(4)} | {min(agents, finest), finest}
    return sorted(sizes)


def measure_widening(scenario: Scenario, replicate: int, draws: Draws, last_year: int) -> Widening:
    """The factors by which each quantity's nominal tolerance must be widened, from repeats up to `last_year`."""
    sizes = repeat_sizes(scenario.agents_per_cohort)
    repeats = [_repeat(scenario, replicate, agents, last_year) for agents in sizes]
    predictors = [Predictor(scenario, draws) for _ in sizes]
    variants = [Predictor(scenario, draws, resolution=2), Predictor(scenario, draws, average_plus_group=True)]
    sampling: dict[str, Floats] = {}
    numerical: dict[str, Floats] = {}
    for tables in repeats[-1]:
        finest = dict(predictors[-1].compare(tables))
        for repeat, predictor in zip(repeats[:-1], predictors, strict=False):
            _keep_greatest(sampling, predictor.compare(next(repeat)), finest)
        for predictor in variants:
            _keep_greatest(numerical, predictor.compare(tables), finest)
    return {
        quantity: np.maximum(_MARGIN * error + _EQUATIONS_MARGIN * numerical[quantity], 1)
        for quantity, error in sampling.items()
    }


def _keep_greatest(
    greatest: dict[str, Floats], comparisons: Iterator[tuple[str, Comparison]], finest: dict[str, Comparison]
) -> None:
    """Update each quantity's greatest difference in residual from the finest repeat, in nominal tolerances."""
    for quantity, it in comparisons:
        residuals = [each.in_tolerances(each.found - each.expected) for each in (it, finest[quantity])]
        classes = min(residual.shape[-1] for residual in residuals)  # the repeats' longest fish may differ
        difference = np.abs(residuals[0][..., :classes] - residuals[1][..., :classes])
        by_kind = [difference.max(initial=0, where=kind) for kind in (it.is_exact, ~it.is_exact)]
        greatest[quantity] = np.maximum(greatest.get(quantity, 0), by_kind)


def _repeat(scenario: Scenario, replicate: int, agents: int, last_year: int) -> Iterator[RunTables]:
    model = model_at(scenario.model_copy(update={"agents_per_cohort": agents}), replicate, threads=1)
    log = CheckLog(replicate)  # the repeats' rows are not on trial
    log.begin(1, ROWS)
    for span in spans(scenario):
        if years := range(span.start, min(span.stop, last_year + 1)):
            accounts = [model.run_year() for _ in years]
            rows = {
                name: arrow_rows(name, scenario, replicate, [year.table(name) for year in accounts])
                for name in KEYS
            }
            frames = {name: table.drop_columns("replicate").to_pandas() for name, table in rows.items()}
            yield dense_tables(scenario, years, frames, log)
