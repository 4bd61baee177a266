"""Finite Markov chains in discrete time."""

from collections.abc import Sequence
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
    """A Markov chain with finitely many states, in discrete time.

    The chain steps from state i to state j with the probability P[i][j]. Its law after n steps is
    p(n) = p(0)·Pⁿ. To build P from a description of the moves, use `from_rules`.

    Parameters
    ----------
    matrix : array_like, sparse matrix or pandas.DataFrame
        The square matrix P. Entries are 0 or more, and each row sums to 1.
    states : iterable of hashable, optional
        A name for each state. By default the labels of a DataFrame, or else 0, 1, ….

    Raises
    ------
    ModelError
        If the matrix is not a transition matrix, or the names do not match its rows.

    Examples
    --------
    >>> import labkit as lk
    >>> weather = lk.DiscreteChain([[0.9, 0.1], [0.4, 0.6]], states=["dry", "wet"])
    >>> weather.stationary().round(4).tolist()
    [0.8, 0.2]
    >>> round(weather.mean_hitting_time("dry", "wet"), 6)
    10.0
    """

    _kind = "transition matrix"
    _argument = "matrix"
    _row_sum = 1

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
        """Return the law p(0)·Pᵗ after t steps.

        Parameters
        ----------
        t : int or array_like
            Whole numbers of steps, 0 or more.
        start : state or array_like
            The first state, or a probability for each state.

        Returns
        -------
        ndarray
            A probability for each state; for several t, a row for each.
        """
        steps = np.asarray(in_seconds("t", t), dtype=object)  # keeps huge whole numbers exact
        for count in steps.flat:
            arguments.whole("t", count, hint=" (a number of steps)")
        laws = advance(
            self._matrix, self._start_law(start), [int(count) for count in steps.flat] or [0]
        )
        return laws[: steps.size].reshape(*steps.shape, len(self._states))

    @classmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        left = 1 - moves.sum(axis=1)
        too_large = left < -arguments.ROUNDING
        if too_large.any():
            index = int(too_large.argmax())
            raise ModelError(
                f"The chances out of {states[index]!r:.80} sum to {1 - left[index]:.12g}, above 1."
            )
        return moves + sparse.diags_array(np.where(left > arguments.ROUNDING, left, 0))
