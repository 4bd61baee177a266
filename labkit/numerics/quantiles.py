"""The least time at which a distribution function reaches a level."""

from collections.abc import Callable

import numpy as np

from labkit.arguments import Array


def least_time(cdf: Callable[[Array], Array], level: float, scale: float) -> float:
    """Find the least t with cdf(t) ≥ level.

    Parameters
    ----------
    cdf : callable
        Gives a distribution function at a vector of times.
    level : float
        From 0 to 1.
    scale : float
        A typical time, where the search starts.

    Returns
    -------
    float
        The quantile.
    """
    low, high = 0.0, scale
    if cdf(np.zeros(1))[0] >= level:
        return 0.0
    while cdf(np.array([high]))[0] < level and high < 1e300:
        low, high = high, 2 * high
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (low, middle) if cdf(np.array([middle]))[0] >= level else (middle, high)
    return high
