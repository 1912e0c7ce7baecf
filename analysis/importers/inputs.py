"""A source's quantities in the simulator's units, with a record of what each was taken from."""

from dataclasses import dataclass, replace
from pathlib import Path

from abm.errors import InputError
from analysis.importers.quantities import Quantity as Q
from analysis.importers.series import Series
from analysis.importers.sources import Source, read_series
from analysis.importers.units import KG_IN, MILLIONS_IN, unit_of, warn

_COUNTS = (Q.NUMBERS, Q.CATCH, Q.LANDINGS, Q.DISCARDS)
_WEIGHTS = (Q.STOCK_WEIGHT, Q.JANUARY_WEIGHT, Q.CATCH_WEIGHT, Q.LANDINGS_WEIGHT, Q.DISCARDS_WEIGHT)
_SHARES = (Q.MATURITY, Q.F_BEFORE_SPAWNING, Q.M_BEFORE_SPAWNING)
_HIGHEST = {**dict.fromkeys(_SHARES, 1), Q.M: 10, Q.FISHING: 100}


@dataclass(frozen=True)
class ImportOptions:
    """The options of `scomber import`."""

    numbers: Path | None = None
    fishing: Path | None = None
    terminal_f: str | None = None
    m: str | None = None
    numbers_unit: str | None = None
    weight_unit: str | None = None
    plus_group: bool = True


@dataclass(frozen=True)
class Taken:
    quantity: str
    source: str
    unit: str = ""


class Inputs:
    def __init__(self, path: Path, options: ImportOptions) -> None:
        self.path, self.options = path, options
        self.source = Source(path)
        self.taken: list[Taken] = []
        self._named = {Q.NUMBERS: options.numbers, Q.FISHING: options.fishing}
        named = any(self._named.values())
        if named and options.terminal_f:
            raise InputError(
                "give either --numbers and --fishing, or --terminal-f for cohort analysis, not both"
            )
        self.fitted = not options.terminal_f and self.offers(Q.NUMBERS) and self.offers(Q.FISHING)
        if named and not self.fitted:
            raise InputError("--numbers and --fishing go together: give both")

    def offers(self, quantity: Q) -> bool:
        return bool(self._named.get(quantity)) or self.source.offers(quantity)

    def note(self, quantity: Q, origin: str) -> None:
        """Record a quantity that no file gave."""
        self.taken.append(Taken(quantity.value, origin))

    def get(self, quantity: Q) -> Series | None:
        return self.read(quantity) if self.offers(quantity) else None

    def read(self, quantity: Q) -> Series:
        """Numbers in millions, weights in kg, and shares from 0 to 1."""
        named = self._named.get(quantity)
        series = read_series(named) if named else self.source.read(quantity)
        scale, unit = self._unit(quantity, series)
        series.check_range(quantity.value, _HIGHEST.get(quantity, 1e18) / scale)
        folder = self.path if self.path.is_dir() else self.path.parent
        shown = series.source.removeprefix(str(folder / "_")[:-1])
        self.taken.append(Taken(quantity.value, shown, unit))
        return replace(series, values={key: value * scale for key, value in series.values.items()})

    def _unit(self, quantity: Q, series: Series) -> tuple[float, str]:
        if quantity in _COUNTS:
            # With a fit, the option describes the fitted numbers alone.
            given = self.options.numbers_unit if self.fitted == (quantity is Q.NUMBERS) else None
            unit, why = unit_of(series, MILLIONS_IN, "thousands", given, "--numbers-unit")
            return MILLIONS_IN[unit], f"{unit} ({why})"
        if quantity in _WEIGHTS:
            unit, why = unit_of(series, KG_IN, "kg", self.options.weight_unit, "--weight-unit")
            return KG_IN[unit], f"{unit} ({why})"
        # One slip of the finger must not turn a table of shares into percentages.
        values = series.values.values()
        if quantity is Q.MATURITY and sum(value > 20 for value in values) > len(values) / 4:
            warn(f"{series.source}: maturity runs to {max(values):g}, so it is read as a percentage")
            return 0.01, "percent (assumed)"
        return 1.0, "t (assumed)" if quantity is Q.TOTAL_CATCH else ""

    def catch(self) -> tuple[Series | None, Series | None]:
        """The catch at age and its weights: as given, or else landings and discards together."""
        if self.offers(Q.CATCH) or not self.offers(Q.LANDINGS):
            if self.offers(Q.CATCH) and self.offers(Q.DISCARDS) and not self.offers(Q.LANDINGS):
                warn(
                    f"{self.path}: discards are not added to the catch. If it is landings only, name it lanum"
                )
            return self.get(Q.CATCH), self.get(Q.CATCH_WEIGHT) or self.get(Q.LANDINGS_WEIGHT)
        landed, landed_kg = self.read(Q.LANDINGS), self.get(Q.LANDINGS_WEIGHT) or self.get(Q.CATCH_WEIGHT)
        discarded = self.get(Q.DISCARDS)
        if not discarded:
            return landed, landed_kg
        if lacking := [key for key in landed.values if key not in discarded.values]:
            warn(f"{discarded.source}: lacks {len(lacking)} of the landings' cells, taken as no discards")
        total = {key: value + discarded.values.get(key, 0) for key, value in landed.values.items()}
        catch = Series(f"{landed.source} and {discarded.source}", total)
        discarded_kg = self.get(Q.DISCARDS_WEIGHT)
        if not (landed_kg and discarded_kg):
            return catch, landed_kg
        mean_kg = {}
        for (year, age), numbers in total.items():
            kept = landed.values[year, age] / numbers if numbers else 1.0
            parts = [(kept, landed_kg.at(year, age)), (1 - kept, discarded_kg.at(year, age))]
            if known := [(share, kg) for share, kg in parts if share and kg is not None]:
                mean_kg[year, age] = sum(share * kg for share, kg in known) / sum(share for share, _ in known)
        return catch, Series(f"{landed_kg.source} and {discarded_kg.source}", mean_kg)
