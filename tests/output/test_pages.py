"""The manual's pages on runs and tables: their code works, and what they state is current."""

import re
import runpy
from pathlib import Path

import pytest
from guides import ROOT, run_guide

from abm.parameters import limits
from abm.running import MAX_REPLICATES
from abm.workers import MAX_WORKERS


def test_the_table_reference_is_current():
    page = runpy.run_path(str(Path(__file__).with_name("tables_page.py")))
    assert page["PAGE"].read_text(encoding="utf-8") == page["current_page"](), page["__doc__"]


def test_the_ways_to_read_a_table_agree(tmp_path):
    found = run_guide("docs/tables.md", tmp_path)
    assert found["unit"] == "t"
    assert set(found["in_1987"].year) == {1987}
    assert found["eaten_t"].eaten_t.sum() == pytest.approx(
        found["run"].annual.query("year == 1987").eaten_t.mean()
    )


def test_the_page_on_folders_runs_and_states_every_limit(tmp_path):
    assert run_guide("docs/run-folders.md", tmp_path)["run"].replicates == 2
    section = (ROOT / "docs/run-folders.md").read_text(encoding="utf-8").partition("## Limits")[2]
    values = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    stated = re.findall(r"\| ([\d,]+) \|", section)
    assert stated == [f"{value:,}" for value in [*values, MAX_REPLICATES, MAX_WORKERS]]


def test_the_guide_to_trajectories_finds_what_it_says(tmp_path):
    found = run_guide("docs/analysing-trajectories.md", tmp_path)
    run, survivors_cm = found["run"], found["of_survivors_cm"]
    year_class = run.cohorts.query("year - age == 1987 and age > 0")
    assert survivors_cm.tolist() == pytest.approx(year_class.mean_length_cm.tolist(), rel=1e-9)
    assert (survivors_cm - found["of_born_cm"]).loc[2:].min() > 0
    assert found["survival"].corr(found["left_window"]) < 0
    in_zones = run.zones.query("year == 1990 and step == 26").groupby("zone").mature_millions.sum()
    assert found["mature_millions"][0, 1990, 182.5, "gulf"] == pytest.approx(in_zones["gulf"], rel=1e-9)
    assert ("scotian_shelf", "shelf_edge") in found["moves"].set_index(["origin", "destination"]).index
    assert (tmp_path / "growth.png").stat().st_size
