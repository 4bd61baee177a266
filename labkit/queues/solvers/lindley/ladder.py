"""The wait on a grid when few customers wait, from the ladder heights of its random walk.

The walk's steps are service − gap. Its first rise above the start and its first fall to or below
it determine each other (Grassmann and Jain, 1989), and the wait is a geometric sum of rises.
Nothing is subtracted from 1, so the law keeps its digits however rare a wait is.
"""

import math

import numpy as np
from scipy import fft

from labkit.arguments import Array
from labkit.numerics.wiener_hopf import GridLaw, convolve

_MAX_WORK = 4_000_000  # rounds × points


def renewals(law: Array) -> Array:
    """Add up the laws of the sums of 1, 2, 3, … independent terms.

    Parameters
    ----------
    law : ndarray
        The chances that one term is 0, 1, 2, … steps. They may sum to less than 1.

    Returns
    -------
    ndarray
        The mean number of partial sums that fall on each of the same points.
    """
    damping = 1e-3 ** (np.arange(len(law)) / len(law))
    size = fft.next_fast_len(4 * len(law), real=True)
    spectrum = fft.rfft(law * damping, size)
    return law + fft.irfft(spectrum**2 / (1 - spectrum), size)[: len(law)] / damping


def ahead(values: Array, law: Array) -> Array:
    """Average a function over a random step forward.

    Parameters
    ----------
    values, law : ndarray
        The function, and the chances of the step, both from 0 on.

    Returns
    -------
    ndarray
        Σⱼ law[j] · values[k + j] for each k. The function is 0 past its end.
    """
    return convolve(values, law[::-1])[len(law) - 1 :]


def _window(law: GridLaw, first: int, size: int) -> Array:
    """Return the weights at `size` points from `first` on."""
    index = law.points - first
    inside = (index >= 0) & (index < size)
    return np.bincount(index[inside], law.weights[inside], size).astype(float)


def _steps_up(service: GridLaw, gap: GridLaw, below: int, size: int) -> Array:
    """Return the law of service − gap from −`below` on, accurate relative to its own total.

    The FFT's error is relative to its largest terms, so gaps of like rarity are taken together,
    with only the services that can exceed them. The first few of those may dwarf the others.
    """
    bands = np.floor(np.log10(np.maximum(np.cumsum(gap.weights), 1e-300)) / 5)
    starts = np.unique(bands, return_index=True)[1]
    total = np.zeros(size)
    for start, weights in zip(starts, np.split(gap.weights, starts[1:]), strict=True):
        skipped = max(gap.first + start - below - service.first, 0)
        gaps = GridLaw(gap.first + start, weights).reflected()
        for first, last in (skipped, skipped + 8), (skipped + 8, None):
            services = GridLaw(service.first + first, service.weights[first:last])
            if len(services.weights):
                total += _window(services.plus(gaps), -below, size)
    return total


def _tail_sums(weights: Array) -> Array:
    """Return the sum of the weights after each one."""
    return np.append(np.cumsum(weights[:0:-1])[::-1], 0)


class LadderWait:
    """The stationary wait on a grid, to relative accuracy.

    Parameters
    ----------
    service, gap : GridLaw
        The laws in steps. They may lack the values that surely end any wait.
    size : int
        Waits below so many steps are followed.
    below : int
        The law of wait + service − gap is kept from −`below` on, for reading between the points.

    Attributes
    ----------
    points : ndarray
        0 … size − 1.
    error : float
        The estimated error, relative to the chance of waiting.
    escaped : float
        The share of the waits that are too long to be followed.
    """

    def __init__(self, service: GridLaw, gap: GridLaw, size: int, below: int) -> None:
        steps = _steps_up(service, gap, below, size + below)
        up = np.append(0, steps[below + 1 :])
        down = _window(gap.plus(service.reflected()), 0, size + below)
        rises = up
        sums = renewals(rises)
        self.error, change = math.inf, 1.0
        for _ in range(max(_MAX_WORK // size, 8)):
            falls = (down + ahead(down, sums))[:size]
            before = rises.sum()
            rises = up + ahead(up, renewals(falls))
            rises[0] = 0
            sums = renewals(rises)
            last, change = change, abs(rises.sum() - before) / max(before, 1e-300)
            if change < last or change < 1e-13:  # what the later rounds would add
                self.error = change * change / max(last - change, change * 1e-3, 1e-300)
            if self.error < 1e-10:
                break
        law = (1 - rises.sum()) * sums
        # The law of wait + service − gap from −below to 0.
        up_to_zero = (1 - rises.sum()) * steps[: below + 1] + ahead(np.append(down, 0), law)[
            below::-1
        ]
        self._longer, self._first = _tail_sums(np.append(up_to_zero, law[1:])), _tail_sums(steps)
        self.escaped = 1 - law.sum() / max(rises.sum(), 1e-300)
        self.points = np.arange(size)
        self._below = below

    def longer(self, k: Array) -> Array:
        """Read the tail of wait + service − gap, which from 0 on is that of the wait.

        Parameters
        ----------
        k : ndarray
            Whole numbers of steps, from −`below` on.

        Returns
        -------
        ndarray
            P(wait + service − gap > k).
        """
        return self._longer.take((k + self._below).astype(int), mode="clip")

    def first(self, k: Array) -> Array:
        """Read the same tail for a customer who follows one that did not wait.

        Parameters
        ----------
        k : ndarray
            Whole numbers of steps, from −`below` on.

        Returns
        -------
        ndarray
            P(service − gap > k).
        """
        return self._first.take((k + self._below).astype(int), mode="clip")
