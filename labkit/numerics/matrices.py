"""The matrix of a chain: checking the one that a user gives, and its diagonal."""

from typing import Any

import numpy as np
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError


def checked_matrix(name: str, matrix: Any, row_sum: float) -> sparse.csr_array:
    """Check a transition matrix (rows sum to 1) or a generator (to 0), and mend rounding."""
    if not sparse.issparse(matrix):
        matrix = arguments.numbers(name, matrix, dimensions=2)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        shape = " × ".join(map(str, matrix.shape))
        raise ModelError(f"{name} must be square, with a row for each state, not {shape}.")
    entries = sparse.csr_array(matrix, dtype=float).tocoo()
    may_be_negative = (entries.row == entries.col) & (row_sum == 0)
    for k in np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0) & ~may_be_negative):
        raise ModelError(
            f"{name}[{entries.row[k]}][{entries.col[k]}] must be a finite number, 0 or more, "
            f"not {entries.data[k]:g}: a {'chance' if row_sum else 'rate'} cannot be negative."
        )

    def missed(axis: int) -> Array:
        room = arguments.ROUNDING * (row_sum or abs(entries).sum(axis=axis))
        return np.flatnonzero(np.abs(entries.sum(axis=axis) - row_sum) > room)

    for row in missed(axis=1):
        hint = "" if missed(axis=0).size else " Its columns do: transpose it."
        if not (hint or row_sum):
            hint = " The diagonal holds minus the sum of the row's other rates."
        raise ModelError(
            f"Each row of {name} must sum to {row_sum:g}, but row {row} sums to "
            f"{entries.sum(axis=1)[row]:.12g}.{hint}"
        )
    if row_sum:
        return (sparse.diags_array(1 / entries.sum(axis=1)) @ entries).tocsr()
    return with_diagonal(entries)


def without_diagonal(matrix: Any) -> sparse.csr_array:
    """Return the non-zero rates between different states."""
    rates = sparse.coo_array(matrix)
    keep = (rates.row != rates.col) & (rates.data != 0)
    places = rates.row[keep], rates.col[keep]
    return sparse.csr_array((rates.data[keep].astype(float), places), shape=rates.shape)


def with_diagonal(moves: Any) -> sparse.csr_array:
    """Return the generator that has these rates between different states."""
    rates = without_diagonal(moves)
    return rates - sparse.diags_array(rates.sum(axis=1))
