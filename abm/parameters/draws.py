"""What a fitted scenario carries beside its parameters: draws of them, and the stock's history."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from abm.bundled import SCENARIOS
from abm.errors import InputError
from abm.parameters.section import Problem, Section, key
from abm.parameters.values import Name, Positive, Rate
from abm.parameters.yaml_file import Text
from abm.readers import read_table

_ONLY_FIT = "as fitted"


class ParameterDraws(Section):
    """Sets of parameter values that represent the uncertainty of a fit. Name a CSV file, with the columns `fit`
    (optional), `draw` and one for each dotted key, or a bundled scenario that has draws. These keys are how a stored
    scenario holds that file.
    """

    parameters: list[Name] = key("The dotted scenario keys that are drawn.", min_length=1, max_length=500)
    # A line of text for each draw keeps a stored scenario short, and quick to read.
    fits: dict[Name, list[str]] = key(
        "For each fit, the keys' values, separated by spaces: its point estimate, then one entry for each draw. "
        "The first fit is the scenario's own.",
        min_length=1,
        max_length=10,
    )

    def problems(self) -> Iterator[Problem]:
        for fit, lines in self.fits.items():
            if len(lines) < 2:
                yield ("fits", fit), "has no draws. Give draw 0, the point estimate, and at least one more."
            if not all(len(_numbers(line)) == len(self.parameters) for line in lines):
                yield (
                    ("fits", fit),
                    f"each entry must be {len(self.parameters)} finite numbers, one for each key.",
                )

    def count(self, fit: str | None = None) -> int:
        """The number of draws of a fit, by default the first, without its point estimate."""
        return len(self.fits[fit or next(iter(self.fits))]) - 1

    def values(self, draw: int, fit: str | None = None) -> dict[str, float]:
        """One draw's values by dotted key. Draw 0 is the point estimate."""
        return dict(
            zip(self.parameters, _numbers(self.fits[fit or next(iter(self.fits))][draw]), strict=True)
        )


def _numbers(line: str) -> list[float]:
    try:
        numbers = [float(word) for word in line.split()]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _read_draws(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    path = (given.folder if isinstance(given, Text) else Path()) / given
    path = next((it for it in SCENARIOS.glob("*-draws.csv") if it.name == f"{given}-draws.csv"), path)
    table = read_table(path, ["draw"])
    names = table.texts("fit") if "fit" in table else [_ONLY_FIT] * len(table)
    columns = {name: n for n, name in enumerate(table.columns) if name.lower() not in ("", "fit", "draw")}
    if not columns:
        raise InputError(f"{path}: has no parameters. Add a column for each, named by its dotted key.")
    rows = zip(*(table.numbers(position) for position in columns.values()), strict=True)
    fits: dict[str, list[str]] = {}
    for row, (fit, draw, values) in enumerate(zip(names, table.integers("draw"), rows, strict=True)):
        lines = fits.setdefault(fit, [])
        if draw != len(lines):
            cause = f"{len(lines)} was expected. Number each fit's rows from 0, which is its point estimate."
            raise table.error(row, "draw", cause)
        lines.append(" ".join(map(repr, values)))
    return {"parameters": list(columns), "fits": fits}


DrawsOrFile = Annotated[
    ParameterDraws, BeforeValidator(_read_draws, json_schema_input_type=ParameterDraws | str)
]


class PastStock(Section):
    """A period of the stock's history, which the window study takes as a steady state."""

    recruits_millions: Positive = key("The period's mean year class, at the first age.", unit="millions")
    mean_f: Rate = key("Its annual F, averaged over the ages with half the peak F or more.", unit="1/year")


class History(Section):
    """Year classes and stocks that have occurred, for `scomber window` to contrast. It changes no run.
    Numbers of recruits are multiplied by `recruitment.multiplier`, as the recruitment law's are.
    """

    source: str = key("Where these figures come from, for the methods paragraph.", "")
    ordinary_year_class_millions: Positive = key("An ordinary year class, at the first age.", unit="millions")
    strong_year_classes_millions: dict[Name, Positive] = key(
        "Strong year classes by name, each compared with the ordinary one.",
        {},
        unit="millions",
        max_length=10,
    )
    stocks: dict[Name, PastStock] = key(
        "Periods by name, each compared with the last one listed.", {}, max_length=10
    )
    length_sd_cm: list[Positive] = key(
        "The s.d. of observed mean lengths about the fitted model, from the first age on; the last value serves for "
        "older fish. It sets how many years a field test of growth needs.",
        [],
        unit="cm",
    )

    def problems(self) -> Iterator[Problem]:
        if len(self.stocks) == 1:
            yield ("stocks",), "has one period, with nothing to compare it to. Add another."
