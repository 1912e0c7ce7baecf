"""Hamre's (1978) equations 1 to 11. Where the recaptures cannot give an estimate, it is NaN."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Experiment:
    """Yearly releases into one group of fish. Release i opens season i, which lasts until the next."""

    first_year: int
    areas: tuple[str, ...]
    released: Floats  # by release
    recaptured: Floats  # by release, season and area
    used: Flags  # by release and season; never before the release
    screened_millions: Floats  # by season and area: the catch searched for tags, times the detection rate
    mixed: Flags  # by season and area: the catch holds another stock too
    catch_millions: Floats  # by season: the whole catch of this stock, or NaN

    def without_first_seasons(self) -> "Experiment":
        """Leave out each release's own season, in which its fish may not have mixed with the rest."""
        return replace(self, used=np.triu(self.used, 1))

    @property
    def used_recaptures(self) -> Floats:
        return np.asarray(self.recaptured.sum(axis=2) * self.used)


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN unless both are positive: a count of zero recaptures is not evidence of a rate of zero."""
    result = np.full(np.shape(above), np.nan)
    np.divide(above, below, out=result, where=(above > 0) & (below > 0))
    return result


def survival(tags: Experiment, only_season: int | None = None) -> Floats:
    """From each release to the next, by their rates of recapture in the seasons that they share (eq. 3).

    `only_season` 1 takes the first shared season alone (Ricker, eq. 1), and 2 the second (Bailey, eq. 2).
    """
    shared = tags.used[:-1] & tags.used[1:]
    if only_season is not None:
        shared &= np.eye(shared.shape[0], shared.shape[1], k=only_season, dtype=bool)
    found = tags.used_recaptures
    earlier, later = (found[:-1] * shared).sum(axis=1), (found[1:] * shared).sum(axis=1)
    return ratio(earlier * tags.released[1:], later * tags.released[:-1])


def home_share(tags: Experiment) -> Floats:
    """By season and area, the share of the catch that is of the tagged stock (eq. 8).

    It is the area's tags per fish, divided by that of the unmixed areas. The season's own release is left out
    if there is an earlier one.
    """
    counted = np.triu(tags.used, 1)
    counted[0, 0] = tags.used[0, 0]
    found = (tags.recaptured * counted[:, :, None]).sum(axis=0)
    unmixed_rate = ratio(
        (found * ~tags.mixed).sum(axis=1), (tags.screened_millions * ~tags.mixed).sum(axis=1)
    )
    expected = tags.screened_millions * unmixed_rate[:, None]
    share = np.divide(found, expected, out=np.full(found.shape, np.nan), where=expected > 0)
    return np.where(tags.mixed, share, 1.0)


def home_screened_millions(tags: Experiment) -> Floats:
    screened = tags.screened_millions
    return np.asarray(np.where(screened > 0, screened * home_share(tags), 0).sum(axis=1))


def recruitment(tags: Experiment) -> Floats:
    """The factor by which new fish dilute the same releases' tags from each season to the next (eq. 4)."""
    shared = tags.used[:, :-1] & tags.used[:, 1:]
    found, screened = tags.used_recaptures, home_screened_millions(tags)
    before, after = (found[:, :-1] * shared).sum(axis=0), (found[:, 1:] * shared).sum(axis=0)
    return ratio(before * screened[1:], after * screened[:-1])


def tags_alive(tags: Experiment) -> Floats:
    """At each release, the survivors of the releases used in its season, if tagging killed none (eq. 6)."""
    alive = np.diag(tags.released)
    for season, rate in enumerate(survival(tags), start=1):
        alive[:season, season] = alive[:season, season - 1] * rate
    return np.asarray(np.where(tags.used[:, : len(alive)], alive, 0).sum(axis=0))


def stock_over_s_millions(tags: Experiment) -> Floats:
    """The stock at each release, if tagging killed none (eq. 5)."""
    releases = len(tags.released)
    found = tags.used_recaptures.sum(axis=0)
    return ratio(home_screened_millions(tags)[:releases] * tags_alive(tags), found[:releases])


def f_times_s(tags: Experiment) -> Floats:
    """Equation 7 solved for s F: s F = C Z / (N' (exp(Z) - 1)), with N' the next season's stock over s."""
    z = -np.log(survival(tags))
    return np.asarray(tags.catch_millions[: len(z)] / (stock_over_s_millions(tags)[1:] * exprel(z)))


def emigrants_millions(stock_millions: Floats, z: Floats, emigration: Floats) -> Floats:
    """Emigration's share of all the fish lost (eq. 10)."""
    return np.asarray(stock_millions * emigration * exprel(-z))


def entrants_millions(stock_millions: Floats, z: Floats, recruitment: Floats) -> Floats:
    """Recruits and immigrants, entering all season at the rate ln R (eq. 11, whose divisor lacks the ln)."""
    return np.asarray(stock_millions * np.log(recruitment) * exprel(np.log(recruitment) - z))
