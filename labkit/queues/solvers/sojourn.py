"""The law of a wait plus a service that does not depend on it.

P(W + S ≤ t) is the mean of P(W ≤ t − S). The atoms of S give a sum. The rest is an integral
∫ u dv of two monotone functions, taken on panels that are halved until two rules agree. It needs
no density and no transform, so it serves for any pair of laws.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import exprel

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.inversion import report_error
from labkit.numerics.marks import TIE
from labkit.progress import progress

_DEGREE = 16  # of the finer rule; the coarser one uses every second point
_POINTS = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_MAX_PANELS = 100  # that are still open, for each time
_MAX_HALVINGS = 60
_BLOCK = 20_000  # times in one call of the wait's law


def longest(service: Distribution) -> float:
    """Return the least time that no service exceeds.

    Parameters
    ----------
    service : Distribution
        The law of a service.

    Returns
    -------
    float
        Infinity if the law has no end.
    """
    last = np.append(service._jumps.places, service._kinks.places).max(initial=0.0, keepdims=True)
    has_ended = service._survival(last * (1 + TIE))[0] == 0
    return float(last[0]) if has_ended else math.inf


def with_exponential_service(waiting: float, decay: float, rate: float, t: Array) -> Array:
    """Return the law of the sojourn where the service is exponential, and so is any wait.

    Parameters
    ----------
    waiting : float
        The chance of waiting.
    decay, rate : float
        One over the mean wait of those who wait, and one over the mean service.
    t : ndarray
        Times, 0 or more.

    Returns
    -------
    ndarray
        The chances of a sojourn of at most t.
    """
    slower = min(decay, rate)
    t = np.minimum(t, 1_000 / slower)
    # The chance that the service alone is over by t, but not after the wait. Rates may be equal.
    overrun = rate * t * np.exp(-slower * t) * exprel(-abs(decay - rate) * t)
    return -np.expm1(-rate * t) - waiting * overrun


def exponential_quantile(waiting: float, decay: float, rate: float, p: float) -> float:
    """Invert `with_exponential_service`, on plain floats, which is quick and keeps both tails.

    Parameters
    ----------
    waiting, decay, rate : float
        As there.
    p : float
        The level, between 0 and 1.

    Returns
    -------
    float
        The sojourn that a share p does not exceed.
    """
    from scipy.optimize import brentq

    slower, apart = min(decay / rate, 1), abs(decay / rate - 1)

    def excess(x: float) -> float:  # x is a time in mean services
        overrun = waiting * x * math.exp(-slower * x) * exprel(-apart * x)
        return -math.expm1(-x) - overrun - p if p < 0.5 else 1 - p - math.exp(-x) - overrun

    # A longer sojourn needs a wait or a service of over half this time.
    latest = 2 * math.log(2 / (1 - p)) / slower
    return brentq(excess, 0, latest, xtol=1e-300, maxiter=2_000) / rate


def with_service(
    wait_cdf: Callable[[Array], Array], service: Distribution, t: Array, tolerance: float = 1e-11
) -> Array:
    """Return the law of a wait plus an independent service.

    Parameters
    ----------
    wait_cdf : callable
        Gives the distribution function of the wait at a vector of times, 0 or more.
    service : Distribution
        The law of the service.
    t : ndarray
        Times, 0 or more.
    tolerance : float
        The error that is allowed on each panel. It should be above the noise of `wait_cdf`.

    Returns
    -------
    ndarray
        The chances of a sum of at most t.
    """

    def waited(times: Array) -> Array:
        distinct, places = np.unique(np.maximum(times, 0), return_inverse=True)
        blocks = np.array_split(distinct, len(distinct) // _BLOCK + 1)
        values = np.concatenate([wait_cdf(block) for block in progress(blocks, "blocks")])
        return values[places].reshape(times.shape)

    atoms, sizes = service._jumps
    cdf = np.zeros(len(t))
    if len(atoms):
        left = t[:, None] - atoms
        cdf += (waited(left) * (left >= 0)) @ sizes
    if sizes.sum() < 1 - 1e-12:
        cdf += _continuous_part(waited, service, t, tolerance)
    return cdf


@cache
def _rule(degree: int) -> Array:
    """Return K such that u K v is ∫ u dv, for polynomials with these values at the points."""
    points = 2 * _POINTS[:: _DEGREE // degree] - 1
    series = np.linalg.inv(chebyshev.chebvander(points, degree))  # one for each point
    nodes, weights = legendre.leggauss(degree)
    values = chebyshev.chebval(nodes, series)
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(series))
    return (values * weights) @ slopes.T


def _continuous_part(
    waited: Callable[[Array], Array], service: Distribution, t: Array, tolerance: float
) -> Array:
    """Return the integral of P(W ≤ t − x) over the services x ≤ t that are no atoms."""
    atoms, sizes = service._jumps
    passed = np.append(0, np.cumsum(sizes))
    corners = np.unique(np.append(service._kinks.places, [0, longest(service)]))
    edges = np.minimum(corners, t[:, None])
    owners, pieces = np.nonzero(np.diff(edges) > 0)  # the time that each panel belongs to
    starts, ends = edges[owners, pieces], edges[owners, pieces + 1]
    cdf, errors = np.zeros(len(t)), np.zeros(len(t))
    for halvings in progress(range(_MAX_HALVINGS + 1), "halvings"):
        if not len(owners):
            break
        x = starts[:, None] + (ends - starts)[:, None] * _POINTS
        u = waited(t[owners, None] - x)
        v = service.cdf(x) - passed[np.searchsorted(atoms, x, side="right")]
        v -= v[:, :1]
        fine = ((u @ _rule(_DEGREE)) * v).sum(axis=1)
        # Two rules may agree by symmetry, so each function is also coarsened alone.
        du, dv = u - u[:, ::2] @ _refinement(), v - v[:, ::2] @ _refinement()
        error = np.abs(((du @ _rule(_DEGREE)) * v).sum(axis=1))
        error += np.abs(((u @ _rule(_DEGREE)) * dv).sum(axis=1))
        is_crowded = np.bincount(owners)[owners] > _MAX_PANELS
        done = (error <= tolerance) | is_crowded | (halvings == _MAX_HALVINGS)
        cdf += np.bincount(owners[done], fine[done], len(t))
        errors += np.bincount(owners[done], error[done], len(t))
        owners, starts, ends = np.tile(owners[~done], 2), starts[~done], ends[~done]
        middles = (starts + ends) / 2
        starts, ends = np.append(starts, middles), np.append(middles, ends)
    report_error(errors.max(), "sojourn_cdf")
    return cdf


@cache
def _refinement() -> Array:
    """Return the matrix that takes a polynomial from every second point to all the points."""
    basis = chebyshev.chebvander(2 * _POINTS - 1, _DEGREE // 2)
    return np.linalg.solve(basis[::2].T, basis.T)
