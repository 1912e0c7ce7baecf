"""Seasons: which zones the fish are in, and when predators and fleets are active there."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from abm.output.reader import Run
from abm.parameters.values import DAYS_PER_YEAR
from abm.processes.calendar import days_by_zone
from abm.processes.inputs import Flags
from abm.scenario.schema import Scenario
from analysis.plots.axes import month_axis
from analysis.plots.labels import as_text, legend_below, show_message, zone_label
from analysis.plots.style import PALE, axes_or_new, colours, label_ticks, style
from analysis.plots.summaries import seasonal_round

STAGE_NAMES = {"mature": "Mature", "immature": "Immature", "age_0": "Age 0"}


def predator_days(scenario: Scenario) -> dict[str, Flags]:
    """For each predator, [zone, day]: whether it is there."""
    return {name: days_by_zone(it.overlap, list(scenario.zones)) for name, it in scenario.predators.items()}


def fleet_days(scenario: Scenario) -> dict[str, Flags]:
    """For each fleet, [zone, day]: whether the fishery is open."""
    return {name: it.days_open(list(scenario.zones)) for name, it in scenario.fleets.items()}


def zone_keys(scenario: Scenario) -> list[Patch]:
    """The legend of the zones' colours."""
    return [
        Patch(color=colour, label=zone_label(scenario, zone))
        for zone, colour in zip(scenario.zones, colours(len(scenario.zones)), strict=True)
    ]


@style()
def plot_seasonal_round(
    run: Run, ax: Axes | None = None, *, stage: str = "mature", legend: bool = True, months: bool = True
) -> Axes:
    """The share in each zone, through the year, of the fish of a `stage`: mature, immature or age_0."""
    ax, zones = axes_or_new(ax), list(run.scenario.zones)
    fish = seasonal_round(run)[stage].unstack("zone")[zones]
    ax.set_title(STAGE_NAMES[stage])
    if not fish.to_numpy().any():
        show_message(ax, "No fish of this stage")
        return ax
    percent = (100 * fish.div(fish.sum(axis=1), axis=0)).fillna(0).to_numpy()
    days = [*fish.index, DAYS_PER_YEAR]
    ax.stackplot(
        days, np.vstack([percent, percent[-1]]).T, step="post", colors=colours(len(zones)), linewidth=0
    )
    ax.set(ylim=(0, 100), ylabel="Share (%)")
    label_ticks(ax.yaxis, [0, 50, 100], ["0", "50", "100"])
    month_axis(ax, over_fill=True, labelled=months)
    if legend:
        legend_below(ax, zone_keys(run.scenario))
    return ax


@style()
def plot_calendar(run: Run, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """When each predator and fleet is active: a row for each, with a stripe for each zone."""
    ax, scenario = axes_or_new(ax), run.scenario
    rows = [(name, "predator", days) for name, days in predator_days(scenario).items()]
    rows += [(name, "fleet", days) for name, days in fleet_days(scenario).items()]
    ax.set_title("Active predators and fleets")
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
    label_ticks(ax.yaxis, range(len(rows)), [f"{as_text(name, 24, 1)} ({kind})" for name, kind, _ in rows])
    ax.tick_params(axis="y", left=False, length=0)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.spines["left"].set_visible(False)
    month_axis(ax, over_fill=True)
    if legend and zones > 1:
        legend_below(ax, zone_keys(scenario))
    return ax
