"""Where a long service meets a short gap: the right tail of service − gap, to relative accuracy.

In light traffic this tail is nearly the whole law of the wait. It is integrated by Romberg's rule
on points that crowd towards the ends of each interval, where a density may be infinite.
"""

from collections.abc import Callable

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.numerics.marks import TIE
from labkit.queues.solvers.lindley.grids import is_discrete

_UNDERFLOW = 1e-290
_NEGLIGIBLE = 1e-9  # share of a result that the laws' far ends may hold
_SHARES = np.pad(1 / (1 + np.exp(-np.pi * np.sinh(np.linspace(-3, 3, 255)))), 1)
_SHARES[-1] = 1  # they crowd towards both ends
_ROMBERG = np.array([[-1, 84, -1344, 4096], [0, 63, -1260, 4032]]) / 2835  # and one order lower
_HALVINGS = 8


def _first_time(holds: Callable[[Array], Array]) -> float:
    """Return the least time from which something holds, by a search among the floats' bits."""
    low, high = -1, int(np.float64(1e40).view(np.int64))
    while high - low > 1:
        bits = np.arange(low + 1, high, max((high - low) // 128, 1))
        failed = len(bits) - int(holds(bits.view(float)).sum())
        low, high = np.concatenate([[low], bits, [high]])[failed : failed + 2].tolist()
    return float(np.int64(high).view(float))


class Overlap:
    """The times at which a service can exceed a gap.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service. The mean gap should be near 1.

    Attributes
    ----------
    shortest, longest : float
        Only gaps above `shortest` and services below `longest` matter to the wait.
    is_empty : bool
        Whether no service exceeds a gap, or the chance of that underflows.
    """

    def __init__(self, gap: Distribution, service: Distribution) -> None:
        self._gap, self._service = gap, service
        low = _first_time(lambda t: gap._cdf(t) > _UNDERFLOW)
        high = _first_time(lambda t: service._survival(t) <= _UNDERFLOW)
        shares = np.append(np.linspace(0, 1, 64), 2 ** -np.arange(0, 130, 0.25))
        t = low + max(high - low, 0) * shares
        # Lower bounds on P(service > gap) and on the mean excess.
        shorter = gap.cdf(t)
        chance = (shorter * service._survival(t)).max()
        excess = (shorter * service._overrun(t)).max()
        self.is_empty = high <= low * (1 + TIE) or chance < 1e20 * _UNDERFLOW

        def is_past(t: Array) -> Array:
            rare = service._survival(t) <= _NEGLIGIBLE * chance
            overrun = service._overrun(t)
            rare &= overrun * t**2 <= 30 * _NEGLIGIBLE * service.mean  # for the variance of counts
            return rare & (overrun * (1 + t) <= _NEGLIGIBLE * excess)

        least = _NEGLIGIBLE * min(chance, excess / (service.mean or 1))
        self.shortest = _first_time(lambda t: gap._cdf(t) > least)
        self.longest = _first_time(is_past)

    def chance(self, t: float) -> float:
        """Compute the chance that a service exceeds a gap by more than some time.

        Parameters
        ----------
        t : float
            That time, 0 or more.

        Returns
        -------
        float
            P(service − gap > t).
        """
        gap, service = self._gap, self._service
        if is_discrete(gap):
            places, sizes = gap._jumps
            tie = TIE if is_discrete(service) else 0.0
            return float(service._survival((places + t) * (1 + tie)) @ sizes)
        if is_discrete(service):
            places, sizes = service._jumps
            return float(gap.cdf(places - t) @ sizes)
        return self._over_gaps(service._survival, t)

    def excess(self) -> float:
        """Compute the mean wait behind a customer who did not wait.

        Returns
        -------
        float
            E[max(service − gap, 0)].
        """
        gap, service = self._gap, self._service
        if is_discrete(gap):
            return float(service._overrun(gap._jumps.places) @ gap._jumps.sizes)
        if is_discrete(service):
            return float(gap._underrun(service._jumps.places) @ service._jumps.sizes)
        return self._over_gaps(service._overrun, 0)

    def _over_gaps(self, function: Callable[[Array], Array], t: float) -> float:
        """Return E[function(gap + t)], on meshes that crowd towards every rough spot."""
        gap, service, low = self._gap, self._service, self.shortest
        high = max(self.longest - t, low)
        rough = np.append(service._kinks.places, service.mean) - t
        rough = np.concatenate([rough, gap._kinks.places, [gap.mean, low, high]])
        scales = low + (high - low) * 0.25 ** np.arange(1, 30)
        scales = scales[scales - low > min(service.mean, high - low) / 100]
        ends = np.unique(np.clip(np.append(rough, scales), low, high))
        total = gap.cdf(low) * function(np.array([low + t]))[0]
        starts, widths = ends[:-1], np.diff(ends)
        for halvings in range(_HALVINGS + 1):
            x = starts[:, None] + widths[:, None] * _SHARES
            a, b = gap.cdf(x), function(x.ravel() + t).reshape(x.shape)
            sums = [np.diff(a[:, ::k]) * (b[:, :-1:k] + b[:, k::k]) / 2 for k in (8, 4, 2, 1)]
            fine, rough = _ROMBERG @ np.array([terms.sum(axis=1) for terms in sums])
            unsure = np.abs(fine - rough) > 1e-8 * (total + fine.sum())
            unsure &= halvings < _HALVINGS
            total += fine[~unsure].sum()
            if not unsure.any():
                break
            halves = widths[unsure] / 2
            starts, widths = np.append(starts[unsure], starts[unsure] + halves), np.tile(halves, 2)
        return float(total)
