"""Mixtures of k exponential or geometric laws that have 2k − 1 given moments."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError

MAX_ORDER = 10
_ROUNDING = 2e-14  # a margin this small has no certain sign


@dataclass(frozen=True)
class GeometricMixture:
    """A random choice among geometric laws on 1, 2, ….

    Attributes
    ----------
    probs : tuple of float
        The probability of each branch.
    ratios : tuple of float
        In each branch, the probability that the count goes on to the next number.
    """

    probs: tuple[float, ...]
    ratios: tuple[float, ...]

    def pmf(self, k: ArrayLike) -> Any:
        """Return the probability of a count, Σ probs[i]·(1 − ratios[i])·ratios[i]^(k−1).

        Parameters
        ----------
        k : int or array_like
            Counts. Those below 1 have probability 0.

        Returns
        -------
        float or ndarray
            A probability for each count.
        """
        ratios = np.array(self.ratios)

        def chances(n: Array) -> Array:
            branches = (1 - ratios) * ratios ** np.maximum(n - 1, 0)[:, None]
            return np.where(n > 0, branches @ self.probs, 0.0)

        return arguments.at_counts(chances, k)


def checked_order(order: object) -> int:
    """Check the order of a fit.

    Parameters
    ----------
    order : int
        The number of branches, from 1 to 10.

    Returns
    -------
    int
        The order as a plain int.

    Raises
    ------
    ModelError
        If it is outside these limits.
    """
    if (whole := arguments.whole("order", order, least=1)) > MAX_ORDER:
        raise ModelError(f"order is {whole:,}, past the limit of {MAX_ORDER}.")
    return whole


def _hankel(sums: Array, order: int) -> tuple[Array, Array, Array]:
    """Return the Hankel matrices of the sums, plain and shifted by one, and their common scale."""
    index = np.add.outer(np.arange(order), np.arange(order))
    scale = np.sqrt(sums[: 2 * order : 2])
    return sums[index] / np.outer(scale, scale), sums[index + 1] / np.outer(scale, scale), scale


def _margin(sums: Array, order: int) -> float:
    """Return a number that is above 0 exactly if both Hankel matrices are positive definite."""
    if not (sums[: 2 * order] > 0).all():
        return 0.0
    plain, shifted, _ = _hankel(sums, order)
    shifted /= np.sqrt(np.outer(shifted.diagonal(), shifted.diagonal()))
    return min(np.linalg.eigvalsh(matrix)[0] for matrix in (plain, shifted))


def highest_order(sums: Array) -> int:
    """Find how many branches these sums allow.

    Parameters
    ----------
    sums : ndarray
        The power sums, as for `positive_mixture`.

    Returns
    -------
    int
        The highest k for which `positive_mixture` solves the first 2k sums.
    """
    orders = range(1, len(sums) // 2 + 1)
    return next((k - 1 for k in orders if _margin(sums, k) <= _ROUNDING), len(orders))


def positive_mixture(sums: Array, what: str) -> tuple[Array, Array]:
    """Solve Σ qᵢ·xᵢʳ = sums[r], r = 0 … 2k − 1, for positive q and x.

    This is Gauss's quadrature: the x are the eigenvalues of the pair of Hankel matrices.

    Parameters
    ----------
    sums : ndarray
        2k power sums, of which the first is 1.
    what : str
        The name of the mixture, for messages.

    Returns
    -------
    weights, nodes : ndarray
        The q and the x, with x rising.

    Raises
    ------
    ModelError
        If there is no such solution, or double precision cannot find it.
    """
    from scipy.linalg import eigh

    order = len(sums) // 2
    if not np.isfinite(sums).all():
        raise ModelError(f"The moments for a {what} of order {order} overflow: lower the order.")
    if (highest := highest_order(sums)) < order:
        verdict = (
            "does not exist: no positive weights and rates have these moments"
            if _margin(sums, highest + 1) < -_ROUNDING
            else "cannot be told from a lower one in double precision"
        )
        raise ModelError(
            f"A {what} of order {order} {verdict}. The highest order that works is {highest}."
        )
    plain, shifted, scale = _hankel(sums, order)
    nodes, vectors = eigh(shifted, plain)
    weights = (sums[:order] / scale @ vectors) ** 2
    return weights / math.fsum(weights), nodes
