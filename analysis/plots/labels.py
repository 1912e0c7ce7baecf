"""Users' names in figures: they stay text, fit their place and keep off the data."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font

_CHARACTERS_PER_INCH = 15.5  # of a legend's text
_KEY_CHARACTERS = 6  # the room that a legend's key and the gap after an entry take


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


def legend_below(ax: Axes, handles: Sequence[Any] | None = None) -> None:
    """A legend under the x axis, in as many columns as fit. It never hides data, wherever that falls."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    grid = ax.get_subplotspec()
    share = len(grid.colspan) / grid.get_gridspec().ncols if grid else ax.get_position().width
    room = (ax.figure.bbox.width / ax.figure.dpi * share - 0.6) * _CHARACTERS_PER_INCH
    widths = [max(map(len, handle.get_label().split("\n"))) + _KEY_CHARACTERS for handle in handles]
    columns = len(widths) if sum(widths) <= room else max(int(room // max(widths)), 1)
    drop_in = 0.38 if ax.get_xlabel() else 0.22
    under = mpl.transforms.ScaledTranslation(0, -drop_in, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + under,
        borderaxespad=0,
    )


def say_instead(ax: Axes, text: str) -> None:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", style="italic")
    ax.set(xticks=[], yticks=[])
