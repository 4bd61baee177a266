"""A survival function as polynomials on short intervals, and the integrals that queues need.

All that a solver asks of a law is an integral of S(t) = P(X > t). S is bounded even where the
density is not, so it is the easier function to approximate. The intervals halve towards the ends
of the support and double along an endless tail. A polynomial times exp(−st) has an exact integral
(Filon's method), so the transform costs the same however fast exp(−st) oscillates.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial

from labkit.arguments import Array
from labkit.progress import progress

_DEGREE = 15
_MAX_INTERVALS = 4_000
_OCTAVES = 200  # the table reaches at most this many halvings and doublings from the median
_TINY = 1e-200  # a smaller survival is not followed
_SERIES_RADIUS, _SERIES_TERMS = 3.0, 28  # of the power series of exp(−st) on one interval

# Each interval is mapped to −1 … 1, where its polynomial passes through Chebyshev's points.
_POINTS = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_POINTS, _DEGREE))
_NODES, _WEIGHTS = legendre.leggauss(_DEGREE + 1)


def gauss_rule(left: Array, right: Array) -> tuple[Array, Array]:
    """Return the Gauss–Legendre rule on each of several intervals.

    Parameters
    ----------
    left, right : ndarray
        The ends of the intervals.

    Returns
    -------
    nodes, weights : ndarray
        A row for each interval.
    """
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (_NODES + 1), half * _WEIGHTS


class SurvivalTable:
    """The survival function S of a continuous law whose support starts at 0.

    Parameters
    ----------
    survival : callable
        Gives S at an array of times, with relative accuracy in the tail.
    median, end : float
        The median, and the end of the support, which may be infinite.
    origin : float
        What `survival` adds to each time. Its rounding limits the detail that can be seen.

    Attributes
    ----------
    edges : ndarray
        The ends of the intervals.
    tail_index : float
        The α with which S falls as t^−α after the last edge. Moments from order α on are infinite.
    """

    def __init__(
        self, survival: Callable[[Array], Array], median: float, end: float, origin: float
    ) -> None:
        edges = _first_edges(survival, median, end, origin)
        self.edges, self._coefficients = _refined(survival, edges, origin)
        self._halves = np.diff(self.edges) / 2
        self._last_value, self.tail_index = 0.0, math.inf
        if end == math.inf:
            before, last = survival(edges[-2:])
            if last > 0:
                self._last_value, self.tail_index = last, math.log2(before / last)

    def survival(self, t: Array) -> Array:
        """Evaluate S.

        Parameters
        ----------
        t : ndarray
            Times of any shape. Before 0 the survival is 1.

        Returns
        -------
        ndarray
            P(X > t).
        """
        last = self.edges[-1]
        inside = t.clip(0, last)
        i = self._interval(inside)
        x = (inside - self.edges[i]) / self._halves[i] - 1
        values = legendre.legval(x, self._coefficients[:, i], tensor=False).clip(0, 1)
        beyond = self._last_value * (last / np.maximum(t, last)) ** self.tail_index
        return np.where(t <= 0, 1.0, np.where(t < last, values, beyond))

    def moment(self, k: int) -> float:
        """Integrate k·t^(k−1)·S(t).

        Parameters
        ----------
        k : int
            The order.

        Returns
        -------
        float
            E[X^k], which may be infinite.
        """
        if k == 0:
            return 1.0
        if k > self.tail_index - 1e-6:
            return math.inf
        t, weights, values = self._rule
        with np.errstate(divide="ignore", over="ignore"):  # t^k alone could overflow
            inside = np.exp((k - 1) * np.log(t) + np.log(weights * values)).sum()
            at_end = np.exp(k * np.log(self.edges[-1]) + np.log(self._last_value))
        return float(k * (inside + at_end / (self.tail_index - k)))

    def overrun(self, t: Array) -> Array:
        """Integrate S from t on.

        Parameters
        ----------
        t : ndarray
            Times, 0 or more.

        Returns
        -------
        ndarray
            E[max(X − t, 0)].
        """
        last = self.edges[-1]
        inside, outside = np.minimum(t, last), np.maximum(t, last)
        i = self._interval(inside)
        x = (inside - self.edges[i]) / self._halves[i] - 1
        from_right = -legendre.legint(self._coefficients, lbnd=1) * self._halves
        areas = 2 * self._halves * self._coefficients[0]
        later = np.append(np.cumsum(areas[::-1])[::-1], 0)[i + 1]
        own = np.zeros(t.shape)
        for interval in np.unique(i):
            own[i == interval] = legendre.legval(x[i == interval], from_right[:, interval])
        beyond = outside * self._last_value * (last / outside) ** self.tail_index
        return np.where(t < last, own.clip(0) + later, 0) + beyond / (self.tail_index - 1)

    def transform(self, s: Array) -> Array:
        """Integrate exp(−st)·S(t).

        Parameters
        ----------
        s : ndarray
            A vector of points with a real part of 0 or more.

        Returns
        -------
        ndarray
            (1 − E[exp(−sX)])/s, without the loss of digits near s = 0.
        """
        series, at_left, at_right = self._expansions
        count = series.shape[1]
        edges, halves = self.edges[: count + 1], self._halves[:count]
        blocks = []
        for block in progress(np.array_split(s, len(s) * count // 20_000 + 1), "blocks"):
            z, decay = np.outer(block, halves), np.exp(-np.outer(block, edges))
            parts = np.zeros_like(decay[:, 1:])
            is_short, matters = np.abs(z) < _SERIES_RADIUS, np.abs(decay[:, :-1]) > 1e-20

            row, i = np.nonzero(is_short & matters)
            x = z[row, i]
            parts[row, i] = decay[row, i] * np.exp(-x) * polyval(-x, series[:, i], tensor=False)

            row, i = np.nonzero(~is_short & matters)  # integration by parts, to the end
            x = 1 / z[row, i]
            left = decay[row, i] * polyval(x, at_left[:, i], tensor=False)
            right = decay[row, i + 1] * polyval(x, at_right[:, i], tensor=False)
            parts[row, i] = x * (left - right)
            blocks.append(parts @ halves)
        return np.concatenate(blocks)

    def _interval(self, t: Array) -> Array:
        return np.minimum(np.searchsorted(self.edges, t, side="right"), len(self._halves)) - 1

    @cached_property
    def _rule(self) -> tuple[Array, Array, Array]:
        """Gauss's nodes and weights on all intervals, and S at the nodes."""
        t, weights = gauss_rule(self.edges[:-1], self.edges[1:])
        return t, weights, self.survival(t)

    @cached_property
    def _expansions(self) -> tuple[Array, Array, Array]:
        """Each polynomial's moments over k!, and its derivatives at −1 and at 1."""
        count = np.count_nonzero(self.overrun(self.edges[:-1]) > 1e-18 * self.moment(1))
        coefficients = self._coefficients[:, :count]
        x, weights = legendre.leggauss(_SERIES_TERMS)
        k = np.arange(_SERIES_TERMS)[:, None]
        series = (x**k * weights / factorial(k)) @ legendre.legvander(x, _DEGREE) @ coefficients
        derivatives = [legendre.legder(coefficients, order) for order in range(_DEGREE + 1)]
        at_left = np.array([legendre.legval(-1, derivative) for derivative in derivatives])
        at_right = np.array([legendre.legval(1, derivative) for derivative in derivatives])
        return series, at_left, at_right


def _first_edges(
    survival: Callable[[Array], Array], median: float, end: float, origin: float
) -> Array:
    """Return edges that halve towards each finite end of the support, and double otherwise."""
    powers = 2.0 ** np.arange(_OCTAVES)
    below = median / powers
    below = below[(survival(below) < 1 - 1e-15) & (below > 1e-15 * abs(origin))]
    if end < math.inf:
        above = np.append(end - (end - median) / powers[:40], end)
    else:
        above = median * powers
        above = above[: np.argmin(np.append(survival(above), 0) > _TINY) + 1]
    return np.unique(np.concatenate([[0, below.min(initial=median) / 2], below, above]))


def _refined(
    survival: Callable[[Array], Array], edges: Array, origin: float
) -> tuple[Array, Array]:
    """Halve intervals until S is a polynomial on each; return the edges and the coefficients."""
    left, right = edges[:-1], edges[1:]
    kept_edges: list[Array] = []
    kept_coefficients: list[Array] = []
    earlier_error = np.full(len(left), math.inf)
    while len(left):
        width = right - left
        values = survival(left + width * (_POINTS[:, None] + 1) / 2)
        coefficients = _TO_COEFFICIENTS @ (values - values[0])
        coefficients[0] += values[0]
        top, bottom = np.maximum(values[0], _TINY), values[-1]
        reach = right + abs(origin)
        rounding = 1e-14 * top * (1 - np.log(top)) + 1e-15 * (top - bottom) * reach / width
        error = np.abs(coefficients[-2:]).max(axis=0)
        is_noise = (error < 1e-12) & (error > earlier_error / 8)  # halving did not help
        is_rough = (error > rounding) & ~is_noise
        is_steep = (top > 1e3 * bottom) & (top > 1e3 * _TINY)  # its small end would lose digits
        split = (is_rough | is_steep) & (width > 1e-10 * reach) & (left > 0)
        if sum(map(len, kept_edges)) + len(left) + split.sum() > _MAX_INTERVALS:
            split[:] = False
        kept_edges.append(left[~split])
        kept_coefficients.append(coefficients[:, ~split])
        earlier_error = np.tile(error[split], 2)
        middle = (left + width / 2)[split]
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    starts = np.concatenate(kept_edges)
    order = np.argsort(starts)
    return np.append(starts[order], edges[-1]), np.hstack(kept_coefficients)[:, order]
