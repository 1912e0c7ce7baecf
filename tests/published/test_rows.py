import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.published.rows import Row


@pytest.mark.parametrize(
    ("ours", "keys", "verdict", "kind"),
    [
        (205, {}, "ok", "predicted"),
        (210, {"fitted": True}, "ok", "fitted"),
        (189, {"fitted": True}, "FAILED", "fitted"),
        (200, {"cohort": 211}, "FAILED", "predicted"),
        (211, {"cohort": 200}, "FAILED", "predicted"),
        (math.nan, {}, "FAILED", "predicted"),
        (200, {"cohort": math.nan}, "FAILED", "predicted"),
        (200.06, {"absolute": True}, "FAILED", "predicted"),
        (255, {"known_gap": 250}, "gap", "known not to reproduce"),
        (261, {"known_gap": 250}, "FAILED: gap moved", "known not to reproduce"),
        (250, {"known_gap": 250, "cohort": 200}, "FAILED: gap moved", "known not to reproduce"),
        (math.nan, {"known_gap": 250}, "FAILED: gap moved", "known not to reproduce"),
        (209, {"known_gap": 212}, "FAILED: gap closed", "known not to reproduce"),
    ],
)
def test_verdicts(ours, keys, verdict, kind):
    row = Row("Catch (kt)", "Table 1", 200, ours, 0.05, note="A cause.", **keys)
    assert (row.verdict, row.kind, row.passed) == (verdict, kind, verdict in ("ok", "gap"))


def test_the_difference_is_the_larger_of_the_two_and_keeps_its_sign():
    assert Row("x", "Table 1", -200, -190, 0.05, cohort=-230).difference == pytest.approx(-0.15)


def test_a_row_that_could_not_be_judged_is_refused():
    with pytest.raises(ValueError, match="cause"):
        Row("x", "Table 1", 1, 2, 0.1, known_gap=2)
    with pytest.raises(ValueError, match="absolute"):
        Row("x", "Table 1", 0, 2, 0.1)


@given(
    st.floats(1, 1e6), st.floats(0.001, 0.5), st.none() | st.floats(0, 1e6), st.sampled_from([-1.01, 1.01])
)
def test_every_kind_of_row_can_fail(published, tolerance, known_gap, tolerances_off):
    ours = (published if known_gap is None else known_gap) + tolerances_off * tolerance * published
    assert not Row("x", "Table 1", published, ours, tolerance, known_gap=known_gap, note="A cause.").passed
