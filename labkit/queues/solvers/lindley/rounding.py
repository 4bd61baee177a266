"""Putting the law of a duration on a grid.

Each way of rounding keeps the mean, so that the error of a result falls like the square of the
step, and can be removed by extrapolation.
"""

import math

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.wiener_hopf import GridLaw


def rounded(law: Distribution, step: float, low: float, high: float) -> GridLaw:
    """Round a law up or down at random, so that its mean is kept.

    Parameters
    ----------
    law : Distribution
        Usually a continuous law.
    step, low, high : float
        The step of the grid, and the times that it covers. Values outside go to its end points.

    Returns
    -------
    GridLaw
        The law in whole steps.
    """
    first, last = math.floor(low / step), math.ceil(high / step) + 1
    beyond = -np.diff(law._overrun(step * np.arange(first, last + 1))) / step
    return GridLaw(first, np.maximum(-np.diff(beyond, prepend=1, append=0), 0))


def rounded_from_below(law: Distribution, step: float, low: float, high: float) -> GridLaw:
    """Round as `rounded` does, but keep the digits of the small chances near `low`.

    Parameters
    ----------
    law : Distribution
        Usually a continuous law.
    step, low, high : float
        The step of the grid, and the times that it covers. Values past `high` are left out.

    Returns
    -------
    GridLaw
        The law in whole steps. Its weights may sum to less than 1.
    """
    first = math.floor(low / step)
    within = np.diff(law._underrun(step * np.arange(first, max(high / step, first) + 3))) / step
    return GridLaw(first, np.maximum(np.diff(within, prepend=0), 0))


def discrete_on_grid(
    law: Distribution, step: float, exact: bool, low: float = 0.0, high: float = math.inf
) -> GridLaw:
    """Put the values of a discrete law on a grid.

    Parameters
    ----------
    law : Distribution
        A law with finitely many values.
    step, low, high : float
        The step of the grid, and the times that it covers. Values outside are left out.
    exact : bool
        Whether the values are multiples of the step. If not, each is spread over three points.
        That adds the same variance wherever the value lies, so the error is regular in the step.

    Returns
    -------
    GridLaw
        The law in whole steps.
    """
    places, sizes = law._jumps
    inside = (low <= places) & (places <= high)
    steps, sizes = places[inside] / step, sizes[inside]
    nearest = np.rint(steps)
    index = (nearest - nearest[0]).astype(int)
    if exact:
        return GridLaw(int(nearest[0]), np.bincount(index, sizes))
    off = steps - nearest
    shares: list[Array] = [(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2]
    parts = [np.bincount(index + i, sizes * shares[i], index[-1] + 3) for i in range(3)]
    return GridLaw(int(nearest[0]) - 1, np.sum(parts, axis=0))
