"""Where and when a predator or a fleet is active."""

from abm.parameters.section import Section, key
from abm.parameters.values import (
    Between,
    ZoneName,
)


class Window(Section):
    """Some zones over some dates. Windows that overlap count once."""

    zones: list[ZoneName] | None = key("The zones; by default all.", None)
    between: Between = key("First and last date; the range may wrap the new year.", (1, 365))
