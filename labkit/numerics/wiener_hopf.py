"""Lindley's equation for times on a grid, solved by Wiener–Hopf factorization with the FFT."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from labkit.arguments import Array

MAX_POINTS = 1 << 21


def convolve(first: Array, second: Array) -> Array:
    """Return the full convolution."""
    size = len(first) + len(second) - 1
    if min(len(first), len(second)) < 64:
        return np.convolve(first, second)
    length = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(first, length) * fft.rfft(second, length), length)[:size]


class GridLaw(NamedTuple):
    """A law on the whole numbers `first`, `first` + 1, …, which count steps of a grid."""

    first: int
    weights: Array

    @property
    def points(self) -> Array:
        """The numbers that the weights belong to."""
        return self.first + np.arange(len(self.weights))

    def moments(self) -> Array:
        """Return the first three raw moments."""
        points = self.points.astype(float)
        return np.array([self.weights @ points**k for k in (1, 2, 3)]) / self.weights.sum()

    def reflected(self) -> "GridLaw":
        """Return the law of minus this."""
        return GridLaw(1 - self.first - len(self.weights), self.weights[::-1])

    def plus(self, other: "GridLaw") -> "GridLaw":
        """Return the law of the independent sum."""
        return GridLaw(self.first + other.first, convolve(self.weights, other.weights))

    def at_most(self, k: Array) -> Array:
        """Return the distribution function at whole numbers."""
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


class GridWait:
    """The stationary wait, in steps, when service and gap are grid laws.

    With U(z) the generating function of service − gap, 1 − U(z) has a zero at 1 and one at
    e^γ. They are divided out, so the cost does not grow as the load nears 1. The logarithm of
    the rest splits into positive and negative powers, and the positive ones give the wait.
    """

    def __init__(self, service: GridLaw, gap: GridLaw) -> None:
        self.service, self.gap = service, gap
        self._tilts = _Tilts(service), _Tilts(gap.reflected())
        self.drift = -sum(tilts.mean for tilts in self._tilts)
        self._decay = self._find_decay()
        size = fft.next_fast_len(3 * (len(service.weights) + len(gap.weights)) + 64, real=True)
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
        logs, odds = self._tilted_logs * self._untilt, 1 / math.expm1(self._decay)
        self.mean, self.variance = odds - k @ logs, odds * (1 + odds) - k**2 @ logs
        self._empty = -math.expm1(-self._decay) * math.exp(logs.sum())

    def _cumulant(self, theta: float) -> float:
        return sum(tilts.cumulant(theta) for tilts in self._tilts) - theta * self.drift

    def _find_decay(self) -> float:
        """Return γ, or 30 if it is larger: the wait is then 0 to rounding."""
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
        service, gap = (tilts.spectrum(theta, size) for tilts in self._tilts)
        values = 1 - math.exp(level) * service * gap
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
        return self._empty * convolve(factor * self._untilt, self._untilt**2)[:half]

    @cached_property
    def _after_step(self) -> GridLaw:
        """The law of wait + service − gap, below 0 too, which is smooth across 0."""
        step = self.service.plus(self.gap.reflected())
        below = convolve(self._pmf[: max(-step.first, 1)], step.weights)[: -step.first]
        return GridLaw(
            step.first, np.append(below, np.append(self._pmf[0] - below.sum(), self._pmf[1:]))
        )

    def at_most(self, k: Array) -> Array:
        """Return P(wait + service − gap ≤ k), which for k ≥ 0 is P(wait ≤ k)."""
        last = len(self._pmf) - 1
        rest = -np.expm1(-self._decay * np.maximum(k - last, 0)) * (1 - self._pmf.sum())
        return self._after_step.at_most(k) + rest

    @property
    def horizon(self) -> int:
        """A wait that is practically never exceeded."""
        return int(self._size // 2 + 30 / self._decay)
