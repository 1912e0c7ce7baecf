"""Measuring the sampling error of a run that differs from its expectation by more than the nominal tolerance.

The replicate is repeated with other numbers of agents, one of them much larger. A fault leaves the same residual
(agents less expectation) in every repeat, so the differences between their residuals are sampling error alone. The
cohort equations' own numerical error is measured likewise, by solving them more finely.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from abm.output.arrow import arrow_rows
from abm.output.reader import Run
from abm.output.writer import model_at
from analysis.cohort.arrays import Floats
from analysis.cohort.simulation import Draws
from analysis.reconcile.checks import CheckLog
from analysis.reconcile.expectation import Comparison, Predictor, Widening
from analysis.reconcile.run_tables import KEYS, ROWS, RunTables, dense_tables, spans

_EQUATIONS_MARGIN = 3.0  # halving a first-order error shows only half of it
_FINEST_AGENTS = (4000, 32_000)  # the range for the largest repeat, which bounds the cost
_MOST_IN_SMALL_REPEATS = 3000


def repeat_sizes(agents: int) -> list[int]:
    """The agents in a year class for each repeat, the largest last."""
    finest = int(np.clip(16 * agents, *_FINEST_AGENTS))
    base = min(agents, _MOST_IN_SMALL_REPEATS)
    sizes = {base + count * (base // 10 + 1) for count in range(4)} | {min(agents, finest), finest}
    return sorted(sizes)


def measure_widening(run: Run, replicate: int, draws: Draws, last_year: int) -> Widening:
    """The factors by which each quantity's nominal tolerance must be widened, from repeats up to `last_year`."""
    scenario = run.scenario
    sizes = repeat_sizes(scenario.agents_per_cohort)
    repeats = [_repeat(run, replicate, agents, last_year) for agents in sizes]
    predictors = [Predictor(scenario, draws) for _ in sizes]
    variants = [Predictor(scenario, draws, resolution=2), Predictor(scenario, draws, average_plus_group=True)]
    sampling: dict[str, Floats] = {}
    numerical: dict[str, Floats] = {}
    remaining: dict[str, Floats] = {}
    for tables in repeats[-1]:
        finest = dict(predictors[-1].compare(tables))
        _keep_greatest(remaining, finest.items())
        for repeat, predictor in zip(repeats[:-1], predictors, strict=False):
            _keep_greatest(sampling, predictor.compare(next(repeat)), finest)
        for predictor in variants:
            _keep_greatest(numerical, predictor.compare(tables), finest)
    widening = {}
    for quantity, error in sampling.items():
        allowance = error + _EQUATIONS_MARGIN * numerical[quantity]
        # The largest repeat has far less sampling error than the others. What remains in it beyond theirs is a fault.
        is_fault = remaining[quantity] > np.maximum(allowance, 1)
        widening[quantity] = np.where(
            is_fault, 1, np.maximum(allowance + np.maximum(error, remaining[quantity]), 1)
        )
    return widening


def _keep_greatest(
    greatest: dict[str, Floats],
    comparisons: Iterable[tuple[str, Comparison]],
    less: dict[str, Comparison] | None = None,
) -> None:
    """Update each quantity's greatest residual, or difference of residuals, in exact cells and in the others."""
    for quantity, it in comparisons:
        residual = it.residual
        other = less[quantity].residual if less else 0 * residual
        classes = min(residual.shape[-1], other.shape[-1])  # the repeats' longest fish may differ
        difference = np.abs(residual[..., :classes] - other[..., :classes])
        by_kind = [difference.max(initial=0, where=kind) for kind in (it.is_exact, ~it.is_exact)]
        greatest[quantity] = np.maximum(greatest.get(quantity, 0), by_kind)


def _repeat(run: Run, replicate: int, agents: int, last_year: int) -> Iterator[RunTables]:
    """The replicate's tables with another number of agents, and with only the columns that the run has."""
    scenario = run.scenario
    model = model_at(scenario.model_copy(update={"agents_per_cohort": agents}), replicate, threads=1)
    log = CheckLog(replicate)  # the repeats' rows are not on trial
    log.begin(1, ROWS)
    for span in spans(scenario):
        if years := range(span.start, min(span.stop, last_year + 1)):
            accounts = [model.run_year() for _ in years]
            frames = {}
            for name in KEYS:
                rows = arrow_rows(
                    name, scenario, replicate, [year.table(name) for year in accounts], run.format
                )
                frames[name] = rows.drop_columns("replicate").to_pandas()
            yield dense_tables(scenario, years, frames, log)
