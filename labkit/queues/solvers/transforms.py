"""What the solvers that work with Laplace–Stieltjes transforms need of a law.

Their formulas divide by 1 − lst(s), which cancels near s = 0, so a Taylor series is used there.
Their results are inverted by a Fourier series, whose length depends on the law of service.
"""

import math
from functools import lru_cache

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.inversion import Transform, invert_cdf
from labkit.numerics.marks import Marks


@lru_cache(maxsize=16)
def _taylor(law: Distribution) -> tuple[Array, float]:
    """Return the series of 1 − lst in s·mean, and the radius in which it is exact to rounding."""
    unit = law.with_mean(1.0)
    terms = np.array([-((-1) ** k) * unit.moment(k) / math.factorial(k) for k in range(1, 9)])
    return np.append(0, terms[:-1]), (1e-16 / abs(terms[-1])) ** (1 / 7)


def lst_complement(law: Distribution, s: Array) -> Array:
    """Return 1 − law.lst(s), keeping its digits near s = 0.

    Parameters
    ----------
    law : Distribution
        The law of a duration X.
    s : ndarray
        A vector of real or complex points with Re s ≥ 0.

    Returns
    -------
    ndarray
        E[1 − exp(−sX)] at each point.
    """
    result = law._lst_complement(s)
    if law.mean and np.abs(result).min(initial=1) < 0.02:
        series, radius = _taylor(law)
        near = np.abs(s) * law.mean < radius
        result[near] = np.polynomial.polynomial.polyval(s[near] * law.mean, series)
    return result


def invert(
    lst: Transform, t: Array, service: Distribution, jumps: Marks, kinks: Marks, what: str
) -> Array:
    """Invert the transform of a time that is built from services, such as a wait.

    Parameters
    ----------
    lst, t, jumps, kinks, what
        As for `labkit.numerics.inversion.invert_cdf`.
    service : Distribution
        The law of one service.

    Returns
    -------
    ndarray
        The distribution function at the times `t`.
    """

    def least_terms(times: Array) -> float:
        # Nearly equal services make ripples, which two short series would both miss.
        has_ripples = service.cv and times.min() * service.cv**2 < service.mean
        return 10 * times.max() / service.mean if has_ripples else 0.0

    return invert_cdf(lst, t, jumps, kinks, what, least_terms)
