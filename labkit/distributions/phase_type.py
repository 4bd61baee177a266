"""The general phase-type law: the time until a Markov chain leaves its phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.distributions.base import Distribution, Phases
from labkit.errors import ModelError
from labkit.progress import progress


@dataclass(frozen=True, init=False)
class PhaseType(Distribution):
    """The time until a Markov chain leaves its phases: PH in Kendall's notation.

    With the start probabilities α and the subgenerator T, P(X > t) = α·exp(Tt)·1 and E[X^k] =
    k!·α·(−T)^−k·1 (Neuts, *Matrix-Geometric Solutions in Stochastic Models*, chapter 2).

    Parameters
    ----------
    initial : array_like
        The probability of starting in each phase. They sum to 1.
    subgenerator : array_like
        The rates between phases. The diagonal holds minus the total rate of leaving a phase, so
        minus a row's sum is the rate of finishing from that phase.

    Raises
    ------
    ModelError
        If the sizes differ, a rate is impossible, or the time never ends from some phase.

    Examples
    --------
    A stage of rate 1, followed in half of the cases by a stage of rate 2:

    >>> import labkit as lk
    >>> law = lk.PhaseType([1, 0], [[-1, 0.5], [0, -2]])
    >>> round(law.mean, 6), round(law.variance, 6)
    (1.25, 1.1875)
    """

    initial: tuple[float, ...]
    subgenerator: tuple[tuple[float, ...], ...]

    def __init__(self, initial: ArrayLike, subgenerator: ArrayLike) -> None:
        phases = labels.names_of(subgenerator, initial)
        initial = labels.aligned("initial", initial, phases, zeros=True)
        subgenerator = labels.aligned_matrix("subgenerator", subgenerator, phases)
        start = arguments.probabilities("initial", initial)
        rates = arguments.numbers("subgenerator", subgenerator, dimensions=2)
        if rates.shape != (len(start), len(start)):
            raise ModelError(
                f"subgenerator must be {len(start)} × {len(start)}, one row and column for each "
                f"entry of initial, not {rates.shape[0]} × {rates.shape[1]}."
            )
        self._freeze(initial=tuple(start.tolist()), subgenerator=tuple(map(tuple, rates.tolist())))
        self._check_rates()
        self._freeze(mean=float(self._moment(1)))

    @cached_property
    def _matrix(self) -> Array:
        return np.array(self.subgenerator)

    @cached_property
    def _exits(self) -> Array:
        exits = -self._matrix.sum(axis=1)
        rounding = 4 * np.finfo(float).eps * -self._matrix.diagonal()
        return np.where(exits > rounding, exits, 0.0)

    @cached_property
    def _time_left(self) -> Array:
        """The mean time to the end from each phase."""
        return np.linalg.solve(-self._matrix, np.ones(len(self.initial)))

    def _stays_before_event(self, rate: float) -> Array:
        """Return the mean time in phase j, from phase i, before a Poisson stream's next event."""
        return np.maximum(np.linalg.inv(rate * np.eye(len(self.initial)) - self._matrix), 0)

    def _check_rates(self) -> None:
        rates = self._matrix
        allowed = (rates >= 0) | np.eye(len(rates), dtype=bool)
        arguments.require_each("subgenerator", rates, allowed, "0 or more off the diagonal")
        for row, total in enumerate(rates.sum(axis=1)):
            if total > arguments.ROUNDING * abs(rates[row, row]):
                raise ModelError(
                    f"Row {row} of subgenerator sums to {total:g}; it must sum to 0 or less. "
                    "The diagonal holds minus the total rate of leaving the phase."
                )
        finishes = self._exits > 0
        while (more := ~finishes & (rates[:, finishes] > 0).any(axis=1)).any():
            finishes |= more
        if not finishes.all():
            raise ModelError(
                f"From phase {np.argmin(finishes)} of subgenerator the time never ends: "
                "it must lead to a row that sums to less than 0."
            )

    @property
    def variance(self) -> float:
        return float(self._moment(2)) - self.mean**2

    @property
    def is_exponential(self) -> bool:
        return bool(np.ptp(self._exits) == 0)

    @property
    def symbol(self) -> str:
        return "M" if self.is_exponential else "PH"

    @property
    def phase_count(self) -> int:
        return len(self.initial)

    def phases(self) -> Phases:
        moves = self._matrix - np.diag(self._matrix.diagonal())
        return Phases(np.array(self.initial), moves, self._exits.copy())

    def _moment(self, k: int) -> float:
        vector: Array = np.ones(len(self.initial))
        for order in range(1, k + 1):
            vector = order * np.linalg.solve(-self._matrix, vector)
        return np.dot(self.initial, vector)

    def _cdf(self, t: Array) -> Array:
        # Reading the absorbing column, not 1 − survival, keeps small probabilities accurate.
        done = self._mean_at(t, np.append(np.zeros(len(self.initial)), [1, 0]))
        left = self._survival(t)
        return np.where(done < left, done, 1 - left)

    def _lst(self, s: Array) -> Array:
        values, block = np.empty(len(s), np.result_type(s, float)), 1 + 2**20 // self._matrix.size
        for first in progress(range(0, len(s), block), "points", len(s), lambda _: block):
            part = slice(first, first + block)
            shifted = s[part, None, None] * np.eye(len(self.initial)) - self._matrix
            values[part] = np.linalg.solve(shifted, self._exits) @ self.initial
        return values

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        stay = self._stays_before_event(rate)
        phases, counts = np.array(self.initial), np.empty(len(k))
        for count in progress(range(len(k)), "counts"):
            phases = phases @ stay
            counts[count] = phases @ self._exits
            phases *= rate
        return counts

    def _poisson_tail(self, rate: float, k: int) -> float:
        stay = self._stays_before_event(rate)
        return float((self.initial @ np.linalg.matrix_power(rate * stay, k + 1)).sum())

    def _survival(self, t: Array) -> Array:
        return self._mean_at(t, np.append(np.ones(len(self.initial)), [0, 0]))

    def _underrun(self, t: Array) -> Array:
        early = self._mean_at(t, np.append(np.zeros(len(self.initial)), [0, 1]))
        return np.where(t < self.mean, early, super()._underrun(t))

    def _overrun(self, t: Array) -> Array:
        return self._mean_at(t, np.append(self._time_left, [0, 0]))

    def _mean_at(self, t: Array, values: Array) -> Array:
        """Return the mean of a function of the chain's state at the times t.

        `values` holds the function for each phase, then its value after the end, and last its
        growth per unit of time after the end.
        """
        size, step = len(self.initial), 0.125 / -self._matrix.diagonal().min()
        moves = np.pad(np.column_stack([self._matrix, self._exits]), ((0, 2), (0, 1))) * step
        moves[size, size + 1] = step
        # Whole steps are taken bit by bit, and the rest of a step by Taylor's series.
        steps, rest = np.divmod(np.minimum(t, 1000 * self._time_left.max()) / step, 1)
        terms = [np.eye(size + 2)]
        for order in range(1, min(size, 50) + 13):
            terms.append(moves @ terms[-1] / order)
        ahead: Any = np.polynomial.polynomial.polyval(rest, np.array(terms) @ values)
        transition = np.sum(terms[::-1], axis=0)
        while steps.any():
            steps, odd = np.divmod(steps, 2)
            ahead = np.where(odd, transition @ ahead, ahead)
            transition = transition @ transition
        return np.dot(self.initial, ahead[:size])

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        leaving = -self._matrix.diagonal()
        jumps = np.cumsum((self._matrix + np.diag(leaving)) / leaving[:, None], axis=1)
        times, running = np.zeros(size), np.arange(size)
        phase = rng.choice(len(leaving), size, p=self.initial)
        while len(running):
            times[running] += rng.standard_exponential(len(running)) / leaving[phase]
            phase = (rng.random((len(running), 1)) >= jumps[phase]).sum(axis=1)
            goes_on = phase < len(leaving)
            running, phase = running[goes_on], phase[goes_on]
        return times

    def _with_mean(self, mean: float) -> "PhaseType":
        return PhaseType(self.initial, self._matrix * (self.mean / mean))
