"""The year: which zones the fish are in, and when predators and fleets are at work there."""

from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from abm.output.reader import Run
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.calendar import days_by_zone
from abm.processes.inputs import Flags
from abm.readers.dates import date_text
from abm.scenario.schema import Scenario
from analysis.plots.labels import as_text, legend_below, show_message, size_in, zone_name
from analysis.plots.style import PALE, axes_or_new, colours, style
from analysis.plots.summaries import seasonal_round

STAGE_NAMES = {"mature": "Mature", "immature": "Immature", "age_0": "Age 0"}
_MONTH_EDGES = [0, *accumulate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))]


def predator_days(scenario: Scenario) -> dict[str, Flags]:
    """For each predator, [zone, day]: whether it is there."""
    return {name: days_by_zone(it.overlap, list(scenario.zones)) for name, it in scenario.predators.items()}


def fleet_days(scenario: Scenario) -> dict[str, Flags]:
    """For each fleet, [zone, day]: whether the fishery is open."""
    zones = list(scenario.zones)
    return {
        name: days_by_zone(it.open, zones) & ~days_by_zone(it.closed, zones)
        for name, it in scenario.fleets.items()
    }


def zone_keys(scenario: Scenario) -> list[Patch]:
    """The legend of the zones' colours."""
    return [
        Patch(color=colour, label=as_text(zone_name(scenario, zone)))
        for zone, colour in zip(scenario.zones, colours(len(scenario.zones)), strict=True)
    ]


def _months(ax: Axes) -> None:
    letters = 3 if size_in(ax)[0] > 4 else 1
    middles = np.convolve(_MONTH_EDGES, [0.5, 0.5], "valid")
    ax.set_xticks(middles, [date_text(int(day))[:letters] for day in middles])
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(0, DAYS_PER_YEAR), xlabel="Month")
    ax.grid(False)
    lines: dict[str, Any] = {"color": "white", "linewidth": 0.4, "alpha": 0.6, "zorder": 3}
    ax.vlines(_MONTH_EDGES[1:-1], 0, 1, transform=ax.get_xaxis_transform(), **lines)


@style()
def plot_seasonal_round(
    run: Run, ax: Axes | None = None, *, stage: str = "mature", legend: bool = True
) -> Axes:
    """The share in each zone, through the year, of the fish of a `stage`: mature, immature or age_0."""
    ax, zones = axes_or_new(ax), list(run.scenario.zones)
    fish = seasonal_round(run)[stage].unstack("zone")[zones]
    ax.set_title(STAGE_NAMES[stage])
    if not fish.to_numpy().any():
        show_message(ax, "No such fish")
        return ax
    percent = (100 * fish.div(fish.sum(axis=1), axis=0)).fillna(0).to_numpy()
    days = [*fish.index, DAYS_PER_YEAR]
    ax.stackplot(
        days, np.vstack([percent, percent[-1]]).T, step="post", colors=colours(len(zones)), linewidth=0
    )
    ax.set(ylim=(0, 100), ylabel="Share of the fish (%)")
    _months(ax)
    if legend:
        legend_below(ax, zone_keys(run.scenario))
    return ax


@style()
def plot_calendar(run: Run, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """When each predator and fleet is at work: a row for each, with a stripe for each zone."""
    ax, scenario = axes_or_new(ax), run.scenario
    rows = [(name, "predator", days) for name, days in predator_days(scenario).items()]
    rows += [(name, "fleet", days) for name, days in fleet_days(scenario).items()]
    ax.set_title("Predators and fleets at work")
    if not rows:
        show_message(ax, "No predators or fleets")
        return ax
    zones = len(scenario.zones)
    shades = ListedColormap([PALE, *colours(zones)])
    for row, (_, _, days) in enumerate(rows):
        stripes = days * np.arange(1, zones + 1)[:, None]
        changes = [0, *np.flatnonzero(np.diff(days).any(axis=0)) + 1]
        edges = [*changes, DAYS_PER_YEAR], np.linspace(row + 0.38, row - 0.38, zones + 1)
        ax.pcolormesh(*edges, stripes[:, changes], cmap=shades, vmin=-0.5, vmax=zones + 0.5)
    ax.set_yticks(range(len(rows)), [f"{as_text(name, 24, 1)} ({kind})" for name, kind, _ in rows])
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.spines["left"].set_visible(False)
    _months(ax)
    if legend and zones > 1:
        legend_below(ax, zone_keys(scenario))
    return ax
