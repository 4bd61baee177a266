"""A single station as a textbook draws it: arrivals, a line of places, and the servers."""

import math
import re
from textwrap import fill
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from labkit.display import readable
from labkit.plots.pictures import Drawing, figure_of
from labkit.plots.style import PALETTE, STYLE
from labkit.queues.model import StationDiagram

_SHOWN_PLACES, _SHOWN_SERVERS = 6, 3
_ENTRY, _LINE_END, _SERVERS, _EXIT = 2.0, 5.2, 6.5, 8.6  # from the left, in inches
_PLACE, _RADIUS = 0.36, 0.22
_INK, _LOSS = "#444444", PALETTE[1]


def draw_station(diagram: StationDiagram, ax: Axes | None) -> Figure:
    """Draw a station, with its laws and numbers written beside its parts.

    Parameters
    ----------
    diagram : StationDiagram
        What to draw.
    ax : Axes or None
        Where to draw; None makes a new figure.

    Returns
    -------
    Figure
    """
    with rc_context(STYLE):
        if ax is None:
            alt = f"{diagram.title}. Arrivals: {diagram.arrivals}. Service: {diagram.service}."
            ax = Drawing(alt, figsize=(9.0, 3.2)).add_axes((0, 0, 1, 1))
        ax.set(xlim=(0, 9), ylim=(-1.8, 1.4), aspect="equal")
        ax.set_axis_off()
        _write(ax, 4.5, 1.35, diagram.title, width=90, weight="bold")
        _write(ax, 1.35, -0.2, diagram.arrivals, width=24)
        _draw_line(ax, diagram)
        _draw_servers(ax, diagram)
    return figure_of(ax)


def _draw_line(ax: Axes, diagram: StationDiagram) -> None:
    places = int(min(diagram.waiting_places, _SHOWN_PLACES))
    start = _LINE_END - places * _PLACE
    _arrow(ax, (0.2, 0), (start, 0), head=places > 0)
    for place in range(places):
        corner = start + place * _PLACE, -0.25
        ax.add_patch(Rectangle(corner, _PLACE, 0.5, fill=False, edgecolor="C0", linewidth=2))
    if diagram.waiting_places > places:
        _write(ax, start + _PLACE / 2, 0.14, "…")
    words = diagram.line or _counted(diagram.waiting_places, "waiting place")
    _write(ax, min(start + places * _PLACE / 2, _LINE_END - 0.6), -0.35, words, width=24)
    if diagram.loss:
        _arrow(ax, (_ENTRY, 0), (_ENTRY + 0.4, 0.6), colour=_LOSS)
        _write(ax, _ENTRY + 0.4, 0.85, diagram.loss, width=50, color=_LOSS)


def _draw_servers(ax: Axes, diagram: StationDiagram) -> None:
    count = int(min(diagram.servers, _SHOWN_SERVERS))
    for server in range(count):
        y = 0.55 * (server - (count - 1) / 2)
        if diagram.servers > count and server == 1:
            _write(ax, _SERVERS, y + 0.1, "⋮")
            continue
        ax.add_patch(Circle((_SERVERS, y), _RADIUS, fill=False, edgecolor="C2", linewidth=3))
        _arrow(ax, (_LINE_END, 0), (_SERVERS - _RADIUS, y))
        _arrow(ax, (_SERVERS + _RADIUS, y), (_EXIT - 0.9, 0), head=False)
    _arrow(ax, (_EXIT - 0.9, 0), (_EXIT, 0))
    words = f"{_counted(diagram.servers, 'server')}: {diagram.service}"
    _write(ax, _SERVERS + 0.6, -0.1 - 0.275 * count, words, width=40)


def _counted(count: float, noun: str) -> str:
    number = {0: "no", math.inf: "unlimited"}.get(count, readable(count))
    return f"{number} {noun}" if count == 1 else f"{number} {noun}s"


def _write(ax: Axes, x: float, top: float, words: str, width: int = 30, **style: Any) -> None:
    rounded = re.sub(r"\d+\.\d{5,}", lambda number: f"{float(number[0]):.4g}", words)
    text = fill(rounded, width, max_lines=6, placeholder=" …", break_long_words=False)
    ax.text(x, top, text, ha="center", va="top", size=10, parse_math=False, **style)


def _arrow(
    ax: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    head: bool = True,
    colour: str = _INK,
) -> None:
    style = {"arrowstyle": "-|>" if head else "-", "color": colour, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=style)
