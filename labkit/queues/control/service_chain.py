"""The chain of service starts in M|G|1 with modes, and its solution.

Weights count the services that start with s = 1, 2, … customers, per emptying of the system.
Whatever happens above the last threshold is a string of ordinary busy periods of the last mode,
one for each customer of overshoot, so it has a closed form and nothing is truncated.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.distributions.counts import product, renewal
from labkit.errors import NoExactSolution
from labkit.queues.control import levels
from labkit.queues.control.levels import LevelChain, cuts_passed
from labkit.queues.control.overshoots import counts_of
from labkit.queues.control.solution import ControlSolution
from labkit.queues.solvers.birth_death import BirthDeathSolution
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution, look_up


class Pause(NamedTuple):
    """The number m present at the first service after the system has emptied.

    `tail` and `excess` are as in `Counts`; `delayed` is the mean number who had to wait for it.
    """

    tail: Array
    excess: Array
    delayed: float


class ServiceChain(LevelChain):
    """The chain of the numbers present when services start.

    Parameters
    ----------
    rates, services : sequence
        The arrival rate and the law of a service in each mode.
    size : int
        The highest last threshold that will be asked for.
    pause : Pause, optional
        How an idle period ends. Without it, the source is the idle time and one service in mode 0.
    """

    def __init__(
        self,
        rates: Sequence[float],
        services: Sequence[Distribution],
        size: int,
        pause: Pause | None = None,
    ) -> None:
        self.rates, self.pause = np.array(rates), pause
        self.counts = [counts_of(*mode, size) for mode in zip(services, rates, strict=True)]
        self.source = (pause or self.counts[0]).tail
        self._excess = np.array([counts.excess for counts in self.counts])
        if not (np.isfinite(self._excess).all() and (not pause or np.isfinite(pause.excess).all())):
            raise NoExactSolution(
                "A service or a repair has an infinite third moment, and the exact method needs "
                "a finite one: use simulate()."
            )
        # A service that starts with s customers; one more than needed, for the source's sake.
        s = np.arange(1, size + 2)
        load, pairs, triples = self._excess[:, :, :1].swapaxes(0, 1)
        gap, modes = 1 / self.rates[:, None], np.arange(len(rates))
        self._own = own = np.zeros((len(rates), len(s), levels.IN_MODE + len(rates)))
        own[..., levels.CUSTOMERS], own[..., levels.WAITED] = 1, load
        own[..., levels.TIME] = own[..., levels.BUSY] = load * gap
        own[modes, :, levels.IN_MODE + modes] = load * gap
        own[..., levels.QUEUE_AREA] = ((s - 1) * load + pairs) * gap
        own[..., levels.SQUARE_AREA] = (s * s * load + (2 * s + 1) * pairs + 2 * triples) * gap
        self._opening = self._opening_sums()

    def _opening_sums(self) -> Array:
        sums, gap = np.zeros(self._own.shape[2]), 1 / self.rates[0]
        if self.pause is None:
            sums[levels.TIME] = gap
            return sums + self._own[0, 0]
        mean, pairs, triples = self.pause.excess[:, 0]
        sums[levels.WAITED], sums[levels.TIME] = self.pause.delayed, mean * gap
        sums[levels.QUEUE_AREA], sums[levels.SQUARE_AREA] = pairs * gap, (pairs + 2 * triples) * gap
        return sums

    def modes(self, cuts: Array, top: int) -> Array:
        return cuts_passed(cuts, top)

    def mirror(self, cuts: Array, top: int) -> Array:
        return cuts

    def rewards(self, top: int) -> tuple[Array, Array]:
        descent = self._descent(top)
        overshoots = self._excess[:, :, top:0:-1].swapaxes(1, 2)
        fixed = self._opening + (self.pause or self.counts[0]).excess[:, top] @ descent
        return fixed, self._own[:, :top] + overshoots @ descent

    def _descent(self, top: int) -> Array:
        """Return the sums of the way from top + d down to top, by C(d, 1), C(d, 2) and C(d, 3)."""
        load, pairs, triples = self._excess[-1, :, 0].tolist()
        served = 1 / (1 - load)
        cycle, queue = served / self.rates[-1], pairs * served  # of the plain M|G|1 queue
        square = load + 3 * queue + 2 * queue * queue + 2 * triples * served
        busy, area = load * cycle, (load + queue) * cycle
        sums = np.zeros((3, self._own.shape[2]))
        sums[0, levels.CUSTOMERS], sums[0, levels.WAITED] = served, load * served
        sums[0, levels.TIME] = sums[0, levels.BUSY] = sums[0, -1] = busy
        sums[:2, levels.QUEUE_AREA] = top * busy + queue * cycle, busy
        sums[0, levels.SQUARE_AREA] = top * top * busy + 2 * top * area + square * cycle
        sums[1:, levels.SQUARE_AREA] = (2 * top + 1) * busy + 2 * area, 2 * busy
        return sums


def common_mode(
    rates: Sequence[float], services: Sequence[Distribution]
) -> tuple[float, Distribution] | None:
    """Tell whether the modes are all alike, so that the queue is a plain M|G|1.

    Parameters
    ----------
    rates, services : sequence
        The arrival rate and the law of a service in each mode.

    Returns
    -------
    tuple or None
        The one arrival rate and law of service, or None if the modes differ.
    """
    modes = set(zip(rates, services, strict=True))
    return modes.pop() if len(modes) == 1 else None


def _solve_plain(
    rate: float, service: Distribution
) -> BirthDeathSolution | PollaczekKhinchineSolution:
    """Solve M|G|1 by a method that knows the laws of its times."""
    if service.is_exponential:
        return BirthDeathSolution(rate, 1 / service.mean, 1, math.inf, None)
    return PollaczekKhinchineSolution(rate, service, None)


class ServiceChainSolution(ControlSolution):
    """A solution whose state probabilities are worked out as far as they are asked for.

    Parameters
    ----------
    chain : callable
        Builds the `ServiceChain` of a given size.
    thresholds : tuple of int
        The policy.
    plain : tuple or None
        The arrival rate and service law, if the model is a plain M|G|1: `wait_cdf` is then exact.
    """

    method = "level crossings of the chain embedded at services"

    def __init__(
        self,
        chain: Callable[[int], ServiceChain],
        thresholds: tuple[int, ...],
        plain: tuple[float, Distribution] | None,
    ) -> None:
        super().__init__(chain(max(thresholds, default=0)), thresholds)
        self._chain, self._plain = chain, plain
        if plain:
            self._independent_service = plain[1]
            self._cdf_rounding = PollaczekKhinchineSolution._cdf_rounding
        self._known = np.empty((2, 0))  # the laws at arrivals and in time, as far as worked out

    def _wait_cdf(self, t: Array) -> Array:
        return _solve_plain(*self._plain).wait_cdf(t) if self._plain else super()._wait_cdf(t)

    def _sojourn_cdf(self, t: Array) -> Array:
        return _solve_plain(*self._plain).sojourn_cdf(t) if self._plain else super()._sojourn_cdf(t)

    def _pmf(self, k: Array) -> Array:
        return look_up(lambda size: self._laws(size)[1], k, self._top)

    def _arrival_pmf(self, k: Array) -> Array:
        return look_up(lambda size: self._laws(size)[0], k, self._top)

    def _laws(self, wanted: int) -> Array:
        """Count the arrivals that find each k in each mode; each stands for 1/λ of time there."""
        if wanted > self._known.shape[1]:
            size = max(wanted, 2 * self._known.shape[1], self._top + 32)
            chain, top = self._chain(size), self._top
            emptyings = np.exp(-self._log_customers)  # per customer
            weights = np.zeros((len(chain.counts), size))
            weights[self._modes, np.arange(top)] = self._weights

            def passing() -> Array:
                by_mode = zip(weights, chain.counts, strict=True)
                return np.array([product(row, counts.tail) for row, counts in by_mode])

            rising = emptyings * chain.source[:size] + passing().sum(axis=0)
            last = chain.counts[-1]
            weights[-1, top:] = renewal(rising[top:], last.tail[:size], last.none)
            found = np.pad(passing(), ((0, 0), (1, 0)))
            opening = chain.source if chain.pause else np.append(1, chain.source)
            found[0] += emptyings * opening[: size + 1]
            self._known = np.array([found.sum(axis=0), self.throughput / chain.rates @ found])
        return self._known[:, :wanted]
