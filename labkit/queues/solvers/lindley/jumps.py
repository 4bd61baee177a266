"""The jumps in the law of the wait, for two discrete laws that no grid holds exactly.

Wait + service − gap has the law P(wait = 0) · Σₙ P(S₁ … Sₙ₋₁ > 0, Sₙ ∈ dx), where Sₙ sums n values
of service − gap. A grid blurs these jumps. So its law is blurred further, by a normal kernel whose
effect is known, and the larger jumps are listed and put back sharp.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.marks import TIE, Marks, jumps_of_sum

_MAX_VALUES, _MAX_PAIRS, _MAX_WORK = 100_000, 500_000, 1_500_000  # of S₁; in a step; in all steps
_LEAST = 1e-9  # lighter jumps are not followed
_REACH = 7  # of the kernel, in its own widths
_WIDTHS = 24, 48  # of the two kernels, in steps
KERNEL_POINTS = _REACH * _WIDTHS[-1] + 2  # how far below 0 they read a grid


def can_list(gap: Distribution, service: Distribution) -> bool:
    """Tell whether the jumps of the wait can be listed.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service.

    Returns
    -------
    bool
        True if both are discrete, with few enough values.
    """
    return 0 < len(gap._jumps.places) * len(service._jumps.places) <= _MAX_VALUES


class WaitJumps:
    """The larger jumps in the law of the wait.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service. `can_list` must hold for them.

    Attributes
    ----------
    unlisted : float
        An estimate of the largest jump that is left out, in units of P(wait = 0).
    """

    def __init__(self, gap: Distribution, service: Distribution) -> None:
        self._tie = TIE * gap.mean
        step = jumps_of_sum(service._jumps, Marks(-gap._jumps.places, gap._jumps.sizes), gap.mean)
        found: list[Array] = []
        walk = step  # the jumps of Sₙ, on the paths that have stayed above 0
        work, left_out = 0, 0.0
        while len(walk.places):
            terms = np.full(len(walk.places), len(found) + 1)
            found.append(np.array([walk.places, walk.sizes, terms]))
            above = walk.places > self._tie
            places, sizes = walk.places[above], walk.sizes[above]
            room = min(_MAX_PAIRS, max(_MAX_WORK - work, 0)) // len(step.places)
            least = np.sort(sizes)[-room - 1] if len(sizes) > room else 0.0
            kept = sizes > max(least, _LEAST)
            left_out = max(left_out, sizes[~kept].max(initial=0))
            if not kept.any():
                break
            walk = jumps_of_sum(step, Marks(places[kept], sizes[kept]), gap.mean)
            work += kept.sum() * len(step.places) + 500
        table = np.hstack(found)
        self._places, self._sizes, self._terms = table[:, np.argsort(table[0])]
        self._most_terms, self.unlisted = len(found), left_out * step.sizes.max()

    def cdfs(self, at_most: Callable[[Array], Array], step: float, t: Array) -> Array:
        """Compute the law of the wait, with its jumps, from that on a grid.

        Parameters
        ----------
        at_most : callable
            Gives P(wait + service − gap ≤ k steps) on the grid.
        step : float
            The step of the grid.
        t : ndarray
            Times, 0 or more.

        Returns
        -------
        ndarray
            P(wait ≤ t) in two rows, by a narrow kernel and by a wide one. They differ where jumps
            that are not listed matter.
        """
        return np.array([self._cdf(at_most, step, t, width) for width in _WIDTHS])

    def _cdf(self, at_most: Callable[[Array], Array], step: float, t: Array, width: int) -> Array:
        x = np.append(0, t) / step
        k = np.floor(x)[:, None] + np.arange(-_REACH * width, _REACH * width + 2)
        kernel = -np.diff(ndtr((x[:, None] - k) / width))
        blurred = (at_most(k[:, :-1]) * kernel).sum(axis=1)
        lost = np.array([self._lost(time, step, width) for time in np.append(0, t)])
        return blurred[1:] + lost[1:] * blurred[0] / (1 - lost[0])

    def _lost(self, t: float, step: float, width: int) -> float:
        """Return what blurring takes from the listed jumps up to t.

        The grid adds a variance of step²/4 to each service and to each gap.
        """
        reach = _REACH * step * (width**2 + self._most_terms / 2) ** 0.5
        near = slice(*np.searchsorted(self._places, [t - reach, t + reach]))
        ahead, spread = t - self._places[near], step * np.sqrt(width**2 + self._terms[near] / 2)
        return self._sizes[near] @ ((ahead >= -self._tie) - ndtr(ahead / spread))
