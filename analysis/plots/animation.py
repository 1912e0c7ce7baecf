"""A GIF of the map through the year."""

import io

import numpy as np
from PIL import Image

from abm.output.reader import Run
from analysis.plots.labels import legend_across
from analysis.plots.maps import map_keys, plot_map
from analysis.plots.style import freeze_layout, new_figure, style
from analysis.plots.summaries import seasonal_round

_MOST_FRAMES = 52
_YEAR_MS = 10_400


@style()
def animation(run: Run) -> bytes:
    """The contents of a GIF file, with a frame for each step, or for each week if steps are shorter."""
    fish = seasonal_round(run)
    days = fish.index.unique("day")
    days = days[np.linspace(0, len(days), min(len(days), _MOST_FRAMES), endpoint=False).astype(int)]
    figure, (ax,) = new_figure()
    figure.set_size_inches(5, 4)
    legend_across(figure, map_keys(run.scenario, fish))
    figure.suptitle("Agents have a zone, not a position", x=0.99, ha="right", fontsize=7, style="italic")
    frames = []
    for day in days:
        ax.clear()
        plot_map(run, ax, date=int(day) + 1, legend=False)
        freeze_layout(figure)
        figure.savefig(frame := io.BytesIO(), dpi=160, pil_kwargs={"compress_level": 1})
        frames.append(Image.open(frame).convert("RGB"))
    # One palette for the whole year keeps the still parts still, and the file small.
    samples = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[:: len(frames) // 4 or 1]]))
    palette = samples.quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        gif := io.BytesIO(),
        "gif",
        save_all=True,
        append_images=rest,
        duration=_YEAR_MS // len(frames),
        loop=0,
    )
    return gif.getvalue()
