"""A finished run, and opening one from its folder."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from abm.errors import InputError
from abm.output.record import finished_record
from abm.output.tables import TABLES
from abm.scenario.load import load_scenario
from abm.scenario.schema import Scenario
from abm.scenario.section import suggest

BATCH_ROWS = 1 << 18


class _Table:
    """A table as an attribute, read when first asked for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "Run", owner: type) -> pd.DataFrame:
        if run is None:
            return self  # asked of the class, as by help()
        table = vars(run)[self._name] = run.table(self._name)
        return table


class Run(ABC):
    """A finished run. Each table is a DataFrame, in order of replicate and year; docs/tables.md has the columns.

    `folder` is None for a run kept in memory, and `replicates` is their number.
    """

    annual = _Table()
    cohorts = _Table()
    zones = _Table()
    predation = _Table()
    catch = _Table()
    predators = _Table()
    fleets = _Table()
    spawning = _Table()
    contingents = _Table()
    predator_stocks = _Table()
    draws = _Table()
    trajectories = _Table()

    def __init__(self, folder: Path | None, replicates: int) -> None:
        self.folder, self.replicates = folder, replicates

    def __repr__(self) -> str:
        return f"<Run of {self.replicates} replicate(s) in {self.folder or 'memory'}>"

    @property
    @abstractmethod
    def scenario(self) -> Scenario:
        """The scenario that was run."""

    def table(
        self, name: str, columns: Sequence[str] | None = None, replicate: int | None = None
    ) -> pd.DataFrame:
        """A table, or only some of its columns, or only one replicate's rows."""
        schema = self._chosen(name, columns, replicate)
        table: pd.DataFrame = pa.concat_tables(
            list(self._pieces(name, schema, replicate)) or [schema.empty_table()]
        ).to_pandas()
        return table

    def batches(
        self, name: str, columns: Sequence[str] | None = None, replicate: int | None = None
    ) -> Iterator[pd.DataFrame]:
        """The same rows as `table`, at most 262,144 at a time, for a table too big to hold."""
        schema = self._chosen(name, columns, replicate)
        return (
            piece.slice(first, BATCH_ROWS).to_pandas()
            for piece in self._pieces(name, schema, replicate)
            for first in range(0, len(piece), BATCH_ROWS)
        )

    def _chosen(self, name: str, columns: Sequence[str] | None, replicate: int | None) -> pa.Schema:
        if name not in TABLES:
            raise InputError(f"A run has no table {name!r}. {suggest(name, TABLES)}")
        if replicate is not None and replicate not in self._replicate_numbers:
            numbers = self._replicate_numbers
            raise InputError(f"The run has no replicate {replicate!r}. Give {numbers[0]} to {numbers[-1]}.")
        schema = self._schema(name)
        if columns is None:
            return schema
        columns = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
        for column in columns:
            if column not in schema.names:
                raise InputError(
                    f"The table {name} has no column {column!r}. {suggest(column, schema.names)}"
                )
        return pa.schema([schema.field(column) for column in columns])

    @property
    def _replicate_numbers(self) -> range:
        return range(self.replicates)

    @abstractmethod
    def _schema(self, name: str) -> pa.Schema: ...

    @abstractmethod
    def _pieces(self, name: str, schema: pa.Schema, replicate: int | None) -> Iterator[pa.Table]:
        """The rows in order, with the columns of `schema`."""


class _StoredRun(Run):
    folder: Path

    def __init__(self, folder: Path) -> None:
        self._record = finished_record(folder, "run") | {"files": None}
        replicates = self._record.get("replicates")
        if type(replicates) is not int or replicates < 1:
            raise InputError(
                f"{folder / 'run.json'}: is damaged: it lacks `replicates`. Restore it from a copy."
            )
        super().__init__(folder.absolute(), replicates)

    @cached_property
    def scenario(self) -> Scenario:
        self._check_not_replaced()
        if not (self.folder / "scenario.yaml").is_file():
            raise InputError(f"{self.folder / 'scenario.yaml'}: is missing. Restore it from a copy.")
        return load_scenario(self.folder / "scenario.yaml")

    def _schema(self, name: str) -> pa.Schema:
        with self._opened(name) as file:
            return file.schema_arrow.remove_metadata()

    def _pieces(self, name: str, schema: pa.Schema, replicate: int | None) -> Iterator[pa.Table]:
        with self._opened(name) as file:
            for group in range(file.num_row_groups):
                wanted = None
                if replicate is not None:
                    wanted = pc.equal(file.read_row_group(group, ["replicate"])[0], replicate)
                    if not pc.any(wanted).as_py():
                        continue
                rows = file.read_row_group(group, schema.names)
                yield rows if wanted is None else rows.filter(wanted)

    @contextmanager
    def _opened(self, name: str) -> Iterator[pq.ParquetFile]:
        self._check_not_replaced()
        path = self.folder / f"{name}.parquet"
        again = "Restore it from a copy, or run the folder's scenario.yaml again."
        if not path.is_file():
            raise InputError(f"{path}: is missing. {again}")
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: is damaged ({str(error).strip()}). {again}") from None

    def _check_not_replaced(self) -> None:
        """Tables are read late, so without this an old `Run` would show the numbers of the run that replaced it."""
        if finished_record(self.folder, "run") | {"files": None} != self._record:
            raise InputError(
                f"{self.folder}: another run has replaced the one that was opened. Open it again."
            )


def open_run(folder: str | os.PathLike[str]) -> Run:
    """The finished run in a folder. Raises `InputError` if it is unfinished, damaged or of a newer format."""
    return _StoredRun(Path(folder).expanduser())
