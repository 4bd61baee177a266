"""The labelled state graph of a Markov chain."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy import sparse

from labkit.arguments import Array
from labkit.chains.labelled import state_label
from labkit.plots.diagrams import graph_layout as layout
from labkit.plots.pictures import Drawing, figure_of

MAX_DRAWN, MAX_COLUMNS, MAX_ROWS, MAX_ARROWS = 30, 9, 7, 70
WIDTH = 9.6  # inches
_LETTER = 0.105  # the width of a character at full size
_COLOURS = {1: "#0072B2", -1: "#007A59", 0: "#555555"}  # a level up, down, or within it
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}

Move = tuple[int, int]


class _Graph(NamedTuple):
    """The states and moves that are drawn, with their places in inches."""

    names: list[str]
    levels: Array
    centres: Array
    radii: Array
    curves: dict[Move, Array]
    labels: dict[Move, str]
    label_places: dict[Move, Array]


def draw_graph(
    states: Sequence[Any],
    rates: sparse.csr_array,
    arrows_from: Callable[[int], dict[int, str]],
    levels: Array | None,
    ax: Axes | None,
    endless: bool = False,
) -> Figure:
    """Draw the states of a chain and its labelled moves. Of a large chain, draw the first levels.

    Parameters
    ----------
    states : Sequence[Any]
        The names of the states.
    rates : csr_array
        The rate or probability of each move.
    arrows_from : Callable[[int], dict[int, str]]
        Given a state's number, returns the label of the move to each next state.
    levels : ndarray or None
        The column of each state, or None to choose a layout.
    ax : Axes or None
        Where to draw, or None for a new figure.
    endless : bool
        Whether the chain goes on for ever. Then dots replace the last state.

    Returns
    -------
    Figure
        The figure that holds the drawing.
    """
    levels = layout.find_levels(states, rates) if levels is None else levels
    shown = _first_states(levels, rates, len(states) - 1 if endless else len(states))
    place = {state: i for i, state in enumerate(shown)}
    names = [_short(state_label(states[state])) for state in shown]
    labels = {
        (place[state], place[other]): _short(label)
        for state in shown
        for other, label in arrows_from(state).items()
        if other in place
    }
    links = (rates + rates.T)[shown][:, shown].toarray() > 0
    graph = _arrange(names, labels, None if levels is None else levels[shown], links)

    low, high = _bounds(graph)
    is_cut = len(shown) < len(states)
    has_caption = is_cut and not endless
    if is_cut:
        high[0] += 0.4
    if has_caption:
        low[1] -= 0.25
    if ax is None:
        size = (high - low) * min(1, WIDTH / (high - low)[0])
        listed = ", ".join([*names, "…"] if is_cut else names)
        alt = f"A state graph: {listed}, with {len(labels)} labelled moves."
        ax = Drawing(alt, figsize=size).add_axes((0, 0, 1, 1))
    scale = _fit(ax, low, high)
    _draw(ax, graph, scale)
    if is_cut:
        ax.text(high[0] - 0.25, 0, "…", size=18 * scale, **_CENTRED)
    if has_caption:
        caption = f"the first {len(shown)} of {len(states):,} states"
        ax.text(high[0], low[1] + 0.05, caption, ha="right", size=11 * scale)
    return figure_of(ax)


def _arrange(
    names: list[str], labels: dict[Move, str], levels: Array | None, links: Array
) -> _Graph:
    """Place the states, then the arrows between them, the loops, and the labels."""
    radii = np.array([max(0.25, _LETTER * max(map(len, names)) / 2 + 0.09), 0.25])
    moves = [(i, j) for i, j in labels if i != j]
    loops = [i for i, j in labels if i == j]
    widths = [_LETTER * len(labels[move]) + 0.04 for move in moves]
    loop_widths = [_LETTER * len(labels[i, i]) for i in loops]
    if levels is None:
        centres = layout.ring(len(names)) * [1 + radii[0] - 0.25, 1]
        levels = np.zeros(len(names))
    else:
        least = 2 * radii[0] + max(widths, default=0) + 0.4
        across = max(least, *loop_widths, min(2.2, (WIDTH - 1) / len(set(levels))))
        centres = layout.columns(levels, links, (across, 1.25))
    curves = {(i, j): layout.arc(i, j, centres, radii, (j, i) in labels) for i, j in moves}
    places = {}
    for i, width in zip(loops, loop_widths, strict=True):
        taken = np.concatenate([np.delete(centres, i, axis=0), *curves.values(), [[1e6, 1e6]]])
        curves[i, i] = layout.loop(centres[i], radii, taken)
        middle = curves[i, i][15]
        side = middle - centres[i]
        places[i, i] = middle + side / np.hypot(*side) * [width / 2 + 0.08, 0.14]
    found = layout.label_places([curves[move] for move in moves], widths, centres, radii)
    places.update(zip(moves, found, strict=True))
    return _Graph(names, levels, centres, radii, curves, labels, places)


def _bounds(graph: _Graph) -> tuple[Array, Array]:
    """Return the lower left and upper right corners of a graph, with a margin."""
    parts = [graph.centres - graph.radii, graph.centres + graph.radii, *graph.curves.values()]
    for move, place in graph.label_places.items():
        half = np.array([_LETTER * len(graph.labels[move]) / 2, 0])
        parts += [place - half, place + half]
    points = np.vstack(parts)
    return points.min(axis=0) - 0.15, points.max(axis=0) + 0.15


def _draw(ax: Axes, graph: _Graph, scale: float) -> None:
    levels = graph.levels
    colours = {(i, j): _COLOURS[int(np.sign(levels[j] - levels[i]))] for i, j in graph.curves}
    curves, shades = list(graph.curves.values()), list(colours.values())
    ax.add_collection(LineCollection(curves, colors=shades, linewidths=1.4 * scale))
    ax.add_collection(PolyCollection(list(map(_head, curves)), facecolors=shades, zorder=2))
    turn = np.linspace(0, 2 * np.pi, 60)
    rims = graph.centres[:, None] + graph.radii * np.column_stack([np.cos(turn), np.sin(turn)])
    ax.add_collection(PolyCollection(list(rims), fc="#F2F2F2", ec="black", lw=1.5, zorder=2))
    for name, (x, y) in zip(graph.names, graph.centres, strict=True):
        ax.text(x, y - 0.01, name, size=13 * scale, **_CENTRED)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for move, (x, y) in graph.label_places.items():
        label = graph.labels[move]
        ax.text(x, y, label, size=12.5 * scale, color=colours[move], bbox=box, **_CENTRED)


def _first_states(levels: Array | None, rates: sparse.csr_array, count: int) -> list[int]:
    """Return the states of as many whole levels as can be read, or the start of the first."""
    if levels is None:
        return list(range(count))
    shown: list[int] = []
    for level in np.unique(levels[:count])[:MAX_COLUMNS]:
        members = np.flatnonzero(levels[:count] == level).tolist()
        more = shown + members[:MAX_ROWS]
        too_many = len(more) > MAX_DRAWN or rates[more][:, more].nnz > MAX_ARROWS
        if shown and too_many:
            break
        shown = more
        if len(members) > MAX_ROWS:
            break
    return shown


def _fit(ax: Axes, low: Array, high: Array) -> float:
    """Show this rectangle undistorted, and return the inches on the page for each of its own."""
    room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
    scale = min(*(room / (high - low)), 1.0)
    corners = (low + high) / 2 + np.outer([-0.5, 0.5], room / scale)
    ax.set(xlim=corners[:, 0], ylim=corners[:, 1])
    ax.set_axis_off()
    return float(scale)


def _head(curve: Array) -> Array:
    tip = curve[-1]
    from_tip = np.linalg.norm(curve[15:] - tip, axis=1)
    base = 14 + np.abs(from_tip - 0.12).argmin()  # a point about one head's length from the tip
    back = curve[base] - tip
    back *= 0.13 / np.hypot(*back)
    side = 0.35 * np.array([-back[1], back[0]])
    return np.array([tip, tip + back + side, tip + back - side])


def _short(text: str) -> str:
    return text if len(text) <= 24 else text[:23] + "…"
