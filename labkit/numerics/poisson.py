"""Poisson probabilities, computed through logarithms so that nothing overflows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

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
