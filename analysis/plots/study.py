"""The figures of studies."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.plots.bands import line_and_band
from analysis.plots.labels import as_text
from analysis.plots.style import BAND_ALPHA, BLUE, GREY, INK, SKY, colours, new_figure, style, whole_numbers

Cases = Mapping[int, Mapping[str, Mapping[str, Any]]]  # case -> measure -> its row of the comparison
_KT = 1e-3


@style()
def comparison_figure(names: Sequence[str], cases: Cases, limit_t: float) -> Figure:
    figure, axes = new_figure(1, 3, height_in=1.1 + 0.32 * len(cases), sharey=True)
    panels = (
        ("ssb_t", "difference", _KT, "SSB", "Difference (kt)"),
        ("catch_t", "difference", _KT, "Catch", "Difference (kt)"),
        ("share_of_years_under_limit", "mean", 100, "Risk", f"Years under {limit_t * _KT:,.6g} kt (%)"),
    )
    for ax, (measure, column, scale, title, label) in zip(axes, panels, strict=True):
        ax.axvline(0, color=GREY, linewidth=0.6)
        for place, (case, own) in enumerate(cases.items()):
            mean, low, high = (round(scale * own[measure][column + end], 6) for end in ("", "_low", "_high"))
            ax.plot([low, high], [place, place], color=BLUE)
            face = "white" if own[measure]["baseline_case"] == case else BLUE
            ax.plot(mean, place, "o", color=BLUE, markerfacecolor=face, markersize=5)
        ax.set(title=title, xlabel=label)
    axes[2].set_xlim(-5, 105)
    axes[0].set_yticks(range(len(cases)), [as_text(names[case], 36) for case in cases])
    axes[0].set_ylim(len(cases) - 0.5, -0.5)
    return figure


@style()
def measures_figure(names: Sequence[str], cases: Cases, measures: Sequence[str]) -> Figure:
    """Each case's mean of some measures, with its interval."""
    columns = min(len(measures), 3)
    rows = math.ceil(len(measures) / columns)
    figure, axes = new_figure(rows, columns, height_in=rows * (0.9 + 0.32 * len(cases)), sharey=True)
    for ax, measure in zip(axes, measures, strict=False):
        for place, own in enumerate(cases.values()):
            mean, low, high = (float(f"{own[measure][f'mean{end}']:.9g}") for end in ("", "_low", "_high"))
            ax.plot([low, high], [place, place], color=BLUE)
            ax.plot(mean, place, "o", color=BLUE, markersize=5)
        ax.set_xlabel(as_text(measure, 28))
        ax.locator_params(axis="x", nbins=4)
    for ax in axes[len(measures) :]:
        ax.remove()
    axes[0].set_yticks(range(len(cases)), [as_text(names[case], 36) for case in cases])
    axes[0].set_ylim(len(cases) - 0.5, -0.5)
    return figure


@style()
def years_figure(names: Sequence[str], results: pd.DataFrame, limit_t: float) -> Figure:
    figure, (ssb, catch, risk) = new_figure(1, 3, height_in=3.1)
    by_case: Any = results.assign(under=results["ssb_t"] < limit_t).groupby("case")
    for (case, rows), colour in zip(by_case, colours(len(by_case)), strict=True):
        for ax, column in (ssb, "ssb_t"), (catch, "catch_t"):
            line_and_band(
                ax, rows, "year", column, scale=1 / _KT, color=colour, label=as_text(names[case], 45)
            )
        line_and_band(
            risk,
            rows.groupby("year", as_index=False)["under"].mean(),
            "year",
            "under",
            scale=0.01,
            color=colour,
        )
    ssb.axhline(limit_t * _KT, color=INK, linestyle=":", linewidth=1)
    for ax, title in (ssb, "SSB (kt)"), (catch, "Catch (kt)"), (risk, "Under the limit (%)"):
        ax.set(title=title, ylim=(-3, 103) if ax is risk else (0, 1.05 * ax.get_ylim()[1]))
        whole_numbers(ax, "Year")
    figure.legend(*ssb.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style()
def grid_figure(key: str, values: Sequence[float], lines: Sequence[str], cases: Cases) -> Figure:
    """Measures along one key; `values` and `lines` give each case's value of it, and the line that it is on."""
    names = list(dict.fromkeys(lines))
    figure, axes = new_figure(2, 3, height_in=4.6 + 0.1 * len(names), sharex=True)
    panels = (
        ("catch_t", _KT, "Catch (kt)"),
        ("biomass_t", _KT, "Biomass (kt)"),
        ("ssb_t", _KT, "SSB (kt)"),
        ("catch_sd_t", _KT, "Yearly s.d. of catch (kt)"),
        ("biomass_sd_t", _KT, "Yearly s.d. of biomass (kt)"),
        ("share_of_years_under_limit", 100, "Years under the limit (%)"),
    )
    for ax, (measure, scale, title) in zip(axes, panels, strict=True):
        for name, colour in zip(names, colours(len(names)), strict=True):
            on_line = sorted((case for case in cases if lines[case] == name), key=values.__getitem__)
            x = [values[case] for case in on_line]
            mean, low, high = (
                [scale * cases[case][measure][f"mean{end}"] for case in on_line]
                for end in ("", "_low", "_high")
            )
            ax.fill_between(x, low, high, color=colour, alpha=BAND_ALPHA, linewidth=0)
            ax.plot(x, mean, marker="o", color=colour, label=as_text(name, 45))
        ax.set(title=title, ylim=(-3, 103) if ax is axes[-1] else (0, 1.05 * ax.get_ylim()[1]))
    axes[-2].set_xlabel(as_text(key, 80, 1))
    if len(names) > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style()
def sensitivity_figure(indices: pd.DataFrame, index: str, measures: Mapping[str, str]) -> Figure:
    keys = indices[indices["measure"] == next(iter(measures))].sort_values(index)["key"].tolist()
    figure, axes = new_figure(1, len(measures), height_in=1.4 + 0.36 * len(keys), sharey=True)
    is_morris, places = index == "mu_star", np.arange(len(keys))
    bars = {index: "mu*", "sigma": "sigma"} if is_morris else {index: "total", "first_order": "first order"}
    for ax, (measure, name) in zip(axes, measures.items(), strict=True):
        in_kt = is_morris and measure.endswith("_t")
        scale, effect = (_KT, "Effect (kt)") if in_kt else (1.0, "Effect")
        rows = (
            scale * indices[indices["measure"] == measure].drop(columns="measure").set_index("key").loc[keys]
        )
        for (column, label), offset, colour in zip(bars.items(), (0.19, -0.19), (BLUE, SKY), strict=True):
            errors: dict[str, Any] = {
                "xerr": rows.get(f"{column}_margin"),
                "error_kw": {"linewidth": 0.8, "ecolor": INK},
            }
            ax.barh(places + offset, rows[column], 0.36, color=colour, label=label, **errors)
        ax.set(title=as_text(f"Mean {name}", 24), xlabel=effect if is_morris else "Share of variance")
    axes[0].set_yticks(places, [as_text(key, 40) for key in keys])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
