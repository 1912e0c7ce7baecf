"""What a study found, as its command prints it and as its folder keeps it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.plots.page import Check

_FILE = "summary.json"


@dataclass(frozen=True)
class Outcome:
    findings: list[str]
    rows: list[dict[str, Any]]  # the main table
    failures: list[str] = field(default_factory=list)  # runs or checks
    reconciliation: list[str] = field(default_factory=list)  # the verdict, then a line on each run checked

    @classmethod
    def of(
        cls, findings: list[str], table: pd.DataFrame, failures: list[str], reconciled: Check
    ) -> "Outcome":
        failed = [reconciled.headline] if reconciled.passed is False else []
        return cls(findings, plain_rows(table), failures + failed, [reconciled.headline, *reconciled.details])

    def save(self, folder: Path) -> None:
        (folder / _FILE).write_text(
            json.dumps(asdict(self), indent=2, allow_nan=False) + "\n", encoding="utf-8"
        )

    @classmethod
    def load(cls, folder: Path) -> "Outcome":
        return cls(**json.loads((folder / _FILE).read_text(encoding="utf-8")))


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """With None for a missing value, since JSON has no NaN."""
    rows = table.astype(object).to_dict("records")
    return [{str(name): None if pd.isna(value) else value for name, value in row.items()} for row in rows]
