"""Laws with finitely many values: a constant, and the values of a sample."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.marks import Marks
from labkit.numerics.poisson import poisson_pmf
from labkit.progress import progress


@dataclass(frozen=True)
class Deterministic(Distribution):
    """A duration that is always the same: D in Kendall's notation.

    Parameters
    ----------
    value : float
        The duration, 0 or more.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Deterministic(2)
    >>> law.cv, law.cdf([1.9, 2]).tolist()
    (0.0, [0.0, 1.0])
    """

    value: float

    def __post_init__(self) -> None:
        value = arguments.non_negative("value", self.value)
        self._freeze(value=value, mean=value)

    @property
    def variance(self) -> float:
        return 0.0

    @property
    def has_atoms(self) -> bool:
        return True

    @property
    def symbol(self) -> str:
        return "D"

    def with_mean(self, mean: float) -> "Deterministic":
        """Return another constant. Unlike other laws, this works from 0 and to 0.

        Parameters
        ----------
        mean : float
            The new value, 0 or more.

        Returns
        -------
        Deterministic
            The law that is always `mean`.
        """
        return self._with_mean(arguments.non_negative("mean", mean))

    def _with_mean(self, mean: float) -> "Deterministic":
        return Deterministic(mean)

    def _moment(self, k: int) -> float:
        return self.value**k

    def _cdf(self, t: Array) -> Array:
        return (t >= self.value).astype(float)

    def _lst(self, s: Array) -> Array:
        return np.exp(-s * self.value)

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        return poisson_pmf(k, rate * self.value)

    def _poisson_tail(self, rate: float, k: int) -> float:
        return float(gammainc(k + 1, rate * self.value))

    def _underrun(self, t: Array) -> Array:
        return np.maximum(t - self.value, 0)

    def _overrun(self, t: Array) -> Array:
        return np.maximum(self.value - t, 0)

    @property
    def _jumps(self) -> Marks:
        return Marks(np.array([self.value]), np.ones(1))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return np.full(size, self.value)


@dataclass(frozen=True, init=False, repr=False)
class Empirical(Distribution):
    """The law that takes each of n observed values with probability 1/n.

    The variance is that of this law, so it divides by n, not by n − 1.

    Parameters
    ----------
    samples : array_like
        At least one duration, each 0 or more. Timedeltas are read as seconds.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Empirical([1, 1, 2, 4])
    >>> law.mean, law.variance, law.cdf(2)
    (2.0, 1.5, 0.75)
    """

    samples: tuple[float, ...]

    def __init__(self, samples: ArrayLike) -> None:
        values = arguments.durations("samples", samples).tolist()
        self._freeze(samples=tuple(values), mean=math.fsum(values) / len(values))

    def __repr__(self) -> str:
        return f"Empirical({len(self.samples)} samples, mean={self.mean:.6g})"

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.samples)

    @property
    def variance(self) -> float:
        return float(self._sorted.var()) if self._sorted[0] < self._sorted[-1] else 0.0

    @property
    def has_atoms(self) -> bool:
        return True

    def _moment(self, k: int) -> float:
        return float(np.mean(self._sorted**k))

    def _cdf(self, t: Array) -> Array:
        return np.searchsorted(self._sorted, t, side="right") / len(self.samples)

    def _lst(self, s: Array) -> Array:
        return np.array([np.exp(-point * self._sorted).mean() for point in progress(s, "points")])

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        values, repeats = np.unique(self._sorted, return_counts=True)
        totals = [poisson_pmf(i, rate * values) @ repeats for i in progress(k, "counts")]
        return np.array(totals) / len(self.samples)

    def _poisson_tail(self, rate: float, k: int) -> float:
        return float(gammainc(k + 1, rate * self._sorted).mean())

    def _lst_complement(self, s: Array) -> Array:
        places, sizes = self._jumps
        pieces = np.array_split(s, len(s) * len(places) // 100_000 + 1)
        values = [np.exp(-np.outer(piece, places)) @ sizes for piece in progress(pieces, "blocks")]
        return 1 - np.concatenate(values)

    def _underrun(self, t: Array) -> Array:
        passed = np.searchsorted(self._sorted, t, side="right")
        return (t * passed - np.append(0, np.cumsum(self._sorted))[passed]) / len(self.samples)

    def _overrun(self, t: Array) -> Array:
        passed = np.searchsorted(self._sorted, t, side="right")
        later = np.append(np.cumsum(self._sorted[::-1])[::-1], 0)[passed]
        return (later - t * (len(self.samples) - passed)) / len(self.samples)

    @cached_property
    def _jumps(self) -> Marks:
        values, repeats = np.unique(self._sorted, return_counts=True)
        return Marks(values, repeats / len(self.samples))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._sorted, size)

    def _with_mean(self, mean: float) -> "Empirical":
        return Empirical(np.multiply(self.samples, mean / self.mean))
