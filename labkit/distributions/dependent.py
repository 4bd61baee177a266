"""Stationary sequences of durations in which each value depends on the ones before it."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import Array, Seed
from labkit.distributions.base import Distribution, require_law
from labkit.distributions.mixture import Mixture, draw_each, stretched
from labkit.errors import ArgumentError, ModelError
from labkit.numerics.reachability import closed_classes
from labkit.progress import progress

MAX_STATES = 1_000
STALE = -1  # the mark of a value at which the sequence does not start afresh


class Stretch(NamedTuple):
    """Successive values. Wherever the same mark recurs, the sequence starts afresh."""

    values: Array
    marks: Array


class DependentSequence(ABC):
    """Durations that share the law `marginal`, but are not independent."""

    marginal: Distribution

    @property
    def mean(self) -> float:
        """The mean of one value."""
        return self.marginal.mean

    @property
    def variance(self) -> float:
        """The variance of one value."""
        return self.marginal.variance

    @property
    def cv(self) -> float:
        """The coefficient of variation of one value."""
        return self.marginal.cv

    @property
    def symbol(self) -> str:
        """The letter in Kendall's notation; a star warns of the dependence."""
        return self.marginal.symbol + "*" * (not self.is_independent)

    @property
    def is_exponential(self) -> bool:
        """Whether the values are exponential and independent, so that nothing is remembered."""
        return self.is_independent and self.marginal.is_exponential

    def moment(self, k: int) -> float:
        """Return the raw moment E[X^k] of one value."""
        return self.marginal.moment(k)

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(X ≤ t) for one value."""
        return self.marginal.cdf(t)

    def autocorrelation(self, lag: ArrayLike) -> Any:
        """Return the correlation of two values that lie `lag` places apart."""
        if self.variance == 0:
            raise ModelError(f"{self} is constant, so it has no correlation.")
        return arguments.at_counts(self._autocorrelation, np.abs(arguments.points("lag", lag)))

    def sample(self, size: int, seed: Seed = None) -> Array:
        """Return `size` successive values of the stationary sequence."""
        size, rng = arguments.whole("size", size), arguments.generator(seed)
        return self.follow(self._any_past(rng), size, rng).values

    @property
    @abstractmethod
    def is_independent(self) -> bool:
        """Whether these parameters happen to give independent draws from `marginal`."""

    @property
    @abstractmethod
    def memory(self) -> float:
        """Roughly how many values it takes the sequence to forget its past."""

    @abstractmethod
    def with_mean(self, mean: float) -> "DependentSequence":
        """Return the same sequence, stretched in time to this mean."""

    @abstractmethod
    def follow(self, past: Stretch | None, size: int, rng: np.random.Generator) -> Stretch:
        """Return the `size` values after `past`; None is a fixed start, the same for all seeds."""

    @abstractmethod
    def _autocorrelation(self, lags: Array) -> Array: ...

    def _any_past(self, rng: np.random.Generator) -> Stretch | None:
        """Return a past after which the sequence is stationary."""
        return None


Times: TypeAlias = Distribution | DependentSequence


def simplest(times: Times) -> Times:
    """Return the plain law in place of a sequence that is dependent in name only."""
    if isinstance(times, DependentSequence) and times.is_independent:
        return times.marginal
    return times


def marginal_of(times: Times) -> Distribution:
    """Return the law of one value."""
    return times.marginal if isinstance(times, DependentSequence) else times


@dataclass(frozen=True)
class Repeating(DependentSequence):
    """The last value again with this `probability`, and otherwise a fresh draw from `law`."""

    law: Distribution
    probability: float

    def __post_init__(self) -> None:
        require_law("law", self.law)
        chance = arguments.number("probability", self.probability)
        if not 0 <= chance < 1:
            frozen = " At 1 the first value would stay for ever: for a constant, use Deterministic."
            hint = frozen if chance == 1 else ""
            raise ModelError(f"probability must be 0 or more and below 1, not {chance:g}.{hint}")
        self.__dict__.update(probability=chance, marginal=self.law)

    @property
    def is_independent(self) -> bool:
        return self.probability == 0 or self.variance == 0

    @property
    def memory(self) -> float:
        return 1 / (1 - self.probability)

    def with_mean(self, mean: float) -> "Repeating":
        return Repeating(self.law.with_mean(mean), self.probability)

    def follow(self, past: Stretch | None, size: int, rng: np.random.Generator) -> Stretch:
        fresh = rng.random(size) >= self.probability
        fresh[:1] |= past is None
        drawn = self.law.sample(int(fresh.sum()), rng)
        values = np.append(past.values[-1] if past else 0.0, drawn)[np.cumsum(fresh)]
        return Stretch(values, np.where(fresh, 0, STALE))

    def _autocorrelation(self, lags: Array) -> Array:
        return self.probability**lags


@dataclass(frozen=True, init=False)
class MarkovModulated(DependentSequence):
    """A value is drawn from `laws[i]` while a Markov chain is in state i.

    The chain takes one step by the matrix `transition` after each value.
    """

    transition: tuple[tuple[float, ...], ...]
    laws: tuple[Distribution, ...]

    def __init__(self, transition: ArrayLike, laws: Iterable[Distribution]) -> None:
        if not isinstance(laws, Iterable):
            raise ArgumentError(f"laws must be a list with a law for each state, not {laws!r:.80}.")
        states = labels.names_of(transition, laws)
        transition = labels.aligned_matrix("transition", transition, states)
        laws = tuple(labels.aligned("laws", laws, states))
        for index, law in enumerate(laws):
            require_law(f"laws[{index}]", law)
        if len(laws) > MAX_STATES:
            raise ModelError(f"laws has {len(laws):,} states, past the limit of {MAX_STATES:,}.")
        matrix = arguments.numbers("transition", transition, dimensions=2)
        if matrix.shape != (len(laws), len(laws)):
            raise ModelError(
                f"transition must be {len(laws)} × {len(laws)}, one row and column for each of "
                f"laws, not {matrix.shape[0]} × {matrix.shape[1]}."
            )
        rows = [arguments.probabilities(f"transition[{i}]", row) for i, row in enumerate(matrix)]
        self.__dict__.update(transition=tuple(tuple(row.tolist()) for row in rows), laws=laws)
        shares = self.stationary()
        used = [law for law, share in zip(laws, shares, strict=True) if share]
        mixed = Mixture(tuple(shares[shares > 0].tolist()), tuple(used))
        self.__dict__.update(marginal=mixed if len(set(used)) > 1 else used[0])

    @cached_property
    def _matrix(self) -> Array:
        return np.array(self.transition)

    @cached_property
    def _recurrent(self) -> Array:
        """The states that the chain keeps returning to."""
        classes = closed_classes(self._matrix)
        if len(classes) > 1:
            raise ModelError(
                f"transition has the closed classes {classes[0].tolist()} and "
                f"{classes[1].tolist()}, so the long run depends on the start. Link them."
            )
        return classes[0]

    @cached_property
    def _core(self) -> Array:
        return self._matrix[np.ix_(self._recurrent, self._recurrent)]

    def stationary(self) -> Array:
        """Return the long-run share of values that are drawn in each state."""
        moves = self._core - np.diag(self._core.diagonal())
        balance = np.diag(moves.sum(axis=1)) - moves  # summed, so that rare moves keep their digits
        weights = np.append(1, np.linalg.solve(balance[1:, 1:].T, moves[0, 1:]))
        shares = np.zeros(len(self.laws))
        shares[self._recurrent] = np.maximum(weights, 0)
        return shares / shares.sum()

    @property
    def is_independent(self) -> bool:
        alike = len({self.laws[state] for state in self._recurrent}) == 1
        return alike or bool((self._core == self._core[0]).all())

    @cached_property
    def memory(self) -> float:
        gaps = np.sort(np.abs(1 - np.linalg.eigvals(self._core)))
        return 1 / float(np.clip(gaps[1:].min(initial=1), 1e-16, 1))

    def with_mean(self, mean: float) -> "MarkovModulated":
        factor = self.marginal.with_mean(mean).mean / (self.mean or 1)
        return MarkovModulated(self.transition, stretched(self.laws, factor))

    @cached_property
    def _moves(self) -> tuple[float, list[list[float]]]:
        """The largest chance of leaving a state, and each state's targets below that level."""
        moves = self._matrix - np.diag(self._matrix.diagonal())
        leaving = moves.sum(axis=1)
        bounds = np.cumsum(moves + np.diag(leaving.max() - leaving), axis=1)
        return leaving.max(), np.where(bounds < bounds[:, -1:], bounds, np.inf).tolist()

    def follow(self, past: Stretch | None, size: int, rng: np.random.Generator) -> Stretch:
        most, bounds = self._moves
        start = int(past.marks[-1] if past else self._recurrent[0])
        chances = rng.random(size)
        may_move = chances < most  # only these steps need the slow loop
        walk = accumulate(
            chances[may_move].tolist(), lambda i, u: bisect(bounds[i], u), initial=start
        )
        states = np.fromiter(walk, int)[np.cumsum(may_move)]
        return Stretch(draw_each(self.laws, states, rng), states)

    def _any_past(self, rng: np.random.Generator) -> Stretch:
        return Stretch(np.zeros(1), rng.choice(len(self.laws), 1, p=self.stationary()))

    def _autocorrelation(self, lags: Array) -> Array:
        offsets = np.array([law.mean for law in self.laws]) - self.mean
        ahead = [
            np.linalg.matrix_power(self._matrix, int(lag)) @ offsets
            for lag in progress(lags, "lags")
        ]
        return np.where(
            lags == 0, 1, np.array(ahead) @ (self.stationary() * offsets) / self.variance
        )
