"""`onward.yaml`: a forecast from an assessment's last year, with the default zones and predators."""

from dataclasses import dataclass

import numpy as np

from abm.processes.predation import ConstantRate
from abm.readers.series import Array
from abm.readers.text import warn
from abm.scenario.load import load_scenario
from analysis.importers.assessment import Assessment
from analysis.importers.replay import comment, selectivity, yaml_keys, yaml_list, yaml_string

DEFAULT = "nw-atlantic"
YEARS_AHEAD = 20
RECENT_YEAR_CLASSES = 20
MAX_PREDATION_SHARE = 0.75  # assumed: at every age, some fish die of other causes


@dataclass(frozen=True)
class MortalitySplit:
    """The last year's M at age as M1 + M2, with the default predators' rates times `scale`."""

    scale: float
    m1: Array
    m2: Array


def split_mortality(stock: Assessment) -> MortalitySplit:
    """An assessment's M includes predation, so what the predators take is taken out of M1."""
    if not stock.f[-1].any():  # XSA's tables may end with a year of survivors, and zeros for its F
        warn(f"F is 0 at every age in {stock.years[-1]}, so onward.yaml has no fishing. Set its fleet's F")
    m = stock.m[-1]
    scale = 1.0
    while True:
        m2 = _predation(forecast_yaml(stock, "forecast", MortalitySplit(scale, m, 0 * m)), stock.years[-1])
        allowed = np.divide(MAX_PREDATION_SHARE * m, m2, out=np.ones_like(m), where=m2 > 1e-9).min()
        if allowed >= 0.99:
            break
        scale *= allowed  # M2 is nearly in proportion to the rates, so this soon settles
    m2 = np.minimum(m2.round(6), m)
    return MortalitySplit(scale, m - m2, m2)


def _predation(scenario_text: str, year: int) -> Array:
    """The rise in each age's total mortality that the predators cause in the first year."""
    from analysis.cohort import project

    alone = {"years.last": year, "stock.numbers_millions": 1.0, "stock.m1_per_year": 0.0, "fleets": {}}
    return np.asarray(project(load_scenario(yaml_keys(scenario_text), alone)).cohorts["m2"], dtype=float)


def _latest(weights: Array) -> list[float]:
    """Each age's last weight above 0: files write 0 where no fish was sampled."""
    return [next((weight for weight in by_year[::-1] if weight > 0), 0.0) for by_year in weights.T]


def forecast_yaml(stock: Assessment, name: str, split: MortalitySplit) -> str:
    default = load_scenario(DEFAULT)
    year, predators = stock.years[-1], []
    for predator, keys in default.predators.items():
        assert isinstance(keys.rate, ConstantRate)
        rate = split.scale * default.in_year(keys.rate.m2_per_year, default.years.first)
        predators.append(f"  {predator}: {{rate: {{m2_per_year: {rate:.6g}}}}}")
    introduction = (
        f"The imported stock from {year} on, with the zones, migration, predators and spread of size of "
        f"{DEFAULT}. Those and the length-weight relation are mackerel's: replace them for another species. "
        f"Weights, maturity, M and F stay as in {year}."
    )
    strength = (
        f"At {split.scale:.0%} of the default rates, since predation is assumed to be at most "
        f"{MAX_PREDATION_SHARE:.0%} of M at any age."
    )
    recent = stock.years[-RECENT_YEAR_CLASSES:]
    recruits = stock.numbers_millions[-len(recent) :, 0]
    known_recruits = recruits[recruits > 0] if recruits.any() else recruits  # 0 is a cohort never caught
    landed = (
        ""
        if stock.landed_fraction is None
        else f"    landed_fraction: {yaml_list(stock.landed_fraction[-1])}\n"
    )
    return f"""\
{comment([introduction])}
format: 1
extends: {DEFAULT}
name: {yaml_string(f"{name}-onward")}
description: The imported stock from {year} on, with the default zones and predators
years: {{first: {year}, last: {year + YEARS_AHEAD}}}

stock:
  ages: {{first: {stock.ages[0]}, last: {stock.ages[-1]}, plus_group: {str(stock.plus_group).lower()}}}
  numbers_millions: {yaml_list(stock.numbers_millions[-1])}
  # The assessment's M includes predation, so M1 is M less the predators' M2 in {year}.
  # M:  {yaml_list(stock.m[-1])}
  # M2: {yaml_list(split.m2)}
  m1_per_year: {yaml_list(split.m1)}
  ssb_census:
    share_of_f: {yaml_list(stock.f_before_spawning[-1])}
    share_of_m: {yaml_list(stock.m_before_spawning[-1])}
    weight_kg: {yaml_list(_latest(stock.spawning_weight_kg))}

growth:
  law: weight_at_age
  weight_kg: {yaml_list(_latest(stock.january_weight_kg))}
maturity:
  law: at_age
  fraction: {yaml_list(stock.maturity[-1])}
recruitment:
  law: resample  # the recruits of {recent[0]}-{recent[-1]}, whatever the SSB
  numbers_millions: {yaml_list(known_recruits)}

{comment([strength])}
predators:
{chr(10).join(predators)}

fleets:
  all:
    harvest: {{law: fishing_mortality, f_per_year: {stock.f[-1].max():.14g}}}
    selectivity:
      law: at_age
      values: {yaml_list(selectivity(stock)[-1])}
    catch_weight_kg: {yaml_list(_latest(stock.catch_weight_kg))}
{landed}"""
