"""Laws on a grid, and the maximum of a random walk by Wiener–Hopf factorization with the FFT.

The maximum M of a walk with steps X has the law that solves M = max(M + X, 0), which is
Lindley's equation.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from labkit.arguments import Array

MAX_POINTS = 1 << 21


def convolve(first: Array, second: Array) -> Array:
    """Convolve two vectors, by the FFT unless one is short.

    Parameters
    ----------
    first, second : ndarray
        Real vectors.

    Returns
    -------
    ndarray
        All len(first) + len(second) − 1 terms. The FFT's error is relative to the largest of them.
    """
    size = len(first) + len(second) - 1
    if min(len(first), len(second)) < 64:
        return np.convolve(first, second)
    length = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(first, length) * fft.rfft(second, length), length)[:size]


class GridLaw(NamedTuple):
    """A law on whole numbers, which count the steps of a grid.

    Attributes
    ----------
    first : int
        The least number, which may be negative.
    weights : ndarray
        The chances of `first`, `first` + 1, and so on.
    """

    first: int
    weights: Array

    @property
    def points(self) -> Array:
        """The numbers that the weights belong to."""
        return self.first + np.arange(len(self.weights))

    def moments(self) -> Array:
        """Compute the first three raw moments.

        Returns
        -------
        ndarray
            E[X], E[X²] and E[X³], with the weights scaled to a sum of 1.
        """
        points = self.points.astype(float)
        return np.array([self.weights @ points**k for k in (1, 2, 3)]) / self.weights.sum()

    def reflected(self) -> "GridLaw":
        """Change the sign.

        Returns
        -------
        GridLaw
            The law of −X.
        """
        return GridLaw(1 - self.first - len(self.weights), self.weights[::-1])

    def plus(self, other: "GridLaw") -> "GridLaw":
        """Add an independent value.

        Parameters
        ----------
        other : GridLaw
            The law of that value Y, on the same grid.

        Returns
        -------
        GridLaw
            The law of X + Y.
        """
        return GridLaw(self.first + other.first, convolve(self.weights, other.weights))

    def at_most(self, k: Array) -> Array:
        """Evaluate the distribution function.

        Parameters
        ----------
        k : ndarray
            Whole numbers, of any shape.

        Returns
        -------
        ndarray
            P(X ≤ k).
        """
        totals = np.append(0, np.cumsum(self.weights))
        return totals[np.clip(k - self.first + 1, 0, len(self.weights)).astype(int)]


class _Tilts:
    """The exponential tilts of a grid law."""

    def __init__(self, law: GridLaw) -> None:
        held = np.flatnonzero(law.weights)
        self.points, self.weights = law.points[held], law.weights[held] / law.weights.sum()
        self.mean = float(self.weights @ self.points)
        self.offsets = self.points - self.mean

    def cumulant(self, theta: float) -> float:
        """Return log E[exp(θ(X − mean))]."""
        top = theta * self.offsets[-1]
        if top < 30:
            return math.log1p(self.weights @ np.expm1(theta * self.offsets))
        return top + math.log(self.weights @ np.exp(theta * self.offsets - top))

    def spectrum(self, theta: float, size: int) -> Array:
        """Return the transform of the law tilted by θ."""
        tilted = self.weights * np.exp(theta * (self.offsets - self.offsets[-1]))
        return fft.rfft(np.bincount(self.points % size, tilted / tilted.sum(), size))


class WalkMaximum:
    """The maximum M of a random walk from 0, whose steps X are the difference of two grid laws.

    With U(z) the generating function of X, 1 − U(z) has a zero at 1 and one at e^γ. They are
    divided out, so the cost does not grow as the drift nears 0. The logarithm of the rest splits
    into positive and negative powers, and the positive ones give the law of M.

    Parameters
    ----------
    up, down : GridLaw
        The laws of what a step adds and of what it takes away. `down` has the larger mean.

    Attributes
    ----------
    mean, variance : float
        Those of M.
    drift : float
        −E[X], which is above 0.
    error : float
        An estimate of the error that comes from the finite length of the FFT.
    """

    def __init__(self, up: GridLaw, down: GridLaw) -> None:
        self._up, self._down = up, down
        self._tilts = _Tilts(up), _Tilts(down.reflected())
        self.drift = -sum(tilts.mean for tilts in self._tilts)
        self._decay = self._find_decay()
        size = fft.next_fast_len(3 * (len(up.weights) + len(down.weights)) + 64, real=True)
        while True:
            self._size, logs = size, self._log_coefficients(size)
            # The series wraps round the circle. What is left half-way shows how much that matters.
            self.error = float(np.ptp(np.cumsum(logs[7 * size // 16 : 9 * size // 16])))
            if self.error < 1e-7 or 2 * size > MAX_POINTS:
                break
            size *= 2
        self._tilted_logs = np.append(0, logs[1 : size // 2])
        k = np.arange(size // 2, dtype=float)
        self._untilt = np.exp(-self._decay / 2 * k)
        logs = self._tilted_logs * self._untilt
        odds = 1 / math.expm1(self._decay)  # the mean of the geometric factor
        self.mean = odds - k @ logs
        self.variance = odds * (1 + odds) - k**2 @ logs
        self._chance_of_zero = -math.expm1(-self._decay) * math.exp(logs.sum())

    def _cumulant(self, theta: float) -> float:
        return sum(tilts.cumulant(theta) for tilts in self._tilts) - theta * self.drift

    def _find_decay(self) -> float:
        """Return γ, or 30 if it is larger: the maximum is then 0 to rounding."""
        from scipy.optimize import brentq

        spread = sum(tilts.weights @ tilts.offsets**2 for tilts in self._tilts)
        low = high = min(2 * self.drift / spread, 30)
        while self._cumulant(low) >= 0:
            low, high = low / 2, low
        while self._cumulant(high) < 0:
            if high == 30:
                return high
            low, high = high, min(2 * high, 30)
        return brentq(self._cumulant, low, high, xtol=1e-300, rtol=1e-10)

    def _log_coefficients(self, size: int) -> Array:
        theta = self._decay / 2
        level = self._cumulant(theta)
        up, down = (tilts.spectrum(theta, size) for tilts in self._tilts)
        values = 1 - math.exp(level) * up * down
        values[0] = -math.expm1(level)
        # Half-way between the zeros, their factors are conjugates of each other.
        angles = np.pi / size * np.arange(len(values))
        zeros = math.expm1(-theta) ** 2 + 4 * math.exp(-theta) * np.sin(angles) ** 2
        return fft.irfft(np.log(np.abs(values) / zeros) + 1j * np.angle(values), size)

    @cached_property
    def _pmf(self) -> Array:
        """The law up to where it has become geometric."""
        half = len(self._untilt)
        factor = fft.irfft(np.exp(-fft.rfft(self._tilted_logs, self._size)), self._size)[:half]
        return self._chance_of_zero * convolve(factor * self._untilt, self._untilt**2)[:half]

    @cached_property
    def _after_step(self) -> GridLaw:
        """The law of M + X, below 0 too, which is smooth across 0."""
        step = self._up.plus(self._down.reflected())
        below = convolve(self._pmf[: max(-step.first, 1)], step.weights)[: -step.first]
        at_zero = self._pmf[0] - below.sum()
        return GridLaw(step.first, np.concatenate([below, [at_zero], self._pmf[1:]]))

    def at_most(self, k: Array) -> Array:
        """Evaluate the distribution function of M + X, which from 0 on is that of M.

        Parameters
        ----------
        k : ndarray
            Whole numbers, which may be negative.

        Returns
        -------
        ndarray
            P(M + X ≤ k).
        """
        last = len(self._pmf) - 1
        rest = -np.expm1(-self._decay * np.maximum(k - last, 0)) * (1 - self._pmf.sum())
        return self._after_step.at_most(k) + rest

    @property
    def horizon(self) -> int:
        """A height that is practically never exceeded."""
        return int(self._size // 2 + 30 / self._decay)
