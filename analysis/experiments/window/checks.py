"""Whether the design holds: the controls give no window effect, and the arms agree at the reference."""

from typing import NamedTuple

import numpy as np

from analysis.experiments.window.design import EVEN
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.uncertainty import Uncertainty
from analysis.experiments.window.variants import CONTROLS

_ROUNDING = 1e-6
_AGREEMENT = 0.02  # of lifetime M2: which agents mature and move differs from one replicate to the next
_SHORT_RUNS = 0.1  # of an effect


class DesignCheck(NamedTuple):
    check: str
    gap: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.gap <= self.tolerance


def design_checks(effects: Effects, uncertainty: Uncertainty | None = None) -> list[DesignCheck]:
    found, levels = [], (effects.design.usual_f, effects.design.heavy_f)
    for control in CONTROLS:
        if control in set(effects.measures["variant"]):
            gap = np.abs([effects.by_replicate("m2_lifetime", f=f, variant=control) for f in levels]).max()
            found.append(DesignCheck(f"{control}; the window effect on lifetime M2", float(gap), _ROUNDING))
        else:
            found.append(_growth_is_held(effects))
    m2 = effects.arms("m2_lifetime", "uncrowded", variant=EVEN).to_numpy()
    tolerance = max(_AGREEMENT * float(m2.mean()), _ROUNDING)
    found.append(
        DesignCheck("reference: the spread of lifetime M2 among the arms", float(np.ptp(m2)), tolerance)
    )
    if uncertainty and uncertainty.draws:
        full = effects.window("m2_lifetime")
        gap = abs(uncertainty.estimate("m2_lifetime").mean - full.mean)
        tolerance = _SHORT_RUNS * abs(full.mean) + (full.high - full.low) + _ROUNDING
        name = "parameter draws: the error that their smaller design makes in the effect on lifetime M2"
        found.append(DesignCheck(name, gap, tolerance))
    return found


def _growth_is_held(effects: Effects) -> DesignCheck:
    """A user's law, or a process beside it, might learn the density in a way that `growth.held_at` does not cover."""

    def change_cm(growth: str) -> float:
        names, arm = [f"length_cm_age_{age}" for age in effects.ages], (growth, "by_age")
        return max(
            abs(effects.level(it, "crowded", arm).mean - effects.level(it, "uncrowded", arm).mean)
            for it in names
        )

    # Years are weighted by numbers, and agents' moves differ between years, so the means differ a little.
    name = "control: growth is held; the change in length at age with crowding (cm)"
    return DesignCheck(name, change_cm("held"), _AGREEMENT * change_cm("responsive") + _ROUNDING)
