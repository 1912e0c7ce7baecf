"""A grid of panels, laid out in one pass.

Matplotlib's constrained layout measures every artist twice, and finds the ticks and the labels' places again at every
draw. That costs more than the drawing. These panels all have a title above, labels to the left and below, and perhaps a
legend underneath, so they are measured once and then fixed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import ScaledTranslation

from analysis.plots.style import DPI, WIDTH_IN, style

_EDGE_IN, _RIGHT_IN = 0.05, 0.17  # the last label of an x axis may overhang
_TITLE_IN, _LABEL_IN, _TICKS_IN = 0.3, 0.17, 0.1
_ROW_GAP_IN = 0.08  # the part of a title's room that the first row does not need
_USUAL_LEFT_IN = 0.6


@style()
def panel_grid(
    heights_in: Sequence[float], columns: int = 1, *, width_in: float = WIDTH_IN, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with a row of axes of each of these heights. Call `arrange` when they have been drawn."""
    figure = Figure(figsize=(width_in, sum(heights_in)), dpi=DPI)
    FigureCanvasAgg(figure)
    axes_in = width_in / columns - _USUAL_LEFT_IN - _RIGHT_IN
    grid = {"left": _USUAL_LEFT_IN / width_in, "right": 1 - _RIGHT_IN / width_in, "bottom": 0, "top": 1}
    grid |= {"hspace": 0, "wspace": (_USUAL_LEFT_IN + _RIGHT_IN) / axes_in}
    axes = figure.subplots(
        len(heights_in), columns, squeeze=False, height_ratios=heights_in, gridspec_kw=grid, **subplots
    )
    return figure, list(axes.flat)


def arrange(figure: Figure) -> Figure:
    """Make room for the labels and legends of a `panel_grid`. The figure grows, and its axes keep their heights."""
    grid = figure.axes[0].get_gridspec()
    assert grid
    shape = grid.get_geometry()
    left_in, below_in = np.array([_margins_in(ax) for ax in figure.axes]).T.reshape(2, *shape)
    left_in, below_in = left_in.max(axis=0), below_in.max(axis=1)
    heights_in = np.array(grid.get_height_ratios(), dtype=float)
    width_in = (figure.get_figwidth() - left_in.sum()) / shape[1] - _RIGHT_IN
    legends_in = sum(legend.get_window_extent().height / figure.dpi + 0.1 for legend in figure.legends)
    figure.set_figheight((_TITLE_IN + heights_in + below_in).sum() + legends_in - _ROW_GAP_IN)

    x_in = (left_in + width_in + _RIGHT_IN).cumsum() - width_in - _RIGHT_IN
    y_in = figure.get_figheight() + _ROW_GAP_IN - (_TITLE_IN + heights_in + below_in).cumsum() + below_in
    for (row, column), ax in zip(np.ndindex(shape), figure.axes, strict=True):
        box_in = x_in[column], y_in[row], width_in, heights_in[row]
        ax.set_position(tuple(box_in / np.tile(figure.get_size_inches(), 2)))
    return figure


def _margins_in(ax: Axes) -> tuple[float, float]:
    """Fix the ticks and the axis labels, and return the room that they need to the left and below."""
    left_in, below_in = _fix_ticks(ax.yaxis), _fix_ticks(ax.xaxis)
    for axis, place, shift_in in (ax.yaxis, (0, 0.5), (-left_in, 0)), (ax.xaxis, (0.5, 0), (0, -below_in)):
        axis.set_label_coords(*place, ax.transAxes + ScaledTranslation(*shift_in, ax.figure.dpi_scale_trans))
    left_in += _LABEL_IN * len(ax.get_ylabel().splitlines())
    below_in += _LABEL_IN * len(ax.get_xlabel().splitlines())
    if legend := ax.get_legend():
        below_in = (ax.bbox.y0 - legend.get_window_extent().y0) / ax.figure.dpi
    return left_in + _EDGE_IN, below_in + _EDGE_IN


def _fix_ticks(axis: Axis) -> float:
    """Keep the ticks that are in view, and return how far their labels reach from the axis, in inches."""
    low, high = sorted(axis.get_view_interval())
    places, slack = np.asarray(axis.get_majorticklocs()), 1e-9 * (high - low)
    axis.set_major_locator(FixedLocator(list(places[(places >= low - slack) & (places <= high + slack)])))
    labels = axis.get_majorticklabels()
    if not labels:
        return 0.03
    if axis.axis_name == "x":  # type: ignore[attr-defined]
        return _TICKS_IN + 0.15
    return _TICKS_IN + 0.06 + max(label.get_window_extent().width for label in labels) / axis.figure.dpi
