"""Curves of length, tabulated so that the loop needs no power or exponential for each agent.

The loop knows weights, so a curve is cut into equal cells of the square root of weight, with a cubic in each.
Cells are added until the cubics match the law to 1e-11, well inside the reconciliation's 1e-9.
"""

import math

import numpy as np

from abm.engine.layout import Curves
from abm.processes.inputs import Floats, checked, length_at, weight_at
from abm.processes.selectivity import SelectivityLaw
from abm.scenario.schema import Scenario

_TOLERANCE = 1e-11
_CELLS = (1024, 2048, 4096, 16384, 65536)
_NODES = np.array([0, 0.25, 0.75, 1])  # Chebyshev's, which keep the error even
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


class CurveTable:
    """The distinct curves among some selectivities. Curve 0 is flat, and serves all that ignore length."""

    def __init__(self, laws: list[SelectivityLaw], scenario: Scenario) -> None:
        self._scenario = scenario
        self._laws: list[SelectivityLaw] = []
        for law in laws:
            if _depends_on_length(law) and law not in self._laws:
                self._laws.append(law)
        self.count = 1 + len(self._laws)
        self.curve_of = np.array(
            [self._laws.index(law) + 1 if law in self._laws else 0 for law in laws], dtype=int
        )
        self._by_reach: dict[float, Curves] = {}

    def covering(self, heaviest_kg: float) -> Curves:
        # The reach depends on this year's fish alone, so that a resumed run gets the very same table.
        reach_kg = 2.0 ** math.ceil(math.log2(max(heaviest_kg, 0.001)) + 0.25)
        if reach_kg not in self._by_reach:
            self._by_reach[reach_kg] = self._tabulate(reach_kg)
        return self._by_reach[reach_kg]

    def _tabulate(self, reach_kg: float) -> Curves:
        for cells in _CELLS:
            cells_per_root_kg = cells / math.sqrt(reach_kg)
            corners = np.arange(cells)[:, None]
            cubics = self._values((corners + _NODES) / cells_per_root_kg) @ _TO_COEFFICIENTS.T
            miss = cubics @ 0.5 ** np.arange(4) - self._values((corners + 0.5) / cells_per_root_kg)[..., 0]
            # Length has no finite slope at zero weight, where no fish is.
            if np.abs(miss[:, cells // 128 :]).max() < _TOLERANCE:
                break
        min_length_cm = np.array([0.0, *(law.min_length_cm for law in self._laws)])
        return Curves(
            np.ascontiguousarray(cubics), cells_per_root_kg, weight_at(min_length_cm, self._scenario)
        )

    def _values(self, root_kg: Floats) -> Floats:
        length_cm = length_at(root_kg.ravel() ** 2, self._scenario)
        year = self._scenario.years.first
        curves = [checked(law.at_length(length_cm), law, year, length_cm.size, most=1) for law in self._laws]
        return np.array([np.ones_like(length_cm), *curves]).reshape(-1, *root_kg.shape)


def _depends_on_length(law: SelectivityLaw) -> bool:
    return law.min_length_cm > 0 or type(law).at_length is not SelectivityLaw.at_length
