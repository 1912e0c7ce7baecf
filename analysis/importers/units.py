"""The units of an assessment's numbers and weights, and checks that their magnitudes make sense."""

import re
import warnings

import numpy as np

from abm.errors import InputError, ScomberWarning
from analysis.importers.quantities import words
from analysis.importers.series import Array, Series

MILLIONS_IN = {"ones": 1e-6, "thousands": 1e-3, "millions": 1.0}
KG_IN = {"g": 1e-3, "kg": 1.0}
_WORDS = {
    "ones": r"ones|individuals|individus",
    "thousands": r"thousands?|milliers?|1000 ?s?|000 ?s",
    "millions": r"millions?",
    "g": r"g|gr|grams?|grammes?",
    "kg": r"kg|kilos?|kilogram\w*",
}


def unit_of(
    series: Series, units: dict[str, float], usual: str, given: str | None, option: str
) -> tuple[str, str]:
    """The unit and how it is known: from the option, from the column's or table's name, or by custom."""
    if given:
        if given not in units:
            raise InputError(f"{option} must be one of {', '.join(units)}")
        return given, option
    if named := _named(series.label, units):
        return named, "its name"
    # Titles are copied from file to file, so one that differs is reported but not believed.
    if (titled := _named(series.title, units)) and titled != usual:
        warn(
            f"{series.source}: read as {usual}, though its title says {titled}. If so, add {option} {titled}"
        )
    return usual, "assumed"


def _named(text: str, units: dict[str, float]) -> str | None:
    return next((unit for unit in units if re.search(rf"\b({_WORDS[unit]})\b", words(text))), None)


def check_weights(weight_kg: Array, source: str) -> None:
    heaviest = float(np.median(weight_kg.max(axis=1)))
    if weight_kg.max() > 1000:
        raise InputError(
            f"{source}: a fish cannot weigh {weight_kg.max():,.0f} kg. For grams, add --weight-unit g"
        )
    if heaviest > 50:
        warn(f"{source}: old fish weigh {heaviest:,.0f} kg. If that is grams, add --weight-unit g")
    elif heaviest < 0.003:
        warn(f"{source}: old fish weigh only {heaviest:.2g} kg. Check the unit")


def check_biomass(biomass_t: Array) -> None:
    usual = float(np.median(biomass_t))
    if not 100 <= usual <= 3e7:
        size = "small" if usual < 100 else "large"
        warn(
            f"a biomass of {usual:,.0f} t is very {size} for a stock. Check --numbers-unit and --weight-unit"
        )


def check_agreement(ours: Array, theirs: Array, claim: str) -> None:
    """Warn if two measures of one thing differ as units do. `claim` has a {} for their ratio."""
    both = (ours > 0) & (theirs > 0)
    ratio = float(np.median(ours[both] / theirs[both])) if both.any() else 1.0
    if not 1 / 5 <= ratio <= 5:
        times = f"{ratio:,.0f}" if ratio > 1 else f"1/{1 / ratio:,.0f}"
        warn(f"{claim.format(times)}. Check their units, --numbers-unit and --weight-unit")


def warn(message: str) -> None:
    warnings.warn(message, ScomberWarning, stacklevel=3)
