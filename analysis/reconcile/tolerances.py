"""A year's tolerances before feedback, for every column that the cohort equations predict."""

import numpy as np

from analysis.cohort.arrays import TONNES, Floats, ratio
from analysis.cohort.tables import Columns
from analysis.cohort.totals import YearTotals
from analysis.cohort.year import Felt
from analysis.reconcile.bounds import over_ages
from analysis.reconcile.ledger import UNDERFLOW


def tolerances(tally: YearTotals, bounds: Columns) -> dict[str, Columns]:
    """By table and column. Those left out have no error but through feedback."""
    predators, fleets, ages = tally.is_predator, ~tally.is_predator, np.array(tally.ages)
    of_age = {name: bound.sum(axis=0) for name, bound in bounds.items()}
    ssb_t = _ssb_t(tally, bounds)
    taken_t = (
        over_ages(bounds["taken_t"]) * ~tally.has_target
    )  # with a target, the error moves the rate instead
    taken, by_zone_t = of_age["taken_by_zone"], of_age["taken_t_by_zone"].sum(axis=1)
    annual = {
        "biomass_t": over_ages(bounds["biomass_t"] * (ages >= 1)),
        "ssb_t": over_ages(ssb_t),
        "catch_t": taken_t[fleets].sum(),
        "eaten_t": taken_t[predators].sum(),
        "recruits_millions": (of_age["astray_at_start"] * tally.millions) @ (ages == tally.scenario.ages[0]),
        "spawners_t": _spawners_t(tally, bounds),
    }
    return {
        "annual": annual,
        "cohorts": _cohorts(tally, of_age) | {"ssb_t": ssb_t.sum(axis=0)},
        "zones": {
            "numbers_millions": of_age["in_zone"],
            "biomass_t": of_age["in_zone_t"],
            "mature_millions": of_age["mature_in_zone"],
            "caught_millions": taken[fleets].sum(axis=0),
            "eaten_millions": taken[predators].sum(axis=0),
        },
        "contingents": {"numbers_millions": of_age["of_contingent"]},
        "predation": {"eaten_millions": taken[predators].sum(axis=1), "eaten_t": by_zone_t[predators]},
        "catch": {"caught_millions": taken[fleets].sum(axis=1), "catch_t": by_zone_t[fleets]},
        "predators": {"taken_t": taken_t[predators]},
        "fleets": {"taken_t": taken_t[fleets]},
    }


def felt_errors(tally: YearTotals, bounds: Columns) -> Felt:
    """The errors, mostly relative, of what the laws respond to."""
    on_january_1 = slice(-len(tally.scenario.ages), None)
    stock, parents = tally.year.older.fish.stock, tally.parents
    biomass = ratio(bounds["biomass_t"].sum(axis=0), tally.millions * tally.mean_weight_kg * TONNES)
    ssb_t = (stock.total_millions * stock.weight_kg) @ stock.mature * TONNES
    if tally.year.young:  # eggs go by the spawners' numbers, and the other laws by their weight
        spawners = ratio(over_ages(bounds["spawners"]), parents.millions)
    else:
        spawners = ratio(_spawners_t(tally, bounds), parents.biomass_t)
    return Felt(
        numbers=bounds["astray_at_start"].sum(axis=0)[on_january_1],
        biomass=biomass[on_january_1],
        ssb=float(ratio(over_ages(bounds["ssb_t"]), ssb_t)),
        spawners=float(spawners),
        added_gain_kg=float(ratio(over_ages(bounds["gain_above_mean"]), parents.millions)),
        targets=ratio(over_ages(bounds["taken_t"]), tally.cause_t) * tally.has_target,
        added_births=float(ratio(_spawners_t(tally, bounds), parents.biomass_t)),
    )


def _rates(tally: YearTotals, hazard: Floats, deaths: Floats) -> Columns:
    """A rate is Z / deaths, which changes by at most half of Z's error, times the cause's deaths."""
    z_error, (f, m2, m1) = hazard.sum(axis=0), tally.mortality
    of_deaths = deaths * ratio(tally.mortality.sum(axis=0), tally.deaths.sum(axis=0))
    return {
        "f": of_deaths[~tally.is_predator].sum(axis=0) + 1.5 * f * z_error,
        "m2": of_deaths[tally.is_predator].sum(axis=0) + 1.5 * m2 * z_error,
        "m1": 1.5 * m1 * z_error,
        "m2_integrated": hazard[tally.is_predator].sum(axis=0) + tally.m2_integrated * z_error,
    }


def _ssb_t(tally: YearTotals, bounds: Columns) -> Floats:
    """[bias, chance; age]"""
    census = tally.scenario.stock.ssb_census
    error = bounds["ssb_t" if census.date is None else "ssb_on_any_day_t"]
    if census.weight_kg is not None:
        error = bounds["mature_on_any_day"] * tally.at_ages(census.weight_kg) * TONNES
    if census.share_of_f is not None or census.share_of_m is not None:
        parts = [
            _rates(tally, *part)
            for part in zip(bounds["hazard"], bounds["deaths_of_given_fish"], strict=True)
        ]
        z_error = np.minimum([rates["f"] + rates["m1"] + rates["m2"] for rates in parts], 50)
        error = error + tally.ssb_t * np.expm1(z_error)
    return error


def _spawners_t(tally: YearTotals, bounds: Columns) -> Floats:
    return over_ages(bounds["spawners_t"] if tally.scenario.spawning else _ssb_t(tally, bounds))


def _of_mean(error: Floats, astray: Floats, millions: Floats) -> Floats:
    """A mean is unbounded once all the fish may be astray, or too few are left to have digits."""
    bounded = (astray < 1) & ((millions == 0) | (millions > UNDERFLOW))
    return np.where(bounded, ratio(error, 1 - astray), np.inf)


def _cohorts(tally: YearTotals, of_age: Columns) -> Columns:
    at_start, at_end = of_age["astray_at_start"], of_age["astray"]
    of_january = {
        column: of_age[column] for column in ("mean_length_cm", "mean_weight_kg", "mature_fraction")
    }
    of_year = _rates(tally, of_age["hazard"], of_age["deaths_of_given_fish"])
    of_year["days_in_window"], of_year["days_exposed"] = of_age["window_days"]
    fewest = np.where(tally.millions > 0, np.maximum(tally.survivors, UNDERFLOW), 0)
    return {
        "numbers_millions": at_start * tally.millions,
        "caught_millions": of_age["taken"][~tally.is_predator].sum(axis=0),
        "eaten_millions": of_age["taken"][tally.is_predator].sum(axis=0),
        "other_deaths_millions": at_end * tally.deaths[2],
        "survivors_millions": at_end * tally.survivors,
        **{column: _of_mean(error, at_start, tally.millions) for column, error in of_january.items()},
        **{column: _of_mean(error, at_end, fewest) for column, error in of_year.items()},
    }
