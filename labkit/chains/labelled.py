"""A chain's matrix in words and symbols, for its tables, equations and state graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from labkit.chains.equations import Equations, Flows
from labkit.chains.rates import Rate, rate_label


def state_label(state: Any) -> str:
    """Write a state briefly.

    Parameters
    ----------
    state : hashable
        The name of a state.

    Returns
    -------
    str
        "1,0,2" for (1, 0, 2), and "∅" for the empty tuple.
    """
    if isinstance(state, tuple):
        return ",".join(map(state_label, state)) or "∅"
    return str(state).replace("-", "−") if isinstance(state, int) else str(state)


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """A chain's matrix, with the names of its states and the symbols of its rates.

    Attributes
    ----------
    states : sequence
        The names of the states.
    matrix, rates : scipy.sparse.csr_array
        The matrix with its diagonal, and without it.
    row_sum : float
        0 for a generator, and 1 for a transition matrix.
    symbols : dict
        The entries that are `Rate` values, by (row, column).
    """

    states: Sequence[Any]
    matrix: sparse.csr_array
    rates: sparse.csr_array
    row_sum: float
    symbols: dict[tuple[int, int], Rate]

    def cells(self, size: int) -> list[list[str]]:
        """Write the top left corner of the matrix.

        Parameters
        ----------
        size : int
            The number of rows and of columns.

        Returns
        -------
        list of list of str
            The entries, with a dot for 0.
        """
        rows = map(self._row, range(size))
        return [[rate_label(row[j]) if j in row else "·" for j in range(size)] for row in rows]

    def arrows(self, index: int) -> dict[int, str]:
        """Label the arrows from one state. Only discrete time has loops.

        Parameters
        ----------
        index : int
            The position of the state.

        Returns
        -------
        dict of int to str
            The label of the arrow to each position.
        """
        moves = self._row(index) if self.row_sum else self._moves(index)
        return {other: rate_label(rate) for other, rate in moves.items()}

    def equations(self, forward: bool) -> Equations:
        """Write the chain's equations.

        Parameters
        ----------
        forward : bool
            True for the forward equations, False for the balance equations.

        Returns
        -------
        Equations
            The equations with the symbols of the rates.
        """
        into = self.rates.tocsc()

        def flows(index: int) -> Flows:
            sources = into.indices[slice(*into.indptr[index : index + 2])].tolist()
            inflow = [(self._moves(s)[index], state_label(self.states[s])) for s in sources]
            out = rate_label(sum(self._moves(index).values()))
            return out, [(rate_label(rate), name) for rate, name in inflow]

        return Equations.of(self.states, state_label, flows, forward)

    def _moves(self, index: int) -> dict[int, float]:
        """The rates from one state to the others, with their symbols."""
        row = slice(*self.rates.indptr[index : index + 2])
        pairs = zip(self.rates.indices[row].tolist(), self.rates.data[row].tolist(), strict=True)
        return {other: self.symbols.get((index, other), rate) for other, rate in pairs}

    def _row(self, index: int) -> dict[int, float]:
        """The rates from one state, with the diagonal entry unless that is 0."""
        moves, stay = self._moves(index), float(self.matrix[index, index])
        named = self.symbols.get((index, index)) if self.row_sum else None
        if not named and any(type(rate) is Rate for rate in moves.values()):
            stay = self.row_sum - sum(moves.values()) if stay else 0
        if stay:
            moves[index] = named or stay
        return moves
