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
    """Warn of an estimated error above `ACCURACY`, and refuse one a thousand times larger."""
    if not error <= 1000 * ACCURACY:
        raise NoExactSolution(f"labkit cannot compute {what} accurately here: use simulate().")
    if error > ACCURACY:
        message = f"{what} is accurate to about {error:.1e} here, not to {ACCURACY:.0e}."
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def steady(chances: Array, size: float = 1.0) -> Array:
    """Drop the digits below 10⁻¹⁰ of `size`, whose noise would make a flat law rise and fall."""
    return np.clip(np.round(chances, 10 - math.floor(math.log10(size))), 0, 1)


def at_transform(function: Transform, s: ArrayLike) -> Any:
    """Evaluate a transform for Re s ≥ 0. It is 1 at 0, where `function` is not called."""
    where = np.asarray(s) if np.iscomplexobj(s) else arguments.points("s", s)
    allowed = np.isfinite(where) & (where.real >= 0)
    arguments.require_each("s", where, allowed, "finite, with a real part of 0 or more")
    result = np.ones_like(where)
    result[where != 0] = function(where[where != 0])
    return result if result.ndim else result.item()


def _unblur(t: Array, width: float, marks: Marks, kinks: bool) -> Array:
    """Return what the kernel takes from unit steps, or from unit ramps, at the marks."""
    series = np.zeros(2 * len(_KERNEL))
    series[1 - kinks : -2 : 2] = _KERNEL[1:]
    result = np.zeros(len(t))
    firsts, lasts = (np.searchsorted(marks.places, t + x * width) for x in (-_REACH, _REACH))
    for i in progress(np.flatnonzero(lasts > firsts), "times"):
        places, sizes = (column[firsts[i] : lasts[i]] for column in marks)
        y = (t[i] - places) / width
        bell, step = np.exp(-y * y / 2) / math.sqrt(2 * math.pi), places <= t[i] * (1 + TIE)
        lack, ripple = step - ndtr(y), hermeval(y, series) * bell
        result[i] = sizes @ (width * (y * lack - bell - ripple) if kinks else lack + ripple)
    return result


def _band(lst: Transform, t: Array, jumps: Marks, kinks: Marks, terms: int) -> tuple[Array, float]:
    period = _PERIOD * t.max()
    spectrum, cdf, errors = np.empty(0, complex), np.full(len(t), np.inf), np.zeros(len(t))
    open_ = np.arange(len(t))
    for _ in progress(count(), "series"):
        if not len(open_) or terms > MAX_TERMS:
            break
        s = _DAMPING + 2j * np.pi * np.arange(terms)  # in units of 1/period
        fresh = s[len(spectrum) :]
        spectrum = np.append(spectrum, (1 - lst(fresh / period)) / fresh)
        width = _REACH / (2 * np.pi * terms)
        square = (s * width) ** 2
        series = spectrum * np.exp(square / 2) * np.polynomial.polynomial.polyval(square, _KERNEL)
        series[0] /= 2
        # exp(s·x) factors into a coarse and a fine part, which makes the sum a matrix product.
        x = t[open_, None] / period
        fine, coarse = np.exp(x * s[:128]), np.exp(x * (s[::128] - _DAMPING))
        value = 1 - 2 * ((fine @ series.reshape(-1, 128).T) * coarse).sum(axis=1).real
        value += _unblur(t[open_], width * period, jumps, kinks=False)
        value += _unblur(t[open_], width * period, kinks, kinks=True)
        change = np.abs(value - cdf[open_])
        # One small change may be luck, so it takes a tiny one or two in a row.
        settled = (change < 1e-10) | (change < 5e-8) & (errors[open_] < ACCURACY)
        errors[open_], cdf[open_] = change, value
        terms, open_ = 2 * terms, open_[~settled]
    return cdf, float(errors.max())


def invert_staircase(lst: Transform, step: float, stairs: Array) -> Array:
    """Return the distribution function of a law on the multiples of `step`, at these multiples."""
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
