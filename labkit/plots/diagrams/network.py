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
from labkit.plots.diagrams.network_layout import NetworkLayout
from labkit.plots.pictures import Drawing, figure_of
from labkit.plots.style import STYLE
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_NODES, MAX_ROUTES = 50, 300
_LABELLED_ROUTES = 30
_SHOWN_SERVERS = 6
_GREY = "#444444"
_CLASS_COLOURS = ["C0", "C4", "C3", "C2", "C5", "C6"]  # vermilion is kept for high loads
_LABEL_BOX = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline", "parse_math": False}


def draw_network(network: NetworkParameters, loads: Array, used: Array, ax: Axes | None) -> Figure:
    """Draw the nodes of a network with their servers and loads, and the routes between them.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, the classes and the routing.
    loads : ndarray
        The load of each node. The highest is marked as the bottleneck.
    used : ndarray
        Nodes × classes: whether to draw the routes that leave there.
    ax : Axes or None
        Where to draw, or None for a new figure.

    Returns
    -------
    Figure
        The figure that holds the drawing.

    Raises
    ------
    ModelError
        If there are more than `MAX_NODES` nodes or `MAX_ROUTES` routes.
    """
    chances = network.with_outside() * np.append(used, True)[:, None]
    if len(network.nodes) > MAX_NODES or np.count_nonzero(chances) > MAX_ROUTES:
        raise ModelError(
            f"{len(network.nodes)} nodes and {np.count_nonzero(chances)} routes are too many "
            f"to draw (the limits are {MAX_NODES} and {MAX_ROUTES}). Display it as a table."
        )
    with rc_context(STYLE):
        if ax is None:
            alt = f"A network of the nodes {', '.join(network.nodes)}."
            if loads.any():
                alt += f" The bottleneck is {network.nodes[loads.argmax()]}."
            height = 3.2 + (0.6 if network.multiclass else 0)
            if len(network.nodes) > 5:
                height += 1.8
            ax = Drawing(alt, figsize=(9.0, height)).add_axes((0, 0, 1, 1))
        _draw(ax, network, loads, chances)
    return figure_of(ax)


def _draw(ax: Axes, network: NetworkParameters, loads: Array, chances: Array) -> None:
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi  # so that one unit is one point
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.set_axis_off()
    count, classes = network.shape
    links = chances[:-1, :-1].reshape(count, classes, count, classes).sum(axis=(1, 3)) > 0
    legend_height = 20 if network.multiclass else 0
    layout = NetworkLayout(
        complex(width, height - legend_height), links, network.arrivals.sum(axis=1) > 0
    )
    _draw_nodes(ax, layout, network, loads)
    _draw_routes(ax, layout, network, chances)
    if network.multiclass:
        shown = np.unique(np.flatnonzero(chances[:-1].sum(axis=1)) % classes)
        lines = [Line2D([], [], color=_colour(network, r)) for r in shown]
        legend = ax.legend(lines, [""] * len(lines), loc="upper center", ncols=6, borderaxespad=0)
        for text, r in zip(legend.texts, shown, strict=True):
            text.set(text=_titled("class", network.classes[r]), parse_math=False)


def _colour(network: NetworkParameters, pair: int) -> str:
    kind = pair % len(network.classes)
    return _CLASS_COLOURS[kind % len(_CLASS_COLOURS)] if network.multiclass else _GREY


def _titled(kind: str, name: str) -> str:
    return f"{kind} {name}" if name.isdigit() else name


def _xy(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def _draw_nodes(ax: Axes, layout: NetworkLayout, network: NetworkParameters, loads: Array) -> None:
    unit = layout.scale
    shapes: list[tuple[Array, str, str, float]] = []

    def box(
        centre: complex, w: float, h: float, face: str, edge: str = "none", line: float = 0
    ) -> None:
        corners = np.array([-w - 1j * h, w - 1j * h, w + 1j * h, -w + 1j * h]) * unit / 2
        shapes.append((_xy(centre + corners), face, edge, line))

    def write(at: complex, words: str, size: float, colour: str = "black") -> None:
        size *= unit * min(1, 125 / size / max(len(words), 1))
        ax.text(at.real, at.imag, words, size=size, color=colour, zorder=4, **_CENTRED)

    for i, centre in enumerate(layout.centres):
        servers, load = network.servers[i], loads[i]
        is_bottleneck = load > 0 and math.isclose(load, loads.max())
        is_high = is_bottleneck or load > 1
        box(
            centre,
            *NetworkLayout.BOX,
            "white",
            "C1" if is_bottleneck else _GREY,
            2.2 if is_bottleneck else 1,
        )
        write(centre + 19j * unit, _titled("node", network.nodes[i]), 11)
        if servers <= _SHOWN_SERVERS:
            for place in np.arange(servers) - (servers - 1) / 2:
                box(centre + (11 * place + 5j) * unit, 8, 8, "C2")
        else:
            box(centre + (-16 + 5j) * unit, 8, 8, "C2")
            write(centre + (7 + 5j) * unit, "× ∞" if servers == math.inf else f"× {servers:g}", 10)
        if servers == math.inf:
            write(centre - 14j * unit, "no queue", 9, _GREY)
            continue
        filled = 64 * min(load, 1)
        box(centre - 7j * unit, 64, 5, "#DDDDDD")
        box(centre + (filled / 2 - 32 - 7j) * unit, filled, 5, "C1" if is_high else "C0")
        word = "overloaded" if load > 1 else "bottleneck" if is_bottleneck else "load"
        write(centre - 19j * unit, f"{word} {load:.2f}", 9, "C1" if is_high else _GREY)
    corners, faces, edges, lines = zip(*shapes, strict=True)
    ax.add_collection(
        PolyCollection(corners, facecolors=faces, edgecolors=edges, linewidths=lines, zorder=3)
    )


def _draw_routes(
    ax: Axes, layout: NetworkLayout, network: NetworkParameters, chances: Array
) -> None:
    outside, classes = len(chances) - 1, len(network.classes)
    # Routes between two nodes choose their places first.
    routes = sorted(np.argwhere(chances).tolist(), key=lambda r: outside in r or r[0] == r[1])
    node_of = [pair // classes for pair in range(outside)] + [None]
    curves = [layout.route(node_of[p], node_of[q]) for p, q in routes]
    # An arrow has the colour of the class that sets out, and its head that of the one that arrives.
    colours = [_colour(network, q if p == outside else p) for p, q in routes]
    tips = [_colour(network, p if q == outside else q) for p, q in routes]
    head = np.array([0, -9 + 3.5j, -9 - 3.5j]) * max(layout.scale, 0.6)
    heads = [_xy(c[-1] + head * np.exp(1j * np.angle(c[-1] - c[-3]))) for c in curves]
    ax.add_collection(LineCollection([_xy(c[:-1]) for c in curves], colors=colours, linewidths=1.3))
    ax.add_collection(PolyCollection(heads, facecolors=tips, linewidths=0, zorder=3))
    if len(routes) > _LABELLED_ROUTES:
        return
    size = 9.5 * max(layout.scale, 0.85)
    for number, (p, q) in enumerate(routes):
        words = f"{chances[p, q]:.3g}"
        if p == outside:
            words = f"γ = {words}"
        if outside not in (p, q) and p % classes != q % classes:
            words += f" as {_titled('class', network.classes[q % classes])}"
        if words != "1":
            at = layout.label(number, complex(0.58 * len(words), 1.1) * size)
            style: dict[str, Any] = {"size": size, "color": colours[number], "bbox": _LABEL_BOX}
            ax.text(at.real, at.imag, words, zorder=2.5, **_CENTRED, **style)
