"""The matrix of a chain: checking the one that a user gives, and its diagonal."""

from typing import Any

import numpy as np
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError


def checked_matrix(name: str, matrix: Any, row_sum: float) -> sparse.csr_array:
    """Check a transition matrix or a generator, and mend the rounding in its rows.

    Parameters
    ----------
    name : str
        The argument's name, for the error messages.
    matrix : array_like or sparse array
        What the user gave.
    row_sum : float
        1 for a transition matrix, and 0 for a generator.

    Returns
    -------
    sparse array
        A copy whose rows have that sum.

    Raises
    ------
    ModelError
        If the matrix is not square, has an impossible entry, or has a row with another sum.
    """
    if not sparse.issparse(matrix):
        matrix = arguments.numbers(name, matrix, dimensions=2)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        shape = " × ".join(map(str, matrix.shape))
        raise ModelError(f"{name} must be square, with a row for each state, not {shape}.")
    entries = sparse.csr_array(matrix, dtype=float).tocoo()
    may_be_negative = (entries.row == entries.col) & (row_sum == 0)
    impossible = ~np.isfinite(entries.data) | ((entries.data < 0) & ~may_be_negative)
    if impossible.any():
        k = impossible.argmax()
        raise ModelError(
            f"{name}[{entries.row[k]}][{entries.col[k]}] must be a finite number, 0 or more, "
            f"not {entries.data[k]:g}: a {'chance' if row_sum else 'rate'} cannot be negative."
        )

    def wrong_sums(axis: int) -> Array:
        tolerance = arguments.ROUNDING * (row_sum or abs(entries).sum(axis=axis))
        return np.flatnonzero(np.abs(entries.sum(axis=axis) - row_sum) > tolerance)

    wrong_rows = wrong_sums(axis=1)
    if wrong_rows.size:
        row = wrong_rows[0]
        hint = "" if wrong_sums(axis=0).size else " Its columns do: transpose it."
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
    """Return the non-zero rates between different states.

    Parameters
    ----------
    matrix : array_like or sparse array
        A generator or a transition matrix.

    Returns
    -------
    sparse array
        A copy that stores neither the diagonal nor any zero.
    """
    rates = sparse.coo_array(matrix)
    keep = (rates.row != rates.col) & (rates.data != 0)
    places = rates.row[keep], rates.col[keep]
    return sparse.csr_array((rates.data[keep].astype(float), places), shape=rates.shape)


def with_diagonal(moves: Any) -> sparse.csr_array:
    """Return the generator that has these rates between different states.

    Parameters
    ----------
    moves : array_like or sparse array
        A square matrix of rates. Its diagonal is ignored.

    Returns
    -------
    sparse array
        The same rates, with the diagonal that makes each row sum to 0.
    """
    rates = without_diagonal(moves)
    return rates - sparse.diags_array(rates.sum(axis=1))
