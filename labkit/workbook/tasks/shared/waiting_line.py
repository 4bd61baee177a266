"""The waits at one server when all times are given, for labs 11, 13 and 15."""

import numpy as np

from labkit.arguments import Array


def random_walk(arrivals: Array, services: Array) -> Array:
    return np.r_[0, np.cumsum(services[:-1] - np.diff(arrivals))]


def waits_in_line(arrivals: Array, services: Array) -> Array:
    """Return the waits at one server: the height of the walk above its lowest point so far."""
    walk = random_walk(arrivals, services)
    return walk - np.minimum.accumulate(walk)
