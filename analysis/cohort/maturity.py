"""Maturity on 1 January: each class is cut where the ogive crosses its range of quantiles."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from abm.processes.maturity import DensityDependentMaturity, LengthOgive, MaturityAtAge
from abm.scenario.schema import Scenario
from analysis.cohort.arrays import TONNES, Floats
from analysis.cohort.classes import Classes
from analysis.cohort.laws import no_counterpart


def matured(scenario: Scenario, year: int, stock: Classes, ssb_felt: float) -> Classes:
    """`ssb_felt` multiplies the SSB that the ogive responds to."""
    reversible = scenario.maturity.reversible
    if reversible and not any(move.who in ("mature", "immature") for move in scenario.migration.moves):
        # Both stages have met the same fate, so the quantiles are evenly spread again.
        stock = replace(stock, quantile_from=np.zeros(len(stock)), quantile_to=np.ones(len(stock)))
    ogive = _ogive(scenario, year, stock, ssb_felt)
    share = _share_mature(scenario, stock, ogive)[:, None]
    cut = np.clip(ogive, stock.quantile_from, stock.quantile_to)
    mature = replace(
        stock, mature=np.full(len(stock), True), millions=stock.millions * share, quantile_to=cut
    )
    if not reversible:  # their quantiles no longer matter, and forgetting them lets classes merge
        mature = replace(mature, quantile_from=np.zeros(len(stock)), quantile_to=np.ones(len(stock)))
    immature = replace(stock, mature=~mature.mature, millions=stock.millions * (1 - share), quantile_from=cut)
    return Classes.joined(mature, immature).merged()


def _share_mature(scenario: Scenario, stock: Classes, ogive: Floats) -> Floats:
    under_ogive = np.clip((ogive - stock.quantile_from) / (stock.quantile_to - stock.quantile_from), 0, 1)
    return under_ogive if scenario.maturity.reversible else np.where(stock.mature, 1.0, under_ogive)


def _ogive(scenario: Scenario, year: int, stock: Classes, ssb_felt: float) -> Floats:
    row = stock.age - scenario.ages[0]
    match law := scenario.maturity:
        case MaturityAtAge():
            return np.array(scenario.at_ages(law.fraction, year))[row]
        case LengthOgive():
            fraction = ndtr((stock.length_cm(scenario) - law.l50_cm) / law.sd_cm)
            return np.where(stock.age >= law.first_age, fraction, 0.0)
        case DensityDependentMaturity():
            highest = np.array(scenario.at_ages(law.max_fraction, year))[row]
            fall = highest - np.array(scenario.at_ages(law.min_fraction, year))[row]
            felt = stock.total_millions * stock.weight_kg * TONNES * ssb_felt / law.floor_at_ssb_t

            def excess(crowding: float) -> float:
                """SSB falls as crowding rises, so the two agree at one value."""
                return (
                    min(float(felt @ _share_mature(scenario, stock, highest - crowding * fall)), 1) - crowding
                )

            ogive: Floats = highest - brentq(excess, 0, 1, xtol=1e-15) * fall
            return ogive
    raise no_counterpart(law)
