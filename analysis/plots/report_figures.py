"""The report's figures: which panels each has, and its caption. A scenario gets those that have something to show."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.output.reader import Run
from abm.readers.dates import date_text
from abm.scenario.schema import Scenario
from analysis.plots import agreement, growth, maps, predation, seasons, stock
from analysis.plots.bands import BAND_TEXT
from analysis.plots.coast import CREDIT
from analysis.plots.labels import legend_across, zone_name
from analysis.plots.map_layout import MOST_NAMED_ZONES, map_layout
from analysis.plots.style import new_figure
from analysis.plots.summaries import STAGES, seasonal_round
from analysis.reconcile import Verdict

_MAP_DAYS = (45, 135, 227, 319)  # the middle of February, May, August and November


class ReportFigure(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


def report_figures(run: Run, verdict: Verdict) -> Iterator[ReportFigure]:
    scenario = run.scenario
    bands = f" {BAND_TEXT} of the {run.replicates} replicates." if run.replicates > 1 else ""
    caption = f"SSB is counted {_census(scenario)}.{bands}"
    panels = [stock.plot_stock, stock.plot_recruits, stock.plot_catch, stock.plot_mortality]
    yield ReportFigure("stock", "Stock and catch", caption, _panels(run, panels))
    if len(scenario.fleets) > 1:
        yield ReportFigure(
            "fleets", "Fleets", f"What each fleet lands.{bands}", _panels(run, [stock.plot_fleets])
        )
    if len(scenario.zones) > 1 or _has_seasons(scenario):
        yield _seasons(run)
    yield _map(run)
    if run.cohorts["numbers_millions"].any():
        yield _growth(run)
    if run.annual["eaten_t"].any():
        caption = (
            "M2 is the part of a year class's total mortality that predators cause. The bars are means over the "
            f"years, split by the numbers that each predator ate; older ages with next to none are left out.{bands}"
        )
        panels = [predation.plot_m2_at_age, predation.plot_m2_by_year]
        yield ReportFigure("predation", "Predation", caption, _panels(run, panels))
    if len(scenario.contingents) > 1:
        panels = [stock.plot_contingents, stock.plot_contingent_catch]
        yield ReportFigure(
            "contingents", "Contingents", f"Biomass is of ages 1 and up.{bands}", _panels(run, panels)
        )
    if len(run.predator_stocks):
        caption = f"The predators that have a population model of their own.{bands}"
        panels = [stock.plot_predator_stocks, stock.plot_predator_catch]
        yield ReportFigure("predator-stocks", "Predators' stocks", caption, _panels(run, panels))
    if len(verdict.expectation):
        yield _reconciliation(run, verdict)


def _panels(source: Any, plots: Sequence[Callable[[Any, Axes], Axes]]) -> Figure:
    """Two panels a row. The figure grows to hold long legends, so that they do not squeeze the axes."""
    rows = (len(plots) + 1) // 2
    figure, axes = new_figure(rows, min(len(plots), 2), height_in=2.55 * rows)
    for plot, ax in zip(plots, axes, strict=True):
        plot(source, ax)
    legends_in = [
        legend.get_window_extent().height / figure.dpi if (legend := ax.get_legend()) else 0 for ax in axes
    ]
    figure.set_figheight(figure.get_figheight() + np.reshape(legends_in, (rows, -1)).max(axis=1).sum())
    return figure


def _census(scenario: Scenario) -> str:
    census = scenario.stock.ssb_census
    if census.date:
        return f"on {date_text(census.date)}"
    return (
        "at spawning, after shares of the year's deaths"
        if census.share_of_f or census.share_of_m
        else "on 1 January"
    )


def _has_seasons(scenario: Scenario) -> bool:
    active = [*seasons.predator_days(scenario).values(), *seasons.fleet_days(scenario).values()]
    return not all(days.all() for days in active)


def _seasons(run: Run) -> ReportFigure:
    scenario, zones = run.scenario, len(run.scenario.zones)
    stages = [stage for stage in STAGES if zones > 1 and seasonal_round(run)[stage].any()]
    causes = len(scenario.predators) + len(scenario.fleets)
    heights = [1.0] * len(stages) + [causes * float(np.clip(0.07 * zones, 0.2, 0.45))] * bool(causes) or [1.0]
    height_in = sum(heights) + 0.3 * len(heights) + 0.35
    figure, axes = new_figure(len(heights), height_in=height_in, height_ratios=heights, sharex=True)
    for stage, ax in zip(stages, axes, strict=False):
        seasons.plot_seasonal_round(run, ax, stage=stage, legend=False)
    if len(axes) > len(stages):
        seasons.plot_calendar(run, axes[-1], legend=False)
    for ax in axes[:-1]:
        ax.set_xlabel("")
    if zones == 1:
        return ReportFigure(
            "seasons", "The seasons", "Colour marks the days on which each is at work.", figure
        )
    legend_across(figure, seasons.zone_keys(scenario))
    caption = "Where the fish are, by numbers, with all years and replicates pooled."
    if causes:
        caption += " Each predator and fleet has a stripe for each zone, coloured while it is at work there."
    return ReportFigure("seasons", "The seasonal round", caption, figure)


def _map(run: Run) -> ReportFigure:
    fish = seasonal_round(run)
    steps = fish.index.unique("day")
    moving = len(run.scenario.zones) > 1
    days = sorted({steps[np.abs(steps - day).argmin()] for day in (_MAP_DAYS if moving else [0])})
    rows, columns = (2, 2) if len(days) == 4 else (1, len(days))
    layout = map_layout(run.scenario)
    height_in = rows * (min(3.3, 6.6 / columns) / layout.aspect + 0.4)
    figure, axes = new_figure(rows, columns, height_in=height_in, sharex=True, sharey=True)
    for day, ax in zip(days, axes, strict=True):
        maps.plot_map(run, ax, date=int(day) + 1, legend=False)
    legend_across(figure, maps.map_keys(run.scenario, fish))
    return ReportFigure("map", "Map" if layout.x_scale else "Zones", map_caption(run.scenario), figure)


def map_caption(scenario: Scenario) -> str:
    layout = map_layout(scenario)
    caption = (
        "An agent has a zone and not a position: a circle stands for all the fish in its zone, and an arrow for a "
        "move, not a route. A circle's area is in proportion to their numbers, averaged over years and replicates."
    )
    if len(scenario.zones) > MOST_NAMED_ZONES:
        key = (f"{number} {zone_name(scenario, zone)}" for number, zone in enumerate(scenario.zones, 1))
        caption += f" Zones: {'; '.join(key)}."
    if not layout.x_scale:
        return f"{caption} This is a diagram; a map needs a position or an outline for every zone."
    return f"{caption} {CREDIT if layout.region else 'No bundled coastline covers these zones.'}"


def _growth(run: Run) -> ReportFigure:
    followed = not growth.followed_agents(run).empty
    second = growth.plot_trajectories if followed else growth.plot_length_by_year
    panels = [growth.plot_length_at_age, second, growth.plot_days_in_window, growth.plot_crowding]
    caption = (
        f"Fish of up to {run.scenario.stock.predation_window_cm:g} cm count as in the window; what is eaten follows "
        "each predator's own selectivity. By age, the line is the median and bars are means; the band and whiskers "
        "hold the middle 90% of years and replicates. Each dot is a year class followed right through the window."
    )
    return ReportFigure("growth", "Growth and the predation window", caption, _panels(run, panels))


def _reconciliation(run: Run, verdict: Verdict) -> ReportFigure:
    panels = [
        agreement.plot_agreement,
        agreement.plot_tolerance_used,
        agreement.plot_gap_by_year,
        agreement.plot_gap,
    ]
    caption = (
        "Above: cohort equations predict the run from the scenario and its environmental draws alone, and the agents "
        "must stay within tolerance of them in every year and at every age. Below: the classic model has one zone, "
        "yearly steps and one mean fish an age. Its gap is a finding, not a failure; sampling is the part that comes "
        "of a finite number of agents."
    )
    if run.replicates > 1:
        caption += " The first panel shows the first replicate, and the others all of them."
    return ReportFigure(
        "reconciliation", "Agents against cohort equations", caption, _panels(verdict, panels)
    )
