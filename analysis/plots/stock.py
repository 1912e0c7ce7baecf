"""Biomass, recruitment, catch and mortality, by year."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from abm.output.reader import Run
from analysis.plots.axes import by_year
from analysis.plots.bands import line_and_band
from analysis.plots.labels import as_text, show_message, tonnes_unit
from analysis.plots.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    PURPLE,
    RED,
    SKY,
    axes_or_new,
    colours,
    style,
)
from analysis.plots.summaries import apical_mortality, contingents


@style()
def plot_stock(run: Run, ax: Axes | None = None) -> Axes:
    """Biomass and SSB."""
    ax, annual = axes_or_new(ax), run.annual
    scale, unit = tonnes_unit(annual["biomass_t"].max())
    line_and_band(ax, annual, "year", "biomass_t", scale=scale, color=SKY, label="Ages 1+, on 1 January")
    line_and_band(ax, annual, "year", "ssb_t", scale=scale, color=BLUE, label="SSB")
    return by_year(ax, run.scenario, "Stock biomass", f"Biomass ({unit})")


@style()
def plot_recruits(run: Run, ax: Axes | None = None) -> Axes:
    """Numbers at the first age."""
    ax = axes_or_new(ax)
    line_and_band(ax, run.annual, "year", "recruits_millions", color=GREEN)
    return by_year(ax, run.scenario, "Recruitment", f"Numbers at age {run.scenario.ages[0]} (millions)")


@style()
def plot_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The weight caught and eaten, and any quota that could not be taken."""
    ax, annual = axes_or_new(ax), run.annual
    scale, unit = tonnes_unit(annual[["catch_t", "eaten_t", "shortfall_t"]].to_numpy().max())
    line_and_band(ax, annual, "year", "catch_t", scale=scale, color=INK, label="Catch")
    if "landings_t" in annual:
        line_and_band(ax, annual, "year", "landings_t", scale=scale, color=GREY, ls=":", label="Landings")
    if run.scenario.predators:
        line_and_band(ax, annual, "year", "eaten_t", scale=scale, color=RED, label="Eaten by predators")
    if annual["shortfall_t"].any():
        line_and_band(
            ax, annual, "year", "shortfall_t", scale=scale, color=PURPLE, ls="--", label="Quota shortfall"
        )
    return by_year(
        ax,
        run.scenario,
        "Catch and consumption" if run.scenario.predators else "Catch",
        f"Weight ({unit} per year)",
    )


@style()
def plot_mortality(run: Run, ax: Axes | None = None) -> Axes:
    """Annual F and M2, each at the age where it is highest in that year."""
    ax, highest = axes_or_new(ax), apical_mortality(run)
    line_and_band(ax, highest, "year", "f", color=INK, label="Fishing, F")
    if run.scenario.predators:
        line_and_band(ax, highest, "year", "m2", color=RED, label="Predation, M2")
    return by_year(ax, run.scenario, "Apical mortality (highest over ages)", "Annual rate (per year)")


def _each(run: Run, ax: Axes, table: pd.DataFrame, who: str, column: str, title: str, quantity: str) -> Axes:
    """A line of tonnes for each fleet, predator or contingent, in the order that the table first names them."""
    if table.empty:
        show_message(ax, "This scenario has none")
        return ax
    scale, unit = tonnes_unit(table[column].max())
    parts = table.groupby(who, sort=False)
    for (name, rows), colour, dashes in zip(parts, colours(len(parts)), cycle(DASHES), strict=False):
        line_and_band(ax, rows, "year", column, scale=scale, color=colour, ls=dashes, label=as_text(name))
    return by_year(ax, run.scenario, title, quantity.format(unit))


@style()
def plot_fleets(run: Run, ax: Axes | None = None) -> Axes:
    """Each fleet's catch."""
    return _each(
        run, axes_or_new(ax), run.fleets, "fleet", "taken_t", "Catch by fleet", "Catch ({} per year)"
    )


@style()
def plot_contingents(run: Run, ax: Axes | None = None) -> Axes:
    """Each contingent's biomass."""
    return _each(
        run,
        axes_or_new(ax),
        contingents(run),
        "contingent",
        "biomass_t",
        "Biomass by contingent",
        "Biomass on 1 January ({})",
    )


@style()
def plot_contingent_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The catch of each contingent."""
    return _each(
        run,
        axes_or_new(ax),
        contingents(run),
        "contingent",
        "catch_t",
        "Catch by contingent",
        "Catch ({} per year)",
    )


@style()
def plot_predator_stocks(run: Run, ax: Axes | None = None) -> Axes:
    """The biomass of each predator that has a stock of its own."""
    return _each(
        run, axes_or_new(ax), run.predator_stocks, "predator", "biomass_t", "Predator biomass", "Biomass ({})"
    )


@style()
def plot_predator_catch(run: Run, ax: Axes | None = None) -> Axes:
    """The catch of each predator that has a stock of its own."""
    title = "Catch of predators"
    return _each(
        run, axes_or_new(ax), run.predator_stocks, "predator", "catch_t", title, "Catch ({} per year)"
    )
