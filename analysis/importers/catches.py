"""The whole catch at age, from its parts: landings and discards, or fleets."""

from collections.abc import Sequence

from analysis.importers.inputs import Inputs
from analysis.importers.quantities import Quantity as Q
from analysis.importers.series import Key, Series
from analysis.importers.units import warn

Catch = tuple[Series, Series | None]  # numbers at age, and their mean weights


def whole_catch(inputs: Inputs) -> tuple[Series | None, Series | None]:
    """The catch at age and its weights."""
    if fleets := inputs.source.fleets():
        return _of_fleets(inputs, fleets)
    if inputs.offers(Q.CATCH) or not inputs.offers(Q.LANDINGS):
        if inputs.offers(Q.CATCH) and inputs.offers(Q.DISCARDS) and not inputs.offers(Q.LANDINGS):
            warn(f"{inputs.path}: discards are not added to the catch. If it is landings only, name it lanum")
        return inputs.get(Q.CATCH), inputs.get(Q.CATCH_WEIGHT) or inputs.get(Q.LANDINGS_WEIGHT)
    landed, landed_kg = inputs.read(Q.LANDINGS), inputs.get(Q.LANDINGS_WEIGHT) or inputs.get(Q.CATCH_WEIGHT)
    discarded = inputs.get(Q.DISCARDS)
    if not discarded:
        return landed, landed_kg
    if lacking := [key for key in landed.values if key not in discarded.values]:
        warn(f"{discarded.source}: lacks {len(lacking)} of the landings' cells, taken as no discards")
    discarded_kg = inputs.get(Q.DISCARDS_WEIGHT) or landed_kg
    return _summed([(landed, landed_kg), (discarded, discarded_kg)], list(landed.values))


def _of_fleets(inputs: Inputs, fleets: list[str]) -> Catch:
    """Fleets are often told apart only in later years, so a file for the whole stock holds where it has values."""
    parts = [(inputs.read(Q.CATCH, fleet), inputs.get(Q.CATCH_WEIGHT, fleet)) for fleet in fleets]
    shared = [key for key in parts[0][0].values if all(key in numbers.values for numbers, _ in parts)]
    if any(len(numbers.values) > len(shared) for numbers, _ in parts):
        warn(f"{inputs.path}: the fleets are summed only in the years and ages that all their files have")
    catch, weight = _summed(parts, shared)
    whole, whole_kg = inputs.get(Q.CATCH), inputs.get(Q.CATCH_WEIGHT)
    return _overlaid(catch, whole), _overlaid(weight, whole_kg) if weight else whole_kg


def _overlaid(under: Series, over: Series | None) -> Series:
    if not over:
        return under
    if not (over.years and over.ages):
        return over
    return Series(f"{over.source} and {under.source}", under.values | over.values)


def _summed(parts: Sequence[Catch], cells: Sequence[Key]) -> Catch:
    """The mean weight is over the parts that have one: files write 0 where no fish was weighed."""
    total = {cell: sum(numbers.values.get(cell, 0) for numbers, _ in parts) for cell in cells}
    catch = Series(" and ".join(numbers.source for numbers, _ in parts), total)
    weighed = [(numbers, weight) for numbers, weight in parts if weight]
    if len(weighed) < len(parts):
        return catch, None
    mean_kg = {}
    for cell in cells:
        known = [(numbers.values.get(cell, 0), kg) for numbers, weight in weighed if (kg := weight.at(*cell))]
        fish = sum(count for count, _ in known)
        if known:
            mean_kg[cell] = sum(count * kg for count, kg in known) / fish if fish else known[0][1]
    source = " and ".join(dict.fromkeys(weight.source for _, weight in weighed))
    return catch, Series(source, mean_kg) if mean_kg else None
