"""The stock, its recruits and its losses, year by year."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from abm.output.reader import Run
from analysis.plots.bands import line_and_band
from analysis.plots.labels import as_text, legend_below, show_message, tonnes_unit
from analysis.plots.style import (
    BLUE,
    DASHES,
    GREEN,
    INK,
    PURPLE,
    RED,
    SKY,
    axes_or_new,
    colours,
    style,
    whole_numbers,
)
from analysis.plots.summaries import contingents, living


def by_year(ax: Axes, title: str, quantity: str, *, from_zero: bool = True) -> Axes:
    """Finish a panel of amounts by year."""
    ax.set(title=title, ylabel=quantity)
    if from_zero:
        ax.set_ylim(0, 1.06 * ax.dataLim.y1 if ax.dataLim.y1 > 1e-100 else 1)
    whole_numbers(ax, "Year")
    if ax.dataLim.width == 0:
        ax.set_xlim(ax.dataLim.x0 - 0.9, ax.dataLim.x0 + 0.9)
    legend_below(ax)
    return ax


@style()
def plot_stock(run: Run, ax: Axes | None = None) -> Axes:
    """Biomass and SSB."""
    ax, annual = axes_or_new(ax), run.annual
    scale, unit = tonnes_unit(annual["biomass_t"].max())
    line_and_band(ax, annual, "year", "biomass_t", scale=scale, color=SKY, label="Ages 1+, on 1 January")
    line_and_band(ax, annual, "year", "ssb_t", scale=scale, color=BLUE, label="SSB")
    return by_year(ax, "Stock", f"Biomass ({unit})")


@style()
def plot_recruits(run: Run, ax: Axes | None = None) -> Axes:
    """Numbers at the first age."""
    ax = axes_or_new(ax)
    line_and_band(ax, run.annual, "year", "recruits_millions", color=GREEN)
    return by_year(ax, "Recruits", f"Fish of age {run.scenario.ages[0]} (millions)")


@style()
def plot_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The weight caught and eaten, and any quota that could not be taken."""
    ax, annual = axes_or_new(ax), run.annual
    scale, unit = tonnes_unit(annual[["catch_t", "eaten_t", "shortfall_t"]].to_numpy().max())
    line_and_band(ax, annual, "year", "catch_t", scale=scale, color=INK, label="Caught")
    if run.scenario.predators:
        line_and_band(ax, annual, "year", "eaten_t", scale=scale, color=RED, label="Eaten")
    if annual["shortfall_t"].any():
        line_and_band(
            ax, annual, "year", "shortfall_t", scale=scale, color=PURPLE, ls="--", label="Quota shortfall"
        )
    return by_year(
        ax, "Catch and predation" if run.scenario.predators else "Catch", f"Weight ({unit} a year)"
    )


@style()
def plot_mortality(run: Run, ax: Axes | None = None) -> Axes:
    """F and M2, each at the age where it is highest that year."""
    ax = axes_or_new(ax)
    highest = living(run.cohorts).groupby(["replicate", "year"])[["f", "m2"]].max().reset_index()
    highest = run.annual[["replicate", "year"]].merge(highest, how="left")  # a gap where there are no fish
    line_and_band(ax, highest, "year", "f", color=INK, label="Fishing, F")
    if run.scenario.predators:
        line_and_band(ax, highest, "year", "m2", color=RED, label="Predation, M2")
    return by_year(ax, "Mortality at the age hit hardest", "Rate (per year)")


def _each(ax: Axes, table: pd.DataFrame, who: str, column: str, title: str, quantity: str) -> Axes:
    """A line of tonnes for each fleet, predator or contingent, in the order that the table first names them."""
    if table.empty:
        show_message(ax, "This scenario has none")
        return ax
    scale, unit = tonnes_unit(table[column].max())
    parts = table.groupby(who, sort=False)
    for (name, rows), colour, dashes in zip(parts, colours(len(parts)), cycle(DASHES), strict=False):
        line_and_band(ax, rows, "year", column, scale=scale, color=colour, ls=dashes, label=as_text(name))
    return by_year(ax, title, quantity.format(unit))


@style()
def plot_fleets(run: Run, ax: Axes | None = None) -> Axes:
    """Each fleet's catch."""
    return _each(axes_or_new(ax), run.fleets, "fleet", "taken_t", "Catch by fleet", "Catch ({} a year)")


@style()
def plot_contingents(run: Run, ax: Axes | None = None) -> Axes:
    """Each contingent's biomass."""
    return _each(axes_or_new(ax), contingents(run), "contingent", "biomass_t", "Biomass", "On 1 January ({})")


@style()
def plot_contingent_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The catch of each contingent."""
    return _each(axes_or_new(ax), contingents(run), "contingent", "catch_t", "Catch", "Catch ({} a year)")


@style()
def plot_predator_stocks(run: Run, ax: Axes | None = None) -> Axes:
    """The biomass of each predator that has a stock of its own."""
    return _each(
        axes_or_new(ax), run.predator_stocks, "predator", "biomass_t", "Predators' stock", "Biomass ({})"
    )


@style()
def plot_predator_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The catch of each predator that has a stock of its own."""
    title = "Catch of predators"
    return _each(axes_or_new(ax), run.predator_stocks, "predator", "catch_t", title, "Catch ({} a year)")
