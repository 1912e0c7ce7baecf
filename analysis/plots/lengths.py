"""The length compositions of the fish eaten and caught, against that of the stock."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.output.reader import Run
from abm.processes.inputs import Floats
from analysis.plots.axes import shade_window
from analysis.plots.labels import as_text, legend_below, show_message
from analysis.plots.style import DASHES, GREY, axes_or_new, colours, style
from analysis.plots.summaries import length_frequencies

_TAIL = 1e-4  # of a composition: lengths beyond this quantile are off the axis


def mean_length_cm(run: Run, rows: pd.DataFrame) -> float:
    """The mean of some rows of `length_frequencies`, with each fish at the middle of its bin."""
    assert run.scenario.output.lengths
    lower_cm = np.average(rows["length_cm"], weights=rows["numbers_millions"])
    return float(lower_cm + run.scenario.output.lengths.bin_cm / 2)


def _plot(run: Run, ax: Axes, kind: str, names: list[str], verb: str) -> Axes:
    if not run.scenario.output.lengths:
        show_message(ax, "Set output.lengths to record lengths")
        return ax
    fish, bin_cm = length_frequencies(run), run.scenario.output.lengths.bin_cm
    fish = fish[fish["taken_by"] == kind]
    if fish.empty:
        show_message(ax, f"No fish were {verb}")
        return ax
    bins = (fish["length_cm"] / bin_cm).round().astype(int)
    edges_cm = np.arange(bins.max() + 2) * bin_cm
    shown: list[float] = []

    def percent_per_cm(chosen: "pd.Series[bool]") -> Floats:
        numbers = np.bincount(bins[chosen], fish["numbers_millions"][chosen], len(edges_cm) - 1)
        shares: Floats = numbers / numbers.sum()
        shown.extend(edges_cm[np.searchsorted(shares.cumsum(), [_TAIL, 1 - _TAIL])])
        return 100 * shares / bin_cm

    if (present := fish["kind"] == "stock").any():
        ax.stairs(
            percent_per_cm(present), edges_cm, fill=True, color=GREY, alpha=0.35, label="Present in the stock"
        )
    for name, colour, dashes in zip(names, colours(len(names)), cycle(DASHES), strict=False):
        if (taken := (fish["kind"] == kind) & (fish["name"] == name)).any():
            ax.stairs(percent_per_cm(taken), edges_cm, label=as_text(name), color=colour, ls=dashes, lw=1.2)
    ax.set(title=f"Lengths {verb} and present", xlabel="Length (cm)", ylabel="Share by number (% per cm)")
    ax.set(xlim=(max(min(shown) - bin_cm, 0), max(shown) + 2 * bin_cm), ylim=(0, 1.06 * ax.dataLim.y1))
    if kind == "predator":
        shade_window(ax, run.scenario, on_x=True)
    legend_below(ax)
    return ax


@style()
def plot_lengths_eaten(run: Run, ax: Axes | None = None) -> Axes:
    """The length composition of each predator's prey, and of the stock, over all months, zones and years."""
    return _plot(run, axes_or_new(ax), "predator", list(run.scenario.predators), "eaten")


@style()
def plot_lengths_caught(run: Run, ax: Axes | None = None) -> Axes:
    """The length composition of each fleet's catch, and of the stock, over all months, zones and years."""
    return _plot(run, axes_or_new(ax), "fleet", list(run.scenario.fleets), "caught")
