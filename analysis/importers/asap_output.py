"""ASAP3's fitted output, the .rdat file. It holds N and F, and repeats the inputs that a replay needs."""

from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.readers.series import Array, Series
from analysis.importers.asap import AsapStock, CatchPart
from analysis.importers.dput import read_dput
from analysis.importers.quantities import Quantity


def read_asap_output(path: Path) -> dict[Quantity, Series]:
    """The stock's quantities, with the catch's weights and landed share taken from the fitted partial Fs."""
    content = read_dput(path)

    def item(*names: str) -> Any:
        found = content
        for name in names:
            if not isinstance(found, dict) or name not in found:
                raise InputError(
                    f"{path}: is R's dput text, but not ASAP3's output: it has no {'$'.join(names)}"
                )
            found = found[name]
        return found

    def number(*names: str) -> float:
        if not isinstance(value := item(*names), float) or not 0 <= value < 1e4:
            raise InputError(f"{path}: {'$'.join(names)} is not a number from 0 to 9999")
        return value

    years, ages, fleets = (int(number("parms", name)) for name in ("nyears", "nages", "nfleets"))

    def matrix(*names: str, shape: tuple[int, int] = (years, ages)) -> Array:
        if not isinstance(value := item(*names), np.ndarray) or value.shape != shape or not value.size:
            raise InputError(f"{path}: {'$'.join(names)} is not a matrix of {shape[0]} by {shape[1]} values")
        return value

    parts = []
    for fleet in range(1, fleets + 1):
        for kind, f_name in (("catch", "directed"), ("discard", "discarded")):
            has_partial_f = "fleet.FAA" in content  # early versions do not write it
            parts.append(
                CatchPart(
                    f"fleet {fleet}'s {'catch' if kind == 'catch' else 'discards'}",
                    is_landed=kind == "catch",
                    at_age=matrix("catch.comp.mats", f"{kind}.fleet{fleet}.ob"),
                    total_t=matrix(f"{kind}.obs", shape=(fleets, years))[fleet - 1],
                    weight_kg=matrix("WAA.mats", f"WAA.{kind}.fleet{fleet}"),
                    f=matrix("fleet.FAA", f"FAA.{f_name}.fleet{fleet}") if has_partial_f else None,
                )
            )
    stock = AsapStock(
        path,
        first_year=int(number("parms", "styr")),
        m=matrix("M.age"),
        maturity=matrix("maturity"),
        is_fecundity=bool(number("options", "isfecund")),
        spawning_time=number("options", "frac.yr.spawn"),
        spawning_kg=matrix("WAA.mats", "WAA.ssb"),
        january_kg=matrix("WAA.mats", "WAA.jan1"),
        catch_kg=matrix("WAA.mats", "WAA.catch.all"),
        parts=parts,
    )
    fit = {Quantity.NUMBERS: "N.age", Quantity.FISHING: "F.age"}
    return stock.quantities() | {quantity: stock.series(name, matrix(name)) for quantity, name in fit.items()}
