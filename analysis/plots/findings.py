"""A run's main results, in sentences. With replicates, each number is a median or a mean over them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.output.reader import Run
from abm.processes.recruitment import RecruitSeries
from abm.readers.dates import date_text
from analysis.plots.agreement import GAP_PARTS, gap_percent
from analysis.plots.bands import BAND
from analysis.plots.labels import age_name, zone_name
from analysis.plots.lengths import mean_length_cm
from analysis.plots.page import number_text
from analysis.plots.summaries import (
    ages_in_window,
    apical_mortality,
    contingents,
    crossings,
    followed_agents,
    length_frequencies,
    m2_by_predator,
    seasonal_round,
    seasonal_sizes,
    year_classes,
    zone_environment,
)
from analysis.projection import projection_start
from analysis.reconcile import Verdict

_ONE_FISH_MILLIONS = 1e-6


def findings(run: Run, verdict: Verdict) -> list[str]:
    """The sentences that open a run's report."""
    topics = (
        _projection,
        _stock,
        _extinction,
        _removals,
        _shortfalls,
        _predation,
        _lengths_taken,
        _window,
        _crossing_paths,
        _condition,
        _temperature,
        _zones,
        _contingents,
        _predator_stocks,
    )
    return [sentence for topic in topics for sentence in topic(run)] + list(_classic_model(verdict))


def _t(tonnes: float) -> str:
    return "under 1 t" if 0 < tonnes < 1 else f"{number_text(tonnes)} t"


def _year(year: Any) -> str:
    return str(year) if year >= 1000 else f"year {year}"


def _projection(run: Run) -> Iterator[str]:
    scenario, start = run.scenario, projection_start(run.scenario)
    if start == scenario.years.first:
        law = scenario.recruitment
        source = "is assumed" if isinstance(law, RecruitSeries) else f"is simulated (law “{law.law}”)"
        yield (
            f"This run is a projection from the initial population of {_year(start)}, and not an estimate of the "
            f"stock's history. Recruitment {source}, so a year's values are not those observed in that year."
        )
    elif start is not None:
        yield (
            f"Recruitment is given year by year up to {_year(start - 1)}. From {_year(start)} the run is a "
            "projection, which the figures shade in grey."
        )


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
        extremes = [
            f"{word} in {_year(year)} ({_t(ssb[year])})"
            for word, year in (("highest", first + int(ssb.argmax())), ("lowest", first + int(ssb.argmin())))
            if _t(ssb[year]) not in (_t(ssb[first]), _t(ssb[last]))
        ]
        text += f" It is {' and '.join(extremes)}." if extremes else ""
    low, high = (_t(by_year.quantile(share)[last]) for share in BAND)
    if low != high:
        text += (
            f" In {_year(last)}, the 5th and 95th percentiles of the {run.replicates} replicates are {low} and "
            f"{high}. That range covers random variation only, and not uncertainty in the parameters."
        )
    yield text


def _extinction(run: Run) -> Iterator[str]:
    left = run.cohorts.groupby(["replicate", "year"])["survivors_millions"].sum().unstack("year")
    gone = left < _ONE_FISH_MILLIONS
    for_good = gone.iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]
    if count := int(for_good.iloc[:, -1].sum()):
        where = f" in {count} of the {run.replicates} replicates, the first" if run.replicates > 1 else ""
        yield f"The stock falls below one fish{where} by the end of {_year(for_good.any().idxmax())}."


def _removals(run: Run) -> Iterator[str]:
    caught, eaten = run.annual["catch_t"].mean(), run.annual["eaten_t"].mean()
    text = "Nothing is caught."
    if caught:
        text = (
            f"The catch averages {_t(caught)} per year. Annual fishing mortality (F) at the most heavily fished age "
            f"averages {number_text(apical_mortality(run)['f'].mean(), 2)}."
        )
    yield f"{text} Predators consume {_t(eaten)} per year on average." if eaten else text


def _shortfalls(run: Run) -> Iterator[str]:
    years = "years" if run.replicates == 1 else "years of all the replicates"
    for table, who, target in ((run.fleets, "fleet", "quota"), (run.predators, "predator", "ration")):
        for name, rows in table.groupby(who, sort=False):
            if len(short := rows[rows["shortfall_t"] > 0]):
                share = short["shortfall_t"].sum() / short["target_t"].sum()
                yield (
                    f"The {who} “{name}” cannot take its {target} in {len(short):,} of the {len(rows):,} {years}, "
                    f"first in {_year(short['year'].min())}. "
                    f"In those years it falls {number_text(100 * share, 2)}% short."
                )
            if len(over := rows[(rows["target_t"] > 0) & (rows["taken_t"] > 1.001 * rows["target_t"])]):
                excess = over["taken_t"].sum() / over["target_t"].sum() - 1
                yield (
                    f"The {who} “{name}” takes more than its {target} in {len(over):,} of the {len(rows):,} {years}, "
                    f"by {number_text(100 * excess, 2)}%, because your code changed the fish after its rate was set."
                )


def _predation(run: Run) -> Iterator[str]:
    if run.annual["eaten_t"].any():
        m2 = m2_by_predator(run).sum(axis=1)
        age = m2.index[int(m2.round(9).argmax())]
        text = f"Predation mortality (M2) averages {number_text(m2[age], 2)} per year at "
        alike = m2.min() > 0.99 * m2.max()
        text += "every age." if alike else f"age {age_name(run.scenario, age)}, where it is highest."
        eaten_t = run.predators.groupby("predator", sort=False)["taken_t"].sum()
        if len(eaten_t) > 1 and eaten_t.max() > 1.02 * eaten_t.nlargest(2).iloc[1]:
            share = eaten_t.max() / eaten_t.sum()
            text += f" The predator “{eaten_t.idxmax()}” has the largest share of consumption, {share:.0%}."
        yield text


def _lengths_taken(run: Run) -> Iterator[str]:
    if not run.scenario.output.lengths:
        return
    fish, sentences = length_frequencies(run), []
    for kind, verb in ("predator", "eaten"), ("fleet", "caught"):
        taken, present = (fish[(fish["taken_by"] == kind) & (fish["kind"] == it)] for it in (kind, "stock"))
        if len(taken) and len(present):
            sentences.append(
                f"The fish {verb} average {mean_length_cm(run, taken):.1f} cm, against "
                f"{mean_length_cm(run, present):.1f} cm for the stock."
            )
    if sentences:
        yield f"{' '.join(sentences)} These are means by number, from {run.scenario.output.lengths.bin_cm:g} cm bins."


def _window(run: Run) -> Iterator[str]:
    classes = year_classes(run).sort_values("recruits_millions")
    if classes.empty or not classes["days_in_window"].any():
        return
    days, scenario = classes["days_in_window"], run.scenario
    text = (
        f"From age {scenario.ages[0]}, a surviving fish spends {days.mean():,.0f} days on average "
        f"in the predation window (lengths up to {scenario.stock.predation_window_cm:g} cm)."
    )
    if run.cohorts.loc[run.cohorts["age"] == scenario.ages[-1], "days_in_window"].max() >= 1:
        text += (
            f" That count stops at the end of age {ages_in_window(run)[-1]}, when some fish are still in it."
        )
    third, recruits = len(classes) // 3, classes["recruits_millions"]
    if third and np.ptp(days) >= 1 and recruits.max() > 1.1 * recruits.min():
        text += (
            f" The mean is {days.iloc[:third].mean():,.0f} days for the weakest third of the year classes "
            f"and {days.iloc[-third:].mean():,.0f} days for the strongest third."
        )
    yield text


def _crossing_paths(run: Run) -> Iterator[str]:
    if not run.scenario.seasonal_growth or (followed := followed_agents(run)).empty:
        return
    if len(pairs := crossings(run)):
        agents = followed["agent_id"].nunique()
        yield (
            f"Individual growth paths cross. Among {agents} agents followed from the {followed['cohort'].iloc[0]} "
            f"year class, {len(pairs)} of the {agents * (agents - 1) // 2} pairs change their order in length. In "
            f"the clearest case, each agent leads at some time by at least {number_text(pairs['lead_cm'].max(), 2)} cm."
        )


def _condition(run: Run) -> Iterator[str]:
    if not run.scenario.seasonal_growth:
        return
    sizes, first = seasonal_sizes(run), run.scenario.ages[0]
    sums = sizes[sizes["age"] >= first].groupby("day")[["condition", "numbers_millions"]].sum()
    condition = (sums["condition"] / sums["numbers_millions"]).dropna()
    if condition.max() - condition.min() >= 0.01:
        low, high = (date_text(int(day) + 1) for day in condition.sort_values().index[[0, -1]])
        yield (
            f"The mean relative condition factor of ages {first} and older is lowest about {low} "
            f"({condition.min():.2f}) and highest about {high} ({condition.max():.2f})."
        )


def _temperature(run: Run) -> Iterator[str]:
    if "temperature_c" in (table := zone_environment(run)):
        means = table.groupby("zone")["temperature_c"].mean().dropna().sort_values()
        if len(means) and np.ptp(means) >= 0.1:
            cold, warm = (
                f"{means[it]:.1f} °C ({zone_name(run.scenario, it)})" for it in means.index[[0, -1]]
            )
            yield f"The zones' mean temperatures range from {cold} to {warm}."


def _zones(run: Run) -> Iterator[str]:
    if len(run.scenario.zones) > 1:
        mature = seasonal_round(run)["mature"].unstack("zone")
        shares = mature.div(mature.sum(axis=1), axis=0).mean().nlargest(3).dropna()
        if places := [
            f"{zone_name(run.scenario, str(zone))} ({share:.0%})" for zone, share in shares.items() if share
        ]:
            yield f"Mature fish spend most of the year in these zones: {', '.join(places)}."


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


def _classic_model(verdict: Verdict) -> Iterator[str]:
    percent = gap_percent(verdict)
    if "ssb_t" not in percent.index:
        return
    gap = percent.T["ssb_t"]
    classic = "A classic age-structured model (one zone, annual steps, no variation in size at age)"
    if abs(gap["gap"]) < 0.1:
        yield f"{classic} gives a mean SSB within 0.1% of the agents'."
    else:
        largest = str((gap[list(GAP_PARTS)] * np.sign(gap["gap"])).idxmax())
        yield (
            f"{classic} gives a mean SSB {abs(gap['gap']):.1f}% {'below' if gap['gap'] > 0 else 'above'} the agents'. "
            f"The largest component of the difference, {abs(gap[largest]):.1f} percentage points, is due to "
            + GAP_PARTS[largest].lower()
            + (", and the others partly offset it." if abs(gap[largest]) > 1.05 * abs(gap["gap"]) else ".")
        )
