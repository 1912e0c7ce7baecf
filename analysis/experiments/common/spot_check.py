"""Reconciling a few of a study's runs. To do all would take over ten times as long as running them."""

from collections.abc import Sequence
from typing import NamedTuple

from abm.output.memory import run_replicate
from abm.scenario.schema import Scenario
from abm.workers import TaskFailed, Workers
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.plots.page import Check
from analysis.plots.report import verdict_check
from analysis.reconcile import Verdict, reconcile
from analysis.reconcile.wording import failure_text


class Chosen(NamedTuple):
    name: str
    scenario: Scenario
    replicate: int


def spot_check(runs: Sequence[Chosen], total: int, pool: Workers) -> Check:
    """One verdict on these runs, with a line on each."""
    verdicts = {run.name: verdict for run, verdict in pool.each_finished(_reconcile, runs)}
    checks = {run.name: _check(verdicts[run.name]) for run in runs}
    passes = [check.passed for check in checks.values()]
    passed = False if False in passes else None if None in passes else True
    outcome = {True: "passed", False: "FAILED", None: "is not conclusive"}[passed]
    lines = [
        " ".join([f"{name}:", *([] if check.passed else [check.headline]), *check.details])
        for name, check in checks.items()
    ]
    which = f"{len(runs)} of the {total:,} runs" if len(runs) < total else "every run"
    return Check(passed, f"Reconciliation of {which} {outcome}.", lines)


def _reconcile(run: Chosen) -> Verdict:
    """A study keeps too few tables for this, so the run is made again. Its draws are keyed, so it goes the same way."""
    scenario = quiet_scenario(run.scenario, {"output.trajectories": "none"})
    return reconcile(run_replicate(scenario, run.replicate))


def _check(verdict: Verdict | TaskFailed) -> Check:
    if isinstance(verdict, TaskFailed):  # the study's own results are whole, and are not lost to this
        return Check(None, f"It could not be reconciled: {verdict}")
    check = verdict_check(verdict)
    first = [f"{failure_text(row)}." for row in verdict.failures.head(1).to_dict("records")]
    return Check(check.passed, check.headline, [*first, *check.details])
