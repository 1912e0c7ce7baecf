import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from small_stock import default, small

import abm
from abm.engine import population, threads
from abm.output import estimate
from abm.output.estimate import estimate_run, size_text, workers_that_fit


def test_it_knows_the_engines_sizes():
    assert sum(np.dtype(kind).itemsize for kind in population.COLUMNS.values()) == estimate._AGENT_BYTES
    assert threads.BLOCK == estimate._BLOCK_AGENTS


@pytest.mark.parametrize("saved", ["none", "sample", "all"])
def test_rows_and_disk_are_near_those_of_a_real_run(tmp_path, saved):
    scenario = default(agents_per_cohort=200, output__trajectories=saved)
    run, expected = abm.run(scenario, tmp_path), estimate_run(scenario)
    assert expected.trajectory_rows == pytest.approx(len(run.trajectories), rel=0.05)
    assert 0.8 < expected.disk_bytes / sum(path.stat().st_size for path in tmp_path.iterdir()) < 2


def test_a_run_too_big_for_the_machine_is_refused_before_memory_is_taken(tmp_path, monkeypatch):
    monkeypatch.setattr(estimate, "machine_memory", lambda: 4e9)
    huge = default(agents_per_cohort=10_000_000)
    monkeypatch.delattr(population.Population, "add_year_class")
    with pytest.raises(abm.InputError, match=r"needs about 1\d GB of memory, and this machine has 4.0 GB"):
        abm.run(huge, tmp_path / "run")
    assert not (tmp_path / "run").exists()
    with pytest.raises(abm.InputError, match="write the tables to a folder"):
        abm.run(default(), replicates=50_000)


def test_the_default_workers_fit_in_memory(monkeypatch):
    monkeypatch.setattr(estimate, "machine_memory", lambda: 4e9)
    large = default(agents_per_cohort=1_000_000)
    assert [workers_that_fit(large, replicates, 8) for replicates in (1, 8)] == [8, 1]
    assert 2 < workers_that_fit(small(), 8, 8) < 8


def test_a_small_disk_warns_and_a_hopeless_one_refuses(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1000))
    with pytest.warns(abm.ScomberWarning, match="1.0 kB is free"):
        abm.run(small(), tmp_path / "small")
    with warnings.catch_warnings(action="error"), pytest.raises(abm.InputError, match="GB of disk"):
        abm.run(default(agents_per_cohort=100_000, output__trajectories="all"), tmp_path / "large")


def test_sizes_in_words():
    sizes = [1500, 999_600, 3.3e8, 2e18]
    assert [size_text(size) for size in sizes] == ["1.5 kB", "1.0 MB", "330 MB", "2,000 PB"]
