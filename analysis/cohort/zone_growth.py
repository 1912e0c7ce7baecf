"""What each zone offers for seasonal growth: its feeding level and its growth rate, step by step."""

from itertools import pairwise

import numpy as np

from abm.parameters.values import DAYS_PER_YEAR
from abm.processes import environment
from abm.processes.seasonal_growth import SeasonalGrowth
from abm.scenario.schema import Scenario
from analysis.cohort import calendar, own_laws
from analysis.cohort.arrays import Floats


class ZoneGrowth:
    """One year's values, [step, zone]. `recount` fills in those that depend on density as the year goes on."""

    def __init__(self, scenario: Scenario, law: SeasonalGrowth, year: int) -> None:
        self._law, self._zones, self._areas = law, list(scenario.zones), environment.areas(scenario)
        steps, midpoints = scenario.steps_per_year, calendar.midpoints(scenario)
        self._food = environment.food(scenario, year, midpoints)
        above_c = np.nan_to_num(environment.temperature_c(scenario, year, midpoints) - law.reference_c)
        if own_laws.is_own(law):
            per_year = own_laws.growth_per_year(law, above_c)
        else:
            per_year = law.k_per_year * law.q10 ** (above_c / 10)
        days = np.diff(calendar.growing_days(scenario, calendar.boundaries(scenario)))
        self.growth: Floats = per_year * days[:, None] / DAYS_PER_YEAR  # r dt
        self.relaxation = law.condition.rate_per_year / steps if law.condition else 0.0
        counts = min(law.crowding_updates_per_year, steps)
        self.next_count = dict(pairwise(int(count * steps / counts + 0.5) for count in range(counts + 1)))
        self.biomass_t, self.feeding_level = np.zeros((2, *self._food.shape))
        self.asymptote_cm, self.condition_target = np.zeros((2, *self._food.shape))

    def recount(self, step: int, biomass_t: Floats, observed_t: Floats | None) -> None:
        """Set the values until the next count. `observed_t`, or a held biomass, acts in the place of `biomass_t`."""
        law, steps = self._law, slice(step, self.next_count[step])
        acting_t = (biomass_t if observed_t is None else observed_t[step]).copy()
        for name, held in ((law.held_at and law.held_at.zone_biomass_t) or {}).items():
            acting_t[self._zones.index(name)] = held[step] if isinstance(held, list) else held
        self.biomass_t[steps] = acting_t
        if own_laws.is_own(law):
            level = own_laws.feeding_level(law, self._food[steps], acting_t / self._areas)
        else:
            level = self._food[steps] / (1 + law.crowding_per_million_t * acting_t / 1e6 / self._areas)
        self.feeding_level[steps], self.asymptote_cm[steps] = level, level * law.linf_cm
        if keys := law.condition:
            self.condition_target[steps] = keys.lean + (keys.fat - keys.lean) * np.minimum(level, 1)
