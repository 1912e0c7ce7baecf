"""Predation mortality, M2."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.output.reader import Run
from abm.scenario.schema import Scenario
from analysis.plots.axes import age_axis, by_year
from analysis.plots.bands import line_and_band
from analysis.plots.labels import age_name, as_text, legend_below, show_message
from analysis.plots.style import BLUE, DASHES, GREEN, RED, axes_or_new, colours, style
from analysis.plots.summaries import living, m2_by_predator

_SHOWN_AGES = 3


@style()
def plot_m2_at_age(run: Run, ax: Axes | None = None) -> Axes:
    """Mean M2 at each age, divided among the predators."""
    ax = axes_or_new(ax)
    if not run.scenario.predators:
        show_message(ax, "No predators")
        return ax
    m2 = m2_by_predator(run)
    eaten_ages = m2.index[m2.sum(axis=1) > 0.01 * m2.sum(axis=1).max()]
    m2 = m2.loc[: eaten_ages.max() + 2] if len(eaten_ages) else m2
    below = np.zeros(len(m2))
    for name, colour in zip(m2, colours(m2.shape[1]), strict=True):
        ax.bar(m2.index, m2[name], bottom=below, width=0.75, color=colour, label=as_text(name))
        below = below + m2[name].to_numpy()
    ax.set(
        title="Predation mortality by age",
        ylabel="Mean M2 (per year)",
        ylim=(0, 1.06 * below.max(initial=0) or 1),
    )
    age_axis(ax, run.scenario)
    legend_below(ax, ax.containers)
    return ax


@style()
def plot_m2_by_year(run: Run, ax: Axes | None = None) -> Axes:
    """M2 at the three ages where it is highest, by year."""
    return draw_m2_by_year(axes_or_new(ax), run.scenario, run.cohorts)


def draw_m2_by_year(ax: Axes, scenario: Scenario, cohorts: pd.DataFrame) -> Axes:
    cohorts = cohorts.assign(m2=living(cohorts)["m2"])  # a gap where there are no fish
    mean = cohorts.groupby("age")["m2"].mean().round(9)
    ages = sorted(mean[mean > 0].nlargest(_SHOWN_AGES).index)
    for age, colour, dashes in zip(ages, (RED, BLUE, GREEN), DASHES, strict=False):
        label = f"Age {age_name(scenario, age)}"
        line_and_band(ax, cohorts[cohorts["age"] == age], "year", "m2", color=colour, ls=dashes, label=label)
    if not ages:
        show_message(ax, "No fish were eaten")
        return ax
    return by_year(ax, scenario, "Predation mortality by year", "M2 (per year)")
