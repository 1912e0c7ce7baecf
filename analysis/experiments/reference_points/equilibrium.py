"""The equilibrium of a scenario at a given F."""

from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from abm.parameters.registry import own_laws
from abm.scenario.schema import Scenario
from analysis.experiments.common.per_recruit import per_million_recruits
from analysis.experiments.common.scenarios import Keys, lasting, quiet_scenario
from analysis.experiments.common.steady_state import SteadyState
from analysis.experiments.common.years import Year, agent_years, expected_years, mean_by_age, until_settled

MOST_YEARS = 300
# The years in a mean, and how closely two means in a row must agree. Agents never settle exactly.
_COHORT_EQUATIONS, _AGENTS = (3, 1e-5), (10, 1e-3)
_CYCLE_YEARS = 60  # those that are averaged if the stock does not settle
_COLLAPSED = 1e-5  # of the usual recruitment


class Equilibrium(NamedTuple):
    f_per_year: float  # the fleets' key, summed
    mean_f: float  # the annual F, as an assessment would report it
    yield_per_recruit_kg: float
    ssb_per_recruit_kg: float
    recruits_millions: float
    yield_t: float
    ssb_t: float


@dataclass
class Equilibria:
    """Equilibria of one scenario, each found once."""

    state: SteadyState
    keys: Keys
    ages: tuple[int, int]  # of `mean_f`
    discards: list[str]
    unsettled: set[Equilibrium] = field(default_factory=set)
    _found: dict[tuple[float, bool], Equilibrium] = field(default_factory=dict)

    def at(self, f_per_year: float, recruitment: Keys | None = None) -> Equilibrium:
        """With constant recruitment or, given a stock-recruit law, with the recruits that the stock itself gives."""
        if (where := (f_per_year, recruitment is None)) not in self._found:
            keys = self.state.fished_at(self.keys, f_per_year)
            if recruitment:
                # Lognormal noise has mean 1 but a lower median, which is where the cohort equations would put it.
                keys["recruitment"] = recruitment | ({"log_sd": 0.0} if "log_sd" in recruitment else {})
            keys = self.state.started_near(keys, self.state.recruits_millions, f_per_year)
            self._found[where] = self._solve(quiet_scenario(lasting(keys, MOST_YEARS)), f_per_year)
        return self._found[where]

    def _solve(self, scenario: Scenario, f_per_year: float) -> Equilibrium:
        with_agents = bool(own_laws(scenario))
        years = agent_years(scenario) if with_agents else expected_years(scenario)
        span, tolerance = _AGENTS if with_agents else _COHORT_EQUATIONS
        renewed = islice(years, len(scenario.ages) - 1, None)
        means, settled = until_settled(renewed, lambda some: self._summary(some, scenario), span, tolerance)
        mean_f, recruits, yield_t, ssb_t = np.mean(
            means[-1 if settled else -_CYCLE_YEARS // span :], axis=0
        ).tolist()
        kg_each = 1e-3 / recruits if recruits > 0 else 0.0
        found = Equilibrium(f_per_year, mean_f, yield_t * kg_each, ssb_t * kg_each, recruits, yield_t, ssb_t)
        if not settled:
            self.unsettled.add(found)
        return found

    def _summary(self, years: list[Year], scenario: Scenario) -> list[float]:
        """Annual F, recruits, yield and SSB."""
        by_age = mean_by_age(years, scenario, self.discards)
        recruited = by_age.loc[scenario.ages[0] :]
        recruits = float(recruited["numbers_millions"].iloc[0])
        if recruits < _COLLAPSED * self.state.recruits_millions:
            return [0.0] * 4
        yield_t, ssb_t = (
            recruits * per_million_recruits(recruited, name, scenario.stock.ages.plus_group).sum()
            + by_age[name].drop(recruited.index).sum()  # fish in the year of their birth
            for name in ("landings_t", "ssb_t")
        )
        return [float(by_age["f"].loc[self.ages[0] : self.ages[1]].mean()), recruits, yield_t, ssb_t]
