"""Curves of length, tabulated so that the kernel needs no power or exponential for each agent.

A curve is cut into equal cells of size, with a cubic in each. Size is length under seasonal growth. Under an annual law
the kernel knows only weights, and size is the square root of the standard weight, a L^b.
Cells are added until the cubics match the law to 1e-11, well inside the reconciliation's 1e-9.
"""

import math

import numpy as np

from abm.engine.kernel.layout import Curves
from abm.processes.inputs import Floats, checked, length_at, weight_at
from abm.processes.selectivity import SelectivityLaw
from abm.scenario.schema import Scenario

_TOLERANCE = 1e-11
_CELLS = (1024, 2048, 4096, 16384, 65536)
_NODES = np.array([0, 0.25, 0.75, 1])  # Chebyshev's, which keep the error even
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


def upper_limit_kg(heaviest_kg: float) -> float:
    """Where the tables end. It depends on this year's fish alone, so that a resumed run gets the very same tables."""
    return 2.0 ** math.ceil(math.log2(max(heaviest_kg, 0.001)) + 0.25)


class CurveTable:
    """The distinct curves of a scenario's predators, fleets and moves. Curve 0 is flat."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._laws: list[SelectivityLaw] = []
        for law in (
            *(predator.selectivity for predator in scenario.predators.values()),
            *(fleet.selectivity for fleet in scenario.fleets.values()),
            *(move.by_length for move in scenario.migration.moves),
        ):
            if law and law.depends_on_length() and law not in self._laws:
                self._laws.append(law)
        self.count = 1 + len(self._laws)
        self._tabulated: list[SelectivityLaw] = []
        self._by_limit: dict[float, Curves] = {}

    def index(self, law: SelectivityLaw | None) -> int:
        return self._laws.index(law) + 1 if law in self._laws else 0

    def laws_in_year(self, year: int) -> list[SelectivityLaw]:
        return [law.in_year(self._scenario, year) for law in self._laws]

    def in_year(self, year: int, limit_kg: float) -> Curves:
        laws = self.laws_in_year(year)
        if laws != self._tabulated:
            self._tabulated, self._by_limit = laws, {}
        if limit_kg not in self._by_limit:
            self._by_limit[limit_kg] = self._tabulate(limit_kg, year)
        return self._by_limit[limit_kg]

    def _tabulate(self, limit_kg: float, year: int) -> Curves:
        scenario, min_length_cm = (
            self._scenario,
            np.array([0.0, *(law.min_length_cm for law in self._tabulated)]),
        )
        by_length = scenario.seasonal_growth is not None

        def values(size: Floats) -> Floats:
            cm = size.ravel() if by_length else length_at(size.ravel() ** 2, scenario)
            curves = [checked(law.at_length(cm), law, year, cm.size, most=1) for law in self._tabulated]
            return np.array([np.ones_like(cm), *curves]).reshape(-1, *size.shape)

        for cells in _CELLS:
            cells_per_unit = cells / (
                float(length_at(limit_kg, scenario)) if by_length else math.sqrt(limit_kg)
            )
            corners = np.arange(cells)[:, None]
            cubics = values((corners + _NODES) / cells_per_unit) @ _TO_COEFFICIENTS.T
            error = cubics @ 0.5 ** np.arange(4) - values((corners + 0.5) / cells_per_unit)[..., 0]
            # A curve may have no finite slope at zero size, where no fish is.
            if np.abs(error[:, cells // 128 :]).max() < _TOLERANCE:
                break
        minimum = min_length_cm if by_length else weight_at(min_length_cm, scenario)
        return Curves(np.ascontiguousarray(cubics), by_length, cells_per_unit, minimum)
