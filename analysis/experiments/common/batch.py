"""Many jobs on the workers. Each result is saved as it comes, so that none is lost and none is done twice."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError, ScomberWarning
from abm.output.disk import atomic_write
from abm.workers import TaskFailed, Workers

Job = Callable[[], Mapping[str, pd.DataFrame]]  # gives its tables, by name
Progress = Callable[[int, int], None]
SAVED = "finished-runs"  # under `work.scratch`; kept in the folder only while some runs have failed
_ROWS_IN_A_GROUP = 100_000


@dataclass(frozen=True)
class Batch:
    """The folder in which jobs' tables are saved, each under the job's position."""

    folder: Path
    tables: Sequence[str]

    def run(self, jobs: Sequence[Job], pool: Workers, progress: Progress | None) -> dict[int, TaskFailed]:
        """Do the jobs that have no sound saved result, and return the failures by the job's position."""
        saved = [number for number in range(len(jobs)) if self._path(number, self.tables[-1]).exists()]
        sound = {number for number in saved if self._is_sound(number)}
        if len(sound) < len(saved):
            warnings.warn(
                f"{self.folder}: the saved results of {len(saved) - len(sound):,} run(s) are damaged, so those runs "
                "are being done again. The others are intact.",
                ScomberWarning,
                stacklevel=1,
            )
        left = [(number, job) for number, job in enumerate(jobs) if number not in sound]
        failures, show = {}, progress or (lambda *_: None)
        show(len(sound), len(jobs))
        for done, ((number, _), result) in enumerate(pool.each_finished(_do, left), len(sound) + 1):
            if isinstance(result, TaskFailed):
                failures[number] = result
            else:
                for name in self.tables:  # the last one's file marks the job as done
                    table = pa.Table.from_pandas(result[name], preserve_index=False)
                    with atomic_write(self.folder, self._path(number, name).name) as file:
                        pq.write_table(table, file, write_page_checksum=True)
            show(done, len(jobs))
        return dict(sorted(failures.items()))

    def read(self, number: int, name: str) -> pa.Table:
        with pq.ParquetFile(self._path(number, name), page_checksum_verification=True) as file:
            return file.read(use_threads=False).replace_schema_metadata()

    def join(
        self, name: str, numbers: Iterable[int], labels: pd.DataFrame, own: pa.Schema, path: Path
    ) -> None:
        """Write these jobs' rows of a table as one file, each led by the job's row of `labels`.

        `own` has every column that any of them has, with its units.
        """
        front = pa.Table.from_pandas(labels, preserve_index=False)
        fields = [
            field.with_type(pa.string()) if pa.types.is_large_string(field.type) else field
            for field in front.schema
        ]
        schema = pa.schema([*fields, *own], own.metadata)
        with (
            atomic_write(path.parent, path.name) as file,
            pq.ParquetWriter(file, schema, compression="zstd") as writer,
        ):
            waiting: list[pa.Table] = []
            rows = 0
            for number in numbers:
                part = self.read(number, name)
                columns = front.take(pa.repeat(number, len(part))).columns
                columns += [part[f.name] if f.name in part.column_names else pa.nulls(len(part)) for f in own]
                waiting.append(pa.table(columns, names=schema.names).cast(schema))
                if (rows := rows + len(part)) >= _ROWS_IN_A_GROUP:
                    writer.write_table(pa.concat_tables(waiting))
                    waiting, rows = [], 0
            if waiting:
                writer.write_table(pa.concat_tables(waiting))

    def _is_sound(self, number: int) -> bool:
        try:
            for name in self.tables:
                self.read(number, name)
        except (OSError, ValueError, pa.ArrowException):
            return False
        return True

    def _path(self, number: int, name: str) -> Path:
        return self.folder / f"{number}.{name}.parquet"


def _do(numbered: tuple[int, Job]) -> Mapping[str, pd.DataFrame]:
    return numbered[1]()


def fingerprint(values: Any) -> str:
    """A checksum of the plain values that results depend on, so that `--resume` can refuse others."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def nothing_finished(failures: list[str], first: TaskFailed) -> Exception:
    return (InputError if first.bad_input else TaskFailed)(f"Nothing finished. {failures[0]}")
