"""The figures of a fit."""

import math

import pandas as pd
from matplotlib.figure import Figure

from analysis.plots.style import colours, new_figure, style, whole_numbers


@style()
def fit_figure(fit: pd.DataFrame) -> Figure:
    series = fit.groupby("series", sort=False)
    columns = min(len(series), 2)
    figure, axes = new_figure(math.ceil(len(series) / columns), columns)
    for ax, (name, rows) in zip(axes, series, strict=False):
        ages = rows.groupby("age", dropna=False)
        for (age, line), colour in zip(ages, colours(len(ages)), strict=True):
            ax.plot(line["year"], line["fitted"], color=colour, label=str(age))
            ax.plot(line["year"], line["observed"], "o", color=colour)
        if len(ages) > 1:
            ax.legend(title="Age", loc="upper left", bbox_to_anchor=(1, 1), ncols=math.ceil(len(ages) / 12))
        ax.set(title=str(name), ylim=(0, 1.05 * ax.get_ylim()[1]))
        whole_numbers(ax, "Year")
    for ax in axes[len(series) :]:
        ax.remove()
    return figure
