"""From a season's eggs to the fish that laid them (Lett 1980, eq. 1 and 2)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.readers import read_table
from abm.readers.series import read_labels
from analysis.estimators.eggs.production import Floats

EGGS_PER_G_OF_GONAD = 4451
FEMALE_SHARE = 0.5


@dataclass(frozen=True)
class AgeStructure:
    ages: list[int]
    share: Floats  # of the stock, mature or not; sums to 1
    mature_fraction: Floats
    gonad_g: Floats  # of a ripe female
    weight_kg: Floats | None = None

    @property
    def eggs_per_fish(self) -> float:
        female_spawners = FEMALE_SHARE * self.share * self.mature_fraction
        return float(EGGS_PER_G_OF_GONAD * female_spawners @ self.gonad_g)


def read_age_structure(path: str | Path) -> AgeStructure:
    table = read_table(path, ("age", "share", "mature_fraction", "gonad_g"), ("weight_kg",))
    ages = read_labels(table, "age", "age")
    share, mature, gonad_g = (
        np.array(table.numbers(column, minimum=0)) for column in ("share", "mature_fraction", "gonad_g")
    )
    weight_kg = np.array(table.numbers("weight_kg", minimum=0)) if "weight_kg" in table else None
    for row, age in enumerate(ages):
        if age in ages[:row]:
            raise table.error(row, "age", f"age {age} is listed twice")
        if mature[row] > 1:
            raise table.error(
                row, "mature_fraction", f"{mature[row]:g} is above 1. Give a fraction, not a percentage"
            )
        if mature[row] > 0 and not 1 <= gonad_g[row] <= 1000:
            raise table.error(row, "gonad_g", f"{gonad_g[row]:g} is not a ripe mackerel's gonad in grams")
        if weight_kg is not None and weight_kg[row] > 10:
            raise table.error(row, "weight_kg", f"{weight_kg[row]:g} is not a mackerel's weight in kilograms")
    if not (share * mature).any():
        raise InputError(f"{table.source}: no age has both a share of the stock and mature fish.")
    return AgeStructure(ages, share / share.sum(), mature, gonad_g, weight_kg)


def spawners(cruise: dict[str, Any], structure: AgeStructure) -> dict[str, Any]:
    """Both sexes, from a cruise's summary. The interval is the eggs': fecundity is taken as known."""
    eggs = cruise["season_eggs"]
    stock_millions = eggs / structure.eggs_per_fish / 1e6 * structure.share
    mature_millions = stock_millions * structure.mature_fraction
    total = float(mature_millions.sum())
    return {
        "spawners_millions": total,
        "spawners_lower": total * cruise["season_lower"] / eggs,
        "spawners_upper": total * cruise["season_upper"] / eggs,
        "stock_millions": float(stock_millions.sum()),
        "ssb_t": None if structure.weight_kg is None else float(1000 * mature_millions @ structure.weight_kg),
        "ages": [
            {"age": age, "spawners_millions": float(mature), "stock_millions": float(stock)}
            for age, mature, stock in zip(structure.ages, mature_millions, stock_millions, strict=True)
        ],
    }
