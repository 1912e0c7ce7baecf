"""The bundled coastlines; data/coastlines/README.md says how they were cut."""

from functools import cache

import numpy as np

from abm.bundled import DATA
from abm.processes.inputs import Floats

CREDIT = "Coastline: Natural Earth, public domain."
# West, south, east and north, in degrees.
REGIONS = {"northwest-atlantic": (-84, 28, -40, 60), "north-sea": (-24, 42, 22, 70)}


def region_of(points: Floats) -> str | None:
    """The bundled region that holds every one of these [longitude, latitude] points."""
    for name, bounds in REGIONS.items():
        if (points >= bounds[:2]).all() and (points <= bounds[2:]).all():
            return name
    return None


@cache
def land(region: str) -> list[Floats]:
    """The region's land, as closed rings of [longitude, latitude]."""
    rows = np.loadtxt(DATA / "coastlines" / f"{region}.csv", delimiter=",", skiprows=1)
    return np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)
