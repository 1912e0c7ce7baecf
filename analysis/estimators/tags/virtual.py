"""Simulated tagging programmes in a run, analysed as real ones are and compared with the run's true values."""

from typing import Any

import numpy as np

from abm import Run
from abm.errors import InputError
from abm.readers.dates import date_text
from analysis.estimators.tags import equations
from analysis.estimators.tags.equations import Experiment, Floats
from analysis.estimators.tags.estimate import with_interval
from analysis.estimators.tags.expectation import AREAS, TagExpectation, expect_recaptures

RELEASES = 5  # as in Hamre's programme
SCREENED_SHARE = 0.5  # Hamre's magnets screened about half the catch in most years


def virtual_programmes(
    run: Run,
    trials: int,
    year: int,
    replicate: int,
    *,
    contingent: str | None,
    day: int,
    min_age: int,
    tags_per_release: int,
    tagging_survival: float,
    skip_first_season: bool = False,
) -> dict[str, Any]:
    """The bias of each estimate, and the coverage of its interval, over `trials` programmes that start in `year`.

    Each releases `tags_per_release` fish on `day` of every year, from the year classes aged `min_age` or more
    at the first release.
    """
    scenario = run.scenario
    min_age = max(min_age, scenario.ages[0])
    # The last season ends in the year after its release, and no younger class may join the plus group by then.
    releases = min(RELEASES, scenario.years.last - year, scenario.ages[-1] - min_age)
    if releases < 2:
        raise InputError(
            f"Two releases need a run that lasts to {year + 2} and has ages up to {min_age + 2}. "
            "Lengthen it, or lower --year or --min-age."
        )
    contingent = contingent or next(iter(scenario.contingents))
    expected = expect_recaptures(run, replicate, contingent, year, day, min_age, releases)
    if not expected.catch_probability.any():
        raise InputError(
            f"These fish are not caught in {year}-{year + releases}, so there are no recaptures."
        )
    random = np.random.default_rng(scenario.seed)
    programmes = [
        _programme(expected, year, tags_per_release, tagging_survival, random) for _ in range(trials)
    ]
    if skip_first_season:
        programmes = [tags.without_first_seasons() for tags in programmes]

    stock, catch = expected.stock_millions, expected.own_catch_millions.sum(axis=1)
    survival = stock[1:] / stock[:-1]
    f = -np.log(survival) * equations.ratio(catch, stock[:-1] - stock[1:])
    share = equations.ratio(expected.own_catch_millions, expected.whole_catch_millions)[:, 1]
    survivals = np.array([with_interval(equations.survival, tags) for tags in programmes])
    stocks = np.array([with_interval(equations.stock_over_s_millions, tags) for tags in programmes])
    return {
        "contingent": contingent,
        "min_age": min_age,
        "first_year": year,
        "release_date": date_text(day),
        "tags_per_release": tags_per_release,
        "recaptures": float(np.mean([tags.recaptured.sum() for tags in programmes])),
        "trials": trials,
        "estimates": [
            *_scores("survival", year, survival, survivals),
            *_scores("stock_millions", year, stock, tagging_survival * stocks),
            *_scores(
                "home_share", year, share, np.array([[equations.home_share(t)[:, 1]] for t in programmes])
            ),
            *_scores(
                "f", year, f, np.array([[equations.f_times_s(t) / tagging_survival] for t in programmes])
            ),
        ],
    }


def _programme(
    expected: TagExpectation,
    first_year: int,
    tags_per_release: int,
    tagging_survival: float,
    random: np.random.Generator,
) -> Experiment:
    """Each tag is found in one season and area, or never."""
    shape = expected.catch_probability.shape
    probability = (tagging_survival * SCREENED_SHARE * expected.catch_probability).reshape(shape[0], -1)
    found = random.multinomial(tags_per_release, np.column_stack([probability, 1 - probability.sum(axis=1)]))
    return Experiment(
        first_year,
        AREAS,
        np.full(shape[0], float(tags_per_release)),
        found[:, :-1].reshape(shape).astype(float),
        np.triu(np.ones(shape[:2], dtype=bool)),
        SCREENED_SHARE * expected.whole_catch_millions,
        np.tile([False, True], (shape[1], 1)),
        expected.own_catch_millions.sum(axis=1),
    )


def _scores(quantity: str, first_year: int, truth: Floats, estimates: Floats) -> list[dict[str, Any]]:
    """`estimates` is by trial, then the estimate and any limits, then year."""
    rows = []
    for i in np.flatnonzero(truth[: estimates.shape[2]] > 0):
        estimate, *limits = estimates[~np.isnan(estimates[:, 0, i]), :, i].T
        median = float(np.median(estimate)) if len(estimate) else None
        covered = (limits[0] <= truth[i]) & (truth[i] <= limits[1]) if limits and median is not None else None
        rows.append(
            {
                "quantity": quantity,
                "year": first_year + int(i),
                "true": float(truth[i]),
                "median": median,
                "bias": None if median is None else float(median / truth[i] - 1),
                "coverage": None if covered is None else float(covered.mean()),
                "trials_with_estimate": len(estimate),
            }
        )
    return rows
