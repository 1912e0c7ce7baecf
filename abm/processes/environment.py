"""Zones."""

from typing import Annotated

from pydantic import Field

from abm.parameters.section import Section, key

Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]
Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]


class Zone(Section):
    """A place where agents can be. Geography is for maps alone: an agent has a zone, not a position."""

    label: str | None = key("Its name in figures.", None)
    position: tuple[Longitude, Latitude] | None = key(
        "[longitude, latitude] of its centre.", None, unit="degrees"
    )
    outline: list[tuple[Longitude, Latitude]] | None = key(
        "Its corners, each [longitude, latitude].", None, unit="degrees", min_length=3
    )
