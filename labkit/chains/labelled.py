"""A chain's matrix in words and symbols, for its tables, equations and state graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from labkit.chains.equations import Equations, Flows
from labkit.chains.rates import Rate, rate_label


def state_label(state: Any) -> str:
    """Write a state briefly: (1, 0, 2) as 1,0,2."""
    if isinstance(state, tuple):
        return ",".join(map(state_label, state)) or "∅"
    return str(state).replace("-", "−") if isinstance(state, int) else str(state)


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """`rates` is `matrix` without its diagonal, and `symbols` holds the entries that have names."""

    states: Sequence[Any]
    matrix: sparse.csr_array
    rates: sparse.csr_array
    row_sum: float
    symbols: dict[tuple[int, int], Rate]

    def cells(self, size: int) -> list[list[str]]:
        """Return the first rows and columns as text, with a dot for 0."""
        rows = map(self._row, range(size))
        return [[rate_label(row[j]) if j in row else "·" for j in range(size)] for row in rows]

    def arrows(self, place: int) -> dict[int, str]:
        """Return the label of each arrow from a state. Only discrete time has loops."""
        moves = self._row(place) if self.row_sum else self._moves(place)
        return {other: rate_label(rate) for other, rate in moves.items()}

    def equations(self, forward: bool) -> Equations:
        """Return the forward equations, or else the balance equations."""
        into = self.rates.tocsc()

        def flows(place: int) -> Flows:
            sources = into.indices[slice(*into.indptr[place : place + 2])].tolist()
            inflow = [(self._moves(s)[place], state_label(self.states[s])) for s in sources]
            out = rate_label(sum(self._moves(place).values()))
            return out, [(rate_label(rate), name) for rate, name in inflow]

        return Equations.of(self.states, state_label, flows, forward)

    def _moves(self, place: int) -> dict[int, float]:
        """The rates from one state to the others, with their symbols."""
        row = slice(*self.rates.indptr[place : place + 2])
        pairs = zip(self.rates.indices[row].tolist(), self.rates.data[row].tolist(), strict=True)
        return {other: self.symbols.get((place, other), rate) for other, rate in pairs}

    def _row(self, place: int) -> dict[int, float]:
        """The same with the diagonal entry, unless that is 0."""
        moves, stay = self._moves(place), float(self.matrix[place, place])
        named = self.symbols.get((place, place)) if self.row_sum else None
        if not named and any(type(rate) is Rate for rate in moves.values()):
            stay = self.row_sum - sum(moves.values()) if stay else 0
        return moves | ({place: named or stay} if stay else {})
