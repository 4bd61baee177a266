"""The uniform law."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError
from labkit.numerics.marks import Marks
from labkit.numerics.poisson import poisson_pmf


@dataclass(frozen=True)
class Uniform(Distribution):
    """The law with a constant density between two bounds.

    Its mean is (low + high)/2, and its variance is (high − low)²/12.

    Parameters
    ----------
    low, high : float
        The shortest and the longest duration, with 0 ≤ low < high.

    Raises
    ------
    ModelError
        If the bounds are not in this order.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Uniform(2, 8)
    >>> law.mean, law.variance, law.cdf(3.5)
    (5.0, 3.0, 0.25)
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = arguments.non_negative("low", self.low)
        high = arguments.non_negative("high", self.high)
        if high <= low:
            raise ModelError(
                f"high ({high:g}) must be above low ({low:g}). For a constant, use Deterministic."
            )
        self._freeze(low=low, high=high, mean=(low + high) / 2)

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def _moment(self, k: int) -> float:
        return math.fsum(self.low**i * self.high ** (k - i) for i in range(k + 1)) / (k + 1)

    def _cdf(self, t: Array) -> Array:
        return (t - self.low) / (self.high - self.low)

    def _lst(self, s: Array) -> Array:
        span = s * (self.high - self.low)
        average = np.divide(-np.expm1(-span), span, out=np.ones_like(span), where=span != 0)
        return np.exp(-s * self.low) * average

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        low, high = rate * self.low, rate * self.high
        if high - low < min(1e-3 * high, 10):  # the differences below would cancel
            nodes, weights = np.polynomial.legendre.leggauss(32)
            means = low + (high - low) * (nodes + 1) / 2
            return poisson_pmf(k[:, None], means) @ weights / 2
        # Subtract in whichever tail is the smaller.
        lower = gammainc(k + 1, high) - gammainc(k + 1, low)
        upper = gammaincc(k + 1, low) - gammaincc(k + 1, high)
        return np.where(k + 1 > low, lower, upper) / (high - low)

    def _poisson_tail(self, rate: float, k: int) -> float:
        if k < rate * self.mean:  # the tail is large, so subtracting is safe
            return super()._poisson_tail(rate, k)
        last = max(k, rate * self.high) + 10 * math.sqrt(rate * self.high) + 40
        return float(self._poisson_counts(rate, np.arange(k + 1, last)).sum())

    def _survival(self, t: Array) -> Array:
        return np.clip((self.high - t) / (self.high - self.low), 0, 1)

    def _underrun(self, t: Array) -> Array:
        inside = np.clip(t, self.low, self.high) - self.low
        return inside**2 / (2 * (self.high - self.low)) + np.maximum(t - self.high, 0)

    def _overrun(self, t: Array) -> Array:
        inside = self.high - np.clip(t, self.low, self.high)
        return inside**2 / (2 * (self.high - self.low)) + np.maximum(self.low - t, 0)

    @property
    def _kinks(self) -> Marks:
        return Marks(np.array([self.low, self.high]), np.array([1, -1]) / (self.high - self.low))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.uniform(self.low, self.high, size)

    def _with_mean(self, mean: float) -> "Uniform":
        return Uniform(self.low * mean / self.mean, self.high * mean / self.mean)
