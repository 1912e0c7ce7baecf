"""With identical fish and moves that take everyone on one date, the agents and the equations agree to 1e-9."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_stock import fleet, predator, small

import abm
from analysis.cohort import project

pytestmark = pytest.mark.filterwarnings("ignore::abm.errors.ScomberWarning")

KEYS = {
    "year",
    "month",
    "contingent",
    "step",
    "zone",
    "kind",
    "name",
    "predator",
    "fleet",
    "age",
    "length_cm",
}
ZONES = "warm", "cold", "far"


@st.composite
def moves(draw):
    origin, destination, _ = draw(st.permutations(ZONES))
    day, who = draw(st.integers(1, 365)), draw(st.sampled_from(["all", "mature", "immature", "age_0"]))
    timing = [
        {},
        {"shift_days_per_c": 9},
        {"shift_days_per_cm": -4, "reference_length_cm": 28},
        {"wait_for": {"zone": "warm", "above_c": 14}, "contingent": "north"},
    ]
    return {"from": origin, "to": destination, "between": [day, day], "who": who} | draw(
        st.sampled_from(timing)
    )


def everything_without_chance(route, steps, births, quota):
    growth = {
        "law": "seasonal",
        "length_cm": [20, 29, 33],
        "linf_cm": 42,
        "k_per_year": 0.6,
        "season": [40, 340],
    }
    growth |= {"crowding_per_million_t": 3, "recruit_crowding_per_million": 1e-4}
    kernel = {
        "law": "lognormal_kernel",
        "predator_length_cm": [50, 80],
        "predator_share": [1, 2],
        "log_sd": 0.3,
    }
    mesh = {"law": "logistic", "l50_cm": [26, 28, 30], "width_cm": 2, "min_length_cm": 22}
    return small(
        steps_per_year=steps,
        stock__ages__plus_group=False,
        stock__ssb_census={"date": "Jun 9"},
        growth=growth | {"condition": {"lean": 0.8, "fat": 1.2, "spawning_loss": 0.15, "initial": 0.95}},
        zones={
            "warm": {"temperature_c": [9, 8, 9, 11, 13, 16, 19, 20, 18, 15, 12, 10], "area": 0.5},
            "cold": {"temperature_c": 7, "food": [0, 0, 0.3, 0.6, 1, 1.2, 1, 1, 0.9, 0.6, 0.3, 0]},
            "far": {"temperature_c": 12},
        },
        temperature={"law": "zone", "zone": "warm", "between": ["Jun 1", "Jun 30"]},
        contingents={"north": {"share": 0.7}, "south": {"share": 0.3, "start": "cold"}},
        migration={"start": "warm", "moves": route},
        spawning={"grounds": [{"zone": zone, "peak_day": 170, "sd_days": 9} for zone in ZONES]},
        recruitment={"law": "lett"} if births else {"law": "series", "numbers_millions": 150},
        predators={"cod": predator(0.5, selectivity=kernel | {"preferred_ratio": 0.3}, takes_age_0=True)},
        fleets={"seine": fleet(0.3, quota_t=quota, selectivity=mesh, landed_fraction=[0.2, 0.9, 1])},
        output={"trajectories": "none", "lengths": {"bin_cm": 2}},
    )


@settings(max_examples=10)
@given(
    st.lists(moves(), min_size=1, max_size=3),
    st.sampled_from([5, 26]),
    st.booleans(),
    st.sampled_from([None, 4e3]),
)
def test_every_column_of_every_table(route, steps, births, quota):
    scenario = everything_without_chance(route, steps, births, quota)
    run = abm.run(scenario)
    for name, expected in vars(project(scenario, run.draws)).items():
        found = run.table(name).drop(columns=["replicate", "day", "agents"], errors="ignore")
        assert set(found.columns) == set(expected.columns), name
        if len(found) or len(expected):
            keys = sorted(KEYS & set(found.columns))
            both = found.merge(expected, "outer", keys, suffixes=("", " expected")).fillna(0.0)
            for column in set(found.columns) - KEYS:
                ours, theirs = both[column].to_numpy(), both[f"{column} expected"].to_numpy()
                np.testing.assert_allclose(
                    ours, theirs, 1e-9, 1e-12 * abs(ours).max(), err_msg=f"{name}.{column}"
                )
