"""The dashboard's four figures."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.parameters.values import DAYS_PER_YEAR
from abm.readers.dates import date_text
from analysis.dashboard.live import View
from analysis.plots.axes import by_year, shade_window
from analysis.plots.bands import line_and_band
from analysis.plots.labels import legend_below, show_message, tonnes_unit
from analysis.plots.maps import draw_map, map_keys
from analysis.plots.predation import draw_m2_by_year
from analysis.plots.style import BLUE, GREEN, INK, PURPLE, SKY, YELLOW, freeze_layout, new_figure, style
from analysis.plots.summaries import STAGES

Panel = Callable[[Axes, View], None]
_AGE_COLOURS = (YELLOW, SKY, GREEN, PURPLE, BLUE)  # the last is for all older fish too


@style()
def png(panel: Panel, view: View) -> bytes:
    figure, (ax,) = new_figure()
    figure.set_size_inches(4.7, 3.5)
    panel(ax, view)
    freeze_layout(figure)
    image = io.BytesIO()
    figure.savefig(image, dpi=150, pil_kwargs={"compress_level": 1})
    return image.getvalue()


def _day(view: View) -> int:
    return min(int(view.day), DAYS_PER_YEAR - 1)


def zones(ax: Axes, view: View) -> None:
    stage = np.select([view.fish["mature"], view.fish["age"] > 0], list(STAGES[:2]), STAGES[2])
    fish = view.fish.groupby(["zone", pd.Series(stage)])["millions"].sum().unstack(fill_value=0)
    fish = fish.reindex(columns=list(STAGES), fill_value=0)
    draw_map(
        ax,
        view.scenario,
        fish,
        _day(view),
        fish.to_numpy().sum(),
        [False] * len(view.scenario.migration.moves),
    )
    ax.set_title(f"{date_text(_day(view) + 1)}, {view.year}")
    ax.set_title(
        "Agents have a zone, not a position", loc="right", fontsize=7, weight="normal", style="italic"
    )
    # A legend that came and went with the age-0 fish would make the map jump.
    has_age_0 = view.scenario.has_births or 0 in view.scenario.ages
    legend_below(ax, map_keys(view.scenario, fish.assign(mature=1, immature=1, age_0=has_age_0)))


def lengths(ax: Axes, view: View) -> None:
    oldest = len(_AGE_COLOURS) - 1
    longest_cm = max(view.fish["length_cm"].max(), view.scenario.stock.predation_window_cm)
    edges = np.arange(0, 10 * (longest_cm // 10 + 1) + 0.5, 0.5)
    below = np.zeros(len(edges) - 1)
    for age, fish in view.fish.groupby(view.fish["age"].clip(upper=oldest)):
        per_cm = 2 * np.histogram(fish["length_cm"], edges, weights=fish["millions"])[0]
        label = f"Age {age}" + "+" * (age == oldest)
        ax.stairs(below + per_cm, edges, baseline=below, fill=True, color=_AGE_COLOURS[age], label=label)
        below = below + per_cm
    ax.set(title="Lengths and the predation window", xlabel="Length (cm)", ylabel="Fish (millions per cm)")
    ax.set(xlim=(0, edges[-1]), ylim=(0, 1.06 * below.max() or 1))
    shade_window(ax, view.scenario, on_x=True)
    legend_below(ax)


def ssb(ax: Axes, view: View) -> None:
    scale, unit = tonnes_unit(max([view.january_t, *view.annual.get("ssb_t", [])]))
    if len(view.annual):
        line_and_band(
            ax, view.annual, "year", "ssb_t", scale=scale, color=BLUE, label="SSB of each finished year"
        )
    if view.day < DAYS_PER_YEAR:
        ax.plot(view.year, view.january_t / scale, "D", color=INK, label=f"Mature on 1 January {view.year}")
    by_year(ax, view.scenario, "Spawning stock", f"Biomass ({unit})")
    _whole_run(ax, view)


def m2(ax: Axes, view: View) -> None:
    ax.set_title("M2 by year")
    if not view.scenario.predators:
        show_message(ax, "No predators")
    elif view.cohorts.empty:
        show_message(ax, "M2 is known when the first year ends")
    elif draw_m2_by_year(ax, view.scenario, view.cohorts).lines:
        _whole_run(ax, view)


def _whole_run(ax: Axes, view: View) -> None:
    ax.set_xlim(view.scenario.years.first - 0.5, view.scenario.years.last + 1)
