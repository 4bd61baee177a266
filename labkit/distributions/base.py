"""What every law of a duration can do."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.marks import NO_MARKS, Marks

MAX_COUNTS = 1_000_000


class Phases(NamedTuple):
    """A phase-type form: where to start, the rates between phases, and the rates of finishing."""

    initial: Array
    moves: Array
    exits: Array


class Distribution(ABC):
    """The law of a duration X ≥ 0. Laws are immutable and compare by value."""

    mean: float

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance of X."""

    @property
    def cv(self) -> float:
        """The coefficient of variation: standard deviation over mean (0 for a constant)."""
        return math.sqrt(self.variance) / self.mean if self.mean else 0.0

    @property
    def is_exponential(self) -> bool:
        """Whether the law is memoryless, whatever constructor made it."""
        return False

    @property
    def has_atoms(self) -> bool:
        """Whether some single value has a positive chance, so that events can coincide."""
        return False

    @property
    def symbol(self) -> str:
        """The law's letter in Kendall's notation."""
        return "M" if self.is_exponential else "G"

    @property
    def phase_count(self) -> int:
        """The size of the phase-type form, or 0 if the law has none."""
        return 0

    def phases(self) -> Phases:
        """Return the law as a passage through exponential phases."""
        raise ModelError(f"{self} is not phase-type. fit_moments(mean, cv) gives a law that is.")

    def moment(self, k: int) -> float:
        """Return the raw moment E[X^k]."""
        order = arguments.whole("k", k)
        return float(self._moment(order)) if order else 1.0

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(X ≤ t)."""
        return arguments.at_times(self._cdf, t)

    def lst(self, s: ArrayLike) -> Any:
        """Return the Laplace–Stieltjes transform E[exp(−sX)]; `s` may be complex.

        Where the integral diverges, this is its analytic continuation.
        """
        where = np.asarray(s) if np.iscomplexobj(s) else arguments.points("s", s)
        result = self._lst(where.ravel()).reshape(where.shape)
        return result if result.ndim else result.item()

    def sample(self, size: int, seed: Seed = None) -> Array:
        """Return `size` independent draws."""
        return self._sample(arguments.whole("size", size), arguments.generator(seed))

    def with_mean(self, mean: float) -> "Distribution":
        """Return the law of the same shape, stretched in time to this mean."""
        if self.mean == 0:
            raise ModelError(f"{self} is always 0, so it cannot be stretched to mean {mean}.")
        return self._with_mean(arguments.positive("mean", mean))

    def poisson_counts(self, rate: float, size: int) -> Array:
        """Return the chances of 0 … size−1 events of a Poisson stream during X."""
        rate, size = arguments.non_negative("rate", rate), arguments.whole("size", size)
        if size > MAX_COUNTS:
            raise ModelError(f"size is {size:,}, past the limit of {MAX_COUNTS:,} counts.")
        counts = np.arange(size, dtype=float)
        if rate == 0 or size == 0:
            return (counts == 0).astype(float)
        return self._poisson_counts(rate, counts)

    def poisson_tails(self, rate: float, size: int) -> Array:
        """Return the chances of more than 0 … size−1 events, each to relative accuracy."""
        counts = self.poisson_counts(rate, size)
        if rate == 0 or size == 0:
            return np.zeros(len(counts))
        last = self._poisson_tail(float(rate), len(counts) - 1)
        return np.cumsum(np.append(last, counts[:0:-1]))[::-1]

    def _poisson_tail(self, rate: float, k: int) -> float:
        return max(1 - math.fsum(self.poisson_counts(rate, k + 1)), 0.0)

    def _lst_complement(self, s: Array) -> Array:
        """Return 1 − lst at many points, to absolute accuracy."""
        return 1 - self._lst(s)

    def _survival(self, t: Array) -> Array:
        """Return P(X > t) for t ≥ 0. A law overrides this to keep the digits of its far tail."""
        return np.clip(1 - self._cdf(t), 0, 1)

    def _underrun(self, t: Array) -> Array:
        """Return E[max(t − X, 0)] for t ≥ 0. A law overrides this to keep its digits near 0."""
        return t - self.mean + self._overrun(t)

    def _overrun(self, t: Array) -> Array:
        """Return E[max(X − t, 0)] for t ≥ 0."""
        raise NoExactSolution(f"labkit cannot put {self} on a grid: use simulate().")

    @property
    def _jumps(self) -> Marks:
        """Where the distribution function jumps, and by how much."""
        return NO_MARKS

    @property
    def _kinks(self) -> Marks:
        """Where the density jumps, and by how much. Time 0 may be left out."""
        return NO_MARKS

    @abstractmethod
    def _moment(self, k: int) -> float: ...

    @abstractmethod
    def _cdf(self, t: Array) -> Array: ...

    @abstractmethod
    def _lst(self, s: Array) -> Array: ...

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _with_mean(self, mean: float) -> "Distribution": ...

    @abstractmethod
    def _poisson_counts(self, rate: float, k: Array) -> Array: ...

    def _freeze(self, **fields: object) -> None:
        """Set the fields of a frozen instance, from its constructor."""
        self.__dict__.update(fields)
