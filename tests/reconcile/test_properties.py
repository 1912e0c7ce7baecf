"""What holds for every valid scenario."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from reconcile.random_scenarios import scenarios

import abm
from abm.tables import TABLES
from analysis.reconcile import reconcile


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::abm.errors.ScomberWarning")
@settings(max_examples=20, phases=[Phase.generate])  # shrinking so large an example takes minutes
@given(scenarios())
def test_random_scenarios_balance_and_reconcile(keys):
    run = abm.run(keys)
    for name in TABLES:
        values = (
            run.table(name)
            .select_dtypes("number")
            .drop(columns=["z", "cohort"], errors="ignore")
            .to_numpy(float)
        )
        assert (np.isfinite(values) & (values >= 0)).all(), name

    cohorts = run.cohorts
    deaths = cohorts.caught_millions + cohorts.eaten_millions + cohorts.other_deaths_millions
    assert np.allclose(cohorts.survivors_millions + deaths, cohorts.numbers_millions, rtol=1e-9, atol=1e-200)
    assert not (run.trajectories.groupby("agent_id").length_cm.diff() < 0).any()

    verdict = reconcile(run)
    assert not verdict.failed, verdict.summary()
    assert verdict.passed or "too few agents spawn" in verdict.summary()
