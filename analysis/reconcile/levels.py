"""Reconcile every replicate of a run at all three levels."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from abm.output.reader import Run
from analysis.cohort.simulate import Draws
from analysis.cohort.laws import own_laws
from analysis.reconcile import classic
from analysis.reconcile.accounts import check_accounts
from analysis.reconcile.books import Grid, check_replicates, open_books
from analysis.reconcile.expectation import CHECKS, check_expectation, expect
from analysis.reconcile.ledger import Ledger
from analysis.reconcile.trajectories import check_trajectories
from analysis.reconcile.verdict import Verdict

_MOST_Z = 40  # no draw comes near this; a damaged one might, and would overflow


def reconcile(run: Run, progress: Callable[[int, int], None] | None = None) -> Verdict:
    """Check a run's accounts, compare it with the cohort equations, and measure the classic model's gap.

    `progress` is called with the replicates done and their total.
    """
    scenario, ledger = run.scenario, Ledger()
    if run.folder:
        check_replicates(run, ledger)
    # A replicate that was run alone, in memory, keeps its number.
    first = 0 if run.folder else int(run.table("annual", ["replicate"])["replicate"].min())
    own = own_laws(scenario)
    unchecked = f"the cohort equations have no counterpart of {', '.join(own)}" if own else ""
    expectations, gaps = [], []
    for done, replicate in enumerate(range(first, first + run.replicates)):
        if progress:
            progress(done, run.replicates)
        ledger.replicate = replicate
        books = open_books(run, replicate, ledger)
        with np.errstate(all="ignore"):  # damaged tables may hold anything
            check_accounts(scenario, books, ledger)
            check_trajectories(run, replicate, books, ledger)
        if own:
            continue
        if (np.abs(books["draws"]["z"]) < _MOST_Z).all():
            draws = _draws(books["draws"])
            expectation = expect(scenario, draws)
            expectations.append(check_expectation(expectation, books, ledger).assign(replicate=replicate))
            gaps.append(classic.gap(scenario, draws, expectation, books).assign(replicate=replicate))
        else:
            ledger.begin(1, "the draws can be used", "none")
            z = books["draws"]["z"]
            ledger.record("draws.z", books["draws"].axes, ~(np.abs(z) < _MOST_Z), "is not a normal draw", z)
            unchecked = "the draws are damaged"
    if progress:
        progress(run.replicates, run.replicates)
    for name in CHECKS if unchecked else ():
        ledger.begin(2, name, "none")
        ledger.skip(unchecked)
    checks = [check.row() for check in ledger.checks.values()]
    return Verdict.of_rows(
        checks=[pd.DataFrame(checks).sort_values("level", kind="stable")],
        failures=[pd.DataFrame(ledger.failures)],
        expectation=expectations,
        gap=gaps,
    )


def _draws(grid: Grid) -> Draws:
    by_year = zip(grid.axes["year"], grid["z"].tolist(), strict=True)
    return {year: dict(zip(grid.axes["process"], z, strict=True)) for year, z in by_year}
