"""The figures of the window study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.experiments.common.intervals import Estimate, mean_of
from analysis.experiments.window.answer import Answer
from analysis.experiments.window.arms import FULL_MODEL, GROWTH_HELD
from analysis.experiments.window.design import CONTRASTED
from analysis.experiments.window.draws import CROWDING
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.field_tests import FUNCTIONAL_RESPONSE, WINDOW, expected
from analysis.experiments.window.measures import OLD_AGE, OLD_PREY
from analysis.experiments.window.variants import AS_GIVEN
from analysis.plots.labels import as_text
from analysis.plots.style import (
    BAND_ALPHA,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    WIDTH_IN,
    colours,
    new_figure,
    style,
    whole_numbers,
)

_ARM_LOOKS: dict[tuple[str, str], dict[str, Any]] = {
    ("held", "by_age"): {"color": GREY, "linestyle": "--", "marker": "s"},
    GROWTH_HELD: {"color": GREY, "marker": "o"},
    ("responsive", "by_age"): {"color": ORANGE, "linestyle": "--", "marker": "s"},
    FULL_MODEL: {"color": RED, "marker": "o"},
}


@style()
def uncertainty_figure(answer: Answer) -> Figure:
    """Each contrast's effect under each fit, and the parameters that the uncertainty comes from."""
    assert answer.uncertainty
    contrasts = [CROWDING, *answer.historical_contrasts]
    sources = answer.uncertainty.sources.query("measure == 'm2_lifetime'")
    groups = [[as_text(key, 50, 1) for key in keys.split(", ")] for keys in sources["parameters"]]
    labels = [
        "\n".join(keys if len(keys) <= 4 else [*keys[:3], f"and {len(keys) - 3} more"]) for keys in groups
    ]
    lines = np.array([label.count("\n") + 1.8 for label in labels])
    heights = [0.9 + 0.2 * len(contrasts) * max(len(answer.fits), 2), 0.7 + 0.125 * lines.sum()]
    figure = Figure(figsize=(WIDTH_IN, sum(heights) + 0.3), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    days, m2 = upper.subplots(1, 2, sharey=True)
    for number, (fit, colour) in enumerate(zip(answer.fits, colours(len(answer.fits)), strict=True)):
        places = np.arange(len(contrasts)) + 0.6 * ((number + 0.5) / len(answer.fits) - 0.5)
        for ax, measures in (days, ("days_in_window", "days_in_window")), (m2, ("m2_lifetime", "m2_summed")):
            mean, low, high = np.array(
                [answer.effect(measures[it != CROWDING], it, fit) for it in contrasts]
            ).T
            ax.hlines(places, low, high, color=colour, linewidth=1.6)
            ax.plot(mean, places, "osD^"[number % 4], color=colour, markersize=4.5, label=as_text(fit))
    for ax, title, label in (
        (days, "a  Time in the window", "Added days"),
        (m2, "b  Predation mortality", "Added M2"),
    ):
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set(title=title, xlabel=label, ylim=(len(contrasts) - 0.5, -0.5))
    days.set_yticks(range(len(contrasts)), [as_text(f"{it[0].upper()}{it[1:]}", 26) for it in contrasts])
    if len(answer.fits) > 1:
        upper.legend(*m2.get_legend_handles_labels(), loc="outside lower right", ncols=len(answer.fits))
    shares = lower.subplots()
    places = lines.cumsum() - lines / 2
    shares.barh(places, 100 * sources["variance_share"], 1.2, color=[BLUE] * (len(sources) - 1) + [GREY])
    shares.set_yticks(places, labels, fontsize=7.5)
    shares.set(
        title="c  Sources of uncertainty in the added M2",
        xlabel="Share of variance (%)",
        ylim=(lines.sum(), 0),
    )
    return figure


@style()
def key_figure(effects: Effects) -> Figure:
    """Days in the window, the M2 that they add, what fishing offsets, and the cost in SSB."""
    figure, (days, by_age, fishing, ssb) = new_figure(2, 2, height_in=5.2)
    design, levels = effects.design, list(effects.design.multipliers)
    recruits = [design.recruits_millions(level) for level in levels]
    fished = ((design.usual_f, RED), (design.heavy_f, BLUE))

    _line(
        days,
        recruits,
        [effects.level("days_in_window", level, GROWTH_HELD) for level in levels],
        "growth held",
        GREY,
        "--",
    )
    for f, colour in fished:
        estimates = [effects.level("days_in_window", level, FULL_MODEL, f=f) for level in levels]
        _line(days, recruits, estimates, f"F = {effects.mean_f(f):.2g}", colour)
        _line(
            ssb,
            recruits,
            [effects.window("ssb_t", level, f=f) for level in levels],
            f"F = {effects.mean_f(f):.2g}",
            colour,
        )
    limit_cm = design.reference.keys["stock"]["predation_window_cm"]
    days.set(title="a  Time in the window", ylabel=f"Days up to {limit_cm:g} cm, from age 1")
    ssb.set(title="d  What the window does to SSB", ylabel="Change in SSB (%)")
    for ax in (days, ssb):
        ax.set_xlabel("Mean year class (millions)")
        ax.set_xticks(
            recruits,
            [f"{float(f'{size:.3g}'):,g}\n{level}" for size, level in zip(recruits, levels, strict=True)],
        )

    for offset, (f, colour) in zip((-0.19, 0.19), fished, strict=True):
        mean, low, high = np.array([effects.window(f"m2_age_{age}", f=f) for age in effects.ages]).T
        bars: dict[str, Any] = {
            "color": colour,
            "label": f"F = {effects.mean_f(f):.2g}",
            "error_kw": {"linewidth": 0.8, "ecolor": INK},
        }
        by_age.bar(np.array(effects.ages) + offset, mean, 0.36, yerr=(high - low) / 2, **bars)
    by_age.set(title="b  M2 added in crowded year classes", ylabel="Added M2 (per year)")
    whole_numbers(by_age, "Age")

    for level, colour in (("crowded", ORANGE), ("uncrowded", GREEN)):
        estimates = [effects.window("m2_lifetime", level, f=f) for f in design.f_levels]
        _line(
            fishing,
            [effects.mean_f(f, level) for f in design.f_levels],
            estimates,
            f"{level} year classes",
            colour,
        )
    fishing.set(title="c  What fishing offsets", xlabel="Annual F", ylabel="Added lifetime M2")
    fishing.set_xlim(left=0)

    for ax in (by_age, fishing, ssb):
        ax.axhline(0, color=GREY, linewidth=0.6)
    by_age.margins(y=0.25)  # room for the legend
    for ax in (days, by_age, fishing, ssb):
        ax.legend(frameon=True, edgecolor="none", framealpha=0.9)
    return figure


@style()
def arms_figure(effects: Effects) -> Figure:
    """The four arms themselves, in the crowded stock."""
    figure, axes = new_figure(1, 3, height_in=2.8)
    panels = (
        ("m2_lifetime", "a  Lifetime M2", 1.0),
        ("ssb_t", "b  SSB (kt)", 1e-3),
        ("yield_t", "c  Yield (kt)", 1e-3),
    )
    f_levels = effects.design.f_levels
    for ax, (measure, title, scale) in zip(axes, panels, strict=True):
        for arm, look in _ARM_LOOKS.items():
            means = [scale * effects.level(measure, "crowded", arm, f=f).mean for f in f_levels]
            label = f"growth {arm[0]}, predation {arm[1].replace('_', ' ')}"
            mean_f = [effects.level("mean_f", "crowded", arm, f=f).mean for f in f_levels]
            ax.plot(mean_f, means, label=label, **look)
        ax.set(title=title, xlabel="Annual F", xlim=(0, None), ylim=(0, 1.04 * ax.get_ylim()[1]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style()
def functional_response_figure(effects: Effects) -> Figure:
    """What the window and a response to abundance each expect."""
    figure, (m2, prey) = new_figure(1, 2, height_in=2.9)
    for offset, explanation, colour in ((-0.19, WINDOW, RED), (0.19, FUNCTIONAL_RESPONSE, BLUE)):
        rises = [
            mean_of(
                np.subtract(
                    *(
                        expected(effects, f"m2_age_{age}", level, explanation)
                        for level in ("crowded", "uncrowded")
                    )
                )
            )
            for age in effects.ages
        ]
        _line(m2, effects.ages, rises, explanation, colour)
        shares = [mean_of(100 * expected(effects, OLD_PREY, level, explanation)) for level in CONTRASTED]
        mean, low, high = np.array(shares).T
        bars: dict[str, Any] = {"color": colour, "error_kw": {"linewidth": 0.8, "ecolor": INK}}
        prey.bar(np.arange(2) + offset, mean, 0.36, yerr=(high - low) / 2, **bars)
    m2.set(title="a  Where crowding raises M2", ylabel="Rise in M2 (per year)")
    whole_numbers(m2, "Age")
    prey.set(
        title="b  Old fish in stomachs", ylabel=f"Prey aged {OLD_AGE} or more (%)", xlabel="Year classes"
    )
    prey.set_xticks([0, 1], CONTRASTED)
    figure.legend(*m2.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style()
def assumptions_figure(effects: Effects) -> Figure:
    """The headline figures with one assumption changed at a time."""
    table = effects.assumptions.set_index("variant")
    others = table.drop(AS_GIVEN).iloc[::-1]
    figure, axes = new_figure(1, 3, height_in=1 + 0.22 * len(others), sharey=True)
    panels = {
        "m2_lifetime": "a  Added lifetime M2",
        "percent_taken_back": "b  Offset by fishing (%)",
        "ssb_percent": "c  SSB (%)",
    }
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        given = table[column][AS_GIVEN]
        ax.axvline(given, color=GREY, linewidth=0.8)
        ax.hlines(others.index, given, others[column], color=BLUE, linewidth=1)
        ax.plot(others[column], others.index, "o", color=BLUE)
        ax.set_title(title)
    return figure


def _line(
    ax: Axes, x: Sequence[float], estimates: Sequence[Estimate], label: str, colour: str, linestyle: str = "-"
) -> None:
    mean, low, high = np.array(estimates).T
    ax.fill_between(x, low, high, color=colour, alpha=BAND_ALPHA, linewidth=0)
    ax.plot(x, mean, marker="o", color=colour, linestyle=linestyle, label=label)
