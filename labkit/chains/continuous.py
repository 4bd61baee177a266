"""Finite Markov chains in continuous time."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.chains.chain import Chain
from labkit.chains.equations import Equations
from labkit.numerics.matrices import with_diagonal
from labkit.numerics.uniformisation import propagate


class ContinuousChain(Chain):
    """A chain that jumps from state i to state j at rate `generator[i][j]`, dense or sparse."""

    _kind, _row_sum = "generator", 0

    def __init__(self, generator: Any, states: Iterable[Hashable] | None = None) -> None:
        super().__init__("generator", generator, states)

    @property
    def generator(self) -> Array:
        """The generator matrix."""
        return self._dense()

    def transient(self, t: ArrayLike, start: Any) -> Array:
        """Return the law at time t, from a state or a law; for several t, a row for each."""
        times = checked_times("t", t)
        laws = propagate(self._matrix, self._law(start), times.ravel())
        return laws.reshape(*times.shape, len(self._states))

    def forward_equations(self) -> Equations:
        """Return Kolmogorov's forward equations, change = flow in − flow out."""
        return self._labelled.equations(forward=True)

    @classmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        return with_diagonal(moves)


def checked_times(name: str, values: ArrayLike) -> Array:
    """Return one time or an array of them, each finite and 0 or more."""
    times = arguments.points(name, values)
    if not times.size:
        arguments.numbers(name, times)
    arguments.require_each(name, times, (times >= 0) & np.isfinite(times), "finite, and 0 or more")
    return times
