"""Finite Markov chains in discrete time."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.chains.chain import Chain
from labkit.errors import ModelError
from labkit.numerics.reachability import distances
from labkit.numerics.uniformisation import advance
from labkit.timedeltas import in_seconds


class DiscreteChain(Chain):
    """A chain that steps from state i to state j with chance `matrix[i][j]`, dense or sparse."""

    _kind, _row_sum = "transition matrix", 1

    def __init__(self, matrix: Any, states: Iterable[Hashable] | None = None) -> None:
        super().__init__("matrix", matrix, states)

    @property
    def matrix(self) -> Array:
        """The transition matrix."""
        return self._dense()

    @property
    def period(self) -> int:
        """The period of the closed class; with several, the least common multiple of theirs."""
        periods = []
        for members in self._closed:
            steps = self._matrix[members][:, members] > 0
            depth = distances(steps, [0]).astype(int)
            rows, columns = steps.nonzero()
            periods.append(np.gcd.reduce(depth[rows] + 1 - depth[columns]))
        return int(np.lcm.reduce(periods))

    @property
    def is_ergodic(self) -> bool:
        """Whether the chain is irreducible and aperiodic."""
        return super().is_ergodic and self.period == 1

    def transient(self, t: ArrayLike, start: Any) -> Array:
        """Return the law after t steps, from a state or a law; for several t, a row for each."""
        steps = np.asarray(in_seconds("t", t), dtype=object)  # keeps huge whole numbers exact
        for count in steps.flat:
            arguments.whole("t", count, hint=" (a number of steps)")
        laws = advance(self._matrix, self._law(start), [int(count) for count in steps.flat] or [0])
        return laws[: steps.size].reshape(*steps.shape, len(self._states))

    @classmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        left = 1 - moves.sum(axis=1)
        for place in np.flatnonzero(left < -arguments.ROUNDING).tolist():
            raise ModelError(
                f"The chances out of {states[place]!r:.80} sum to {1 - left[place]:.12g}, above 1."
            )
        return moves + sparse.diags_array(np.where(left > arguments.ROUNDING, left, 0))
