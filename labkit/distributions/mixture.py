"""A law that picks one of several laws at random."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution, Phases
from labkit.numerics.marks import Marks


@dataclass(frozen=True)
class Mixture(Distribution):
    """A random choice among laws, such as the law of one value of a modulated sequence.

    Parameters
    ----------
    chances : tuple of float
        Probabilities above 0 that sum to 1. They are not checked.
    laws : tuple of Distribution
        The law that goes with each probability.
    """

    chances: tuple[float, ...]
    laws: tuple[Distribution, ...]

    def __post_init__(self) -> None:
        self._freeze(mean=self._average(lambda law: law.mean))

    def _average(self, value: Callable[[Distribution], Any]) -> Any:
        return sum(p * value(law) for p, law in zip(self.chances, self.laws, strict=True))

    @property
    def variance(self) -> float:
        return self._average(lambda law: law.variance + (law.mean - self.mean) ** 2)

    @property
    def has_atoms(self) -> bool:
        return any(law.has_atoms for law in self.laws)

    @property
    def symbol(self) -> str:
        return "PH" if self.phase_count else "G"

    @property
    def phase_count(self) -> int:
        counts = [law.phase_count for law in self.laws]
        return sum(counts) if all(counts) else 0

    def phases(self) -> Phases:
        from scipy.linalg import block_diag

        initials, moves, exits = zip(*(law.phases() for law in self.laws), strict=True)
        initial = np.concatenate([p * own for p, own in zip(self.chances, initials, strict=True)])
        return Phases(initial, block_diag(*moves), np.concatenate(exits))

    def _moment(self, k: int) -> float:
        return self._average(lambda law: law.moment(k))

    def _cdf(self, t: Array) -> Array:
        return self._average(lambda law: law.cdf(t))

    def _lst(self, s: Array) -> Array:
        return self._average(lambda law: law.lst(s))

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        return self._average(lambda law: law.poisson_counts(rate, len(k)))

    def _poisson_tail(self, rate: float, k: int) -> float:
        return self._average(lambda law: law._poisson_tail(rate, k))

    def _lst_complement(self, s: Array) -> Array:
        return self._average(lambda law: law._lst_complement(s))

    def _survival(self, t: Array) -> Array:
        return self._average(lambda law: law._survival(t))

    def _underrun(self, t: Array) -> Array:
        return self._average(lambda law: law._underrun(t))

    def _overrun(self, t: Array) -> Array:
        return self._average(lambda law: law._overrun(t))

    @property
    def _jumps(self) -> Marks:
        return self._merged([law._jumps for law in self.laws])

    @property
    def _kinks(self) -> Marks:
        return self._merged([law._kinks for law in self.laws])

    def _merged(self, marks: list[Marks]) -> Marks:
        places, index = np.unique(np.concatenate([m.places for m in marks]), return_inverse=True)
        sizes = np.concatenate([p * m.sizes for p, m in zip(self.chances, marks, strict=True)])
        return Marks(places, np.bincount(index, sizes))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return draw_each(self.laws, rng.choice(len(self.laws), size, p=self.chances), rng)

    def _with_mean(self, mean: float) -> "Mixture":
        return Mixture(self.chances, scaled_laws(self.laws, mean / self.mean))


def draw_each(laws: tuple[Distribution, ...], picks: Array, rng: np.random.Generator) -> Array:
    """Draw each value from its own law.

    Parameters
    ----------
    laws : tuple of Distribution
        The laws to choose from.
    picks : ndarray
        For each value, an index into `laws`.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    ndarray
        A draw from `laws[i]` for each i in `picks`.
    """
    values = np.full(len(picks), math.nan)
    for index in np.flatnonzero(np.bincount(picks)):
        places = np.flatnonzero(picks == index)
        values[places] = laws[index].sample(len(places), rng)
    return values


def scaled_laws(laws: tuple[Distribution, ...], factor: float) -> tuple[Distribution, ...]:
    """Multiply the times of several laws by one factor.

    Parameters
    ----------
    laws : tuple of Distribution
        A law that is always 0 stays so.
    factor : float
        Above 0.

    Returns
    -------
    tuple of Distribution
        The scaled laws, in the same order.
    """
    return tuple(law.with_mean(law.mean * factor) if law.mean else law for law in laws)
