"""The labelled state graph of a Markov chain."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy import sparse

from labkit.arguments import Array
from labkit.chains.labelled import state_label
from labkit.plots.diagrams import graph_layout as layout
from labkit.plots.pictures import Drawing

MAX_DRAWN, MAX_COLUMNS, MAX_ROWS, MAX_ARROWS = 30, 9, 7, 70
WIDTH = 9.6  # inches
_LETTER = 0.105  # the width of a character at full size
_COLOURS = {1: "#0072B2", -1: "#007A59", 0: "#555555"}  # a level up, down, or within it


def draw_graph(
    states: Sequence[Any],
    rates: sparse.csr_array,
    arrows_from: Callable[[int], dict[int, str]],
    levels: Array | None,
    ax: Axes | None,
    endless: bool = False,
) -> Figure:
    """Draw on `ax`, or on a new figure. An `endless` chain goes on past its last state."""
    levels = layout.find_levels(states, rates) if levels is None else levels
    shown = _lowest(levels, rates, len(states) - endless)
    place = {state: i for i, state in enumerate(shown)}
    names = [_short(state_label(states[state])) for state in shown]
    labels = {
        (place[state], place[other]): _short(label)
        for state in shown
        for other, label in arrows_from(state).items()
        if other in place
    }
    radii = np.array([max(0.25, _LETTER * max(map(len, names)) / 2 + 0.09), 0.25])
    widths = [_LETTER * len(label) + 0.04 for (i, j), label in labels.items() if i != j]
    if levels is None:
        centres, rise = layout.ring(len(shown)) * [1 + radii[0] - 0.25, 1], np.zeros(len(shown))
    else:
        rise = levels[shown]
        links = (rates + rates.T)[shown][:, shown].toarray() > 0
        least = 2 * radii[0] + max(widths, default=0) + 0.4
        loops = [_LETTER * len(label) for (i, j), label in labels.items() if i == j]
        across = max(least, *loops, min(2.2, (WIDTH - 1) / len(set(rise))))
        centres = layout.columns(rise, links, (across, 1.25))
    curves = {
        (i, j): layout.arc(i, j, centres, radii, (j, i) in labels) for i, j in labels if i != j
    }
    spots = {}
    for i in (i for i, j in labels if i == j):
        taken = np.concatenate([np.delete(centres, i, axis=0), *curves.values(), [[1e6, 1e6]]])
        curves[i, i] = curve = layout.loop(centres[i], radii, taken)
        side = curve[15] - centres[i]
        spots[i, i] = curve[15] + side / np.hypot(*side) * [
            _LETTER * len(labels[i, i]) / 2 + 0.08,
            0.14,
        ]
    moves = [move for move in labels if move not in spots]
    found = layout.label_places([curves[move] for move in moves], widths, centres, radii)
    spots |= dict(zip(moves, found, strict=True))

    cut = len(shown) < len(states)
    ends = [spots[m] + [s * _LETTER * len(labels[m]) / 2, 0] for m in spots for s in (-1, 1)]
    points = np.vstack([centres - radii, centres + radii, *curves.values(), *ends])
    low, high = points.min(axis=0) - 0.15, points.max(axis=0) + 0.15
    caption = "" if endless or not cut else f"the first {len(shown)} of {len(states):,} states"
    low[1], high[0] = low[1] - 0.25 * bool(caption), high[0] + 0.4 * cut
    if ax is None:
        size = (high - low) * min(1, WIDTH / (high - low)[0])
        alt = f"A state graph: {', '.join(names)}{', …' * cut}, with {len(labels)} labelled moves."
        ax = Drawing(alt, figsize=size).add_axes((0, 0, 1, 1))
    scale = _fit(ax, low, high)

    colours = {move: _COLOURS[int(np.sign(rise[move[1]] - rise[move[0]]))] for move in curves}
    shades, text = list(colours.values()), {"ha": "center", "va": "center", "parse_math": False}
    heads = [_head(curve) for curve in curves.values()]
    ax.add_collection(LineCollection(list(curves.values()), colors=shades, linewidths=1.4 * scale))
    ax.add_collection(PolyCollection(heads, facecolors=shades, zorder=2))
    turn = np.linspace(0, 2 * np.pi, 60)
    rims = centres[:, None] + radii * np.column_stack([np.cos(turn), np.sin(turn)])
    ax.add_collection(PolyCollection(list(rims), fc="#F2F2F2", ec="black", lw=1.5, zorder=2))
    for name, (x, y) in zip(names, centres, strict=True):
        ax.text(x, y - 0.01, name, size=13 * scale, **text)  # type: ignore[arg-type]
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for move, (x, y) in spots.items():
        style = text | {"color": colours[move], "bbox": box}
        ax.text(x, y, labels[move], size=12.5 * scale, **style)  # type: ignore[arg-type]
    if cut:
        ax.text(high[0] - 0.25, 0, "…", size=18 * scale, **text)  # type: ignore[arg-type]
    if caption:
        ax.text(high[0], low[1] + 0.05, caption, ha="right", size=11 * scale)
    return ax.get_figure(root=True)  # type: ignore[return-value]


def _lowest(levels: Array | None, rates: sparse.csr_array, count: int) -> list[int]:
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
    back = curve[np.abs(np.linalg.norm(curve - tip, axis=1)[15:] - 0.12).argmin() + 15 - 1] - tip
    back *= 0.13 / np.hypot(*back)
    side = 0.35 * np.array([-back[1], back[0]])
    return np.array([tip, tip + back + side, tip + back - side])


def _short(text: str) -> str:
    return text if len(text) <= 24 else text[:23] + "…"
