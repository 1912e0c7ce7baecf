"""The papers that `scomber reproduce` knows, by name."""

import importlib

from abm.errors import InputError
from abm.parameters.section import suggest
from abm.readers.text import quoted
from analysis.published.rows import Row

PAPERS = ("overholtz-1988", "lett-marshall-1978", "lett-1980", "ouellet-1987", "hamre-1978")


def find_papers(names: list[str]) -> list[str]:
    """The papers that the names stand for, or all of them. A first author alone will do."""
    found = []
    for name in names:
        matches = [paper for paper in PAPERS if f"{paper}-".startswith(f"{name.lower()}-")]
        if not matches:
            raise InputError(f"{quoted(name)} is not a paper that can be reproduced. {suggest(name, PAPERS)}")
        found += matches
    return list(dict.fromkeys(found or PAPERS))


def rows_of(paper: str) -> list[Row]:
    rows: list[Row] = importlib.import_module(f"analysis.published.{paper.replace('-', '_')}").rows()
    return rows
