"""Where a network's boxes, arrows and labels go. Points are complex numbers, in printer's points.

Each arrow and each label tries a few places, and takes that which collides least.
"""

from itertools import pairwise

import numpy as np

from labkit.arguments import Array
from labkit.numerics.reachability import distances

_STEPS = np.linspace(0, 1, 41)
_BENDS = np.array([0, 0.14, -0.14, 0.3, -0.3, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0])
_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)


def _inside(points: Array, centres: Array, size: complex | Array) -> Array:
    """Return, along a new last axis, whether each point is in each box."""
    offsets = points[..., None] - centres
    half = np.asarray(size) / 2
    return (abs(offsets.real) < half.real) & (abs(offsets.imag) < half.imag)


def _bezier(*controls: Array) -> Array:
    points: list[Array] = [np.asarray(control)[..., None] for control in controls]
    while len(points) > 1:
        points = [a + (b - a) * _STEPS for a, b in pairwise(points)]
    return points[0]


def _in_columns(size: complex, links: Array, entries: Array) -> Array:
    """Place the nodes from left to right, by their number of steps from an entry."""
    starts = np.flatnonzero(entries)[:1] if entries.any() else [0]
    depth = distances(links, starts)
    _, column, heights = np.unique(depth, return_inverse=True, return_counts=True)
    row = np.array([np.count_nonzero(column[:i] == c) for i, c in enumerate(column)])
    margin = 0.75 if entries.any() else 0.5
    x = (column + margin) / (len(heights) - 1 + 2 * margin)
    return size.real * x + 1j * size.imag * (1 - (row + 0.5) / heights[column])


def _in_a_ring(size: complex, count: int) -> Array:
    fine = np.exp(1j * (np.pi - np.linspace(0, 2 * np.pi, 721)))
    ring = size / 2 + 0.37 * size.real * fine.real + 0.33j * size.imag * fine.imag
    along = np.append(0, abs(np.diff(ring)).cumsum())
    return np.interp(np.arange(count) / count * along[-1], along, ring)


class NetworkLayout:
    """The places of a network's nodes, to which arrows and labels are added one by one.

    Parameters
    ----------
    size : complex
        The width and the height of the picture.
    links : ndarray
        Whether a route leads from one node to another.
    entries : ndarray
        Whether customers enter each node from outside.

    Attributes
    ----------
    centres : ndarray
        The centre of each node: in columns, or in a ring if columns are crowded.
    scale : float
        The factor on the size `BOX` at which the nodes keep apart.
    """

    BOX = 82, 58

    def __init__(self, size: complex, links: Array, entries: Array) -> None:
        self._size = size
        columns = _in_columns(size, links, entries)
        ring = _in_a_ring(size, len(links))
        crowded = len(links) > 3 and (
            links.mean() > 0.5 or self._largest_scale(columns) < 0.75 * self._largest_scale(ring)
        )
        self.centres = ring if crowded else columns
        self.scale = self._largest_scale(self.centres)
        self._box = complex(*self.BOX) * self.scale
        self._curves: list[Array] = []
        self._labels: list[tuple[complex, complex]] = []

    def _largest_scale(self, centres: Array) -> float:
        gaps = centres[:, None] - centres
        room = np.maximum(
            abs(gaps.real) / (1.55 * self.BOX[0]), abs(gaps.imag) / (1.3 * self.BOX[1])
        )
        return float(room[~np.eye(len(centres), dtype=bool)].min(initial=1.15))

    def _outside(self, points: Array, margin: complex = 8 + 8j) -> Array:
        return ~_inside(points, np.array([self._size / 2]), self._size - margin)[..., 0]

    def _candidates(self, source: int | None, target: int | None) -> tuple[Array, Array]:
        """Return the curves that a route might take, and a penalty for the shape of each."""
        if source is not None and target is not None and source != target:
            a, b = self.centres[source], self.centres[target]
            return _bezier(a, (a + b) / 2 + 1j * (b - a) * _BENDS, b), 12 * abs(_BENDS)
        centre = self.centres[source if target is None else target]
        edge = 0.5 / np.maximum(
            abs(_DIRECTIONS.real) / self._box.real, abs(_DIRECTIONS.imag) / self._box.imag
        )
        if source == target:
            far = (edge + 22 * self.scale) * _DIRECTIONS * 1.55
            loops = _bezier(
                centre, centre + far * np.exp(0.55j), centre + far * np.exp(-0.55j), centre
            )
            return loops, 2 * abs(_DIRECTIONS - 1j)
        rays = _bezier(centre, centre + (edge + 38 * self.scale) * _DIRECTIONS)
        inward = 6 * (_DIRECTIONS * np.conj(self._size / 2 - centre)).real / abs(self._size / 2)
        if source is None:
            return rays[:, ::-1], inward + 1.5 * abs(_DIRECTIONS + 1)
        return rays, inward + 1.5 * abs(_DIRECTIONS - 1)

    def route(self, source: int | None, target: int | None) -> Array:
        """Add an arrow.

        Parameters
        ----------
        source, target : int or None
            The numbers of its nodes. None stands for the outside.

        Returns
        -------
        ndarray
            30 points along the arrow.
        """
        curves, costs = self._candidates(source, target)
        ends = [node for node in (source, target) if node is not None]
        shown = ~_inside(curves, self.centres[ends], self._box).any(axis=-1)
        margin = (1 + 1j) * (14 if len(ends) == 2 else 44 * self.scale)  # no false destinations
        blocked = _inside(curves, np.delete(self.centres, ends), self._box + margin).any(axis=-1)
        clashes = 10.0 * (blocked | self._outside(curves))
        if self._curves:
            apart = 16 if len(ends) == 2 else 22
            drawn = np.concatenate(self._curves[-40:])[::2]
            clashes += np.maximum(1 - abs(curves[..., None] - drawn).min(axis=-1) / apart, 0) * 2
        best = (costs + (clashes * shown).sum(axis=1)).argmin()
        fine = np.interp(np.linspace(0, 1, 600), _STEPS, curves[best])
        fine = fine[~_inside(fine, self.centres[ends], self._box + 3 + 3j).any(axis=-1)]
        self._curves.append(fine[np.linspace(0, len(fine) - 1, 30).astype(int)])
        return self._curves[-1]

    def label(self, number: int, size: complex) -> complex:
        """Add a label beside an arrow, or on it if there is no room.

        Parameters
        ----------
        number : int
            Which arrow, in the order in which they were added.
        size : complex
            The width and the height of the label.

        Returns
        -------
        complex
            The centre of the label.
        """
        curve = self._curves[number]
        along = np.array([14, 11, 17, 8, 20, 5, 23, 1, 27])  # of its 30 points, the middle first
        normal = 1j * np.exp(1j * np.angle(curve[along + 1] - curve[along - 1]))
        clear = abs(normal.real) * size.real / 2 + abs(normal.imag) * size.imag / 2 + 4
        normal *= np.where(normal.imag < 0, -1, 1)
        # At each of those points: above the arrow, below it, and on it.
        places = (curve[along, None] + (normal * clear)[:, None] * [1, -1, 0]).ravel()
        others = np.delete(self._curves, number, axis=0).ravel()
        costs = 0.1 * np.arange(len(places)) + 50 * self._outside(places, size)
        costs += 50 * _inside(places, self.centres, self._box + size + 4 + 4j).sum(axis=1)
        on_own = 3 * _inside(places, curve, size).sum(axis=1)
        on_own[2::3] = 3 + 50 * _inside(places[2::3], curve[[0, -1]], size + 20 + 20j).any(axis=1)
        costs += on_own + 3 * _inside(places, others, size + 2j).sum(axis=1)
        costs += _inside(places, others, size + 12 + 20j).sum(axis=1)
        for centre, other in self._labels:
            costs += 30 * _inside(places, np.array([centre]), size + other + 6 + 10j)[:, 0]
        best = places[costs.argmin()]
        self._labels.append((best, size))
        return best
