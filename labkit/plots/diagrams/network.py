"""A network as boxes and arrows: servers, loads, routes and the bottleneck."""

import math
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.plots.diagrams.network_layout import Sheet
from labkit.plots.pictures import Drawing
from labkit.plots.style import STYLE
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_NODES, MAX_ROUTES = 50, 300
_LABELLED_ROUTES = 30
_SHOWN_SERVERS = 6
_INK = "#444444"
_CLASS_COLOURS = ["C0", "C4", "C3", "C2", "C5", "C6"]  # vermilion is kept for high loads
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline", "parse_math": False}


def draw_network(wiring: NetworkParameters, loads: Array, used: Array, ax: Axes | None) -> Figure:
    """Draw the routes of the `used` nodes and classes on `ax`, or on a new figure."""
    chances = wiring.with_outside() * np.append(used, True)[:, None]
    if len(wiring.nodes) > MAX_NODES or np.count_nonzero(chances) > MAX_ROUTES:
        raise ModelError(
            f"{len(wiring.nodes)} nodes and {np.count_nonzero(chances)} routes are too many "
            f"to draw (the limits are {MAX_NODES} and {MAX_ROUTES}). Display it as a table."
        )
    with rc_context(STYLE):
        if ax is None:
            busiest = f" The bottleneck is {wiring.nodes[loads.argmax()]}." * bool(loads.any())
            alt = f"A network of the nodes {', '.join(wiring.nodes)}.{busiest}"
            height = 3.2 + 0.6 * wiring.multiclass + 1.8 * (len(wiring.nodes) > 5)
            ax = Drawing(alt, figsize=(9.0, height)).add_axes((0, 0, 1, 1))
        _draw(ax, wiring, loads, chances)
    return ax.get_figure(root=True)  # type: ignore[return-value]


def _draw(ax: Axes, wiring: NetworkParameters, loads: Array, chances: Array) -> None:
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi  # so that one unit is one point
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.set_axis_off()
    count, kinds = wiring.shape
    links = chances[:-1, :-1].reshape(count, kinds, count, kinds).sum(axis=(1, 3)) > 0
    key = 20 * wiring.multiclass
    sheet = Sheet(complex(width, height - key), links, wiring.arrivals.sum(axis=1) > 0)
    _draw_nodes(ax, sheet, wiring, loads)
    _draw_routes(ax, sheet, wiring, chances)
    if wiring.multiclass:
        shown = np.unique(np.flatnonzero(chances[:-1].sum(axis=1)) % kinds)
        lines = [Line2D([], [], color=_colour(wiring, r)) for r in shown]
        legend = ax.legend(lines, [""] * len(lines), loc="upper center", ncols=6, borderaxespad=0)
        for text, r in zip(legend.texts, shown, strict=True):
            text.set(text=_titled("class", wiring.classes[r]), parse_math=False)


def _colour(wiring: NetworkParameters, pair: int) -> str:
    kind = pair % len(wiring.classes)
    return _CLASS_COLOURS[kind % len(_CLASS_COLOURS)] if wiring.multiclass else _INK


def _titled(kind: str, name: str) -> str:
    return f"{kind} {name}" if name.isdigit() else name


def _xy(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def _draw_nodes(ax: Axes, sheet: Sheet, wiring: NetworkParameters, loads: Array) -> None:
    unit = sheet.scale
    shapes: list[tuple[Array, str, str, float]] = []

    def box(
        centre: complex, w: float, h: float, face: str, edge: str = "none", line: float = 0
    ) -> None:
        corners = np.array([-w - 1j * h, w - 1j * h, w + 1j * h, -w + 1j * h]) * unit / 2
        shapes.append((_xy(centre + corners), face, edge, line))

    def write(at: complex, words: str, size: float, colour: str = "black") -> None:
        size *= unit * min(1, 125 / size / max(len(words), 1))
        ax.text(at.real, at.imag, words, size=size, color=colour, zorder=4, **_CENTRED)

    for i, centre in enumerate(sheet.centres):
        servers, load = wiring.servers[i], loads[i]
        tightest = load > 0 and math.isclose(load, loads.max())
        alarm = tightest or load > 1
        box(centre, *Sheet.BOX, "white", "C1" if tightest else _INK, 2.2 if tightest else 1)
        write(centre + 19j * unit, _titled("node", wiring.nodes[i]), 11)
        if servers <= _SHOWN_SERVERS:
            for place in np.arange(servers) - (servers - 1) / 2:
                box(centre + (11 * place + 5j) * unit, 8, 8, "C2")
        else:
            box(centre + (-16 + 5j) * unit, 8, 8, "C2")
            write(centre + (7 + 5j) * unit, "× ∞" if servers == math.inf else f"× {servers:g}", 10)
        if servers == math.inf:
            write(centre - 14j * unit, "no queue", 9, _INK)
            continue
        filled = 64 * min(load, 1)
        box(centre - 7j * unit, 64, 5, "#DDDDDD")
        box(centre + (filled / 2 - 32 - 7j) * unit, filled, 5, "C1" if alarm else "C0")
        word = "overloaded" if load > 1 else "bottleneck" if tightest else "load"
        write(centre - 19j * unit, f"{word} {load:.2f}", 9, "C1" if alarm else _INK)
    corners, faces, edges, lines = zip(*shapes, strict=True)
    ax.add_collection(
        PolyCollection(corners, facecolors=faces, edgecolors=edges, linewidths=lines, zorder=3)
    )


def _draw_routes(ax: Axes, sheet: Sheet, wiring: NetworkParameters, chances: Array) -> None:
    outside, kinds = len(chances) - 1, len(wiring.classes)
    routes = sorted(np.argwhere(chances).tolist(), key=lambda r: outside in r or r[0] == r[1])
    curves = [sheet.route(*(None if p == outside else p // kinds for p in r)) for r in routes]
    # An arrow has the colour of the class that sets out, and its head that of the one that arrives.
    colours = [_colour(wiring, q if p == outside else p) for p, q in routes]
    tips = [_colour(wiring, p if q == outside else q) for p, q in routes]
    head = np.array([0, -9 + 3.5j, -9 - 3.5j]) * max(sheet.scale, 0.6)
    heads = [_xy(c[-1] + head * np.exp(1j * np.angle(c[-1] - c[-3]))) for c in curves]
    ax.add_collection(LineCollection([_xy(c[:-1]) for c in curves], colors=colours, linewidths=1.3))
    ax.add_collection(PolyCollection(heads, facecolors=tips, linewidths=0, zorder=3))
    if len(routes) > _LABELLED_ROUTES:
        return
    size = 9.5 * max(sheet.scale, 0.85)
    for number, (p, q) in enumerate(routes):
        words = f"{'γ = ' * (p == outside)}{chances[p, q]:.3g}"
        if outside not in (p, q) and p % kinds != q % kinds:
            words += f" as {_titled('class', wiring.classes[q % kinds])}"
        if words != "1":
            at = sheet.label(number, complex(0.58 * len(words), 1.1) * size)
            looks: dict[str, Any] = {"size": size, "color": colours[number], "bbox": _BACKING}
            ax.text(at.real, at.imag, words, zorder=2.5, **_CENTRED, **looks)
