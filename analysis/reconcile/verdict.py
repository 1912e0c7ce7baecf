"""What a reconciliation found, and keeping that in the run's folder."""

import hashlib
import os
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.output.disk import whole_file
from abm.output.record import note_files
from abm.tables import TABLES
from analysis.reconcile import wording
from analysis.reconcile.classic import PARTS

_FOLDER = "reconciliation"
_STAMP = b"scomber.run"
_PLACE = {"replicate": "int64", "quantity": "str", "year": "Int64", "age": "Int64"}
_COLUMNS: dict[str, dict[str, Any]] = {
    "checks": {
        "level": "int64",
        "check": "str",
        "status": "str",
        "cells": "int64",
        "failures": "int64",
        "tolerance": "str",
    },
    "failures": {"level": "int64", **_PLACE, "where": "str", "fault": "str"}
    | dict.fromkeys(("found", "expected", "tolerance"), "float64"),
    "expectation": _PLACE
    | {"year": "int64"}
    | dict.fromkeys(("agents", "expected", "tolerance"), "float64")
    | {"passed": "bool"},
    "gap": {"replicate": "int64", "quantity": "str", "year": "int64"}
    | dict.fromkeys(("agents", "classic", *PARTS), "float64"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """docs/reconciliation.md has the columns of the four tables."""

    checks: pd.DataFrame
    failures: pd.DataFrame
    expectation: pd.DataFrame
    gap: pd.DataFrame

    @classmethod
    def of_rows(cls, **parts: list[pd.DataFrame]) -> Self:
        tables = {}
        for name, types in _COLUMNS.items():
            rows = pd.concat(parts[name] or [pd.DataFrame()], ignore_index=True).reindex(columns=list(types))
            for key in {"year", "age"} & types.keys():  # a damaged row may have any value here
                numbers = pd.to_numeric(rows[key], errors="coerce")
                rows[key] = numbers.where((numbers % 1 == 0) & (numbers.abs() < 1e15))
            tables[name] = rows.astype(types)
        failures = tables["failures"].sort_values(
            ["level", "replicate", "year"], kind="stable", na_position="first"
        )
        return cls(**tables | {"failures": failures.reset_index(drop=True)})

    def __repr__(self) -> str:
        return f"<Verdict: {self.status}>"

    @property
    def status(self) -> Literal["passed", "failed", "not checked"]:
        statuses = set(self.checks["status"])
        return "failed" if "failed" in statuses else "not checked" if "not checked" in statuses else "passed"

    @property
    def passed(self) -> bool:
        """Whether every check was made, and none failed."""
        return self.status == "passed"

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    def summary(self) -> str:
        return wording.summary(self.status, self.checks, self.failures, self.expectation, self.gap)

    def as_dict(self) -> dict[str, Any]:
        """What the summary says, as lists of rows."""
        tables = {
            "checks": self.checks,
            "failures": self.failures,
            "agreement": wording.agreement(self.expectation),
            "gap": wording.mean_gap(self.gap),
        }
        rows = {
            name: table.astype(object).where(table.notna(), None).to_dict("records")
            for name, table in tables.items()
        }
        return {"status": self.status, **rows}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Keep the tables in the run's folder, marked with the run's files as they are now."""
        folder = Path(folder)
        paths = {name: folder / _FOLDER / f"{name}.parquet" for name in _COLUMNS}
        note_files(folder, "run", paths.values())
        (folder / _FOLDER).mkdir(exist_ok=True)
        stamp = _stamp(folder)
        for name, path in paths.items():
            table = pa.Table.from_pandas(getattr(self, name), preserve_index=False)
            with whole_file(path) as file:
                pq.write_table(table.replace_schema_metadata(table.schema.metadata | {_STAMP: stamp}), file)


def stored_verdict(folder: str | os.PathLike[str]) -> Verdict | None:
    """The verdict saved in a run's folder; None if there is none, or the run or scomber has changed since."""
    try:
        tables = {name: pq.ParquetFile(Path(folder, _FOLDER, f"{name}.parquet")).read() for name in _COLUMNS}
        stamp = _stamp(Path(folder))
    except (OSError, pa.ArrowException):
        return None
    if any((table.schema.metadata or {}).get(_STAMP) != stamp for table in tables.values()):
        return None
    return Verdict(**{name: table.to_pandas() for name, table in tables.items()})


def _stamp(folder: Path) -> bytes:
    """A digest of the contents, since an edit may keep a file's size and a copy changes its date."""
    digest = hashlib.sha256(version("scomber").encode())
    for name in ("scenario.yaml", *(f"{table}.parquet" for table in TABLES)):
        with (folder / name).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest().encode()
