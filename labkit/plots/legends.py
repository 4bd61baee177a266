"""Legends kept as pixels, since laying out their text is the dearest part of a frame."""

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.legend import Legend

from labkit.arguments import Array

_LOOKS = "text color facecolor edgecolor linestyle linewidth marker markersize hatch alpha fontsize"


class LegendStamps:
    """Draws each axes' legend anew only when its words or its looks have changed."""

    def __init__(self) -> None:
        self._stamps: dict[object, tuple[str, int, int, Array]] = {}

    def draw(self, legend: Legend, renderer: RendererAgg) -> None:
        """Draw the legend, from its stamp if that is up to date."""
        place = getattr(legend, "_loc", 0)
        if place == 0 or not legend.get_visible():  # 0 is "best", which moves with the data
            legend.draw(renderer)
            return
        parts = [*legend.legend_handles, *legend.texts, legend.get_title(), legend.get_frame()]
        getters = [getattr(part, f"get_{x}", None) for part in parts for x in _LOOKS.split()]
        looks = [np.asarray(get(), dtype=object).tolist() for get in getters if get]
        described = repr([place, legend.get_bbox_to_anchor().bounds, looks])
        if self._stamps.get(legend.axes, [""])[0] != described:
            self._stamps[legend.axes] = described, *_stamp(legend, renderer)
        renderer.draw_image(renderer.new_gc(), *self._stamps[legend.axes][1:])


def _stamp(legend: Legend, like: RendererAgg) -> tuple[int, int, Array]:
    """Return the legend's left and bottom edges, and its pixels from the bottom row up."""
    blank = RendererAgg(like.width, like.height, like.dpi)
    legend.draw(blank)
    pixels = np.asarray(blank.buffer_rgba())[::-1]
    rows, columns = np.nonzero(pixels[..., 3])
    if not len(rows):
        return 0, 0, pixels[:1, :1].copy()
    left, bottom = int(columns.min()), int(rows.min())
    return left, bottom, pixels[bottom : rows.max() + 1, left : columns.max() + 1].copy()
