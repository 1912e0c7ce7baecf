"""Finding a stock's quantities in a folder, an index file, an ASAP3 file, a workbook or a table."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath

from abm.errors import InputError, ScomberWarning
from abm.readers.cells import read_grids
from abm.readers.series import find_series, value_columns
from abm.readers.text import quoted, read_bytes
from analysis.importers.asap import looks_like_asap, read_asap
from analysis.importers.lowestoft import looks_like_lowestoft, read_index, read_lowestoft
from analysis.importers.quantities import Quantity, fleet_of, recognise, words
from analysis.importers.series import Series, table_series

MAX_FILES = 500
_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_TEXTS = ("", ".csv", ".tsv", ".txt", ".dat", ".prn", ".idx", ".ind", ".low", ".vpa")
_CATCHES = (Quantity.CATCH, Quantity.LANDINGS, Quantity.DISCARDS)
_IN_ASAP, _IN_INDEX = 50, 100  # ranks, above those of `recognise`


@dataclass(frozen=True)
class _Candidate:
    name: str
    quantity: Quantity | None = None
    rank: int = 0
    read: Callable[[], Series] | None = None
    fleet: str = ""  # of a catch, or its weights, that is not the whole stock's


class Source:
    """What a source offers. A file is read in full only when its quantity is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._candidates = list(_in_folder(path) if path.is_dir() else _in_named_file(path))
        self._taken: set[str] = set()

    def offers(self, quantity: Quantity, fleet: str = "") -> bool:
        return bool(self._rivals(quantity, fleet))

    def fleets(self) -> list[str]:
        """The fleets that have a catch of their own."""
        catches = [found for found in self._candidates if found.quantity in _CATCHES]
        fleets = sorted({found.fleet for found in catches if found.fleet})
        # A fleet's file that is damaged, or does not say that it is one, would drop out of the sum unseen.
        for found in catches if fleets else []:
            if not found.fleet and fleet_of(Path(found.name).stem, title="fleet"):
                raise InputError(
                    f"{self.path}: {quoted(found.name)} may be one more fleet's catch. If so, name it like "
                    "catch_fleet_2; if not, remove it"
                )
        return fleets

    def _rivals(self, quantity: Quantity, fleet: str) -> list[_Candidate]:
        return [found for found in self._candidates if (found.quantity, found.fleet) == (quantity, fleet)]

    def read(self, quantity: Quantity, fleet: str = "") -> Series:
        rivals = self._rivals(quantity, fleet)
        best, *tied = (found for found in rivals if found.rank == max(each.rank for each in rivals))
        if tied:
            names = " and ".join(quoted(found.name) for found in (best, *tied[:4]))
            raise InputError(
                f"{self.path}: {names} could each be the {quantity.value}. Keep one, or import an index "
                "file that lists the one meant"
            )
        assert best.read
        series = best.read()
        self._taken.add(best.name)
        return series

    def unused(self) -> list[str]:
        """Files, sheets and columns; a table with no column used is named once."""
        used = {name.partition(", column ")[0] for name in self._taken}
        names = [(found.name, found.name.partition(", column ")[0]) for found in self._candidates]
        return list(
            dict.fromkeys(
                name if table in used else table for name, table in names if name not in self._taken
            )
        )


def read_series(path: Path) -> Series:
    """One quantity, from a Lowestoft file or a table."""
    if not _is_workbook(path) and looks_like_lowestoft(path):
        return read_lowestoft(path).series()
    table = find_series(path)
    label = " ".join([*value_columns(table), _own_name(path)])
    return table_series(path, title=table.title, label=label)


def _in_folder(folder: Path) -> Iterator[_Candidate]:
    files = sorted(
        path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))
    )
    if len(files) > MAX_FILES:
        raise InputError(f"{folder}: has more than {MAX_FILES} files. Put the stock in a folder of its own")
    indexes = [path for path in files if path.suffix.lower() in _TEXTS and _passes(read_index, path)]
    listed = _listed(indexes[0]) if len(indexes) == 1 else []
    for path in files:
        if path in listed or (path.suffix.lower() in _TEXTS + _WORKBOOKS and path not in indexes):
            yield from _in_file(path, listed=path in listed)
        elif path not in indexes or len(indexes) > 1:
            yield _Candidate(path.name)
    for path in listed:
        if path not in files:
            yield from _in_file(path, listed=True)


def _in_named_file(path: Path) -> Iterator[_Candidate]:
    if not _is_workbook(path):
        if read_index(path):
            for listed in _listed(path):
                yield from _in_file(listed, listed=True)
            return
        if not looks_like_asap(path) and path.suffix.lower() == ".dat" and not looks_like_lowestoft(path):
            read_asap(path)  # says what is wrong with it
    yield from _in_file(path, alone=True)


def _listed(index: Path) -> list[Path]:
    """The files of an index, which was often written on Windows, in another folder."""
    beside = {path.name.casefold(): path for path in index.parent.iterdir() if path.is_file()}
    files = []
    for name in (read_index(index) or ("", []))[1][:MAX_FILES]:
        written = PureWindowsPath(name)
        below = index.parent.joinpath(*written.parts)
        if not written.anchor and ".." not in written.parts and _passes(read_bytes, below):
            files.append(below)
        elif written.name.casefold() in beside:
            files.append(beside[written.name.casefold()])
        elif recognise(written.stem, code=0):
            raise InputError(f"{index}: lists {quoted(name)}, which is not in its folder")
        else:
            warnings.warn(f"{index}: lists {quoted(name)}, which is not in its folder", ScomberWarning, 2)
    return list(dict.fromkeys(files))


def _in_file(path: Path, *, listed: bool = False, alone: bool = False) -> Iterator[_Candidate]:
    try:
        candidates = list(_recognised(path, listed))
    except InputError:
        if alone:
            raise
        # A damaged file must fail when its quantity is needed, not be passed over.
        found = recognise(path.stem, code=0)
        candidates = [_candidate(path.name, found, partial(read_series, path), fleet_of(path.stem))]
    for candidate in candidates:
        yield replace(candidate, rank=candidate.rank + _IN_INDEX * listed)


def _recognised(path: Path, listed: bool) -> Iterator[_Candidate]:
    if _is_workbook(path):
        sheets = [grid for grid in read_grids(path) if grid.rows]
        for grid in sheets:
            name = f"{path.name}#{grid.sheet}"
            label = grid.sheet if len(sheets) > 1 or recognise(grid.sheet) else path.stem
            try:
                yield from _in_table(Path(grid.source), name, label)
            except InputError:
                yield _candidate(name, recognise(label), partial(read_series, Path(grid.source)))
    elif looks_like_asap(path):
        yield from _in_asap(path)
    elif looks_like_lowestoft(path):
        file = read_lowestoft(path)
        by_year_only = bool(file.years and not file.ages)
        found = recognise(path.stem, file.title, code=file.code, by_year_only=by_year_only, listed=listed)
        if file.is_blank():
            found = None
        yield _candidate(path.name, found, file.series, fleet_of(path.stem, file.title))
    else:
        yield from _in_table(path, path.name, path.stem)


def _in_asap(path: Path) -> Iterator[_Candidate]:
    try:
        found = read_asap(path)
    except InputError as error:
        fault = error

        def fail() -> Series:
            raise fault

        yield from (
            _Candidate(path.name, quantity, _IN_ASAP, fail) for quantity in (Quantity.CATCH, Quantity.M)
        )
        return
    for quantity in found:
        yield _Candidate(path.name, quantity, _IN_ASAP, partial(found.__getitem__, quantity))


def _in_table(path: Path, name: str, label: str) -> Iterator[_Candidate]:
    with warnings.catch_warnings(action="ignore"):  # they are given if the table comes to be read
        table = find_series(path)
    columns = value_columns(table)
    by_year_only = bool(columns) and "age" not in table
    if len(columns) <= 1:
        found = recognise(label, " ".join([*columns, table.title]), by_year_only=by_year_only)
        found = found or recognise(" ".join(columns), by_year_only=by_year_only)
        yield _candidate(name, found, partial(read_series, path), fleet_of(label, table.title))
        return
    by_column = {column: recognise(column, by_year_only=by_year_only) for column in columns}
    if not any(by_column.values()):
        yield _candidate(name, recognise(label, by_year_only=by_year_only), partial(read_series, path))
        return
    of_catch = (recognise(label) or (None, 0))[0] is Quantity.CATCH
    for column, found in by_column.items():
        if of_catch and words(column).startswith(("number", "nombre", "effectif", "weight", "poids")):
            found = recognise(f"catch {column}", by_year_only=by_year_only)
        read = partial(table_series, path, column, label=column)
        yield _candidate(f"{name}, column {column}", found, read, fleet_of(column))


def _candidate(
    name: str, found: tuple[Quantity, int] | None, read: Callable[[], Series], fleet: str = ""
) -> _Candidate:
    if not found:
        return _Candidate(name)
    return _Candidate(
        name, *found, read, fleet if found[0] in (Quantity.CATCH, Quantity.CATCH_WEIGHT) else ""
    )


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in _WORKBOOKS or any(
        f"{suffix}#" in path.name.lower() for suffix in _WORKBOOKS
    )


def _own_name(path: Path) -> str:
    return path.name.partition("#")[2] or path.stem


def _passes(test: Callable[[Path], object], path: Path) -> bool:
    try:
        return bool(test(path))
    except InputError:
        return False
