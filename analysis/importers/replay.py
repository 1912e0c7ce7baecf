"""The scenario that replays an assessment, and how closely it does."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from abm.readers import write_csv
from abm.scenario.load import load_scenario
from analysis.importers.assessment import Assessment
from analysis.importers.inputs import Taken
from analysis.importers.series import Array
from analysis.importers.units import warn

# Assessments print about four digits, so a smaller gap is their rounding.
_ROUNDING = 1e-3
_M_TOLERANCE_PER_YEAR = 0.03


def write_tables(stock: Assessment, folder: Path) -> None:
    folder.mkdir()
    full_f = stock.f.max(axis=1)
    for name, column, table in (
        ("numbers", "numbers_millions", stock.numbers_millions),
        ("f", "f_per_year", stock.f),
        ("selectivity", "selectivity", selectivity(stock)),
        ("m", "m_per_year", stock.m),
        ("maturity", "mature_fraction", stock.maturity),
        ("january_weight", "weight_kg", stock.january_weight_kg),
        ("spawning_weight", "weight_kg", stock.spawning_weight_kg),
        ("catch_weight", "weight_kg", stock.catch_weight_kg),
        ("f_before_spawning", "share", stock.f_before_spawning),
        ("m_before_spawning", "share", stock.m_before_spawning),
    ):
        write_csv(
            folder / f"{name}.csv",
            (
                {"year": stock.years[row], "age": stock.ages[col], column: _tidy(value)}
                for (row, col), value in np.ndenumerate(table)
            ),
        )
    for name, column, values in (
        ("recruits", "numbers_millions", stock.numbers_millions[:, 0]),
        ("full_f", "f_per_year", full_f),
    ):
        write_csv(
            folder / f"{name}.csv",
            ({"year": y, column: _tidy(v)} for y, v in zip(stock.years, values, strict=True)),
        )


def selectivity(stock: Assessment) -> Array:
    """F at age over the year's highest. A year without fishing selects every age."""
    highest = stock.f.max(axis=1, keepdims=True)
    return np.asarray(np.divide(stock.f, highest, out=np.ones_like(stock.f), where=highest > 0))


def replay_yaml(stock: Assessment, name: str, taken: Sequence[Taken], finding: str) -> str:
    sources = [f"  {each.quantity}: {each.source}{f', in {each.unit}' * bool(each.unit)}" for each in taken]
    origin = "the assessment's" if stock.fitted else "cohort analysis's"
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
"""


def measure_departure(stock: Assessment, folder: Path) -> tuple[str, dict[str, float]]:
    """Run the written scenario through the cohort equations, and set it beside the numbers it came from."""
    from analysis.cohort import project

    replay = project(load_scenario(folder / "scenario.yaml"))
    numbers = replay.cohorts.pivot(index="year", columns="age", values="numbers_millions").to_numpy()
    ssb_t, imported_t = replay.annual["ssb_t"].to_numpy(), stock.ssb_t()
    numbers_gap, ssb_gap = _gap(numbers, stock.numbers_millions), _gap(ssb_t, imported_t)
    write_csv(
        folder / "departure.csv",
        (
            {
                "year": year,
                "imported_ssb_t": _tidy(imported_t[row]),
                "replayed_ssb_t": _tidy(ssb_t[row]),
                "largest_gap_in_numbers": _tidy(numbers_gap[row].max()),
            }
            for row, year in enumerate(stock.years)
        ),
    )
    gaps = {
        "numbers_median": float(np.median(numbers_gap[1:, 1:])),
        "numbers_largest": float(numbers_gap.max()),
        "ssb_median": float(np.median(ssb_gap[1:])),
        "ssb_largest": float(ssb_gap.max()),
    }
    if gaps["numbers_largest"] < _ROUNDING:
        within = max(gaps["numbers_largest"], 1e-12)
        return f"The replay returns the imported numbers at age within {within:.1e}.", gaps
    return (
        f"The replay departs from the imported numbers at age by a median of {gaps['numbers_median']:.1%} "
        f"(at most {gaps['numbers_largest']:.1%}), and from their SSB by a median of {gaps['ssb_median']:.1%} "
        f"(at most {gaps['ssb_largest']:.1%}, in {stock.years[int(ssb_gap.argmax())]}). "
        f"{_cause(stock, only_oldest=bool(numbers_gap[:, :-1].max() < _ROUNDING))}"
    ), gaps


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
