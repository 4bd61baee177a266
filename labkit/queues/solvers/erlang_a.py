"""Erlang A: M|M|m|n in which each waiting customer gives up at rate θ.

The number in system is a birth–death process, and those who give up add to its death rate. We
multiply the ratios of neighbouring probabilities outwards from the likeliest state, until they
vanish. The textbook's incomplete gamma function would overflow with very patient customers.

A wait is a sum of exponential stages whose rates differ by θ. In any order of the stages, the law
of such a sum is an incomplete beta function of 1 − exp(−θt), so no transform is inverted.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import betainc, betaincc, gammainc

from labkit.arguments import Array
from labkit.errors import ModelError, NoExactSolution
from labkit.progress import progress
from labkit.queues.solvers.birth_death import MAX_STATES
from labkit.queues.solvers.solution import QueueSolution, entries

_VANISHED = 1e-300  # a weight below this counts as 0
_NEGLIGIBLE = 1e-18  # customers rarer than this are left out of the laws of times


def _too_many_states() -> ModelError:
    """Return the error for a law that is too wide to list."""
    return ModelError(
        f"With this load and patience the queue ranges over more than {MAX_STATES:,} states. "
        "Shorten the patience, or limit waiting_places."
    )


def _falling_weights(ratio: Callable[[Array], Array], most: float) -> Array:
    """Return ratio(1), ratio(1)·ratio(2), …, until they vanish or there are `most` of them."""
    size = 256
    while size <= MAX_STATES:
        weights = np.cumprod(ratio(np.arange(1.0, min(size, most) + 1)))
        if size >= most or weights[-1] < _VANISHED:
            return weights[weights >= _VANISHED]
        size *= 2
    raise _too_many_states()


class ErlangASolution(QueueSolution):
    """The measures of M|M|m|n+M, at any load.

    The attributes are those of `QueueSolution`. Those who give up count as accepted, and the time
    that they waited is both their wait and their sojourn.

    Parameters
    ----------
    arrival_rate, service_rate : float
        The rate λ of the arrivals, and the rate μ of one server.
    servers : int
        The number m.
    waiting_places : int or math.inf
        The number n.
    abandon_rate : float
        The rate θ at which one waiting customer gives up: 1 over the mean patience.

    Raises
    ------
    ModelError
        If the number in system ranges over more than about 10,000,000 values.
    """

    method = "the birth–death equations of Erlang A"
    _cdf_rounding = 1e-14
    _own_measures: ClassVar[Mapping[str, str]] = {
        "abandon_probability": "share of arrivals who give up"
    }

    def __init__(
        self,
        arrival_rate: float,
        service_rate: float,
        servers: int,
        waiting_places: float,
        abandon_rate: float,
    ) -> None:
        self._service_rate, self._servers, self._abandon_rate = service_rate, servers, abandon_rate
        self._full_rate = servers * service_rate
        capacity = servers + waiting_places
        self._first, self._law = self._likely_states(arrival_rate, capacity)
        law, k = self._law, self._first + np.arange(len(self._law), dtype=float)
        busy = np.minimum(k, servers)

        self.mean_in_system = float(law @ k)
        self.variance_in_system = float(law @ (k - self.mean_in_system) ** 2)
        self.mean_in_queue = float(law @ (k - busy))
        self.throughput = float(law @ busy) * service_rate
        self.utilization = min(self.throughput / self._full_rate, 1.0)
        self._accepted_share = float(law[k < capacity].sum())
        self.mean_wait = self.mean_in_queue / (arrival_rate * self._accepted_share)
        self.mean_sojourn = self.mean_in_system / (arrival_rate * self._accepted_share)
        self.abandon_probability = min(abandon_rate * self.mean_in_queue / arrival_rate, 1.0)
        self.loss_probability = min(float(law[k == capacity].sum()) + self.abandon_probability, 1.0)
        must_wait = (servers <= k) & (k < capacity)
        self.wait_probability = min(float(law[must_wait].sum()), 1.0)

        # The accepted customers, by the number of stages in their wait: one more than wait ahead.
        self._at_once = law[k < servers].sum() / self._accepted_share
        matter = must_wait & (law > _NEGLIGIBLE * self.wait_probability)
        self._stages = k[matter] - servers + 1
        self._shares = law[matter] / self._accepted_share
        stays = self._full_rate / (self._full_rate + self._stages * abandon_rate)
        self._served_shares = self._shares * stays

    def _likely_states(self, arrival_rate: float, capacity: float) -> tuple[int, Array]:
        """Return the first state whose chance does not vanish, and the law from there on."""

        def deaths(k: Array) -> Array:
            busy = np.minimum(k, self._servers)
            return busy * self._service_rate + (k - busy) * self._abandon_rate

        # At the peak, deaths catch up with arrivals.
        busy = min(arrival_rate / self._service_rate, self._servers)
        waiting = max(arrival_rate - self._full_rate, 0) / self._abandon_rate
        level = min(busy + waiting, capacity)
        if level > MAX_STATES**2:
            raise _too_many_states()
        peak = int(level)
        below = _falling_weights(lambda step: deaths(peak + 1 - step) / arrival_rate, peak)
        above = _falling_weights(lambda step: arrival_rate / deaths(peak + step), capacity - peak)
        weights = np.concatenate([below[::-1], [1.0], above])
        return peak - len(below), weights / weights.sum()

    def _pmf(self, k: Array) -> Array:
        return entries(self._law, np.maximum(k - self._first, 0)) * (k >= self._first)

    _arrival_pmf = _pmf

    def _departure_pmf(self, k: Array) -> Array:
        service_rates = np.minimum(k + 1, self._servers) * self._service_rate
        return self._pmf(k + 1) * service_rates / self.throughput

    def _passed(self, stages: Array, rate: float, time: float) -> Array:
        """Return the chances that so many stages, of rates `rate`, `rate` + θ, …, end in time."""
        shape, exponent = rate / self._abandon_rate, -self._abandon_rate * time
        if shape > 1e30:  # the rates are equal to the last digit
            return gammainc(stages, rate * time)
        if exponent < -1:  # 1 − exp(−θt) would lose the digits that matter
            return betaincc(shape, stages, math.exp(exponent))
        return betainc(stages, shape, -math.expm1(exponent))

    def _wait_cdf(self, t: Array) -> Array:
        # A wait ends when patience runs out, or else when the customer's turn comes.
        times = progress(t, "times")
        turn = [self._shares @ self._passed(self._stages, self._full_rate, x) for x in times]
        exponent = -self._abandon_rate * t
        ended = -np.expm1(exponent) * self._shares.sum() + np.exp(exponent) * np.array(turn)
        return self._at_once + ended

    def _service_level(self, t: Array) -> Array:
        # For those who stay to be served, each stage is faster by θ.
        rate, times = self._full_rate + self._abandon_rate, progress(t, "times")
        started = [self._served_shares @ self._passed(self._stages, rate, x) for x in times]
        return self._accepted_share * (self._at_once + np.array(started))

    def _sojourn_cdf(self, t: Array) -> Array:
        in_service = self._at_once * np.exp(-self._service_rate * t)
        if len(self._stages):
            in_service += [self._served_after_wait(time) for time in progress(t, "times")]
        return np.maximum(self._wait_cdf(t) - in_service, 0)

    def _goes_on(self, stages: Array) -> Array:
        """Return the chances that a service does not end with these stages.

        A service can be seen as further stages of the wait, with rates mμ + iθ that go on rising.
        It has rate μ if it ends with stage i with chance μ/(mμ + iθ).
        """
        rising = stages * self._abandon_rate
        return (self._full_rate - self._service_rate + rising) / (self._full_rate + rising)

    @cached_property
    def _serving_shares(self) -> Array:
        """The share of the customers who are in service once each of `_stages` has passed."""
        shares = self._served_shares.copy()
        goes_on = self._goes_on(self._stages)
        for i in progress(range(1, len(shares)), "states"):
            shares[i] += shares[i - 1] * goes_on[i]
        return shares

    def _served_after_wait(self, time: float) -> float:
        """Return the share of the customers who have waited and are in service at this time."""
        last, rate = self._stages[-1], self._full_rate + self._abandon_rate
        passed = self._passed(np.append(self._stages, last + 1), rate, time)
        exactly = -np.diff(passed)
        shares = self._serving_shares
        if min(shares[-1], passed[-2]) < _NEGLIGIBLE:
            return float(shares @ exactly)

        # From the last stage on, the sum is a beta function again, with all rates less by μ.
        slower_rate = self._full_rate - self._service_rate + self._abandon_rate
        slower = self._passed(last, slower_rate, time)
        if slower > _VANISHED:
            rest = math.exp(math.log(slower) + self._log_speedup - self._service_rate * time)
        else:  # that function underflows, so we add its terms, which then fall fast
            chance = -math.expm1(-self._abandon_rate * time)
            shape = slower_rate / self._abandon_rate
            terms = _falling_weights(
                lambda i: chance * (shape + last + i - 1) / (last + i), math.inf
            )
            rest = exactly[-1] * (1 + terms.sum())
        return float(shares[:-1] @ exactly[:-1] + shares[-1] * rest)

    @cached_property
    def _log_speedup(self) -> float:
        """The logarithm of the product of rate/(rate − μ) over the stages of the longest wait."""
        if self._stages[-1] > MAX_STATES:
            raise NoExactSolution(
                f"sojourn_cdf is past the limit of {MAX_STATES:,} who wait: use simulate()."
            )
        return -float(np.log(self._goes_on(np.arange(1, self._stages[-1] + 1))).sum())
