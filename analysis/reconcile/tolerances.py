"""A year's tolerances before feedback, for every column that the cohort equations predict."""

import numpy as np

from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.tables import Columns
from analysis.cohort.tally import Tally
from analysis.cohort.year import Felt
from analysis.reconcile.ledger import UNDERFLOW


def tolerances(tally: Tally, bounds: Columns) -> dict[str, Columns]:
    """By table and column. Those left out have no error but through feedback."""
    predators, fleets = tally.is_predator, ~tally.is_predator
    cohorts, ages = _cohorts(tally, bounds), np.array(tally.ages)
    taken_t = bounds["taken_t"].sum(axis=1)
    shortfall_t = taken_t * [effort.target_t is not None for effort in tally.efforts]
    taken, by_zone_t = bounds["taken_by_zone"], bounds["taken_t_by_zone"].sum(axis=1)
    annual = {
        "biomass_t": _biomass_t(tally, bounds)[ages >= 1].sum(),
        "ssb_t": cohorts["ssb_t"].sum(),
        "catch_t": taken_t[fleets].sum(),
        "eaten_t": taken_t[predators].sum(),
        "recruits_millions": cohorts["numbers_millions"][ages == tally.scenario.ages[0]].sum(),
        "spawners_t": _spawners_t(tally, bounds),
        "shortfall_t": shortfall_t[fleets].sum(),
    }
    return {
        "annual": {column: np.array(value) for column, value in annual.items()},
        "cohorts": cohorts,
        "zones": {
            "numbers_millions": bounds["in_zone"],
            "biomass_t": bounds["in_zone_t"],
            "mature_millions": bounds["mature_in_zone"],
            "caught_millions": taken[fleets].sum(axis=0),
            "eaten_millions": taken[predators].sum(axis=0),
        },
        "contingents": {"numbers_millions": bounds["of_contingent"]},
        "predation": {"eaten_millions": taken[predators].sum(axis=1), "eaten_t": by_zone_t[predators]},
        "catch": {"caught_millions": taken[fleets].sum(axis=1), "catch_t": by_zone_t[fleets]},
        "predators": {"taken_t": taken_t[predators], "shortfall_t": shortfall_t[predators]},
        "fleets": {"taken_t": taken_t[fleets], "shortfall_t": shortfall_t[fleets]},
        "predator_stocks": {},
    }


def felt_errors(tally: Tally, bounds: Columns) -> Felt:
    """The errors, mostly relative, of what the laws respond to."""
    on_january_1 = slice(-len(tally.scenario.ages), None)
    stock, parents = tally.year.older.fish.stock, tally.parents
    biomass = ratio(_biomass_t(tally, bounds), tally.millions * tally.mean_weight_kg * TONNES)
    ssb_t = (stock.total_millions * stock.weight_kg) @ stock.mature * TONNES
    spawners = ratio(
        [bounds["spawners"].sum(), _spawners_t(tally, bounds)], [parents.millions, parents.biomass_t]
    )
    return Felt(
        numbers=bounds["astray_at_start"][on_january_1],
        biomass=biomass[on_january_1],
        ssb=float(ratio(bounds["ssb_t"].sum(), ssb_t)),
        spawners=float(spawners[0 if tally.year.young else 1]),
        added_gain_kg=float(ratio(bounds["gain_above_mean"].sum(), parents.millions)),
        targets=ratio(bounds["taken_t"].sum(axis=1), tally.taken_t.sum(axis=(1, 2, 3))),
    )


def _of_mean(error: Floats, astray: Floats, millions: Floats) -> Floats:
    """A mean is unbounded once all the fish may be astray, or too few are left to have digits."""
    bounded = (astray < 1) & ((millions == 0) | (millions > UNDERFLOW))
    return np.where(bounded, ratio(error, 1 - astray), np.inf)


def _biomass_t(tally: Tally, bounds: Columns) -> Floats:
    return (
        tally.millions
        * (bounds["astray_at_start"] * tally.mean_weight_kg + bounds["mean_weight_kg"])
        * TONNES
    )


def _rates(tally: Tally, bounds: Columns) -> Columns:
    """A rate is Z / deaths, which changes by at most half of Z's error, times the cause's deaths."""
    z_error, (f, m2, m1) = bounds["hazard"].sum(axis=0), tally.mortality
    deaths = bounds["deaths_of_given_fish"] * ratio(tally.mortality.sum(axis=0), tally.deaths.sum(axis=0))
    return {
        "f": deaths[~tally.is_predator].sum(axis=0) + 1.5 * f * z_error,
        "m2": deaths[tally.is_predator].sum(axis=0) + 1.5 * m2 * z_error,
        "m1": 1.5 * m1 * z_error,
        "m2_integrated": bounds["hazard"][tally.is_predator].sum(axis=0) + tally.m2_integrated * z_error,
    }


def _ssb_t(tally: Tally, bounds: Columns) -> Floats:
    census = tally.scenario.stock.ssb_census
    error = bounds["ssb_t" if census.date is None else "ssb_on_any_day_t"]
    if census.weight_kg is not None:
        error = bounds["mature_on_any_day"] * tally.at_ages(census.weight_kg) * TONNES
    if census.share_of_f is not None or census.share_of_m is not None:
        rates = _rates(tally, bounds)
        error = error + tally.ssb_t * np.expm1(np.minimum(rates["f"] + rates["m1"] + rates["m2"], 50))
    return error


def _spawners_t(tally: Tally, bounds: Columns) -> float:
    return float((bounds["spawners_t"] if tally.scenario.spawning else _ssb_t(tally, bounds)).sum())


def _cohorts(tally: Tally, bounds: Columns) -> Columns:
    at_start, at_end = bounds["astray_at_start"], bounds["astray"]
    of_january = {
        column: bounds[column] for column in ("mean_length_cm", "mean_weight_kg", "mature_fraction")
    }
    of_year = _rates(tally, bounds) | dict(
        zip(("days_in_window", "days_exposed"), bounds["window_days"], strict=True)
    )
    fewest = np.where(tally.millions > 0, np.maximum(tally.survivors, UNDERFLOW), 0)
    return {
        "numbers_millions": at_start * tally.millions,
        "ssb_t": _ssb_t(tally, bounds),
        "caught_millions": bounds["taken"][~tally.is_predator].sum(axis=0),
        "eaten_millions": bounds["taken"][tally.is_predator].sum(axis=0),
        "other_deaths_millions": at_end * tally.deaths[2],
        "survivors_millions": at_end * tally.survivors,
        **{column: _of_mean(error, at_start, tally.millions) for column, error in of_january.items()},
        **{column: _of_mean(error, at_end, fewest) for column, error in of_year.items()},
    }
