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
    """A Markov chain with finitely many states, in continuous time.

    The chain jumps from state i to state j at the rate Q[i][j]. Its law at time t is p(t) =
    p(0)·exp(Qt). To build Q from a description of the moves, use `from_rules`.

    Parameters
    ----------
    generator : array_like, sparse matrix or pandas.DataFrame
        The square matrix Q. Entries off the diagonal are 0 or more, and each row sums to 0.
    states : iterable of hashable, optional
        A name for each state. By default the labels of a DataFrame, or else 0, 1, ….

    Raises
    ------
    ModelError
        If the matrix is not a generator, or the names do not match its rows.

    Examples
    --------
    A machine fails at rate 1 and is repaired at rate 4:

    >>> import labkit as lk
    >>> machine = lk.ContinuousChain([[-1, 1], [4, -4]], states=["up", "down"])
    >>> machine.stationary().round(4).tolist()
    [0.8, 0.2]
    >>> machine.transient(0.2, start="up").round(4).tolist()
    [0.8736, 0.1264]
    """

    _kind = "generator"
    _argument = "generator"
    _row_sum = 0

    def __init__(self, generator: Any, states: Iterable[Hashable] | None = None) -> None:
        super().__init__(generator, states)

    @property
    def generator(self) -> Array:
        """The generator matrix."""
        return self._dense()

    def transient(self, t: ArrayLike, start: Any) -> Array:
        """Return the law p(t) = p(0)·exp(Qt), computed by uniformisation.

        Parameters
        ----------
        t : float or array_like
            Times, finite and 0 or more.
        start : state or array_like
            The first state, or a probability for each state.

        Returns
        -------
        ndarray
            A probability for each state; for several times, a row for each time.
        """
        times = checked_times("t", t)
        laws = propagate(self._matrix, self._start_law(start), times.ravel())
        return laws.reshape(*times.shape, len(self._states))

    def forward_equations(self) -> Equations:
        """Return Kolmogorov's forward equations: for each state, p′ = flow in − flow out.

        Returns
        -------
        Equations
            Those of the first 40 states. They print as text, and a notebook typesets them.
        """
        return self._labelled.equations(forward=True)

    @classmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        return with_diagonal(moves)


def checked_times(name: str, values: ArrayLike) -> Array:
    """Check the times at which a transient law is wanted.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    values : float or array_like
        At least one time, each finite and 0 or more.

    Returns
    -------
    ndarray
        The times as floats, in the shape given.
    """
    times = arguments.points(name, values)
    if not times.size:
        arguments.numbers(name, times)
    arguments.require_each(name, times, (times >= 0) & np.isfinite(times), "finite, and 0 or more")
    return times
