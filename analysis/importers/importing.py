"""From a stock's files to a folder with its scenarios and tables."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from abm.errors import InputError
from analysis.importers.assessment import assemble
from analysis.importers.inputs import ImportOptions, Inputs, Taken
from analysis.importers.onward import write_onward
from analysis.importers.replay import measure_departure, replay_yaml, write_tables

_WRITTEN = ("tables", "departure.csv", "onward.yaml", "scenario.yaml")


@dataclass(frozen=True)
class Imported:
    years: tuple[int, int]
    ages: tuple[int, int]
    plus_group: bool
    taken: list[Taken]
    unused: list[str]
    finding: str
    departure: dict[str, float]
    predator_scale: float


def import_stock(source: Path, out: Path, options: ImportOptions, overwrite: bool = False) -> Imported:
    """Write `scenario.yaml`, `onward.yaml`, `departure.csv` and `tables/`. A failed import writes nothing."""
    _check_free(out, overwrite, [source, *filter(None, (options.numbers, options.fishing))])
    inputs = Inputs(source, options)
    stock = assemble(inputs)
    name = _name(source)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_tables(stock, folder / "tables")
        scenario = folder / "scenario.yaml"
        scenario.write_text(replay_yaml(stock, name, inputs.taken, ""), encoding="utf-8")
        finding, departure = measure_departure(stock, folder)
        scenario.write_text(replay_yaml(stock, name, inputs.taken, finding), encoding="utf-8")
        split = write_onward(stock, name, folder / "onward.yaml")
        (out / "tables").mkdir(parents=True, exist_ok=True)
        # The scenario goes last, so that it never stands beside tables of another import.
        (out / scenario.name).unlink(missing_ok=True)
        for path in sorted(folder.rglob("*.*"), key=lambda path: path == scenario):
            shutil.copyfile(path, out / path.relative_to(folder))
    years, ages = ((span[0], span[-1]) for span in (stock.years, stock.ages))
    return Imported(
        years, ages, stock.plus_group, inputs.taken, inputs.unused(), finding, departure, split.scale
    )


def _check_free(out: Path, overwrite: bool, sources: list[Path]) -> None:
    for name in _WRITTEN:
        target = out / name
        if any(source.resolve().is_relative_to(target.resolve()) for source in sources):
            raise InputError(f"{target}: is among the files being imported. Choose another --out.")
        if target.exists() and not overwrite:
            raise InputError(f"{target}: exists already. Choose another --out, or add --overwrite.")


def _name(source: Path) -> str:
    source = source.absolute()
    name = source.parent.name if source.stem.lower() in ("index", "data", "") else source.stem
    return "".join(filter(str.isprintable, name)).strip()[:100] or "stock"
