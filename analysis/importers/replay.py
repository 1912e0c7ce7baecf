"""The scenario that replays an assessment, and how closely it does."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abm.parameters.yaml_file import parse_yaml
from abm.readers import csv_text
from abm.readers.series import Array
from abm.readers.text import warn
from abm.scenario.load import load_scenario
from analysis.importers.assessment import Assessment
from analysis.importers.inputs import Provenance
from analysis.importers.magnitudes import median_ratio

# Assessments print about four digits, so a smaller gap is their rounding.
_ROUNDING = 1e-3
_M_TOLERANCE_PER_YEAR = 0.03


@dataclass(frozen=True)
class Departure:
    """How far the replay is from the imported stock: in words, as relative gaps, and by year."""

    finding: str
    gaps: dict[str, float | None]
    by_year: list[dict[str, float]]


def _tables(stock: Assessment) -> dict[str, tuple[str, Array]]:
    """Each file's column of values and its table, by year or by year and age."""
    tables = {
        "numbers": ("numbers_millions", stock.numbers_millions),
        "f": ("f_per_year", stock.f),
        "selectivity": ("selectivity", selectivity(stock)),
        "m": ("m_per_year", stock.m),
        "maturity": ("mature_fraction", stock.maturity),
        "january_weight": ("weight_kg", stock.january_weight_kg),
        "spawning_weight": ("weight_kg", stock.spawning_weight_kg),
        "catch_weight": ("weight_kg", stock.catch_weight_kg),
        "f_before_spawning": ("share", stock.f_before_spawning),
        "m_before_spawning": ("share", stock.m_before_spawning),
        "recruits": ("numbers_millions", stock.numbers_millions[:, 0]),
        "full_f": ("f_per_year", stock.f.max(axis=1)),
    }
    if stock.landed_fraction is not None:
        tables["landed_fraction"] = ("landed_fraction", stock.landed_fraction)
    return {f"tables/{name}.csv": content for name, content in tables.items()}


def table_files(stock: Assessment) -> dict[str, str]:
    """The text of each long table that the replay reads, by its path."""
    axes = (("year", stock.years), ("age", stock.ages))
    return {
        file: csv_text(
            {axis: labels[n] for (axis, labels), n in zip(axes, index, strict=False)} | {column: _tidy(value)}
            for index, value in np.ndenumerate(table)
        )
        for file, (column, table) in _tables(stock).items()
    }


def selectivity(stock: Assessment) -> Array:
    """F at age over the year's highest. A year without fishing selects every age."""
    highest = stock.f.max(axis=1, keepdims=True)
    return np.asarray(np.divide(stock.f, highest, out=np.ones_like(stock.f), where=highest > 0))


def replay_yaml(stock: Assessment, name: str, provenance: Sequence[Provenance], finding: str) -> str:
    sources = [
        f"  {each.quantity}: {each.source}{f', in {each.unit}' * bool(each.unit)}" for each in provenance
    ]
    origin = "the assessment's" if stock.fitted else "cohort analysis's"
    landed = "    landed_fraction: tables/landed_fraction.csv  # by weight\n" * (
        stock.landed_fraction is not None
    )
    return f"""\
# A replay of {origin} recruits and F, in one zone, with every fish of an age alike.
#
{comment(["Imported from:", *sources])}
format: 1
name: {yaml_string(name)}
description: {yaml_string(finding)}
years: {{first: {stock.years[0]}, last: {stock.years[-1]}}}
steps_per_year: 12
agents_per_cohort: 1000  # the fraction mature is met to one agent's share

stock:
  ages: {{first: {stock.ages[0]}, last: {stock.ages[-1]}, plus_group: {str(stock.plus_group).lower()}}}
  numbers_millions: {yaml_list(stock.numbers_millions[0])}
  # Assumed: mackerel's (Lett & Marshall 1978). It sets the lengths, and nothing else in this replay.
  length_weight: {{a_kg: 2.908e-6, b: 3.384}}
  m1_per_year: tables/m.csv  # all of the assessment's M, predation included: add no predators to it
  ssb_census:
    share_of_f: tables/f_before_spawning.csv
    share_of_m: tables/m_before_spawning.csv
    weight_kg: tables/spawning_weight.csv

growth: {{law: weight_at_age, weight_kg: tables/january_weight.csv}}
maturity: {{law: at_age, fraction: tables/maturity.csv, reversible: true}}  # follows the table down as well as up
recruitment: {{law: series, numbers_millions: tables/recruits.csv}}

fleets:
  all:  # F at age is the product of these two
    harvest: {{law: fishing_mortality, f_per_year: tables/full_f.csv}}
    selectivity: {{law: at_age, values: tables/selectivity.csv}}
    catch_weight_kg: tables/catch_weight.csv
{landed}"""


def measure_departure(stock: Assessment) -> Departure:
    """Run the replay through the cohort equations, and compare it with the numbers and catch that it came from."""
    from analysis.cohort import project

    tables = {
        file: dict(zip(stock.years, table.tolist(), strict=True))
        for file, (_, table) in _tables(stock).items()
    }

    def with_tables(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: with_tables(item) for key, item in value.items()}
        return tables.get(value, value) if isinstance(value, str) else value

    replay = project(load_scenario(with_tables(yaml_keys(replay_yaml(stock, "replay", [], "")))))
    numbers = replay.cohorts.pivot(index="year", columns="age", values="numbers_millions").to_numpy()
    ssb_t, catch_t = (replay.annual[column].to_numpy() for column in ("ssb_t", "catch_t"))
    imported_ssb_t = stock.ssb_t()
    reported_t = stock.total_catch_t if np.isnan(stock.catch_at_age_t).all() else stock.catch_at_age_t
    numbers_gap, ssb_gap = _gap(numbers, stock.numbers_millions), _gap(ssb_t, imported_ssb_t)
    catch_gap = np.where(np.isnan(reported_t), np.nan, _gap(catch_t, reported_t))
    has_catch = not np.isnan(catch_gap).all()
    columns = {
        "imported_ssb_t": imported_ssb_t,
        "replayed_ssb_t": ssb_t,
        "largest_gap_in_numbers": numbers_gap.max(axis=1),
        "imported_catch_t": reported_t,
        "replayed_catch_t": catch_t,
    }
    return Departure(
        f"{_numbers_finding(stock, numbers_gap, ssb_gap)} {_catch_finding(stock, catch_gap)}",
        {
            "numbers_median": float(np.median(numbers_gap[1:, 1:])),
            "numbers_largest": float(numbers_gap.max()),
            "ssb_median": float(np.median(ssb_gap[1:])),
            "ssb_largest": float(ssb_gap.max()),
            "catch_median": float(np.nanmedian(catch_gap)) if has_catch else None,
            "catch_largest": float(np.nanmax(catch_gap)) if has_catch else None,
        },
        [
            {"year": year} | {name: _tidy(values[row]) for name, values in columns.items()}
            for row, year in enumerate(stock.years)
        ],
    )


def _numbers_finding(stock: Assessment, numbers_gap: Array, ssb_gap: Array) -> str:
    if numbers_gap.max() < _ROUNDING:
        return f"The replay returns the imported numbers at age within {max(numbers_gap.max(), 1e-12):.1e}."
    return (
        f"The replay departs from the imported numbers at age by a median of {np.median(numbers_gap[1:, 1:]):.1%} "
        f"(at most {numbers_gap.max():.1%}), and from their SSB by a median of {np.median(ssb_gap[1:]):.1%} "
        f"(at most {ssb_gap.max():.1%}, in {stock.years[int(ssb_gap.argmax())]}). "
        f"{_cause(stock, only_oldest=bool(numbers_gap[:, :-1].max() < _ROUNDING))}"
    )


def _catch_finding(stock: Assessment, gap: Array) -> str:
    if np.isnan(gap).all():
        return "The files give no catch to compare with the replay's."
    if np.nanmax(gap) < _ROUNDING:
        finding = f"It returns the weight of the reported catch within {max(np.nanmax(gap), 1e-12):.1e}."
    else:
        finding = (
            f"The weight of its catch departs from the reported catch by a median of {np.nanmedian(gap):.1%} "
            f"(at most {np.nanmax(gap):.1%}, in {stock.years[int(np.nanargmax(gap))]})"
            f".{' Part or all of that is the residual of the fit itself.' * stock.fitted}"
        )
    ratio = median_ratio(stock.catch_at_age_t, stock.total_catch_t)
    if abs(ratio - 1) > 0.01:
        finding += (
            f" The catch at age times its weights is typically {ratio:.0%} of the total that the files give."
        )
    return finding


def _gap(ours: Array, theirs: Array) -> Array:
    """Relative difference; fish where none were imported count as 100%."""
    return np.asarray(
        np.divide(np.abs(ours - theirs), theirs, out=(ours > 0).astype(float), where=theirs > 0)
    )


def _cause(stock: Assessment, only_oldest: bool) -> str:
    if not stock.fitted:
        return "Where an old age has no catch, cohort analysis cannot see the fish that survive into it."
    if only_oldest and not stock.plus_group:
        return "Only the oldest age differs, so it is probably a plus group: leave out --no-plus-group."
    if only_oldest:
        return (
            "Only the plus group differs: the replay fills it with survivors, whereas VPA and XSA size it from "
            "each year's catch. If the oldest age is no plus group, add --no-plus-group."
        )
    last = -1 if stock.plus_group else None
    later = stock.numbers_millions[1:, 1:last]
    earlier, assumed = (table[:-1, : later.shape[1]] for table in (stock.numbers_millions, stock.m))
    known = (later > 0) & (earlier > 0)
    implied = np.log(earlier[known] / later[known]) - stock.f[:-1, : later.shape[1]][known]
    if known.any() and abs(np.median(implied - assumed[known])) > _M_TOLERANCE_PER_YEAR:
        warn(
            f"the fitted numbers and F imply an M of about {np.median(implied):.2f} a year, but the M imported is "
            f"about {np.median(assumed[known]):.2f}. If the fit used another M, give it with --m"
        )
    return "The numbers do not follow from F and M alone: the fit has process error, or used another M."


def _tidy(value: float) -> float:
    """Without the digits that a change of unit leaves behind, as in 0.30000000000000004."""
    return float(f"{value:.14g}")


def yaml_keys(text: str) -> Any:
    return parse_yaml(text, "the imported scenario", Path()).plain()


def yaml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def yaml_list(values: Iterable[float]) -> str:
    return str([_tidy(value) for value in values])


def comment(paragraphs: Iterable[str]) -> str:
    """YAML comment lines, which no line break in a file's name can escape."""
    printable = ("".join(char if char.isprintable() else "?" for char in text) for text in paragraphs)
    return "\n".join(
        f"# {line}" for text in printable for line in textwrap.wrap(text, 108, break_on_hyphens=False)
    )
