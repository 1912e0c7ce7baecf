"""Reconciliation cannot see a fault in what both sides read, so series, dates and windows are held to the text here."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_stock import fleet, predator, small

import abm
from abm.parameters.values import month_of_steps

DATES = [datetime.date(2001, 1, 1) + datetime.timedelta(days) for days in range(365)]


@pytest.mark.parametrize(
    ("written", "by_year"),
    [
        (0.3, [0.3, 0.3, 0.3]),
        ([0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3]),
        ({2002: 0.5, 1990: 0.1, 2003: 0.9}, [0.1, 0.1, 0.5]),
        ("year,f\n2002,0.3\n1999,0.9\n2001,0.2\n2000,0.1", [0.1, 0.2, 0.3]),
    ],
)
def test_a_series_by_year_acts_in_the_years_written(tmp_path, written, by_year):
    if isinstance(written, str):
        (tmp_path / "f.csv").write_text(written)
        written = tmp_path / "f.csv"
    cohorts = abm.run(small(fleets__net=fleet(written))).cohorts
    assert cohorts.query("age == 2").f.tolist() == pytest.approx(by_year)


@pytest.mark.parametrize(
    "written",
    [
        {2000: [0.1, 0.2, 0.3], 2002: [0.4, 0.5, 0.6]},
        "year,4,3,2\n2000,0.3,0.2,0.1\n2001,0.3,0.2,0.1\n2002,0.6,0.5,0.4",
        "age,2000,2001,2002\n4,0.3,0.3,0.6\n2,0.1,0.1,0.4\n3,0.2,0.2,0.5",
    ],
)
def test_a_series_by_year_and_age_acts_at_the_ages_written(tmp_path, written):
    if isinstance(written, str):
        (tmp_path / "m.csv").write_text(written)
        written = tmp_path / "m.csv"
    run = abm.run(small(stock__ages={"first": 2, "last": 4}, stock__m1_per_year=written))
    m1 = run.cohorts.pivot(index="year", columns="age", values="m1").loc[[2000, 2001, 2002], [2, 3, 4]]
    assert m1.to_numpy() == pytest.approx(np.array([[0.1, 0.2, 0.3], [0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]))


def test_lists_by_age_start_at_the_first_age():
    selective = fleet(1, selectivity={"law": "at_age", "values": [0.1, 0.5, 1]})
    first = abm.run(small(fleets__net=selective, maturity__fraction=[0, 0.5, 1])).cohorts.query(
        "year == 2000"
    )
    columns = ["age", "numbers_millions", "mean_weight_kg", "mature_fraction", "f"]
    expected = [[1, 100, 0.1, 0, 0.1], [2, 50, 0.25, 0.5, 0.5], [3, 25, 0.4, 1, 1]]
    assert first[columns].to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("written", [[30, 70], {2001: 30, 2002: 70}])
def test_recruits_enter_from_the_second_year(written):
    annual = abm.run(small(recruitment__numbers_millions=written)).annual
    assert annual.recruits_millions.tolist() == pytest.approx([100, 30, 70])


def test_every_date_is_its_day_of_a_common_year():
    windows = [{"between": [f"{date:%b} {date.day}", f"{date.day} {date:%B}"]} for date in DATES]
    read = small(fleets__net=fleet(0.1, open=windows)).fleets["net"].open
    assert [window.between for window in read] == [(date.timetuple().tm_yday,) * 2 for date in DATES]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from(DATES), st.sampled_from(DATES), st.sampled_from([1, 12, 52]))
def test_a_window_lasts_from_its_first_date_to_its_last_inclusive(first, last, steps):
    window = [{"between": [f"{first:%b %d}", f"{last:%b %d}"]}]
    inside = sum(first <= date <= last if first <= last else not last < date < first for date in DATES)
    keys = {"predators.hake": predator(0.7, overlap=window * 2), "fleets.net": fleet(0.3, closed=window)}
    survivors = abm.run(small(steps_per_year=steps, years__last=2000, **keys)).cohorts.survivors_millions[0]
    assert survivors == pytest.approx(100 * math.exp(-0.2 - (0.7 * inside + 0.3 * (365 - inside)) / 365))


def test_windows_and_moves_act_in_the_zones_and_on_the_days_written():
    scenario = small(
        steps_per_year=365,
        years__last=2000,
        zones={"shelf": {}, "gulf": {}},
        migration={
            "start": "shelf",
            "moves": [{"from": "shelf", "to": "gulf", "between": ["Feb 1", "Feb 1"]}],
        },
        fleets__net=fleet(0.3, open=[{"zones": ["gulf"], "between": ["Jan 20", "Feb 3"]}]),
    )
    zones = abm.run(scenario).zones
    assert zones.query("zone == 'gulf' and numbers_millions > 0").day.min() == 31
    assert set(zones.query("caught_millions > 0").day) == {31, 32, 33}


def test_steps_are_reported_under_their_calendar_months():
    assert month_of_steps(365) == [date.month for date in DATES]
    assert month_of_steps(12) == list(range(1, 13))
