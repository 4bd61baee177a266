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
    """A phase-type form: a law as the time to pass through exponential phases.

    Attributes
    ----------
    initial : ndarray
        The probability of starting in each phase.
    moves : ndarray
        The rates from phase to phase, with zeros on the diagonal.
    exits : ndarray
        The rate of finishing from each phase.
    """

    initial: Array
    moves: Array
    exits: Array


class Distribution(ABC):
    """The law of a duration X ≥ 0: the base class of `Exponential`, `Erlang` and the others.

    Laws are immutable and compare by value. Wherever a model takes a law, it also takes a frozen
    continuous `scipy.stats` law that is never below 0 and has a finite mean.

    Attributes
    ----------
    mean : float
        E[X], in any unit of time. All laws of one model must use the same unit.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Uniform(1, 3)
    >>> isinstance(law, lk.Distribution)
    True
    >>> law.mean, round(law.cv, 4), law.cdf(1.5)
    (2.0, 0.2887, 0.25)
    """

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
        """Return the law as a passage through exponential phases.

        Returns
        -------
        Phases
            The start probabilities, the rates between phases, and the rates of finishing.

        Raises
        ------
        ModelError
            If the law is not phase-type, that is, if `phase_count` is 0.
        """
        raise ModelError(f"{self} is not phase-type. fit_moments(mean, cv) gives a law that is.")

    def moment(self, k: int) -> float:
        """Return the raw moment E[X^k].

        Parameters
        ----------
        k : int
            The order, 0 or more.

        Returns
        -------
        float
            The moment, or `inf` if the tail is too heavy for it to exist.
        """
        order = arguments.whole("k", k)
        return float(self._moment(order)) if order else 1.0

    def cdf(self, t: ArrayLike) -> Any:
        """Return the distribution function P(X ≤ t).

        Parameters
        ----------
        t : float or array_like
            Times. The result is 0 before time 0.

        Returns
        -------
        float or ndarray
            A probability for each time.
        """
        return arguments.at_times(self._cdf, t)

    def lst(self, s: ArrayLike) -> Any:
        """Return the Laplace–Stieltjes transform E[exp(−sX)].

        Where the integral diverges, a law with a closed form gives its analytic continuation.

        Parameters
        ----------
        s : float, complex or array_like
            Points, in units of 1/time.

        Returns
        -------
        float, complex or ndarray
            The transform at each point.

        Raises
        ------
        ModelError
            If Re s is below 0 for a lognormal law or a law from SciPy.
        """
        where = np.asarray(s) if np.iscomplexobj(s) else arguments.points("s", s)
        result = self._lst(where.ravel()).reshape(where.shape)
        return result if result.ndim else result.item()

    def sample(self, size: int, seed: Seed = None) -> Array:
        """Draw independent values.

        Parameters
        ----------
        size : int
            The number of values.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same values.

        Returns
        -------
        ndarray
            A vector of `size` durations.
        """
        return self._sample(arguments.whole("size", size), arguments.generator(seed))

    def with_mean(self, mean: float) -> "Distribution":
        """Multiply all times by one factor, so that the law gets another mean.

        Parameters
        ----------
        mean : float
            The new mean, above 0.

        Returns
        -------
        Distribution
            A law of the same kind, with the same coefficient of variation.

        Raises
        ------
        ModelError
            If the law is always 0.
        """
        if self.mean == 0:
            raise ModelError(f"{self} is always 0, so it cannot be stretched to mean {mean}.")
        return self._with_mean(arguments.positive("mean", mean))

    def poisson_counts(self, rate: float, size: int) -> Array:
        """Return the law of the number of Poisson events during X.

        The probability of k events is E[(λX)^k exp(−λX)]/k!. With X the service time, these numbers
        fill the rows of the embedded chain of M|G|1.

        Parameters
        ----------
        rate : float
            The rate λ of the Poisson stream, 0 or more.
        size : int
            How many probabilities to compute, at most 1,000,000.

        Returns
        -------
        ndarray
            The probabilities of 0 … size−1 events.

        Raises
        ------
        ModelError
            If `size` is past the limit.
        """
        rate, size = arguments.non_negative("rate", rate), arguments.whole("size", size)
        if size > MAX_COUNTS:
            raise ModelError(f"size is {size:,}, past the limit of {MAX_COUNTS:,} counts.")
        counts = np.arange(size, dtype=float)
        if rate == 0 or size == 0:
            return (counts == 0).astype(float)
        return self._poisson_counts(rate, counts)

    def poisson_tails(self, rate: float, size: int) -> Array:
        """Return the tail of `poisson_counts`, with correct digits even where it is tiny.

        Parameters
        ----------
        rate : float
            The rate of the Poisson stream, 0 or more.
        size : int
            How many probabilities to compute, at most 1,000,000.

        Returns
        -------
        ndarray
            The probabilities of more than 0 … size−1 events during X.
        """
        counts = self.poisson_counts(rate, size)
        if rate == 0 or size == 0:
            return np.zeros(len(counts))
        last = self._poisson_tail(float(rate), len(counts) - 1)
        return np.cumsum(np.append(last, counts[:0:-1]))[::-1]

    def _poisson_tail(self, rate: float, k: int) -> float:
        """Return the probability of more than k events, for a rate above 0."""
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
    def _moment(self, k: int) -> float:
        """Return E[X^k] for k ≥ 1."""

    @abstractmethod
    def _cdf(self, t: Array) -> Array:
        """Return P(X ≤ t) for finite t ≥ 0. `cdf` clips the result to 0 … 1."""

    @abstractmethod
    def _lst(self, s: Array) -> Array:
        """Return the transform at a vector of points."""

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        """Return `size` independent draws."""

    @abstractmethod
    def _with_mean(self, mean: float) -> "Distribution":
        """Return the scaled law. The old mean and the new are both above 0."""

    @abstractmethod
    def _poisson_counts(self, rate: float, k: Array) -> Array:
        """Return the probabilities of k = 0, 1, … events, for a rate above 0."""

    def _freeze(self, **fields: object) -> None:
        """Set the fields of a frozen instance, from its constructor."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)
