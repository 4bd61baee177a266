"""The least time at which a distribution function reaches a level.

The time is held in a bracket, which each round narrows. A round tries the point that a straight
line suggests with a few neighbours, which is quick where the function is smooth. It also tries the
quarters of the bracket, which is sure at a jump. All levels share one call of the function a
round, since a call often costs more than a point.
"""

from collections.abc import Callable

import numpy as np

from labkit.arguments import Array
from labkit.errors import NoExactSolution
from labkit.progress import progress

_FIRST_TIMES = 2.0 ** np.arange(-3, 3.5, 0.5)  # in units of the scale
_NEIGHBOURS = np.array([-1e-1, -3e-3, -1e-5, 1e-5, 3e-3, 1e-1])  # in widths of the bracket
_QUARTERS = np.linspace(0, 1, 5)
_MAX_ROUNDS = 1_100  # quarters lead from the largest float to the smallest
_LAST_TIME = 1e300


def _brackets(cdf: Callable[[Array], Array], levels: Array, scale: float) -> tuple[Array, Array]:
    """Return ever later times until the function reaches all levels, and its values there."""
    times = np.append(0.0, scale * _FIRST_TIMES)
    values = cdf(times)
    while values.max() < levels.max():
        if times[-1] > _LAST_TIME:
            raise NoExactSolution(f"labkit cannot compute the quantile at p={levels.max():.16g}.")
        later = times[-1] * np.array([2.0, 4.0])
        times, values = np.append(times, later), np.append(values, cdf(later))
    return times, np.maximum.accumulate(values)


def least_times(cdf: Callable[[Array], Array], p: Array, scale: float, rounding: float) -> Array:
    """Find for each p the least t with cdf(t) ≥ p.

    Parameters
    ----------
    cdf : callable
        Gives a distribution function at a vector of times.
    p : ndarray
        A vector of levels, above cdf(0) and below 1.
    scale : float
        A typical time, where the search starts.
    rounding : float
        A value that falls short of p by so little reaches it. So a flat stretch at the height p
        is not missed.

    Returns
    -------
    ndarray
        The times.

    Raises
    ------
    NoExactSolution
        If the function never reaches some p.
    """
    levels = p - rounding * np.minimum(100 * p, 1)
    times, values = _brackets(cdf, levels, scale)
    first = np.maximum(np.searchsorted(values, levels), 1)
    low, high, below, above = times[first - 1], times[first], values[first - 1], values[first]
    result, places = np.empty(len(p)), np.arange(len(p))
    for _ in progress(range(_MAX_ROUNDS), "rounds"):
        width, rise = high - low, np.maximum(above - below, 1e-300)
        is_straight = (width <= 1e-8 * high) & (rise <= 1e-6)
        guess = np.minimum((p - below) / rise, 1)
        result[places] = np.where(is_straight, low + guess * width, high)
        is_open = ~is_straight & (width > np.spacing(low))
        if not is_open.any():
            break
        places, p, levels = places[is_open], p[is_open], levels[is_open]

        shares = np.empty((len(p), len(_QUARTERS) + len(_NEIGHBOURS)))
        shares[:, : len(_QUARTERS)] = _QUARTERS
        shares[:, len(_QUARTERS) :] = guess[is_open, None] + _NEIGHBOURS
        shares = np.sort(shares.clip(0, 1))
        times = low[is_open, None] + shares * width[is_open, None]
        values = np.empty_like(times)
        times[:, -1], values[:, 0], values[:, -1] = high[is_open], below[is_open], above[is_open]
        values[:, 1:-1] = cdf(times[:, 1:-1].ravel()).reshape(len(p), -1)

        rows = np.arange(len(p))
        first = (values[:, 1:] >= levels[:, None]).argmax(axis=1) + 1
        low, below = times[rows, first - 1], values[rows, first - 1]
        high, above = times[rows, first], values[rows, first]
    return result
