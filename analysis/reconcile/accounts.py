"""Level 1: fish are conserved in a run's tables, and the tables agree with each other."""

import numpy as np

from abm.parameters.values import DAYS_PER_YEAR
from abm.scenario.schema import Scenario
from analysis.cohort import migration
from analysis.cohort.arrays import TONNES, Floats
from analysis.cohort.totals import split_z
from analysis.reconcile.books import Books, Grid, has_no_digits, spawning_shares, temperatures_c
from analysis.reconcile.ledger import Ledger

_DEATHS = ("caught_millions", "eaten_millions", "other_deaths_millions")  # in the order of f, m2 and m1


def check_accounts(scenario: Scenario, books: Books, ledger: Ledger) -> None:
    ledger.begin(1, "year classes: numbers less deaths are next year's numbers")
    _year_classes(scenario, books, ledger)
    ledger.begin(1, "zones: numbers, births, deaths and moves balance at each step")
    for name in ("zones", "contingents"):
        _steps(scenario, books, books[name], ledger)
    ledger.begin(1, "totals are the sums of their parts")
    _sums(scenario, books, ledger)
    _first_of_january(scenario, books, ledger)
    ledger.begin(1, "rates, shares, quotas and spawners follow from the numbers")
    _rates(books, ledger)
    _targets(books, ledger)
    _spawners(scenario, books, ledger)


def deaths(grid: Grid) -> Floats:
    return np.array([grid[column] for column in _DEATHS])


def at_step_end(grid: Grid) -> Floats:
    """The fish of `zones` or `contingents` once the step's deaths, births and moves are counted."""
    gained = grid["arrived_millions"] + grid["born_millions"]
    end: Floats = grid["numbers_millions"] + gained - deaths(grid).sum(axis=0) - grid["left_millions"]
    return end


def handled(grid: Grid) -> Floats:
    """The size of the terms of that balance."""
    return grid["numbers_millions"] + grid["arrived_millions"] + grid["born_millions"]


def _a_year_older(scenario: Scenario, by_age: Floats) -> Floats:
    """Each year's fish as they stand in the next, from the second age on."""
    older = by_age[:-1, ..., :-1].copy()
    if scenario.stock.ages.plus_group:
        older[..., -1] += by_age[:-1, ..., -1]
    return older


def _year_classes(scenario: Scenario, books: Books, ledger: Ledger) -> None:
    cohorts, first = books["cohorts"], scenario.years.first
    numbers, survivors = cohorts["numbers_millions"], cohorts["survivors_millions"]
    given = [scenario.at_ages(scenario.stock.numbers_millions, first)]
    axes = {"year": [first], "age": scenario.ages}
    ledger.equal(
        "cohorts.numbers_millions", axes, numbers[:1, -len(scenario.ages) :], given, "the scenario's"
    )
    left = numbers - deaths(cohorts).sum(axis=0)
    ledger.equal("cohorts.survivors_millions", cohorts.axes, survivors, left, "numbers less deaths", numbers)
    later = {key: values[1:] for key, values in cohorts.axes.items()}
    aged = _a_year_older(scenario, survivors)
    ledger.equal("cohorts.numbers_millions", later, numbers[1:, 1:], aged, "last year's survivors")


def _steps(scenario: Scenario, books: Books, grid: Grid, ledger: Ledger) -> None:
    """The last three axes are step, zone and age."""
    quantity, numbers = f"{grid.name}.numbers_millions", grid["numbers_millions"]
    end, scale = at_step_end(grid), handled(grid)
    later = {**grid.axes, "step": grid.axes["step"][1:]}
    what = "the balance of the step before"
    ledger.equal(quantity, later, numbers[..., 1:, :, :], end[..., :-1, :, :], what, scale[..., :-1, :, :])
    arrived, left = (grid[column].sum(axis=-2) for column in ("arrived_millions", "left_millions"))
    ledger.equal(f"{grid.name}.arrived_millions", grid.without("zone"), arrived, left, "the fish that left")
    ledger.at_most(
        f"{grid.name}.mature_millions", grid.axes, grid["mature_millions"], numbers, "all the fish"
    )

    # Moves at the very start of a year have no row, so only the sum over zones carries across them.
    moved = np.array([0 in migration.timetable(scenario, celsius) for celsius in temperatures_c(books)[1:]])
    start = numbers[1:, ..., 0, :, 1:]
    aged, scale = (_a_year_older(scenario, values[..., -1, :, :]) for values in (end, scale))
    later = {
        key: values[1:] if key in ("year", "age") else values for key, values in grid.without("step").items()
    }
    unmoved = np.where(moved.reshape(-1, *[1] * (start.ndim - 1)), start, aged)
    ledger.equal(quantity, later, start, unmoved, "the end of last year", scale)
    del later["zone"]
    ledger.equal(
        quantity, later, start.sum(axis=-2), aged.sum(axis=-2), "the end of last year", scale.sum(axis=-2)
    )


def _sums(scenario: Scenario, books: Books, ledger: Ledger) -> None:
    def agree(total: str, parts: str) -> None:
        """Compare two columns, each summed to the keys that they share."""
        (whole, column), (divided, its_column) = (
            (books[n.split(".")[0]], n.split(".")[1]) for n in (total, parts)
        )
        axes = {key: values for key, values in whole.axes.items() if key in divided.axes}
        found, summed = whole.summed(column, *axes), divided.summed(its_column, *axes)
        ledger.equal(total, axes, found, summed, f"the sum of {parts}")

    for column in _DEATHS:
        agree(f"cohorts.{column}", f"zones.{column}")
    agree("predation.eaten_millions", "zones.eaten_millions")
    agree("catch.caught_millions", "zones.caught_millions")
    agree("catch.catch_t", "zones.catch_t")
    agree("predators.taken_t", "predation.eaten_t")
    agree("fleets.taken_t", "catch.catch_t")
    agree("annual.eaten_t", "predation.eaten_t")
    agree("annual.catch_t", "catch.catch_t")
    agree("annual.ssb_t", "cohorts.ssb_t")
    agree("annual.born_millions", "zones.born_millions")
    agree("annual.shortfall_t", "fleets.shortfall_t")
    agree("annual.spawners_t", "spawning.spawners_t" if scenario.spawning else "cohorts.ssb_t")
    if len(scenario.contingents) > 1:
        for column in books["zones"].columns.keys() - {"day"}:
            agree(f"zones.{column}", f"contingents.{column}")


def _first_of_january(scenario: Scenario, books: Books, ledger: Ledger) -> None:
    annual, cohorts, zones = books["annual"], books["cohorts"], books["zones"]
    age, numbers = np.array(cohorts.axes["age"]), cohorts["numbers_millions"]
    present = numbers * (age >= scenario.ages[0])
    biomass_t = present * cohorts["mean_weight_kg"] * TONNES
    counted = {
        "numbers_millions": present,
        "biomass_t": biomass_t,
        "mature_millions": present * cohorts["mature_fraction"],
    }
    for column, values in counted.items():
        ledger.equal(
            f"zones.{column}", cohorts.axes, zones[column][:, 0].sum(axis=1), values, "cohorts on 1 January"
        )
    born = zones.summed("born_millions", "age")
    ledger.equal("zones.born_millions", cohorts.axes, born, numbers - present, "cohorts at age 0")
    end, scale = (values[:, -1].sum(axis=1) for values in (at_step_end(zones), handled(zones)))
    what = "the balance of zones' last step"
    ledger.equal("cohorts.survivors_millions", cohorts.axes, cohorts["survivors_millions"], end, what, scale)
    totals = {"biomass_t": biomass_t[:, age >= 1], "recruits_millions": numbers[:, age == scenario.ages[0]]}
    for column, values in totals.items():
        ledger.equal(f"annual.{column}", annual.axes, annual[column], values.sum(axis=1), "that of cohorts")
    if all(value is None for _, value in scenario.stock.ssb_census):
        ledger.at_most("cohorts.ssb_t", cohorts.axes, cohorts["ssb_t"], biomass_t, "the age's biomass")


def _rates(books: Books, ledger: Ledger) -> None:
    cohorts, zones = books["cohorts"], books["zones"]
    survivors = cohorts["survivors_millions"]
    rates = dict(zip(("f", "m2", "m1"), split_z(deaths(cohorts), survivors), strict=True))
    after_step = np.concatenate([zones["numbers_millions"][:, 1:].sum(axis=2), survivors[:, None]], axis=1)
    rates["m2_integrated"] = split_z(deaths(zones).sum(axis=3), after_step)[1].sum(axis=1)
    for column, rate in rates.items():
        scale = np.where(has_no_digits(cohorts), np.inf, 0)
        ledger.equal(
            f"cohorts.{column}", cohorts.axes, cohorts[column], rate, "its share of the realised Z", scale
        )
    limits: dict[str, tuple[Floats | float, str]] = {
        "mature_fraction": (1.0, "1"),
        "days_in_window": (DAYS_PER_YEAR, "the year"),
        "days_exposed": (cohorts["days_in_window"], "days_in_window"),
    }
    for column, (limit, what) in limits.items():
        ledger.at_most(f"cohorts.{column}", cohorts.axes, cohorts[column], limit, what)


def _targets(books: Books, ledger: Ledger) -> None:
    for grid in books["predators"], books["fleets"]:
        untaken = (grid["target_t"] - grid["taken_t"]) * (grid["target_t"] > 0)
        what = "the target less what was taken"
        ledger.equal(
            f"{grid.name}.shortfall_t", grid.axes, grid["shortfall_t"], untaken, what, grid["target_t"]
        )


def _spawners(scenario: Scenario, books: Books, ledger: Ledger) -> None:
    """They are counted within a step, so they lie between its mature fish and what its deaths may leave."""
    grid, share = books["spawning"], spawning_shares(scenario, books)
    source = books["contingents" if len(scenario.contingents) > 1 else "zones"]
    mature = source["mature_millions"]
    fewest = np.maximum(mature - deaths(source).sum(axis=0), 0)
    most, least = (share * values.sum(axis=-1).reshape(share.shape) for values in (mature, fewest))
    tolerance = (most - least) / 2 + 1e-9 * mature.sum(axis=-1).reshape(share.shape)
    fault = "does not fit the mature fish on the ground"
    ledger.within(
        "spawning.spawners_millions",
        grid.axes,
        grid["spawners_millions"],
        (most + least) / 2,
        tolerance,
        fault,
    )
