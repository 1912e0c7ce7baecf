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
        self._folder = path if path.is_dir() else path.parent
        self.taken: list[Taken] = []
        self._named = {Q.NUMBERS: options.numbers, Q.FISHING: options.fishing}
        named = any(self._named.values())
        if named and options.terminal_f:
            warn("--terminal-f is not used, since --numbers and --fishing give the fit")
        offered = self.offers(Q.NUMBERS) and self.offers(Q.FISHING)
        self.fitted = offered and (named or not options.terminal_f)
        if named and not self.fitted:
            raise InputError("--numbers and --fishing go together: give both")

    def offers(self, quantity: Q, fleet: str = "") -> bool:
        return bool(self._named.get(quantity)) or self.source.offers(quantity, fleet)

    def note(self, quantity: Q, origin: str) -> None:
        """Record a quantity that no file gave."""
        self.taken.append(Taken(quantity.value, origin))

    def unused(self) -> list[str]:
        named = {path.resolve() for path in self._named.values() if path}
        return [name for name in self.source.unused() if (self._folder / name).resolve() not in named]

    def get(self, quantity: Q, fleet: str = "") -> Series | None:
        return self.read(quantity, fleet) if self.offers(quantity, fleet) else None

    def read(self, quantity: Q, fleet: str = "") -> Series:
        """Numbers in millions, weights in kg, and shares from 0 to 1."""
        named = self._named.get(quantity)
        series = read_series(named) if named else self.source.read(quantity, fleet)
        scale, unit = self._unit(quantity, series)
        series.check_range(quantity.value, _HIGHEST.get(quantity, 1e18) / scale)
        shown = series.source.removeprefix(str(self._folder / "_")[:-1])
        what = f"{quantity.value}, fleet {fleet.upper()}" if fleet else quantity.value
        self.taken.append(Taken(what, shown, unit))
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
