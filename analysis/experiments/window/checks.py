"""Whether the design holds: both controls give no window effect, and the arms agree at the reference."""

from typing import NamedTuple

import numpy as np

from analysis.experiments.window.design import EVEN
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.variants import CONTROLS

_ROUNDING = 1e-6
_AGREEMENT = 0.02  # of lifetime M2: which agents mature and move differs from one replicate to the next


class Verdict(NamedTuple):
    check: str
    gap: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.gap <= self.tolerance


def verdicts(effects: Effects) -> list[Verdict]:
    found = []
    for control in CONTROLS:
        levels = (effects.design.usual_f, effects.design.heavy_f)
        gap = np.abs([effects.by_replicate("m2_lifetime", f=f, variant=control) for f in levels]).max()
        found.append(Verdict(f"{control}; the window effect on lifetime M2", float(gap), _ROUNDING))
    m2 = effects.arms("m2_lifetime", "uncrowded", variant=EVEN).to_numpy()
    tolerance = max(_AGREEMENT * m2.mean(), _ROUNDING)
    return [
        *found,
        Verdict("reference: the spread of lifetime M2 among the arms", float(np.ptp(m2)), float(tolerance)),
    ]
