"""Each zone's temperature and feeding level."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from abm.output.reader import Run
from abm.scenario.schema import Scenario
from analysis.plots.axes import by_year, month_axis
from analysis.plots.bands import line_and_band
from analysis.plots.labels import legend_below, show_message, zone_label
from analysis.plots.style import DASHES, axes_or_new, colours, style
from analysis.plots.summaries import zone_environment

_TITLES = {"temperature_c": "Temperature", "feeding_level": "Feeding level", "food": "Food supply"}
_QUANTITIES = {
    "temperature_c": "Temperature (°C)",
    "feeding_level": "Feeding level (1 is full)",
    "food": "Food supply (1 is full)",
}


def draw_by_zone(ax: Axes, scenario: Scenario, table: pd.DataFrame, x: str, y: str, **line: Any) -> None:
    """A line for each zone that has values, in the colour that the zone has in every figure."""
    looks = zip(scenario.zones, colours(len(scenario.zones)), cycle(DASHES), strict=False)
    for zone, colour, dashes in looks:
        rows = table[table["zone"] == zone]
        if rows[y].notna().any():
            line_and_band(ax, rows, x, y, color=colour, ls=dashes, label=zone_label(scenario, zone), **line)


def zone_lines(scenario: Scenario) -> list[Line2D]:
    """The legend of `draw_by_zone`."""
    looks = zip(scenario.zones, colours(len(scenario.zones)), cycle(DASHES), strict=False)
    return [
        Line2D([], [], color=colour, ls=dashes, label=zone_label(scenario, zone))
        for zone, colour, dashes in looks
    ]


def _plot(run: Run, ax: Axes, column: str, yearly: bool, legend: bool) -> Axes:
    table, title = zone_environment(run), _TITLES[column]
    if column not in table:
        show_message(ax, f"The zones have no {title.lower()}")
        return ax
    if yearly:
        means = table.groupby(["year", "zone"], as_index=False)[[column]].mean()
        draw_by_zone(ax, run.scenario, means, "year", column)
        by_year(
            ax, run.scenario, f"{title}, annual mean", _QUANTITIES[column], from_zero=False, legend=legend
        )
        return ax
    draw_by_zone(ax, run.scenario, table, "day", column)
    ax.set(title=f"{title} through the year", ylabel=_QUANTITIES[column])
    if column != "temperature_c":
        ax.set_ylim(-0.03, 1.06 * max(ax.dataLim.y1, 1))
    month_axis(ax)
    if legend:
        legend_below(ax)
    return ax


@style()
def plot_temperature(run: Run, ax: Axes | None = None, *, yearly: bool = False, legend: bool = True) -> Axes:
    """Each zone's temperature through the year or, if `yearly`, its annual mean."""
    return _plot(run, axes_or_new(ax), "temperature_c", yearly, legend)


@style()
def plot_feeding_level(
    run: Run, ax: Axes | None = None, *, yearly: bool = False, legend: bool = True
) -> Axes:
    """Each zone's feeding level through the year or, if `yearly`, its annual mean.

    Only seasonal growth has a feeding level. Under other laws the food supply is drawn.
    """
    column = "feeding_level" if run.scenario.seasonal_growth else "food"
    return _plot(run, axes_or_new(ax), column, yearly, legend)
