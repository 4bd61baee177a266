"""Legends and axes kept as pixels, since laying out their text is the dearest part of a frame."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.legend import Legend

from labkit.arguments import Array

_LOOKS = "text color facecolor edgecolor linestyle linewidth marker markersize hatch alpha fontsize"

Draw = Callable[[RendererAgg], object]


class PixelCache:
    """Draws a part of one figure anew only when its description has changed."""

    def __init__(self) -> None:
        self._stamps: dict[object, tuple[str, int, int, Array]] = {}
        self._blank = lru_cache(1)(RendererAgg)  # matplotlib keeps text sizes by renderer

    def draw_legend(self, legend: Legend, renderer: RendererAgg) -> None:
        """Draw a legend, which is known by its words and its looks."""
        place = getattr(legend, "_loc", 0)
        if place == 0 or not legend.get_visible():  # 0 is "best", which moves with the data
            legend.draw(renderer)
            return
        parts = [*legend.legend_handles, *legend.texts, legend.get_title(), legend.get_frame()]
        getters = [getattr(part, f"get_{x}", None) for part in parts for x in _LOOKS.split()]
        looks = [np.asarray(get(), dtype=object).tolist() for get in getters if get]
        described = [place, legend.get_bbox_to_anchor().bounds, looks]
        self._draw(legend.axes, described, legend.draw, renderer)

    @contextmanager
    def standing_in_for(self, axes: Sequence[Axis]) -> Iterator[None]:
        """Let a draw of the figure stamp these axes, whose colours and fonts are the default."""
        for axis in axes:
            vars(axis)["draw"] = partial(self._draw_axis, axis)
        try:
            yield
        finally:
            for axis in axes:
                del vars(axis)["draw"]

    def _draw_axis(self, axis: Axis, renderer: RendererAgg) -> None:
        described = [axis.axes.bbox.bounds, axis.get_scale(), axis.label.get_text()]
        described.append(list(axis.get_view_interval()))
        for ticks, formatter in (
            (list(axis.get_majorticklocs()), axis.get_major_formatter()),
            (list(axis.get_minorticklocs()), axis.get_minor_formatter()),
        ):
            described += [ticks, formatter.format_ticks(ticks), formatter.get_offset()]
        self._draw(axis, described, partial(type(axis).draw, axis), renderer)

    def _draw(self, part: object, described: object, draw: Draw, renderer: RendererAgg) -> None:
        text = repr([renderer.width, renderer.height, described])
        if self._stamps.get(part, [""])[0] != text:
            blank = self._blank(renderer.width, renderer.height, renderer.dpi)
            blank.clear()
            draw(blank)
            self._stamps[part] = text, *_trimmed(blank)
        renderer.draw_image(renderer.new_gc(), *self._stamps[part][1:])


def _trimmed(renderer: RendererAgg) -> tuple[int, int, Array]:
    """Return the left and bottom edges of what is drawn, and its pixels from the bottom row up."""
    pixels = np.asarray(renderer.buffer_rgba())[::-1]
    rows, columns = (np.flatnonzero(pixels[..., 3].max(axis=way)) for way in (1, 0))
    if not len(rows):
        return 0, 0, pixels[:1, :1].copy()
    left, bottom = int(columns[0]), int(rows[0])
    return left, bottom, pixels[bottom : rows[-1] + 1, left : columns[-1] + 1].copy()
