"""Users' names in figures: they stay text, fit their place and keep off the data."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.transforms import ScaledTranslation

from abm.scenario.schema import Scenario

CHARACTERS_PER_INCH = 17  # of a legend's text
_KEY_CHARACTERS = 7  # the room that a legend's key and the gap after an entry take


def as_text(name: object, width: int = 28, lines: int = 2) -> str:
    """A name that Matplotlib will show as typed, in at most so many lines of so many characters.

    Dollar signs start no formula, a leading underscore hides no legend entry, and a character that no font has
    is spelled out, as `\\u9bd6`, rather than drawn as a box. A long name loses its middle, since names often
    differ only at their end.
    """
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in mpl.rcParams["font.family"]]

    def drawable(char: str) -> bool:
        return unicodedata.category(char)[0] != "C" and any(font.get_char_index(ord(char)) for font in fonts)

    words = " ".join(unicodedata.normalize("NFC", str(name)).split())
    whole = text = "".join(char if drawable(char) else ascii(char)[1:-1] for char in words)
    kept = min(len(whole), width * lines)
    while len(wrapped := textwrap.wrap(text, width)) > lines:
        kept -= 1
        text = f"{whole[: kept - kept // 3]}…{whole[len(whole) - kept // 3 :]}"
    shown = "\n".join(wrapped).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def size_in(ax: Axes) -> tuple[float, float]:
    """About how wide and high the axes will be once the figure is laid out."""
    cells, shares = ax.get_subplotspec(), np.array(ax.get_position(original=True).size)
    if not ax.figure.figure.get_layout_engine():
        width, height = shares * ax.figure.bbox.size / ax.figure.dpi
        return width, height
    if cells:
        grid = cells.get_gridspec()
        shares = np.array([len(cells.colspan) / grid.ncols, len(cells.rowspan) / grid.nrows])
    width, height = shares * ax.figure.bbox.size / ax.figure.dpi
    return max(width - 0.55, 0.5), max(height - 0.4, 0.5)


def legend_below(ax: Axes, handles: Sequence[Any] | None = None) -> None:
    """A legend under the x axis, in as many columns as fit. It never hides data, wherever that falls."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    drop_in = 0.41 if ax.get_xlabel() else 0.27 if len(ax.get_xticks()) else 0.06
    drop_in *= float(ax.xaxis.label.get_fontsize()) / 8  # a user's own axes may have larger labels
    under = ScaledTranslation(0, -drop_in, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        ncols=_columns(handles, size_in(ax)[0] + 0.2),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + under,
        borderaxespad=0,
    )


def legend_across(figure: Figure, handles: Sequence[Any]) -> None:
    """One legend under all the panels. The figure grows to hold it."""
    if handles:
        columns = _columns(handles, figure.get_figwidth() - 0.2)
        legend = figure.legend(handles=handles, ncols=columns, loc="outside lower center")
        if figure.get_layout_engine():  # otherwise `layout.arrange` makes room
            figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def _columns(handles: Sequence[Any], room_in: float) -> int:
    """The most columns in which a legend fits."""
    widths = [max(map(len, handle.get_label().split("\n"))) + _KEY_CHARACTERS for handle in handles]
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room_in * CHARACTERS_PER_INCH:
            return columns
    return 1


def show_message(ax: Axes, text: str) -> None:
    """Say, in place of a plot, why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", style="italic")
    ax.set(xticks=[], yticks=[])


def tonnes_unit(largest_t: float) -> tuple[float, str]:
    """What to divide tonnes by so that an axis has short numbers, and the unit that they are then in."""
    if largest_t >= 1e7:
        return 1e6, "million t"
    return (1e3, "thousand t") if largest_t >= 1e4 else (1, "t")


def zone_name(scenario: Scenario, zone: str) -> str:
    return scenario.zones[zone].label or zone


def zone_label(scenario: Scenario, zone: str) -> str:
    return as_text(zone_name(scenario, zone))


def age_name(scenario: Scenario, age: int) -> str:
    """`14+` for a plus group."""
    return f"{age}+" if age == scenario.ages[-1] and scenario.stock.ages.plus_group else str(age)
