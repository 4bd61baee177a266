"""Redraws a figure quickly by keeping its axes, ticks and labels as a cached background."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from PIL import Image

from labkit.plots.legends import LegendStamps
from labkit.plots.style import STYLE, panel_figure

Limits = tuple[float, float]

_LEAST_FILL = 0.3  # an axis stays put while the data fills this share of it
_HEADROOM = 0.4  # added when an axis has to grow, so that the next move fits too


class Canvas:
    """One figure that is drawn again and again by plain matplotlib calls."""

    def __init__(self, panels: int) -> None:
        self.panels = panels
        self._axes: list[Axes] = []
        self._background: object = None
        self.reset()

    def reset(self) -> None:
        """Forget the figure, so that the next frame starts from a new one."""
        self._reusable = False
        self._held: dict[tuple[int, str], Limits] = {}

    def render(self, draw: Callable[[Any], object]) -> Image.Image:
        """Call `draw` with the axes (a list if there are several) and return the picture."""
        with rc_context(STYLE):
            if self._reusable:
                for ax in self._axes:
                    _erase(ax)
            else:
                self.figure = panel_figure(self.panels)
                self._agg: Any = FigureCanvasAgg(self.figure)
                self._axes = list(self.figure.axes)
                self._furniture = len(self.figure.get_children())
                self._scenery: object = None
                self._legends = LegendStamps()
            self._reusable = False  # stays so if `draw` fails half-way
            draw(self._axes if self.panels > 1 else self._axes[0])
            self._hold_limits()
            self._reusable = self._is_plain()
            if self._reusable:
                self._draw_over_background()
            else:
                self._agg.draw()
        size = self._agg.get_width_height()
        return Image.frombuffer("RGBA", size, self._agg.buffer_rgba()).convert("RGB")

    def _is_plain(self) -> bool:
        """Whether `_erase` can undo all that was drawn: no colour bars, twins or categories."""
        return len(self.figure.get_children()) == self._furniture and not any(
            ax.child_axes or ax.xaxis.have_units() or ax.yaxis.have_units() for ax in self._axes
        )

    def _hold_limits(self) -> None:
        for index, ax in enumerate(self._axes):
            for name in "xy":
                if getattr(ax, f"get_autoscale{name}_on")():
                    scale = getattr(ax, f"{name}axis").get_transform()
                    wanted = tuple(scale.transform(getattr(ax, f"get_{name}lim")()))
                    data = scale.transform(getattr(ax.dataLim, f"interval{name}"))
                    held = _steady(self._held.get((index, name)), wanted, tuple(data.clip(*wanted)))
                    self._held[index, name] = held
                    getattr(ax, f"set_{name}lim")(scale.inverted().transform(held))

    def _draw_over_background(self) -> None:
        moving = [artist for ax in self._axes for artist in _moving_parts(ax)]
        scenery = [_scenery(ax) for ax in self._axes]
        if scenery == self._scenery:
            self._agg.restore_region(self._background)
        else:
            titles = [ax.title.get_text() for ax in self._axes]
            for artist in moving:
                artist.set_animated(True)  # left out of a full draw
            for ax in self._axes:
                ax.title.set_text("")
            self._agg.draw()
            self._background, self._scenery = self._agg.copy_from_bbox(self.figure.bbox), scenery
            for artist in moving:
                artist.set_animated(False)
            for ax, title in zip(self._axes, titles, strict=True):
                ax.title.set_text(title)
        renderer = self._agg.get_renderer()
        for artist in moving:
            if isinstance(artist, Legend):
                self._legends.draw(artist, renderer)
            else:
                artist.draw(renderer)


def _steady(held: Limits | None, wanted: Limits, data: Limits) -> Limits:
    """Keep the old limits while the data fits them, so that the eye sees the data move."""
    low, high = wanted
    if held is None or high < low:
        return wanted
    below, above = data[0] < held[0], data[1] > held[1]
    if not (below or above):
        return held if high - low >= _LEAST_FILL * (held[1] - held[0]) else wanted
    extra = _HEADROOM * (high - low)
    floor = min(low, -0.03 * high) if data[0] >= 0 else -math.inf  # no room for negative chances
    return max(low - 2 * extra * below, floor), high + extra * above


def _data(ax: Axes) -> list[Artist]:
    legend = ax.get_legend()
    drawn = [*ax.images, *ax.collections, *ax.patches, *ax.lines, *ax.texts, *ax.tables]
    return [*drawn, *ax.artists, *([legend] if legend else [])]


def _moving_parts(ax: Axes) -> list[Artist]:
    parts = {*_data(ax), ax.title}
    return sorted((a for a in ax.get_children() if a in parts), key=Artist.get_zorder)


def _erase(ax: Axes) -> None:
    """Undo a frame, but keep the tick objects, which are what makes `ax.clear()` slow."""
    for artist in dict.fromkeys(_data(ax)):
        artist.remove()
    ax.containers.clear()
    ax.set_prop_cycle(None)
    for side in ("left", "right"):
        if ax.get_title(side):
            ax.set_title("", loc=side)
    ax.title.set_text("")
    ax.set_axis_on()
    ax.set_aspect("auto")
    for axis, set_scale in ((ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale)):
        if axis.get_scale() != "linear" or not _has_default_ticks(axis):
            set_scale("linear")  # also restores the default ticks
        if not _has_grid(axis):
            axis.grid(True)
        axis.label.set_text("")
    ax.relim()
    ax.set_xlim(0, 1, auto=True)
    ax.set_ylim(0, 1, auto=True)


def _scenery(ax: Axes) -> list[object]:
    """Describe all that the background shows of `ax`."""
    described: list[object] = [ax.axison, ax.get_aspect(), ax.get_facecolor()]
    described += [ax.get_title("left"), ax.get_title("right"), ax.get_xlim(), ax.get_ylim()]
    for axis in (ax.xaxis, ax.yaxis):
        described += [axis.get_scale(), axis.label.get_text(), _has_grid(axis)]
        if not _has_default_ticks(axis):  # default ones follow from the limits
            ticks = list(axis.get_majorticklocs())
            described += [ticks, axis.get_major_formatter().format_ticks(ticks)]
    return described


def _has_default_ticks(axis: Axis) -> bool:
    return axis.isDefault_majloc and axis.isDefault_majfmt


def _has_grid(axis: Axis) -> bool:
    return axis.majorTicks[0].gridline.get_visible()
