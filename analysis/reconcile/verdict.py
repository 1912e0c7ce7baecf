"""What a reconciliation found, and keeping that in the run's folder."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.output.disk import atomic_write
from abm.output.record import note_files
from analysis.reconcile import wording
from analysis.reconcile.checks import Check, CheckLog
from analysis.reconcile.classic import PARTS

_FOLDER = "reconciliation"
_STAMP, _TEXT = b"scomber.run", b"scomber.text"  # keys of the stored tables' metadata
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
    """The result of a reconciliation. docs/reconciliation.md describes the columns of its four tables.

    Attributes:
        checks: One row for each check, with its status.
        failures: The first cells that failed.
        expectation: The agents' values beside the cohort equations', for `annual` and `cohorts`.
        gap: The agents less the classic model, and its parts.
        not_compared: What no check covers, in sentences.
        notes: How the tolerances were found, if they had to be measured.
    """

    checks: pd.DataFrame
    failures: pd.DataFrame
    expectation: pd.DataFrame
    gap: pd.DataFrame
    not_compared: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_logs(
        cls,
        logs: list[CheckLog],
        expectation: list[pd.DataFrame],
        gap: list[pd.DataFrame],
        not_compared: list[str],
        notes: list[str],
    ) -> Self:
        """Join the findings of all replicates."""
        checks: dict[str, Check] = {}
        for check in (check for log in logs for check in log.checks.values()):
            total = checks.setdefault(check.name, Check(check.level, check.name, check.tolerance))
            total.cells, total.failures = total.cells + check.cells, total.failures + check.failures
            total.skipped = total.skipped or check.skipped
        made = [check.row() for check in checks.values() if check.cells or check.skipped]
        parts = {
            "checks": [pd.DataFrame(sorted(made, key=lambda row: row["level"]))],
            "failures": [
                pd.DataFrame([row for log in logs for rows in log.failures.values() for row in rows])
            ],
            "expectation": expectation,
            "gap": gap,
        }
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
        return cls(
            **tables | {"failures": failures.reset_index(drop=True)}, not_compared=not_compared, notes=notes
        )

    def __repr__(self) -> str:
        return f"<Verdict: {self.status}>"

    @property
    def status(self) -> Literal["passed", "failed", "not checked"]:
        """`not checked` means that nothing failed, but some check could not be made."""
        statuses = set(self.checks["status"])
        return "failed" if "failed" in statuses else "not checked" if "not checked" in statuses else "passed"

    @property
    def passed(self) -> bool:
        """Whether every check was made, and none failed."""
        return self.status == "passed"

    @property
    def failed(self) -> bool:
        """Whether any comparison failed."""
        return self.status == "failed"

    def summary(self) -> str:
        """The verdict in a few lines of text."""
        return wording.summary(self)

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
        return {"status": self.status, **rows, "not_compared": self.not_compared, "notes": self.notes}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Keep the tables in the run's folder, marked with the run's files as they are now."""
        folder = Path(folder)
        names = {name: Path(_FOLDER, f"{name}.parquet") for name in _COLUMNS}
        note_files(folder, "run", [folder / path for path in names.values()])
        marks = {_STAMP: _stamp(folder), _TEXT: json.dumps([self.not_compared, self.notes]).encode()}
        for name, path in names.items():
            table = pa.Table.from_pandas(getattr(self, name), preserve_index=False)
            with atomic_write(folder, path) as file:
                pq.write_table(table.replace_schema_metadata(table.schema.metadata | marks), file)


def stored_verdict(folder: str | os.PathLike[str]) -> Verdict | None:
    """The verdict saved in a run's folder; None if there is none, or the run or scomber has changed since."""
    try:
        tables = {name: pq.ParquetFile(Path(folder, _FOLDER, f"{name}.parquet")).read() for name in _COLUMNS}
        stamp = _stamp(Path(folder))
        not_compared, notes = json.loads((tables["checks"].schema.metadata or {})[_TEXT])
    except (OSError, pa.ArrowException, KeyError, ValueError):
        return None
    if any((table.schema.metadata or {}).get(_STAMP) != stamp for table in tables.values()):
        return None
    return Verdict(
        **{name: table.to_pandas() for name, table in tables.items()}, not_compared=not_compared, notes=notes
    )


def _stamp(folder: Path) -> bytes:
    """A digest of the contents, since an edit may keep a file's size and a copy changes its date."""
    digest = hashlib.sha256(version("scomber").encode())
    for path in (folder / "scenario.yaml", *sorted(folder.glob("*.parquet"))):
        digest.update(os.fsencode(path.name))
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest().encode()
