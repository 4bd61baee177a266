"""Where to put the states of a graph, its arrows and their labels. All lengths are in inches."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from labkit.arguments import Array
from labkit.numerics.reachability import distances

_ALONG = np.linspace(0, 1, 41)[:, None]


def find_levels(states: Sequence[Any], rates: sparse.csr_array) -> Array | None:
    """Sort the states into levels, which are drawn as columns.

    The level comes from a state's name (a count, or the sum or the first entry of a tuple) if moves
    lead to nearby levels. Otherwise it is the distance from the first state.

    Parameters
    ----------
    states : Sequence[Any]
        The names of the states.
    rates : csr_array
        The rate or probability of each move.

    Returns
    -------
    ndarray or None
        The level of each state, or None if a ring suits the graph better.
    """
    moves = rates.tocoo()
    links = ((rates + rates.T) > 0).nnz // 2
    is_path = (abs(moves.row - moves.col) <= 1).all()
    guesses = []
    if all(isinstance(s, tuple) and s and all(isinstance(x, Integral) for x in s) for s in states):
        guesses = [[sum(s) for s in states], [s[0] for s in states]]
    elif all(isinstance(s, Integral) for s in states) and (len(states) > 6 or is_path):
        guesses = [list(states)]
    for guess in guesses:
        levels = np.unique(guess, return_inverse=True)[1]
        steps = np.abs(levels[moves.row] - levels[moves.col])
        if (steps <= 1).all() or (levels.max() + 1 == len(states) and steps.max() <= 4):
            return levels
    if len(states) <= 8 and links >= len(states):
        return None
    distance = distances(rates, [0], directed=False)
    for place in np.flatnonzero(
        np.isinf(distance)
    ):  # each unconnected state gets a column at the end
        distance[place] = distance[np.isfinite(distance)].max() + 1
    return distance.astype(int)


def ring(count: int) -> Array:
    """Place states clockwise on an ellipse.

    Parameters
    ----------
    count : int
        The number of states.

    Returns
    -------
    ndarray
        The x and y of each state.
    """
    first = np.pi * (1 - 1 / count) if count % 2 == 0 else np.pi
    angles = first - 2 * np.pi * np.arange(count) / count
    return np.column_stack([1.7 * np.cos(angles), np.sin(angles)]) * (0.55 + 0.17 * count)


def columns(levels: Array, links: Array, spacing: tuple[float, float]) -> Array:
    """Place each level in a column, with its states near those that they are linked to.

    Parameters
    ----------
    levels : ndarray
        The level of each state.
    links : ndarray
        Whether a move joins two states, in either direction.
    spacing : tuple[float, float]
        The distances between columns and between rows.

    Returns
    -------
    ndarray
        The x and y of each state.
    """
    height = np.zeros(len(levels))
    for level in np.unique(levels):
        members, earlier = np.flatnonzero(levels == level), levels < level
        neighbours = links[np.ix_(members, earlier)]
        wanted = neighbours @ height[earlier] / np.maximum(neighbours.sum(axis=1), 1)
        order = members[np.argsort(-wanted, kind="stable")]
        if links[levels[:, None] == levels].any():  # phases within a level read best in order
            order = members
        height[order] = (len(members) - 1) / 2 - np.arange(len(members))
    return np.column_stack([np.unique(levels, return_inverse=True)[1], height]) * spacing


def arc(start: int, end: int, centres: Array, radii: Array, paired: bool) -> Array:
    """Find the flattest arrow between two states that passes clear of the others.

    Parameters
    ----------
    start, end : int
        The numbers of the two states.
    centres : ndarray
        The x and y of each state.
    radii : ndarray
        Half the width and half the height of a state.
    paired : bool
        Whether there is an arrow back too. Then both bend to their left.

    Returns
    -------
    ndarray
        The x and y of 30 points, from the edge of one state to the edge of the other.
    """
    a, b = centres[start], centres[end]
    left = np.array([a[1] - b[1], b[0] - a[0]]) / np.hypot(*(b - a))
    others = np.delete(centres, [start, end], axis=0)
    bends = [0.2, 0.4, 0.6, 0.8, 1.0] if paired else [0, 0.3, -0.3, 0.5, -0.5, 0.7, -0.7, 0.9]
    for bend in bends:
        if len(others) and np.ptp(centres[:, 1]) == 0 and abs(start - end) > 1:
            bend = 0.3 + 0.17 * np.hypot(*(b - a))  # in a single row, long moves arch above short
        curve = a + _ALONG * (b - a) + 4 * _ALONG * (1 - _ALONG) * bend * left
        if not len(others) or _distance(curve[:, None], others, radii).min() > 1.3:
            break
    return _trimmed(curve, a, b, radii)


def loop(centre: Array, radii: Array, taken: Array) -> Array:
    """Find an arrow from a state to itself, on the side with the most room.

    Parameters
    ----------
    centre : ndarray
        The x and y of the state.
    radii : ndarray
        Half the width and half the height of a state.
    taken : ndarray
        The points to keep away from.

    Returns
    -------
    ndarray
        The x and y of 30 points.
    """
    sides = np.array([[0, 1], [-1, 0], [1, 0], [0, -1], [-0.7, 0.7], [0.7, 0.7], [0.7, -0.7]])
    tips = centre + sides * (radii + 0.35)
    room = np.linalg.norm(tips[:, None] - taken, axis=2).min(axis=1).clip(max=0.45)
    side = sides[room.argmax()]
    angles = np.arctan2(side[1], side[0]) + np.pi * (1 - 2 * _ALONG[:, 0])
    curve = (
        centre + side * (radii + 0.09) + 0.17 * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    return _trimmed(curve, centre, centre, radii)


def label_places(curves: list[Array], widths: list[float], centres: Array, radii: Array) -> Array:
    """Slide each label along its own arrow, away from other labels, states and arrows.

    Parameters
    ----------
    curves : list[ndarray]
        The points of each arrow.
    widths : list[float]
        The width of each arrow's label.
    centres : ndarray
        The x and y of each state.
    radii : ndarray
        Half the width and half the height of a state.

    Returns
    -------
    ndarray
        The x and y of the centre of each label.
    """
    places, halves = list(centres), [radii] * len(centres)
    for i, (curve, width) in enumerate(zip(curves, widths, strict=True)):
        half = np.array([width / 2, 0.1])
        options = curve[(len(curve) * np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.14])).astype(int)]
        overlap = (half + np.array(halves) - np.abs(options[:, None] - places)).clip(min=0)
        rest = np.concatenate([np.empty((0, 2)), *curves[:i], *curves[i + 1 :]])
        crossed = (np.abs(options[:, None] - rest) < half + 0.02).all(axis=2).sum(axis=1)
        cost = 1000 * overlap.prod(axis=2).sum(axis=1) + crossed
        places.append(options[cost.argmin()])
        halves.append(half)
    return np.array(places[len(centres) :]).reshape(-1, 2)


def _distance(points: Array, centre: Array, radii: Array) -> Array:
    return np.linalg.norm((points - centre) / radii, axis=-1)


def _trimmed(curve: Array, a: Array, b: Array, radii: Array) -> Array:
    """Resample finely, and drop what lies inside the two states."""
    fine = np.column_stack([np.interp(np.linspace(0, 1, 161), _ALONG[:, 0], x) for x in curve.T])
    outside = np.minimum(_distance(fine, a, radii), _distance(fine, b, radii)) > 1.04
    kept = fine[outside] if outside.sum() > 8 else fine
    return kept[np.linspace(0, len(kept) - 1, 30).astype(int)]
