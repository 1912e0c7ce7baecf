"""Small scenarios, and the tables of a model run without a folder."""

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
    """The bundled default, with every process of individual history switched on."""
    months = [5, 4, 4, 6, 9, 12, 16, 17, 15, 12, 9, 7]
    food = [0.1, 0, 0.1, 0.8, 1, 1, 1, 1, 1, 0.9, 0.7, 0.3]
    keys = {
        "growth": {
            "law": "seasonal",
            "length_cm": [20, 28, 32, 34, 36, 37, 38, 38.5, 39, 39, 39, 39, 39, 39],
            "linf_cm": 41,
            "k_per_year": 0.7,
            "individual_cv": 0.05,
            "season": ["Jan 1", "Dec 31"],
            "crowding_per_million_t": 0.1,
            "condition": {"lean": 0.85, "fat": 1.15, "spawning_loss": 0.1},
        },
        "zones.gulf": {"temperature_c": [value - 1 for value in months], "food": food, "area": 0.5},
        "zones.scotian_shelf": {"temperature_c": months, "food": food},
        "zones.shelf_edge": {"temperature_c": 9, "food": [0.8 * value for value in food]},
        "migration.moves.0.shift_days_per_cm": -2,
        "migration.moves.0.reference_length_cm": 34,
        "migration.moves.1.wait_for": {"zone": "gulf", "above_c": 9},
        "migration.moves.3.by_length": {"law": "logistic", "l50_cm": 24, "width_cm": 2},
        "migration.moves.3.by_condition": {"midpoint": 0.95, "width": 0.1},
        "predators.silver_hake.selectivity.l50_cm": {1986: 20, 1988: 18},
        "predators.cod.selectivity": {
            "law": "lognormal_kernel",
            "predator_length_cm": [50, 70, 90],
            "predator_share": [3, 2, 1],
            "preferred_ratio": 0.3,
            "log_sd": 0.3,
        },
        "output.lengths": {"bin_cm": 1},
    }
    return abm.load_scenario(abm.load_scenario(default(), keys), _dotted(overrides))
