"""The waits at one server when all times are given, for labs 11, 13 and 15."""

import numpy as np

from labkit.arguments import Array


def random_walk(arrivals: Array, services: Array) -> Array:
    """Return the running sums of each service time less the gap to the next arrival.

    Parameters
    ----------
    arrivals, services : ndarray
        The increasing instants of arrival, and each customer's service time.

    Returns
    -------
    ndarray
        A sum for each customer, starting with 0.
    """
    return np.r_[0, np.cumsum(services[:-1] - np.diff(arrivals))]


def waits_in_line(arrivals: Array, services: Array) -> Array:
    """Solve Lindley's recursion for one server that starts empty and serves in order.

    Parameters
    ----------
    arrivals, services : ndarray
        The increasing instants of arrival, and each customer's service time.

    Returns
    -------
    ndarray
        Each customer's wait: the height of the `random_walk` above its lowest point so far.
    """
    walk = random_walk(arrivals, services)
    return walk - np.minimum.accumulate(walk)
