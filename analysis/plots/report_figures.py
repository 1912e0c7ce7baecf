"""The figures of a run's report: their panels and captions. A scenario gets those that have something to show."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.output.reader import Run
from abm.readers.dates import date_text
from abm.scenario.schema import Scenario
from analysis.plots import agreement, environment, growth, histories, lengths, maps, predation, seasons, stock
from analysis.plots.bands import BAND_TEXT
from analysis.plots.coast import CREDIT
from analysis.plots.labels import legend_across, zone_name
from analysis.plots.layout import arrange, panel_grid
from analysis.plots.map_layout import MOST_NAMED_ZONES, map_layout
from analysis.plots.summaries import (
    STAGES,
    crossings,
    followed_agents,
    length_frequencies,
    own_states,
    seasonal_round,
    zone_environment,
)
from analysis.reconcile import Verdict

Panel = Callable[[Any, Axes], Axes]
_MAP_DAYS = (45, 135, 227, 319)  # the middle of February, May, August and November
_PANEL_HEIGHT_IN = 1.9
_MOST_STATES = 6


class ReportFigure(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


def run_figures(run: Run) -> Iterator[ReportFigure]:
    """The figures of the run's own tables, in the report's order."""
    scenario = run.scenario
    bands = f" {BAND_TEXT} of the {run.replicates} replicates." if run.replicates > 1 else ""
    caption = (
        f"Spawning stock biomass (SSB) is counted {_census(scenario)}. Fishing mortality (F) and predation "
        f"mortality (M2) are annual rates, each at the age where it is highest in that year.{bands}"
    )
    panels: list[Panel] = [stock.plot_stock, stock.plot_recruits, stock.plot_catch, stock.plot_mortality]
    yield ReportFigure("stock", "Stock and catch", caption, _panels(run, panels))
    if len(scenario.fleets) > 1:
        yield ReportFigure(
            "fleets", "Fleets", f"Each fleet's catch.{bands}", _panels(run, [stock.plot_fleets])
        )
    if len(scenario.zones) > 1 or _has_seasons(scenario):
        yield _seasons(run)
    yield _map(run)
    if len(zone_environment(run)):
        yield _environment(run)
    if run.cohorts["numbers_millions"].any():
        yield _growth(run)
        if scenario.seasonal_growth:
            yield _histories(run)
        if own_states(run):
            yield _states(run)
    if run.annual["eaten_t"].any():
        caption = (
            "Predation mortality (M2) is the part of total mortality that the listed predators cause. Bars are means "
            "over the years, divided among predators by the numbers that each ate. Older ages with negligible M2 "
            f"are omitted.{bands}"
        )
        panels = [predation.plot_m2_at_age, predation.plot_m2_by_year]
        yield ReportFigure("predation", "Predation", caption, _panels(run, panels))
    if scenario.output.lengths and len(length_frequencies(run)):
        yield _lengths(run)
    if len(scenario.contingents) > 1:
        panels = [stock.plot_contingents, stock.plot_contingent_catch]
        caption = f"Biomass is that of ages 1 and older.{bands}"
        yield ReportFigure("contingents", "Contingents", caption, _panels(run, panels))
    if len(run.predator_stocks):
        caption = f"These predators have a population model of their own.{bands}"
        panels = [stock.plot_predator_stocks, stock.plot_predator_catch]
        yield ReportFigure("predator-stocks", "Predator stocks", caption, _panels(run, panels))


def verdict_figures(run: Run, verdict: Verdict) -> Iterator[ReportFigure]:
    """The figure of the reconciliation, if the cohort equations made any comparison."""
    if verdict.expectation.empty:
        return
    panels: list[Panel] = [agreement.plot_agreement, agreement.plot_tolerance_used]
    caption = (
        "The cohort equations are a second implementation of the model. The agents must agree with them, within "
        "tolerance, in every year and at every age."
    )
    if len(verdict.gap):
        panels += [agreement.plot_gap_by_year, agreement.plot_gap]
        caption += (
            " The lower panels compare the agents with the classic model, which has one zone, annual steps and no "
            "variation in size at age. That difference is a result and not an error. Its sampling component is due "
            "to the finite number of agents."
        )
    if run.replicates > 1:
        caption += " The first panel shows the first replicate, and the others show all replicates."
    yield ReportFigure("reconciliation", "Reconciliation", caption, _panels(verdict, panels))


def _panels(source: Any, panels: Sequence[Panel], keys: Sequence[Any] = ()) -> Figure:
    """One panel, or two to a row. `keys` make one legend for them all."""
    figure, axes = panel_grid([_PANEL_HEIGHT_IN] * math.ceil(len(panels) / 2), min(len(panels), 2))
    for plot, ax in zip(panels, axes, strict=True):
        plot(source, ax)
    legend_across(figure, keys)
    return arrange(figure)


def _census(scenario: Scenario) -> str:
    census = scenario.stock.ssb_census
    if census.date:
        return f"on {date_text(census.date)}"
    if census.share_of_f or census.share_of_m:
        return "at spawning, after the stated shares of the year's F and M"
    return "on 1 January"


def _has_seasons(scenario: Scenario) -> bool:
    active = [*seasons.predator_days(scenario).values(), *seasons.fleet_days(scenario).values()]
    return not all(days.all() for days in active)


def _seasons(run: Run) -> ReportFigure:
    scenario, zones = run.scenario, len(run.scenario.zones)
    stages = [stage for stage in STAGES if zones > 1 and seasonal_round(run)[stage].any()]
    rows = len(scenario.predators) + len(scenario.fleets)
    heights_in = [0.95] * len(stages) + [rows * float(np.clip(0.07 * zones, 0.2, 0.45))] * bool(rows)
    figure, axes = panel_grid(heights_in or [1.0])
    for stage, ax in zip(stages, axes, strict=False):
        seasons.plot_seasonal_round(run, ax, stage=stage, legend=False, months=ax is axes[-1])
    if len(axes) > len(stages):
        seasons.plot_calendar(run, axes[-1], legend=False)
    if zones == 1:
        caption = "Colour marks the days on which each predator is present and each fishery is open."
        return ReportFigure("seasons", "Seasons", caption, arrange(figure))
    legend_across(figure, seasons.zone_keys(scenario))
    caption = "The distribution of the fish among zones, by number, with all years and replicates pooled."
    if rows:
        caption += (
            " Each predator and fleet has a stripe for each zone, which is coloured while it is active there."
        )
    return ReportFigure("seasons", "Seasonal migration", caption, arrange(figure))


def _map(run: Run) -> ReportFigure:
    fish, layout = seasonal_round(run), map_layout(run.scenario)
    steps = fish.index.unique("day")
    moving = len(run.scenario.zones) > 1
    days = sorted({steps[np.abs(steps - day).argmin()] for day in (_MAP_DAYS if moving else [0])})
    rows, columns = (2, 2) if len(days) == 4 else (1, len(days))
    figure, axes = panel_grid([min(3.15, 6.3 / columns) / layout.aspect] * rows, columns)
    for index, (day, ax) in enumerate(zip(days, axes, strict=True)):
        maps.plot_map(run, ax, date=int(day) + 1, legend=False)
        if index % columns:
            ax.set_yticks([])
        if index < columns * (rows - 1):
            ax.set_xticks([])
    legend_across(figure, maps.map_keys(run.scenario, fish))
    return ReportFigure(
        "map", "Map" if layout.x_scale else "Zones", map_caption(run.scenario), arrange(figure)
    )


def map_caption(scenario: Scenario) -> str:
    layout = map_layout(scenario)
    caption = (
        "An agent has a zone and not a position, so a circle represents all the fish in its zone, and an arrow a "
        "migration and not its route. A circle's area is proportional to abundance, averaged over years and replicates."
    )
    if len(scenario.zones) > MOST_NAMED_ZONES:
        key = (f"{number} {zone_name(scenario, zone)}" for number, zone in enumerate(scenario.zones, 1))
        caption += f" Zones: {'; '.join(key)}."
    if not layout.x_scale:
        return f"{caption} This is a diagram, because a map needs a position or an outline for every zone."
    return f"{caption} {CREDIT if layout.region else 'No bundled coastline covers these zones.'}"


def _environment(run: Run) -> ReportFigure:
    table = zone_environment(run)
    plots = [environment.plot_temperature] * ("temperature_c" in table) + [environment.plot_feeding_level]
    panels: list[Panel] = [partial(plot, legend=False) for plot in plots]
    caption = (
        "Through the year, lines are medians over the years, and bands span their 5th to 95th percentiles."
    )
    annual = table.drop(columns="day").groupby(["zone", "year"]).mean().groupby("zone")
    if ((annual.max() - annual.min()) > 1e-6).any(axis=None):
        panels += [partial(plot, yearly=True, legend=False) for plot in plots]
    if run.scenario.seasonal_growth:
        caption += (
            " The feeding level is the food supply, reduced by the density of mackerel in the zone. It multiplies "
            "the asymptotic length, and temperature sets the growth rate."
        )
    if run.replicates > 1:
        caption += " Replicates are averaged."
    figure = _panels(run, panels, environment.zone_lines(run.scenario))
    return ReportFigure("environment", "Temperature and food", caption, figure)


def _growth(run: Run) -> ReportFigure:
    has_paths = not run.scenario.seasonal_growth and not followed_agents(run).empty
    second: Panel = histories.plot_trajectories if has_paths else growth.plot_length_by_year
    panels = [growth.plot_length_at_age, second, growth.plot_days_in_window, growth.plot_crowding]
    caption = (
        f"The predation window is the range of lengths up to {run.scenario.stock.predation_window_cm:g} cm. It is a "
        "summary only: what is eaten follows each predator's own selectivity. The line by age is a median and the "
        "bars are means. The band and whiskers span the 5th to 95th percentiles of years and replicates. Each dot "
        "is a year class that the run follows all the way through the window."
    )
    return ReportFigure("growth", "Growth and the predation window", caption, _panels(run, panels))


def _histories(run: Run) -> ReportFigure:
    panels: list[Panel] = [histories.plot_length_by_zone, histories.plot_condition]
    caption = (
        "Length and condition through the year are means by number over all years and replicates, so they reflect "
        "migration and size-selective mortality as well as growth. A zone's line is drawn while it holds at least "
        f"{histories.LEAST_ZONE_SHARE:.0%} of the age's fish."
    )
    if agents := followed_agents(run)["agent_id"].nunique():
        panels = [histories.plot_trajectories, partial(histories.plot_trajectories, relative=True), *panels]
        magnified = (
            " The right panel has only the pair that crosses most clearly, and its nearest neighbours."
        )
        caption = (
            f"The upper panels follow {agents} agents of the first replicate, chosen to span their year class's "
            "lengths. Paths can cross when agents meet different temperatures or food."
            f"{magnified * bool(len(crossings(run)))} {caption}"
        )
    return ReportFigure("histories", "Individual histories", caption, _panels(run, panels))


def _states(run: Run) -> ReportFigure:
    states = own_states(run)
    panels: list[Panel] = [
        partial(histories.plot_state, state=state, yearly=yearly)
        for state in states[:_MOST_STATES]
        for yearly in (False, True)
    ]
    caption = f"The states that your own laws and processes declare, as means by number. {BAND_TEXT} of "
    caption += "years and replicates (left), or of replicates (right)."
    if len(states) > _MOST_STATES:
        caption += f" The table `cohorts` also has {', '.join(states[_MOST_STATES:])}."
    return ReportFigure("states", "Your own agent states", caption, _panels(run, panels))


def _lengths(run: Run) -> ReportFigure:
    plots = {"predator": lengths.plot_lengths_eaten, "fleet": lengths.plot_lengths_caught}
    panels: list[Panel] = [
        plot for kind, plot in plots.items() if (length_frequencies(run)["taken_by"] == kind).any()
    ]
    caption = (
        "Each length composition sums to 100%, with all months, zones, years and replicates pooled. The stock is "
        "counted at the start of each month, and includes age 0 only in a panel where some age-0 fish were taken. "
        "A difference from the stock reflects overlap in space and season as well as selectivity."
    )
    return ReportFigure("lengths", "Length compositions", caption, _panels(run, panels))
