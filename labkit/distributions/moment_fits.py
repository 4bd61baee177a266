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
    """With probability `probs[i]`, a count 1, 2, … that goes on with chance `ratios[i]`."""

    probs: tuple[float, ...]
    ratios: tuple[float, ...]

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance of the count k."""
        ratios = np.array(self.ratios)

        def chances(n: Array) -> Array:
            return (n > 0) * ((1 - ratios) * ratios ** np.maximum(n - 1, 0)[:, None] @ self.probs)

        return arguments.at_counts(chances, k)


def checked_order(order: object) -> int:
    """Return the order of a fit."""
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
    """Return the highest k for which `positive_mixture` solves the first 2k of these sums."""
    orders = range(1, len(sums) // 2 + 1)
    return next((k - 1 for k in orders if _margin(sums, k) <= _ROUNDING), len(orders))


def positive_mixture(sums: Array, what: str) -> tuple[Array, Array]:
    """Solve Σ qᵢ·xᵢʳ = sums[r], r = 0 … 2k − 1, for positive q and x, with x rising.

    This is Gauss's quadrature: the x are the eigenvalues of the pair of Hankel matrices.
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
