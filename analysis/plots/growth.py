"""Growth against the predation window."""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from abm.output.reader import Run
from abm.parameters.values import DAYS_PER_YEAR
from abm.scenario.schema import Scenario
from analysis.plots.bands import BAND, line_and_band
from analysis.plots.labels import age_name, legend_below, show_message
from analysis.plots.stock import by_year
from analysis.plots.style import BLUE, INK, ORANGE, RED, axes_or_new, colours, style, whole_numbers
from analysis.plots.summaries import ages_in_window, living, year_classes

_FOLLOWED_AGENTS, _FOLLOWED_YEARS = 20, 4
_MOST_BATCHES = 20  # of trajectories: five million rows, read one batch at a time


def shade_window(ax: Axes, scenario: Scenario, *, upright: bool = False) -> None:
    """Shade the lengths in the window, along y, or along x if `upright`. Call it once the data are drawn."""
    window_cm = scenario.stock.predation_window_cm
    span, get_limits, set_limits = (
        (ax.axvspan, ax.get_xlim, ax.set_xlim) if upright else (ax.axhspan, ax.get_ylim, ax.set_ylim)
    )
    low, high = get_limits()
    span(0, window_cm, color=ORANGE, alpha=0.16, linewidth=0, zorder=0, label=f"Window, to {window_cm:g} cm")
    set_limits(max(min(low, 0.9 * window_cm), 0), max(high, 1.05 * window_cm))


def age_axis(ax: Axes, scenario: Scenario) -> None:
    """Make the x axis one of ages, with any plus group marked."""
    whole_numbers(ax, "Age (years)")
    ax.xaxis.set_major_formatter(
        lambda age, _: age_name(scenario, round(age)) if age <= scenario.ages[-1] else ""
    )


def _on_1_january(run: Run) -> pd.DataFrame:
    cohorts = living(run.cohorts)
    return cohorts[cohorts["age"] >= run.scenario.ages[0]]


@style()
def plot_length_at_age(run: Run, ax: Axes | None = None) -> Axes:
    """Mean length on 1 January at each age, over all years."""
    ax = axes_or_new(ax)
    line_and_band(
        ax, _on_1_january(run), "age", "mean_length_cm", color=BLUE, marker="o", label="Mean length"
    )
    ax.set(title="Length at age", ylabel="Length on 1 January (cm)")
    shade_window(ax, run.scenario)
    age_axis(ax, run.scenario)
    legend_below(ax)
    return ax


@style()
def plot_length_by_year(run: Run, ax: Axes | None = None) -> Axes:
    """Mean length on 1 January of the three youngest ages, year by year."""
    ax, ages = axes_or_new(ax), run.scenario.ages[:3]
    cohorts = run.cohorts.assign(
        length_cm=living(run.cohorts)["mean_length_cm"]
    )  # a gap where there are no fish
    for age, colour in zip(ages, colours(6)[::2], strict=False):
        label = f"Age {age_name(run.scenario, age)}"
        line_and_band(ax, cohorts[cohorts["age"] == age], "year", "length_cm", color=colour, label=label)
    shade_window(ax, run.scenario)
    return by_year(ax, "Length of young fish", "Mean on 1 January (cm)", from_zero=False)


def followed_agents(run: Run) -> pd.DataFrame:
    """The first years of some agents, from shortest to longest, of the youngest year class that the run starts with."""
    columns = ["year", "day", "agent_id", "cohort", "age", "abundance", "length_cm"]
    first = run.scenario.years.first
    youngest = first - _on_1_january(run).query("year == @first")["age"].min()
    paths, chosen = [], None
    for rows in islice(run.batches("trajectories", columns, replicate=0), _MOST_BATCHES):
        ours = rows[
            (rows["cohort"] == youngest) & (rows["abundance"] > 0) & (rows["year"] < first + _FOLLOWED_YEARS)
        ]
        if chosen is None and len(ours):
            by_length = (
                ours.query("year == @first and day == 0").sort_values("length_cm")["agent_id"].to_numpy()
            )
            chosen = by_length[np.linspace(0, len(by_length) - 1, _FOLLOWED_AGENTS).round().astype(int)]
        if chosen is not None:
            paths.append(ours[ours["agent_id"].isin(chosen)])
        if rows["year"].iloc[-1] >= first + _FOLLOWED_YEARS:
            break
    followed = pd.concat(paths) if paths else pd.DataFrame(columns=columns)
    return followed[followed["agent_id"].duplicated(keep=False)]


@style()
def plot_trajectories(run: Run, ax: Axes | None = None) -> Axes:
    """Single agents growing out of the window. Only the start of the trajectories is read."""
    ax, followed = axes_or_new(ax), followed_agents(run)
    if followed.empty:
        show_message(ax, "No agent was saved twice")
        return ax
    points = followed.assign(age=followed["age"] + followed["day"] / DAYS_PER_YEAR).groupby("agent_id")
    paths = [path[["age", "length_cm"]].to_numpy() for _, path in points]
    ax.add_collection(LineCollection(paths, color=BLUE, linewidth=0.6, alpha=0.7, label="One agent"))
    ax.autoscale_view()
    ax.set(title=f"Agents of the {followed['cohort'].iloc[0]} year class", ylabel="Length (cm)")
    shade_window(ax, run.scenario)
    whole_numbers(ax, "Age (years)")
    legend_below(ax)
    return ax


@style()
def plot_days_in_window(run: Run, ax: Axes | None = None) -> Axes:
    """Days a year in the window at each age, and those of them spent among predators."""
    ax, cohorts = axes_or_new(ax), _on_1_january(run)
    ages = cohorts[cohorts["age"] <= max(ages_in_window(run).stop, run.scenario.ages[0] + 2)].groupby("age")
    days = ages["days_in_window"].mean()
    ax.bar(days.index, days, 0.75, color=ORANGE, alpha=0.55, label="In the window")
    if run.scenario.predators:
        ax.bar(days.index, ages["days_exposed"].mean(), 0.4, color=RED, label="And among predators")
    low, high = (ages["days_in_window"].quantile(share) for share in BAND)
    ax.vlines(days.index, low, high, color=INK, linewidth=0.8)
    ax.set(title="Time in the window", ylabel="Time (days a year)", ylim=(0, DAYS_PER_YEAR + 15))
    age_axis(ax, run.scenario)
    legend_below(ax, ax.containers)
    return ax


@style()
def plot_crowding(run: Run, ax: Axes | None = None) -> Axes:
    """Each year class's time in the window against its size."""
    ax, classes, ages = axes_or_new(ax), year_classes(run), ages_in_window(run)
    ax.set_title("Year classes")
    if classes.empty:
        show_message(ax, "No year class is followed\nright through the window")
        return ax
    many = len(classes) > 200
    dots: dict[str, Any] = {"s": 5 if many else 14, "alpha": 0.3 if many else 0.8, "rasterized": many}
    ax.scatter(classes["recruits_millions"], classes["days_in_window"], color=BLUE, linewidth=0, **dots)
    span = f"ages {ages[0]} to {ages[-1]}" if len(ages) > 1 else f"age {ages[0]}"
    ax.set(xlabel=f"Numbers at age {ages[0]} (millions)", ylabel=f"In the window, {span} (days)")
    ax.set_xlim(0, 1.06 * classes["recruits_millions"].max())
    ax.set_ylim(0, 1.1 * max(classes["days_in_window"].max(), 1))
    ax.locator_params(axis="x", nbins=5)
    return ax
