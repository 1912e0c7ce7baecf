"""A line with a band around it: how replicates, or years, are shown together."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from analysis.plots.style import BAND_ALPHA

BAND = (0.05, 0.95)
BAND_TEXT = "Lines are medians, and bands span the 5th to 95th percentiles"


def line_and_band(ax: Axes, table: pd.DataFrame, x: str, y: str, *, scale: float = 1, **line: Any) -> None:
    """Draw the median of `y` at each `x`, divided by `scale`. Where an `x` has several rows, shade the band."""
    values = (table[y] / scale).groupby(table[x])
    middle = values.median()
    line.setdefault("marker", "o" if len(middle) == 1 else "")
    (drawn,) = ax.plot(middle.index, middle, **line)
    if len(table) > len(middle):
        low, high = (values.quantile(share) for share in BAND)
        shade: dict[str, Any] = {"color": drawn.get_color(), "alpha": BAND_ALPHA}
        if len(middle) == 1:
            ax.vlines(middle.index, low, high, linewidth=8, **shade)
        else:
            ax.fill_between(middle.index, low, high, linewidth=0, **shade)
