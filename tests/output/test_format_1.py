"""Files that the first release wrote must open for ever."""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import abm
from analysis.cli.main import app

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"


def test_every_table_opens_whole():
    run, files = abm.open_run(FORMAT_1 / "run"), list((FORMAT_1 / "run").glob("*.parquet"))
    assert (len(files), run.replicates, run.scenario.seed) == (12, 2, 7)
    for path in files:
        pd.testing.assert_frame_equal(getattr(run, path.stem), pd.read_parquet(path), check_exact=True)
    first = run.cohorts.query("year == 2000 and age == 1")
    assert first.caught_millions.tolist() == pytest.approx(
        [100 * 0.3 / 0.6 * -math.expm1(-0.6)] * 2, rel=1e-9
    )


@pytest.mark.parametrize("file", ["scenario.yaml", "run/scenario.yaml"])
def test_its_scenario_gives_the_same_columns_and_values(file):
    then, now = abm.open_run(FORMAT_1 / "run"), abm.run(FORMAT_1 / file, replicates=2)
    for path in then.folder.glob("*.parquet"):
        old = then.table(path.stem)
        pd.testing.assert_frame_equal(
            now.table(path.stem, list(old)), old, rtol=1e-9, atol=1e-12, obj=path.stem
        )


def test_it_reconciles(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    result = CliRunner().invoke(app, ["reconcile", str(folder)], catch_exceptions=False)
    assert (result.exit_code, "passed" in result.stdout) == (0, True)
