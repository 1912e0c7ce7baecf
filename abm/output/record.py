"""A folder's record, such as run.json: what made the folder, and whether that finished."""

import json
from pathlib import Path
from typing import Any

Record = dict[str, Any]


def finished_record(folder: Path, kind: str) -> Record:
    record: Record = json.loads((folder / f"{kind}.json").read_text())
    return record
