"""The guide's stock has one zone and identical fish, so its equilibrium can be worked out apart from the model."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analysis.experiments.common.reference import find_reference
from analysis.experiments.window.rival import prey_to_age
from guides import run_guide
from scipy.optimize import brentq
from small_stock import A_KG, B, default

import abm
from analysis.experiments.common.intervals import Estimate
from analysis.experiments.common.wording import with_interval
from analysis.experiments.window.answer import answer
from analysis.experiments.window.arms import check_can_ask
from analysis.experiments.window.checks import verdicts
from analysis.experiments.window.design import EVEN, Design
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.variants import FLAT_SELECTIVITY

FISHED, MATURE = np.array([0, 0.5, 1, 1, 1, 1]), np.array([0, 0.5, 1, 1, 1, 1])


def by_hand(recruits, f, growth_as_at=None, m2=None):
    def stock(felt_recruits, adults):
        gains = np.array([0.19, 0.15, 0.13]) - min(adults / 8000, 1) * np.array([0.10, 0.07, 0.06])
        kg = np.append(0.12 - 0.07 * felt_recruits / 4000 + np.cumsum([0, *gains]), [0.55, 0.65, 0.65])
        cm = ((kg[:-1, None] + np.diff(kg)[:, None] * np.arange(0.125, 1, 0.25)) / A_KG) ** (1 / B)
        eaten = 0.45 * (1 / (1 + np.exp((cm - 29) / 1.5))).mean(axis=1) if m2 is None else m2
        z = 0.2 + eaten + f * FISHED
        numbers = recruits * np.exp(-np.append(0, z[:-1].cumsum()))
        numbers[-1] /= 1 - np.exp(-z[-1])
        ssb_t = 1000 * (numbers * kg[:-1]) @ MATURE
        return {"adults": numbers[1:].sum(), "m2": eaten, "days": (cm <= 30).sum() * 365 / 4, "ssb_t": ssb_t}

    if growth_as_at:
        return stock(*growth_as_at)
    return stock(recruits, brentq(lambda adults: stock(recruits, adults)["adults"] - adults, 1, 1e5))


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    folder = tmp_path_factory.mktemp("window")
    return folder, run_guide("docs/studying-the-window.md", folder)


@pytest.fixture(scope="module")
def effects(guide):
    folder, variables = guide
    design = Design.of(find_reference(abm.load_scenario(folder / "bay.yaml"), 10), 0.5, 1.5, None, 2)
    return Effects(design, variables["measures"])


def test_the_effects_are_those_worked_out_by_hand(guide):
    table = guide[1]["effects"].query("year_classes == 'crowded' and not predators_respond")
    found = table.set_index(["measure", "f_per_year"])["effect"]
    reference = by_hand(1000, 0.05)
    held_at, added = (1000, reference["adults"]), {}
    for f in 0.05, 0.4:
        a, b = by_hand(3000, f, held_at, reference["m2"]), by_hand(3000, f, held_at)
        c, d = by_hand(3000, f, m2=reference["m2"]), by_hand(3000, f)
        added[f] = d["m2"] - b["m2"]
        assert [found[f"m2_age_{age}", f] for age in range(1, 7)] == pytest.approx(added[f], abs=0.002)
        assert found["days_in_window", f] == pytest.approx(d["days"] - b["days"], abs=1)
        ssb_percent = 100 * (d["ssb_t"] / b["ssb_t"] / (c["ssb_t"] / a["ssb_t"]) - 1)
        assert found["ssb_percent", f] == pytest.approx(ssb_percent, abs=0.3)
    back = added[0.05].sum() - added[0.4].sum()
    assert back > 0.05
    assert found["percent_taken_back", 0.4] == pytest.approx(100 * back / added[0.05].sum(), abs=1)
    assert found["m2_per_unit_f", 0.4] == pytest.approx(-back / 0.35, abs=0.01)


def test_the_report_opens_with_the_answer(guide):
    folder, variables = guide
    findings = json.loads((folder / "bay/summary.json").read_text())["findings"]
    text, page = " ".join(findings), (folder / "bay/report.html").read_text()
    added = by_hand(3000, 0.05)["m2"].sum() - by_hand(1000, 0.05)["m2"].sum()
    assert f"(M2) {added:.2f}" in text
    for words in "longer than", "takes back", "SSB is", "yield is", "F0.1 is", "stomachs", "assumption":
        assert words in text
    assert page.index("longer than") < page.index("<img")
    assert "crowded year classes (3,000 million a year)" in variables["printed"]
    assert (folder / "bay/figures/window.svg").is_file()


def test_the_checks_pass_and_can_fail(guide, effects):
    assert pd.read_parquet(guide[0] / "bay/checks.parquet")["passed"].tolist() == [True] * 3
    for variant, failing in (FLAT_SELECTIVITY, 0), (EVEN, 2):
        spoilt = effects.measures.copy()
        spoilt.loc[(spoilt["variant"] == variant).idxmax(), "m2_lifetime"] += 0.05
        passed = [verdict.passed for verdict in verdicts(replace(effects, measures=spoilt))]
        assert passed == [number != failing for number in range(3)]


def test_two_runs_are_reconciled(guide):
    verdict, *runs = json.loads((guide[0] / "bay/summary.json").read_text())["reconciliation"]
    assert verdict.startswith("Reconciliation of 2 of the")
    assert verdict in (guide[0] / "bay/report.html").read_text()
    assert [("greatest difference" in line, "FAILED" in line) for line in runs] == [(True, False)] * 2


def test_a_response_to_abundance_follows_eq_7(guide):
    m2 = pd.read_parquet(guide[0] / "bay/observables.parquet").set_index("measure").loc["m2_age_1"]
    assert m2["abundance_uncrowded"] == pytest.approx(m2["window_uncrowded"], rel=1e-3)
    assert m2["abundance_crowded"] / m2["abundance_uncrowded"] == pytest.approx(np.expm1(-3) / np.expm1(-1))


def test_no_effect_is_said_plainly(effects):
    flat = effects.measures.assign(m2_lifetime=0.5)
    text = " ".join(answer(replace(effects, measures=flat)))
    assert "no window effect" in text
    assert "nan" not in text


def test_the_steady_stock_is_told_from_uncrowded_year_classes_that_vary(effects):
    days = by_hand(1000, 0.05)["days"]
    steady = answer(effects)[0]
    assert f"against {days:.0f}." in steady
    assert "vary in size" not in steady
    measures = effects.measures.copy()
    measures.loc[
        measures.eval("year_classes == 'uncrowded' and growth == 'responsive'"), "days_in_window"
    ] += 100
    assert f"stay {days + 100:.0f} days" in answer(replace(effects, measures=measures))[0]


def test_resuming_a_finished_study_repeats_its_answer(guide, scomber):
    words = ["window", guide[0] / "bay.yaml", "--out", guide[0] / "bay", "--agents", 10, "--workers", 1]
    result = scomber(*words, "--replicates", 2, "--resume", "--json")
    assert json.loads(result.stdout) == json.loads((guide[0] / "bay/summary.json").read_text())


def test_rounding_error_is_not_told_as_an_interval():
    assert with_interval(Estimate(396.4, 396.4 - 1e-11, 396.4 + 1e-11), digits=3) == "396"
    assert with_interval(Estimate(396.4, 396.3, 396.49), digits=3) == "396.4 (396.3 to 396.5)"
    assert "(" not in with_interval(Estimate(1e-16, -1e-15, 1e-15))


def test_the_sample_size_is_the_textbook_one():
    # A one-sample test of 50% against 60%, at the 5% level with 80% power, needs 194.
    assert np.ceil(prey_to_age(0.5, 0.6)) == 194


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"growth": {"law": "weight_at_age", "weight_kg": 0.3}}, "growth.law: is weight_at_age"),
        ({"growth__held_at": {"recruits_millions": 1, "adults_millions": 1}}, "growth.held_at"),
        ({"predators": {}}, "none chooses its prey by length"),
        ({"fleets": {}}, "no fishing to vary"),
    ],
)
def test_a_scenario_that_cannot_pose_the_question_is_told_why(changes, cause):
    with pytest.raises(abm.InputError, match=cause):
        check_can_ask(default(**changes))
