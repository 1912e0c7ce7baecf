"""The axes that several figures share: years, ages, months and the predation window."""

from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from abm.parameters.values import DAYS_PER_YEAR, MONTH_DAYS
from abm.readers.dates import date_text
from abm.scenario.schema import Scenario
from analysis.plots.labels import age_name, legend_below, size_in
from analysis.plots.style import GREY, ORANGE, label_ticks, whole_numbers
from analysis.projection import projection_start

_MONTH_EDGES = [0, *accumulate(MONTH_DAYS)]


def by_year(
    ax: Axes,
    scenario: Scenario | None,
    title: str,
    quantity: str,
    *,
    from_zero: bool = True,
    legend: bool = True,
) -> Axes:
    """Finish a panel by year. It marks the projected years itself, since it may be copied without its caption."""
    ax.set(title=title, ylabel=quantity)
    if from_zero:
        ax.set_ylim(0, 1.06 * ax.dataLim.y1 if ax.dataLim.y1 > 1e-100 else 1)
    if ax.dataLim.width == 0:
        ax.set_xlim(ax.dataLim.x0 - 0.9, ax.dataLim.x0 + 0.9)
    if scenario is None:
        whole_numbers(ax, "Simulated year")
    elif (start := projection_start(scenario)) == scenario.years.first:
        whole_numbers(ax, "Year of projection")
    else:
        whole_numbers(ax, "Year")
        if start is not None:
            limits = ax.get_xlim()
            end = max(limits[1], scenario.years.last + 1)
            ax.axvspan(start - 0.5, end, color=GREY, alpha=0.14, linewidth=0, zorder=0)
            place = ax.get_xaxis_transform()
            ax.text(
                limits[1],
                0.015,
                "Projection ",
                transform=place,
                ha="right",
                va="bottom",
                fontsize=7,
                style="italic",
            )
            ax.set_xlim(limits)
    if legend:
        legend_below(ax)
    return ax


def age_axis(ax: Axes, scenario: Scenario) -> None:
    """Make the x axis one of ages, with any plus group marked."""
    whole_numbers(ax, "Age (years)")
    ax.xaxis.set_major_formatter(
        lambda age, _: age_name(scenario, round(age)) if age <= scenario.ages[-1] else ""
    )


def month_axis(ax: Axes, *, over_fill: bool = False, labelled: bool = True) -> None:
    """Make the x axis one of days of the year, labelled by month. `over_fill` draws white lines between months."""
    letters = 3 if size_in(ax)[0] > 4 else 1
    middles = np.convolve(_MONTH_EDGES, [0.5, 0.5], "valid") if labelled else np.empty(0)
    ax.tick_params(axis="x", bottom=False, length=0)
    label_ticks(ax.xaxis, middles, [date_text(int(day))[:letters] for day in middles])
    ax.set(xlim=(0, DAYS_PER_YEAR), xlabel="Month" if labelled else "")
    if over_fill:
        ax.grid(False)
        lines: dict[str, Any] = {"color": "white", "linewidth": 0.4, "alpha": 0.6, "zorder": 3}
        ax.vlines(_MONTH_EDGES[1:-1], 0, 1, transform=ax.get_xaxis_transform(), **lines)


def shade_window(ax: Axes, scenario: Scenario, *, on_x: bool = False) -> None:
    """Shade the lengths in the predation window, along y or `on_x`. Call it once the data are drawn."""
    window_cm = scenario.stock.predation_window_cm
    span, get_limits, set_limits = (
        (ax.axvspan, ax.get_xlim, ax.set_xlim) if on_x else (ax.axhspan, ax.get_ylim, ax.set_ylim)
    )
    low, high = get_limits()
    label = f"Window (\N{LESS-THAN OR EQUAL TO} {window_cm:g} cm)"
    span(0, window_cm, color=ORANGE, alpha=0.14, linewidth=0, zorder=0, label=label)
    set_limits(max(min(low, 0.9 * window_cm), 0), max(high, 1.05 * window_cm))
