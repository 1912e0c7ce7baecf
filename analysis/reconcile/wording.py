"""A verdict in a few lines."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.cohort.arrays import ratio
from analysis.reconcile.checks import EXACT, UNDERFLOW
from analysis.reconcile.classic import PARTS
from analysis.reconcile.expectation import CHECKS

if TYPE_CHECKING:
    from analysis.reconcile.verdict import Verdict

_LABELS = {
    "annual.biomass_t": "biomass",
    "annual.ssb_t": "SSB",
    "annual.spawners_t": "spawners",
    "annual.recruits_millions": "recruits",
    "annual.catch_t": "catch",
    "annual.eaten_t": "eaten",
    "cohorts.m2": "M2",
}
_SHOWN_FAILURES = 6
LOOSE_TOLERANCE = 0.1  # a median above this could hide a fault


def agreement(expectation: pd.DataFrame) -> pd.DataFrame:
    """For each quantity, the greatest difference and the median and widest tolerance.

    Each is a share of the year's expected value; for a quantity by age, of its value at the age where it is greatest.
    """
    by_year = (
        expectation["expected"].abs().groupby([expectation[key] for key in ("quantity", "replicate", "year")])
    )
    scale = by_year.transform("max")
    shares = pd.DataFrame(
        {
            "difference": (expectation["agents"] - expectation["expected"]).abs(),
            "tolerance": expectation["tolerance"],
        }
    ).div(scale, axis=0)
    widest = (
        shares[scale > UNDERFLOW / EXACT]
        .groupby([expectation[key] for key in ("quantity", "replicate", "year")], sort=False)
        .max()
    )
    return (
        widest.groupby("quantity", sort=False)
        .agg(
            greatest_difference=("difference", "max"),
            median_tolerance=("tolerance", "median"),
            widest_tolerance=("tolerance", "max"),
        )
        .reset_index()
    )


def mean_gap(gap: pd.DataFrame) -> pd.DataFrame:
    """The agents less the classic model, and its parts, as shares of the agents' mean over all years."""
    sums = gap.groupby("quantity", sort=False)[["agents", "classic", *PARTS]].sum()
    sums = sums[sums["agents"] > 0]
    parts = {"gap": sums["agents"] - sums["classic"]} | {part: sums[part] for part in PARTS}
    return pd.DataFrame(
        {name: ratio(part, sums["agents"]) for name, part in parts.items()}, sums.index
    ).reset_index()


def summary(verdict: "Verdict") -> str:
    checks, failures = verdict.checks, verdict.failures
    headline = {"passed": "passed", "failed": "FAILED", "not checked": "NOT CHECKED in full"}[verdict.status]
    accounts, expected = (checks[checks["level"] == level] for level in (1, 2))
    lines = [f"Reconciliation {headline}.", f"1. Accounts: {_outcome(accounts)}, to a relative 1e-9."]
    lines += _indented(_skipped(accounts))
    if verdict.expectation.empty:
        reason = expected.loc[expected["check"].isin(CHECKS), "tolerance"].iloc[0]
        lines.append(f"2. Expectation: not checked, as {reason}.")
        if len(made := expected[expected["cells"] > 0]):
            lines += _indented([f"Checked all the same ({made['check'].iloc[0]}): {_outcome(made)}."])
        lines.append("3. The classic model's gap: not measured, for the same reason.")
    else:
        lines.append(f"2. Expectation: {_outcome(expected)}, each to its own tolerance.")
        lines += _agreement_lines(verdict.expectation) + _indented(_skipped(expected) + verdict.notes)
        lines += _gap_lines(verdict.gap) if len(verdict.gap) else []
    lines += ["Not compared:", *_indented(verdict.not_compared)] if verdict.not_compared else []
    if len(failures):
        # A fault spreads to later years and other quantities, so the earliest of each quantity tell the most.
        failures = failures.sort_values("expected", key=pd.notna, kind="stable")  # damaged rows come first
        firsts = failures.drop_duplicates(["level", "quantity", "fault"]).head(_SHOWN_FAILURES)
        lines += ["The first failures:", *(f"   {failure_text(row)}" for row in firsts.to_dict("records"))]
    return "\n".join(lines)


def _skipped(checks: pd.DataFrame) -> list[str]:
    skipped = checks[checks["status"] == "not checked"].drop_duplicates("tolerance")
    return [
        f"Not checked ({name}), as {why}."
        for name, why in zip(skipped["check"], skipped["tolerance"], strict=True)
    ]


def _indented(sentences: list[str]) -> list[str]:
    return [textwrap.fill(it, 110, initial_indent="   ", subsequent_indent="     ") for it in sentences]


def _outcome(checks: pd.DataFrame) -> str:
    cells, failed = checks["cells"].sum(), checks["failures"].sum()
    return f"{failed:,} of {cells:,} comparisons FAIL" if failed else f"all {cells:,} comparisons hold"


def _share(share: float) -> str:
    if not share < 10:
        return "unbounded" if share > 0 else "-"
    if share >= 1e-5:
        return f"{100 * share:.2g}%" if share < 0.995 else f"{share:,.0%}"
    return (
        "1e-9"
        if np.isclose(share, EXACT, rtol=1e-3, atol=0)
        else f"{share:.0e}".replace("e-0", "e-")
        if share
        else "0"
    )


def _row(label: str, *cells: str) -> str:
    return f"   {label:<8}" + "".join(f"{cell:>21}" for cell in cells)


def _agreement_lines(expectation: pd.DataFrame) -> list[str]:
    table = agreement(expectation).set_index("quantity")
    table = table.loc[[quantity for quantity in _LABELS if quantity in table.index]]
    lines = [_row("", "greatest difference", "median tolerance", "widest tolerance")]
    lines += [_row(_LABELS[str(name)], *map(_share, row)) for name, row in table.iterrows()]
    if (table["median_tolerance"] > LOOSE_TOLERANCE).any():
        lines.append("   Tolerances this wide could hide a fault. Raise agents_per_cohort to narrow them.")
    return lines


def _gap_lines(gap: pd.DataFrame) -> list[str]:
    table = mean_gap(gap).set_index("quantity").drop(columns="sampling")
    table = table[table.index != "recruits_millions"]
    title = "3. The agents less the classic model (mean fish, one zone, annual), over all years"
    if (table.abs() < 0.0005).all(axis=None):
        return [f"{title}: under 0.05%."]
    lines = [
        f"{title}; a finding, not a test.",
        _row("", "gap, % of agents", "from spread of size", "from space", "from season"),
    ]
    return lines + [
        _row(_LABELS[f"annual.{name}"], *(f"{round(s, 3) + 0:+.1%}" for s in row))
        for name, row in table.iterrows()
    ]


def failure_text(row: dict[Any, Any]) -> str:
    place = [f"{key} {row[key]}" for key in ("year", "age") if pd.notna(row[key])]
    place += [row["where"]] * bool(row["where"]) + [f"replicate {row['replicate']}"]
    text = f"Level {row['level']}: {row['quantity']} {row['fault']} ({', '.join(place)})"
    if np.isnan(row["expected"]):
        return text
    return f"{text}: {row['found']:.10g} against {row['expected']:.10g}, tolerance {row['tolerance']:.2g}"
