"""A study reconciles its first and last runs."""

import json

import pandas as pd
import pytest

from abm.engine import year
from analysis.experiments.common import spot_check
from analysis.experiments.study import cases

pytestmark = pytest.mark.usefixtures("without_figures")


@pytest.fixture
def study(scomber, write_study, tmp_path):
    path = write_study({"agents_per_cohort": 200}, replicates=2, grid={"stock.m1_per_year": [0, 0.2]})
    return lambda *more: scomber("study", path, "--out", tmp_path / "out", "--workers", 1, *more)


@pytest.fixture
def faulty_m1(monkeypatch):
    """2% too high, which cannot show in the first case, where M1 is 0."""
    sound = year.by_age
    monkeypatch.setattr(year, "by_age", lambda *given: 1.02 * sound(*given))


def test_a_sound_study_passes(study, tmp_path):
    result = study()
    assert result.exit_code == 0
    verdict, first, last = json.loads((tmp_path / "out/summary.json").read_text())["reconciliation"]
    assert verdict == "Reconciliation of 2 of the 4 runs passed."
    assert first.startswith("Case 0 (m1_per_year = 0), replicate 0")
    assert last.startswith("Case 1 (m1_per_year = 0.2), replicate 1")
    assert verdict in result.stdout
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("a baseline") < page.index(verdict)


def test_a_fault_that_shows_in_one_run_fails_the_study_and_loses_no_table(study, faulty_m1, tmp_path):
    result = study("--json")
    assert result.exit_code == 1
    verdict, first, last = json.loads(result.stdout)["reconciliation"]
    assert "FAILED" in verdict
    assert "FAILED" not in first
    assert "year 2000" in last
    page = (tmp_path / "out/report.html").read_text()
    assert page.index(verdict) < page.index("a baseline")
    assert len(pd.read_parquet(tmp_path / "out/results.parquet")) == 4 * 3


def test_resuming_repeats_a_failed_verdict_and_no_run(study, faulty_m1, monkeypatch):
    first, made = study("--json"), []
    monkeypatch.setattr(cases, "run_replicate", lambda *job: made.append(job))
    again = study("--json", "--resume")
    assert (again.exit_code, again.stdout, made) == (1, first.stdout, [])


def test_a_reconciliation_that_breaks_is_not_a_pass(study, monkeypatch):
    monkeypatch.setattr(spot_check, "reconcile", lambda run: 1 / 0)
    verdict, first, _ = json.loads(study("--json").stdout)["reconciliation"]
    assert "not conclusive" in verdict
    assert "ZeroDivisionError" in first
