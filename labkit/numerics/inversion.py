"""From a Laplace–Stieltjes transform to its distribution function, jumps and kinks included.

A damped Fourier series gives the law blurred by a narrow kernel of high order. That changes
nothing where the law is smooth, and what it does at each known jump and kink is put back.
"""

import math
import warnings
from collections.abc import Callable
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from numpy.typing import ArrayLike
from scipy.special import ndtr

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import NoExactSolution
from labkit.numerics.marks import TIE, Marks
from labkit.progress import progress

Transform: TypeAlias = Callable[[Array], Array]

ACCURACY = 1e-6  # promised for every numerical law; a larger error is reported
MAX_TERMS = 1 << 16
_DAMPING, _PERIOD, _BAND = 26.0, 4.0, 4.0  # one series serves the times from T/_BAND to T
_REACH = 9.0  # where the kernel ends, in its own widths, and its spectrum likewise
_KERNEL = [(-0.5) ** k / math.factorial(k) for k in range(4)]  # × even derivatives of the normal


def report_error(error: float, what: str) -> None:
    """Warn of a result that is less accurate than `ACCURACY`, and refuse one that is far less so.

    Parameters
    ----------
    error : float
        The estimated error.
    what : str
        The name of the result, for the message.

    Raises
    ------
    NoExactSolution
        If the error is over 1000 times `ACCURACY`, or is NaN.
    """
    if not error <= 1000 * ACCURACY:
        raise NoExactSolution(f"labkit cannot compute {what} accurately here: use simulate().")
    if error > ACCURACY:
        message = f"{what} is accurate to about {error:.1e} here, not to {ACCURACY:.0e}."
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def steady(chances: Array, size: float = 1.0) -> Array:
    """Drop the last digits of some chances, whose noise would make a flat law rise and fall.

    Parameters
    ----------
    chances : ndarray
        Computed probabilities.
    size : float
        Their order of magnitude. Digits below 10⁻¹⁰ of this are dropped.

    Returns
    -------
    ndarray
        The rounded chances, from 0 to 1.
    """
    return np.clip(np.round(chances, 10 - math.floor(math.log10(size))), 0, 1)


def at_transform(function: Transform, s: ArrayLike) -> Any:
    """Evaluate a Laplace–Stieltjes transform at the points that a user gives.

    Parameters
    ----------
    function : callable
        The transform, as a function of a vector. It is not called at 0, where the value is 1.
    s : array_like
        Finite real or complex points, with Re s ≥ 0.

    Returns
    -------
    float, complex or ndarray
        The values, in the shape of `s`.
    """
    where = np.asarray(s) if np.iscomplexobj(s) else arguments.points("s", s)
    allowed = np.isfinite(where) & (where.real >= 0)
    arguments.require_each("s", where, allowed, "finite, with a real part of 0 or more")
    result = np.ones_like(where)
    result[where != 0] = function(where[where != 0])
    return result if result.ndim else result.item()


def _unblur(t: Array, width: float, marks: Marks, kinks: bool) -> Array:
    """Return what the kernel takes from unit steps, or from unit ramps, at the marks."""
    series = np.zeros(2 * len(_KERNEL))
    lowest = 0 if kinks else 1  # a ramp is the integral of a step
    series[lowest:-2:2] = _KERNEL[1:]
    result = np.zeros(len(t))
    firsts, lasts = (np.searchsorted(marks.places, t + x * width) for x in (-_REACH, _REACH))
    for i in progress(np.flatnonzero(lasts > firsts), "times"):
        places, sizes = (column[firsts[i] : lasts[i]] for column in marks)
        y = (t[i] - places) / width
        density = np.exp(-y * y / 2) / math.sqrt(2 * math.pi)
        step = places <= t[i] * (1 + TIE)
        step_error, correction = step - ndtr(y), hermeval(y, series) * density
        if kinks:
            result[i] = sizes @ (width * (y * step_error - density - correction))
        else:
            result[i] = sizes @ (step_error + correction)
    return result


def _band(lst: Transform, t: Array, jumps: Marks, kinks: Marks, terms: int) -> tuple[Array, float]:
    """Double the series until its sum settles at each time. Return the sums and the worst error."""
    period = _PERIOD * t.max()
    spectrum = np.empty(0, complex)
    cdf, errors = np.full(len(t), np.inf), np.zeros(len(t))
    unsettled = np.arange(len(t))
    for _ in progress(count(), "series"):
        if not len(unsettled) or terms > MAX_TERMS:
            break
        s = _DAMPING + 2j * np.pi * np.arange(terms)  # in units of 1/period
        new = s[len(spectrum) :]
        spectrum = np.append(spectrum, (1 - lst(new / period)) / new)
        width = _REACH / (2 * np.pi * terms)
        square = (s * width) ** 2
        series = spectrum * np.exp(square / 2) * np.polynomial.polynomial.polyval(square, _KERNEL)
        series[0] /= 2
        # exp(s·x) factors into a coarse and a fine part, which makes the sum a matrix product.
        x = t[unsettled, None] / period
        fine, coarse = np.exp(x * s[:128]), np.exp(x * (s[::128] - _DAMPING))
        value = 1 - 2 * ((fine @ series.reshape(-1, 128).T) * coarse).sum(axis=1).real
        value += _unblur(t[unsettled], width * period, jumps, kinks=False)
        value += _unblur(t[unsettled], width * period, kinks, kinks=True)
        change = np.abs(value - cdf[unsettled])
        # One small change may be luck, so it takes a tiny one or two in a row.
        settled = (change < 1e-10) | ((change < 5e-8) & (errors[unsettled] < ACCURACY))
        errors[unsettled], cdf[unsettled] = change, value
        terms, unsettled = 2 * terms, unsettled[~settled]
    return cdf, float(errors.max())


def invert_staircase(lst: Transform, step: float, stairs: Array) -> Array:
    """Return the distribution function of a law on the multiples of a step, by one FFT.

    Parameters
    ----------
    lst : callable
        The law's transform, as a function of a vector of complex points.
    step : float
        The distance between the possible values.
    stairs : ndarray
        Whole numbers k, 0 or more.

    Returns
    -------
    ndarray
        The chances of a value of at most k · step.
    """
    used = max(int(stairs.max()) + 1, 16)
    size = int(_PERIOD) * used
    s = (_DAMPING + 2j * np.pi * np.arange(size // 2 + 1)) / (size * step)
    damped = np.fft.irfft(lst(s), size)[:used]
    cdf = np.cumsum(damped * np.exp(_DAMPING / size * np.arange(used)))
    return steady(cdf[stairs.astype(int)])


def invert_cdf(
    lst: Transform,
    t: Array,
    jumps: Marks,
    kinks: Marks,
    what: str,
    least_terms: Callable[[Array], float],
) -> Array:
    """Return a distribution function from its Laplace–Stieltjes transform.

    Parameters
    ----------
    lst : callable
        The transform, as a function of a vector of complex points with Re s > 0.
    t : ndarray
        Times above 0.
    jumps, kinks : Marks
        Where the function jumps, and where its slope does. Both are in order of time.
    what : str
        The name of the result, for a warning or an error about its accuracy.
    least_terms : callable
        Gives the number of terms below which a series is not to be trusted at some of the times.

    Returns
    -------
    ndarray
        The chances of a value of at most `t`.
    """
    bands = np.floor((np.log(t.max(initial=1e-300)) - np.log(t)) / math.log(_BAND))
    cdf, worst = np.empty(len(t)), 0.0
    for band in progress(np.unique(bands), "ranges of time"):
        times, terms = t[bands == band], 128
        while terms < min(least_terms(times), MAX_TERMS / 4):
            terms *= 2
        cdf[bands == band], error = _band(lst, times, jumps, kinks, terms)
        worst = max(error, worst)
    report_error(worst, what)
    return steady(cdf)
