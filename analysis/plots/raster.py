"""Drawing a figure as a PNG file. Call these within `style()`, whose lock guards the shared renderer."""

import struct
import zlib

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

DPI = 200
_STRIP_ROWS = 32
_renderer: RendererAgg | None = None


def shared_renderer(width: int = 1440, height: int = 1440) -> RendererAgg:
    """A renderer of at least so many pixels. One serves all figures, since it remembers the sizes of texts."""
    global _renderer
    if _renderer is None or _renderer.width < width or _renderer.height < height:
        _renderer = RendererAgg(max(width, 1440), max(height, 1440), DPI)  # type: ignore[no-untyped-call]
    return _renderer


def png(figure: Figure) -> bytes:
    """The contents of a PNG file of the figure.

    Pillow would search for each row's best filter. On flat colours, none gives a smaller file in a sixth of the time.
    """
    figure.set_dpi(DPI)
    width, height = (int(pixels + 1e-6) for pixels in figure.bbox.size)
    renderer = shared_renderer(width, height)
    figure.draw(renderer)  # its opaque background covers the previous figure
    pixels = np.asarray(renderer.buffer_rgba())[-height:, :width]  # type: ignore[no-untyped-call]
    compressor, compressed = zlib.compressobj(3), []
    for top in range(0, height, _STRIP_ROWS):
        rows = np.asarray(Image.fromarray(pixels[top : top + _STRIP_ROWS]).convert("RGB")).reshape(
            -1, 3 * width
        )
        compressed.append(compressor.compress(np.insert(rows, 0, 0, axis=1).tobytes()))  # 0 means no filter
    per_metre = round(DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + b"".join(compressed) + compressor.flush(),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
