"""Poisson probabilities, computed through logarithms so that nothing overflows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln, hyp1f1, xlogy

from labkit.arguments import Array


def log_poisson_pmf(k: ArrayLike, mean: Any) -> Array:
    """Return k·log(mean) − mean − log(k!), the logarithm of a Poisson probability.

    Parameters
    ----------
    k, mean : array_like
        Counts and means, 0 or more. They are broadcast against each other.

    Returns
    -------
    ndarray
        The logarithms, which are −∞ where the probability is 0.
    """
    return xlogy(k, mean) - mean - gammaln(np.add(k, 1))


def poisson_pmf(k: ArrayLike, mean: Any) -> Array:
    """Return the chance that a Poisson count with this mean equals k.

    Parameters
    ----------
    k, mean : array_like
        Counts and means, 0 or more. They are broadcast against each other.

    Returns
    -------
    ndarray
        exp(−mean) · meanᵏ / k!.
    """
    return np.exp(log_poisson_pmf(k, mean))


def discounted_poisson_tail(top: ArrayLike, mean: ArrayLike, delta: float) -> Array:
    """Return E[δ^(N − top); N > top] for a Poisson count N, without overflow.

    Parameters
    ----------
    top, mean : array_like
        Counts and means, 0 or more. They are broadcast against each other.
    delta : float
        The discount δ, from 0 to 1.

    Returns
    -------
    ndarray
        The sum of δ^(k − top) · P(N = k) over all k above `top`.
    """
    k, x = np.broadcast_arrays(top, mean)
    y = delta * x
    result, near = np.empty(y.shape), y < k + 1
    result[near] = delta * poisson_pmf(k[near] + 1, x[near]) * hyp1f1(1, k[near] + 2, y[near])
    k, x, y = k[~near], x[~near], y[~near]
    result[~near] = np.exp(y - x - xlogy(k, delta)) * gammainc(k + 1, y)
    return result
