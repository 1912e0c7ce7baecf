"""Reconciling a sample of an experiment's runs with the cohort equations."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from abm.scenario.schema import Scenario
from abm.workers import Workers
from analysis.plots.page import Check
from analysis.plots.report import verdict_check
from analysis.reconcile import reconcile_replicate
from analysis.reconcile.wording import failure_text

_MOST_LISTED = 20


class SampledRun(NamedTuple):
    name: str
    scenario: Callable[[], Scenario]
    replicate: int


def reconcile_sample(runs: Sequence[SampledRun], total: int, pool: Workers) -> Check:
    """One verdict on these of the `total` runs, with a line on each. Of very many, the worst are listed."""
    found: dict[int, Check] = {}
    for (number, _), result in pool.each_finished(lambda pair: _reconcile(pair[1]), list(enumerate(runs))):
        # The experiment's own results are whole, and are not lost to a failure here.
        found[number] = (
            result if isinstance(result, Check) else Check(None, f"It could not be reconciled: {result}")
        )
    worst_first = sorted(found, key=lambda number: ([False, None, True].index(found[number].passed), number))
    passed = found[worst_first[0]].passed
    lines = [
        " ".join([f"{runs[n].name}:", *([] if found[n].passed else [found[n].headline]), *found[n].details])
        for n in sorted(worst_first[:_MOST_LISTED])
    ]
    which = f"{len(runs):,} of the {total:,} runs" if len(runs) < total else "every run"
    outcome = {True: "passed", False: "FAILED", None: "is not conclusive"}[passed]
    listed = f" These are {_MOST_LISTED} of them, with any that did not pass first." * (
        len(runs) > _MOST_LISTED
    )
    return Check(passed, f"Reconciliation of {which} {outcome}.{listed}", lines)


def _reconcile(run: SampledRun) -> Check:
    """Too few tables were kept for this, so the run is made again. Its draws are keyed, so it goes the same way."""
    verdict = reconcile_replicate(run.scenario(), run.replicate)
    check = verdict_check(verdict)
    first = [f"{failure_text(row)}." for row in verdict.failures.head(1).to_dict("records")]
    return Check(check.passed, check.headline, [*first, *check.details])
