"""From a stock's files to a folder with its scenarios and tables."""

from dataclasses import dataclass
from pathlib import Path

from abm.errors import InputError
from abm.output.disk import path_inside, write_file
from abm.readers import csv_text
from abm.readers.cells import Address
from analysis.importers.assessment import read_assessment
from analysis.importers.forecast import forecast_yaml, split_mortality
from analysis.importers.inputs import ImportOptions, Provenance
from analysis.importers.replay import measure_departure, replay_yaml, table_files

_WRITTEN = ("tables", "departure.csv", "onward.yaml", "scenario.yaml")


@dataclass(frozen=True)
class Imported:
    """What `scomber import --json` prints."""

    years: tuple[int, int]
    ages: tuple[int, int]
    plus_group: bool
    taken: list[Provenance]
    unused: list[str]
    finding: str
    departure: dict[str, float | None]
    predator_scale: float


def import_stock(source: Path, out: Path, options: ImportOptions, overwrite: bool = False) -> Imported:
    """Write `scenario.yaml`, `onward.yaml`, `departure.csv` and `tables/` in `out`. A failed import writes nothing."""
    _check_free(out, overwrite, [source, *filter(None, (options.numbers, options.fishing))])
    stock, inputs = read_assessment(source, options)
    name = _name(source)
    try:
        departure = measure_departure(stock)
        split = split_mortality(stock)
    except InputError as error:
        raise InputError(f"{source}: its values do not make a valid scenario.\n{error}") from None
    files = table_files(stock) | {
        "departure.csv": csv_text(departure.by_year),
        "onward.yaml": forecast_yaml(stock, name, split),
        # The scenario goes last, so that it never stands beside tables of another import.
        "scenario.yaml": replay_yaml(stock, name, inputs.provenance, departure.finding),
    }
    for stale in [path_inside(out, file) for file in ("scenario.yaml", "tables/landed_fraction.csv")]:
        stale.unlink(missing_ok=True)
    for file, text in files.items():
        write_file(out, file, text)
    years, ages = ((span[0], span[-1]) for span in (stock.years, stock.ages))
    return Imported(
        years,
        ages,
        stock.plus_group,
        inputs.provenance,
        inputs.unused(),
        departure.finding,
        departure.gaps,
        split.scale,
    )


def _check_free(out: Path, overwrite: bool, sources: list[Path]) -> None:
    for name in _WRITTEN:
        target = out / name
        if any(source.resolve().is_relative_to(target.resolve()) for source in sources):
            raise InputError(f"{target}: is among the files being imported. Choose another --out.")
        if target.exists() and not overwrite:
            raise InputError(f"{target}: exists already. Choose another --out, or add --overwrite.")


def _name(source: Path) -> str:
    source = Address.of(source).file.absolute()
    stem = source.name if source.is_dir() else source.stem
    name = source.parent.name if stem.lower() in ("index", "data", "") else stem
    return "".join(filter(str.isprintable, name)).strip()[:100] or "stock"
