"""What a run found, in plain words. With replicates, each figure is that of the median or the mean replicate."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.output.reader import Run
from analysis.plots.agreement import GAP_PARTS, gap_percent
from analysis.plots.bands import BAND
from analysis.plots.labels import age_name, zone_name
from analysis.plots.page import number_text
from analysis.plots.summaries import (
    ages_in_window,
    contingents,
    m2_by_predator,
    seasonal_round,
    year_classes,
)
from analysis.reconcile import Verdict

_ONE_FISH_MILLIONS = 1e-6


def findings(run: Run, verdict: Verdict) -> list[str]:
    parts = (
        _stock,
        _extinction,
        _losses,
        _shortfalls,
        _predation,
        _window,
        _zones,
        _contingents,
        _predator_stocks,
    )
    return [sentence for part in parts for sentence in part(run)] + list(_gap(verdict))


def _t(tonnes: float) -> str:
    return "under 1 t" if 0 < tonnes < 1 else f"{number_text(tonnes)} t"


def _year(year: Any) -> str:
    return str(year) if year >= 1000 else f"year {year}"


def _stock(run: Run) -> Iterator[str]:
    by_year = run.annual.groupby("year")["ssb_t"]
    ssb, (first, last) = by_year.median(), (run.scenario.years.first, run.scenario.years.last)
    subject = "Spawning stock biomass (SSB)" if run.replicates == 1 else "Median spawning stock biomass (SSB)"
    if first == last:
        text = f"{subject} is {_t(ssb[first])} in {_year(first)}."
    elif _t(ssb.min()) == _t(ssb.max()):
        text = f"{subject} stays at {_t(ssb[first])} from {_year(first)} to {_year(last)}."
    else:
        text = f"{subject} goes from {_t(ssb[first])} in {_year(first)} to {_t(ssb[last])} in {_year(last)}."
        turns = [
            f"{word} in {_year(year)} ({_t(ssb[year])})"
            for word, year in (("highest", first + int(ssb.argmax())), ("lowest", first + int(ssb.argmin())))
            if _t(ssb[year]) not in (_t(ssb[first]), _t(ssb[last]))
        ]
        text += f" It is {' and '.join(turns)}." if turns else ""
    low, high = (_t(by_year.quantile(share)[last]) for share in BAND)
    if low != high:
        text += (
            f" In {_year(last)}, the middle 90% of the {run.replicates} replicates run from {low} to {high}."
        )
    yield text


def _extinction(run: Run) -> Iterator[str]:
    left = run.cohorts.groupby(["replicate", "year"])["survivors_millions"].sum().unstack("year")
    gone = left < _ONE_FISH_MILLIONS
    for_good = gone.iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]
    if count := int(for_good.iloc[:, -1].sum()):
        where = f" in {count} of the {run.replicates} replicates, the first" if run.replicates > 1 else ""
        yield f"The stock is down to less than one fish{where} by the end of {_year(for_good.any().idxmax())}."


def _losses(run: Run) -> Iterator[str]:
    caught, eaten = run.annual["catch_t"].mean(), run.annual["eaten_t"].mean()
    fleets = f"The catch averages {_t(caught)} a year" if caught else "Nothing is caught"
    yield f"{fleets}, and predators eat {_t(eaten)} a year." if eaten else f"{fleets}."


def _shortfalls(run: Run) -> Iterator[str]:
    for table, who, target in ((run.fleets, "fleet", "quota"), (run.predators, "predator", "ration")):
        for name, rows in table.groupby(who, sort=False):
            if len(short := rows[rows["shortfall_t"] > 0]):
                share = short["shortfall_t"].sum() / short["target_t"].sum()
                years = "years" if run.replicates == 1 else "years of all the replicates"
                yield (
                    f"The {who} “{name}” cannot take its {target} in {len(short):,} of the {len(rows):,} {years}, "
                    f"first in {_year(short['year'].min())}. "
                    f"In those years it falls {number_text(100 * share, 2)}% short."
                )


def _predation(run: Run) -> Iterator[str]:
    if run.annual["eaten_t"].any():
        m2 = m2_by_predator(run).sum(axis=1)
        age = m2.index[int(m2.round(9).argmax())]
        text = f"M2 averages {number_text(m2[age], 2)} a year at "
        alike = m2.min() > 0.99 * m2.max()
        text += (
            "every age." if alike else f"age {age_name(run.scenario, age)}, on which predation falls hardest."
        )
        eaten_t = run.predators.groupby("predator", sort=False)["taken_t"].sum()
        if len(eaten_t) > 1 and eaten_t.max() > 1.02 * eaten_t.nlargest(2).iloc[1]:
            text += f" The predator “{eaten_t.idxmax()}” eats most: {eaten_t.max() / eaten_t.sum():.0%} of the weight."
        yield text


def _window(run: Run) -> Iterator[str]:
    classes = year_classes(run).sort_values("recruits_millions")
    if classes.empty or not classes["days_in_window"].any():
        return
    days, scenario = classes["days_in_window"], run.scenario
    oldest = run.cohorts.loc[run.cohorts["age"] == scenario.ages[-1], "days_in_window"]
    to_end = (
        f", up to the end of age {ages_in_window(run)[-1]}, when some are still in it"
        if oldest.max() >= 1
        else ""
    )
    text = (
        f"From age {scenario.ages[0]}, a surviving fish spends {days.mean():,.0f} days on average "
        f"in the predation window, at {scenario.stock.predation_window_cm:g} cm or less{to_end}."
    )
    third = len(classes) // 3
    if (
        third
        and np.ptp(days) >= 1
        and classes["recruits_millions"].max() > 1.1 * classes["recruits_millions"].min()
    ):
        text += (
            f" That is {days.iloc[:third].mean():,.0f} days in the third of the year classes with the fewest recruits "
            f"and {days.iloc[-third:].mean():,.0f} in the third with the most."
        )
    yield text


def _zones(run: Run) -> Iterator[str]:
    if len(run.scenario.zones) > 1:
        mature = seasonal_round(run)["mature"].unstack("zone")
        shares = mature.div(mature.sum(axis=1), axis=0).mean().nlargest(3).dropna()
        if places := [
            f"{zone_name(run.scenario, str(zone))} ({share:.0%})" for zone, share in shares.items() if share
        ]:
            yield f"The zones where mature fish spend most of their time: {', '.join(places)}."


def _contingents(run: Run) -> Iterator[str]:
    if len(run.scenario.contingents) > 1 and len(run.scenario.year_range) > 1:
        biomass = contingents(run).groupby(["year", "contingent"])["biomass_t"].sum().unstack("contingent")
        shares = biomass.div(biomass.sum(axis=1), axis=0).dropna()
        if len(shares) > 1:
            name = (shares.iloc[-1] - shares.iloc[0]).idxmin()
            yield (
                f"The contingent “{name}” is {shares[name].iloc[0]:.0%} of the biomass in {_year(shares.index[0])} "
                f"and {shares[name].iloc[-1]:.0%} in {_year(shares.index[-1])}."
            )


def _predator_stocks(run: Run) -> Iterator[str]:
    for name, rows in run.predator_stocks.groupby("predator", sort=False):
        biomass = rows.groupby("year")["biomass_t"].median()
        ends = [f"{_t(biomass[year])} in {_year(year)}" for year in dict.fromkeys(biomass.index[[0, -1]])]
        yield f"The biomass of the predator “{name}” is {' and '.join(ends)}."


def _gap(verdict: Verdict) -> Iterator[str]:
    percent = gap_percent(verdict)
    if "ssb_t" not in percent.index:
        return
    gap, classic = percent.T["ssb_t"], "The classic model (one zone, yearly steps, one mean fish an age)"
    if abs(gap["gap"]) < 0.1:
        yield f"{classic} gives a mean SSB within 0.1% of the agents'."
    else:
        chief = str((gap[list(GAP_PARTS)] * np.sign(gap["gap"])).idxmax())
        yield (
            f"{classic} gives a mean SSB {abs(gap['gap']):.1f}% {'below' if gap['gap'] > 0 else 'above'} the agents'. "
            f"The largest part of that gap, {abs(gap[chief]):.1f} points, comes from {GAP_PARTS[chief].lower()}"
            + ("; other parts offset it." if abs(gap[chief]) > 1.05 * abs(gap["gap"]) else ".")
        )
