"""Maturity on 1 January: each class is cut where the ogive crosses its range of quantiles."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from abm.processes.inputs import Stock
from abm.processes.maturity import DensityDependentMaturity, LengthOgive, MaturityAtAge
from abm.scenario.schema import Scenario
from analysis.cohort import own_laws
from analysis.cohort.arrays import Floats
from analysis.cohort.classes import Classes
from analysis.cohort.growth_types import GrowthTypes
from analysis.cohort.laws import no_counterpart
from analysis.cohort.seasonal_growth import SeasonalClasses


def matured(scenario: Scenario, types: GrowthTypes, stock: Classes, whole: Stock) -> Classes:
    """`whole` holds the densities to which the ogive may respond."""
    law, ogive = scenario.maturity, _ogive(scenario, stock, whole)
    if isinstance(stock, SeasonalClasses) and ogive.ndim > 1:
        return stock.matured_by_length(ogive, types)
    ogive, lowest, highest = ogive.ravel(), np.zeros(len(stock)), np.ones(len(stock))
    stages_differ = any(move.who in ("mature", "immature") for move in scenario.migration.moves)
    if law.reversible and not stages_differ and not scenario.seasonal_growth:
        # Both stages have met the same fate, so the quantiles are evenly spread again.
        stock = replace(stock, quantile_from=lowest, quantile_to=highest)
    share = np.clip((ogive - stock.quantile_from) / (stock.quantile_to - stock.quantile_from), 0, 1)
    cut = np.clip(ogive, stock.quantile_from, stock.quantile_to)
    if law.reversible:
        mature = replace(stock, quantile_to=cut)
    else:  # their quantiles no longer matter, and forgetting them lets classes merge
        mature = replace(stock, quantile_from=lowest, quantile_to=highest)
        share[stock.mature] = 1
    mature = replace(mature, mature=highest > 0, millions=stock.millions * share)
    immature = replace(stock, mature=~mature.mature, millions=stock.millions * (1 - share), quantile_from=cut)
    return stock.joined(mature, immature).merged(types)


def _ogive(scenario: Scenario, stock: Classes, whole: Stock) -> Floats:
    """[class] if it goes by age, and [zone or 1, node, class] if by length."""
    row, year, biomass_t = stock.age - scenario.ages[0], whole.year, whole.biomass_t
    match law := scenario.maturity:
        case _ if own_laws.is_own(law):
            return own_laws.mature_fraction(law, stock, whole)
        case MaturityAtAge():
            return np.array(scenario.at_ages(law.fraction, year))[row]
        case LengthOgive():
            fraction = ndtr((stock.length_cm(scenario) - law.l50_cm) / law.sd_cm)
            return np.where(stock.age >= law.first_age, fraction, 0.0)
        case DensityDependentMaturity():
            highest = np.array(scenario.at_ages(law.max_fraction, year))
            lowest = np.array(scenario.at_ages(law.min_fraction, year))
            # SSB, as biomass at age times this ogive, falls in a straight line as the density term rises.
            most_t, least_t = biomass_t @ highest, biomass_t @ lowest
            density = min(most_t / (law.floor_at_ssb_t + most_t - least_t), 1)
            return np.asarray((highest + density * (lowest - highest))[row])
    raise no_counterpart(law)
