"""Small scenarios, and the tables of a model run without a folder."""

from pathlib import Path

import pandas as pd

import abm
from abm.tables import TABLES

YEARLY_TABLES = [name for name in TABLES if name != "trajectories"]
A_KG, B = 2.908e-6, 3.384


def small(**overrides):
    """Three ages of identical fish, in one zone, with M1 alone. Dots in keys are written as `__`."""
    keys = {
        "years": {"first": 2000, "last": 2002},
        "steps_per_year": 12,
        "agents_per_cohort": 10,
        "stock": {
            "ages": {"first": 1, "last": 3, "plus_group": True},
            "numbers_millions": [100, 50, 25],
            "length_weight": {"a_kg": A_KG, "b": B},
            "m1_per_year": 0.2,
        },
        "growth": {"law": "weight_at_age", "weight_kg": [0.1, 0.25, 0.4]},
        "maturity": {"law": "at_age", "fraction": [0, 1, 1]},
        "recruitment": {"law": "series", "numbers_millions": 100},
    }
    return abm.load_scenario(keys, _dotted(overrides))


def default(**overrides):
    """The bundled default, short and with few agents."""
    return abm.load_scenario(
        "nw-atlantic", {"years.last": 1991, "agents_per_cohort": 60} | _dotted(overrides)
    )


def _dotted(overrides):
    return {name.replace("__", "."): value for name, value in overrides.items()}


def fleet(f_per_year=None, *, quota_t=None, **keys):
    by_f = {"law": "fishing_mortality", "f_per_year": f_per_year}
    return {"harvest": by_f if quota_t is None else {"law": "quota", "catch_t": quota_t}, **keys}


def predator(m2_per_year, **keys):
    return {"rate": {"law": "constant", "m2_per_year": m2_per_year}, **keys}


def finish(model):
    accounts = []
    while model.running:
        accounts.append(model.run_year())
    return accounts


def tables_of(accounts, names=YEARLY_TABLES):
    return {
        name: pd.concat([pd.DataFrame(year.table(name)) for year in accounts], ignore_index=True)
        for name in names
    }


def assert_identical(one, other):
    for name in one:
        pd.testing.assert_frame_equal(one[name], other[name], check_exact=True, obj=name)


def cohorts(scenario):
    return abm.run(scenario).cohorts.set_index(["year", "age"])


def seasonal(**overrides):
    """Three ages of identical fish under seasonal growth, split between a warm, rich zone and a cold, poor one."""
    keys = {
        "years.last": 2001,
        "steps_per_year": 73,
        "stock.ages.plus_group": False,
        "zones": {"warm": {"temperature_c": 17, "food": 1.0}, "cold": {"temperature_c": 7, "food": 0.8}},
        "migration.start": {"warm": 0.5, "cold": 0.5},
        "growth": {"law": "seasonal", "length_cm": [20, 33, 35], "linf_cm": 40, "k_per_year": 0.5},
        "output.trajectories": "all",
    }
    return abm.load_scenario(abm.load_scenario(small(), keys), _dotted(overrides))


def everything(**overrides):
    """The bundled default, short and with few agents, and with every process of individual history switched on."""
    path = Path(__file__).parents[1] / "benchmarks/individual-history.yaml"
    return abm.load_scenario(path, {"years.last": 1991, "agents_per_cohort": 60} | _dotted(overrides))
