"""Queues whose number in system is a birth–death process: M|M|m|n and its relatives.

The flows between neighbouring states balance, λ_k π_k = μ_{k+1} π_{k+1} (practicum §1.1), so each
probability is the one before it times a ratio. We multiply these ratios and never form the
textbook's powers and factorials, which overflow with many servers.
"""

import math

import numpy as np
from scipy.special import gammainc

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.errors import ModelError
from labkit.numerics.poisson import discounted_poisson_tail, poisson_pmf
from labkit.progress import progress
from labkit.queues.solvers.solution import QueueSolution

MAX_STATES = 10_000_000


def _product_form(ratios: Array) -> Array:
    """Return weights with w[k+1]/w[k] = ratios[k], for ratios that never increase.

    Multiplying outwards from the peak, every factor is at most 1: nothing overflows, and
    small weights keep their relative accuracy.
    """
    peak = np.count_nonzero(ratios > 1)
    below = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    return np.concatenate([below, [1.0], np.cumprod(ratios[peak:])])


class BirthDeathSolution(QueueSolution):
    """The measures of M|M|m|n, with or without a finite population.

    With unlimited room, the states in which all servers are busy form a geometric tail, which is
    summed in closed form. The attributes are those of `QueueSolution`.

    Parameters
    ----------
    arrival_rate : float
        Arrivals per unit of time; with `sources`, those of one idle source.
    service_rate : float
        The rate of one server. The queue must be stable.
    servers, waiting_places : int or math.inf
        As in `Queue`. The servers may be infinitely many only with `sources`.
    sources : int or None
        The size of the population, if it is finite.
    service : Distribution, optional
        The law of the service, which may be any if nobody ever waits. By default, exponential.

    Raises
    ------
    ModelError
        If the queue holds more than 10,000,000 customers and is not unlimited.
    """

    method = "birth–death equations"

    def __init__(
        self,
        arrival_rate: float,
        service_rate: float,
        servers: float,
        waiting_places: float,
        sources: int | None,
        service: Distribution | None = None,
    ) -> None:
        self._service_rate, self._independent_service = service_rate, service
        capacity = min(servers + waiting_places, sources or math.inf)
        unlimited = capacity == math.inf
        last = int(servers if unlimited else capacity)
        if last > MAX_STATES:
            raise ModelError(
                f"This queue has {last + 1:,} states, past the limit of {MAX_STATES:,}. "
                "Use math.inf for servers or waiting_places that never run out."
            )
        k = np.arange(last + 1.0)
        busy = np.minimum(k, servers)
        births = arrival_rate * (sources - k if sources else np.ones(last + 1))
        weights = _product_form(births[:-1] / (busy[1:] * service_rate))

        # With unlimited room the last state stands for "all servers busy". Given that, the
        # queue is geometric with ratio `_decay` and mean `tail_mean`.
        self._full_rate = min(servers, last) * service_rate
        self._spare_rate = self._full_rate - arrival_rate
        self._decay = arrival_rate / self._full_rate if unlimited else 0.0
        tail_mean = arrival_rate / self._spare_rate if unlimited else 0.0
        weights[-1] *= 1 + tail_mean
        self._last_share = 1 / (1 + tail_mean)
        k[-1] += tail_mean
        if unlimited:
            self._exponential_rates = self._spare_rate, service_rate

        self._time_law = weights / weights.sum()
        flow = births * weights
        self._arrival_law = flow / flow.sum()
        accepted = flow if unlimited else np.append(flow[:-1], 0.0)
        self._accepted_law = accepted / accepted.sum()
        self._servers = int(min(servers, last))

        self.mean_in_system = float(self._time_law @ k)
        spread = self._time_law @ (k - self.mean_in_system) ** 2
        self.variance_in_system = float(spread + self._time_law[-1] * tail_mean * (1 + tail_mean))
        waiting_below_last = self._time_law[:-1] @ (k - busy)[:-1]
        waiting_in_last = self._time_law[-1] * (last - busy[-1] + tail_mean)
        self.mean_in_queue = float(waiting_below_last + waiting_in_last)
        self.throughput = float(accepted.sum() / weights.sum())
        self.utilization = min(float(self._time_law @ busy) / servers, 1.0)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + 1 / service_rate
        self.wait_probability = float(accepted[self._servers :].sum() / flow.sum())
        self.loss_probability = 0.0 if unlimited else float(self._arrival_law[-1])

    def _spread_tail(self, law: Array, k: Array) -> Array:
        """Return law[k], where the last entry of `law` is the sum of a geometric tail."""
        last = len(law) - 1
        beyond = self._last_share * self._decay ** np.maximum(k - last, 0)
        return law[np.minimum(k, last).astype(int)] * np.where(k < last, 1.0, beyond)

    def _pmf(self, k: Array) -> Array:
        return self._spread_tail(self._time_law, k)

    def _arrival_pmf(self, k: Array) -> Array:
        return self._spread_tail(self._arrival_law, k)

    def _departure_pmf(self, k: Array) -> Array:
        # A level is crossed as often downwards as upwards.
        return self._spread_tail(self._accepted_law, k)

    def _wait_cdf(self, t: Array) -> Array:
        at_once = self._accepted_law[: self._servers].sum()
        queued = self._accepted_law[self._servers :]
        if self._decay:
            return at_once - queued[0] * np.expm1(-self._spare_rate * t)
        ahead = np.flatnonzero(queued)  # with j waiting ahead, the wait is Erlang of j + 1 stages
        return at_once + np.array(
            [
                gammainc(ahead + 1, self._full_rate * time) @ queued[ahead]
                for time in progress(np.minimum(t, 1e100 / self._full_rate), "times")
            ]
        )

    def _sojourn_cdf(self, t: Array) -> Array:
        if self._exponential_rates or (self._independent_service and not self.wait_probability):
            return super()._sojourn_cdf(t)
        rate, queued = self._service_rate, self._accepted_law[self._servers :]
        # Each completion after the wait is the customer's own with the chance 1/m.
        ahead, others = np.flatnonzero(queued), 1 - 1 / self._servers
        stages = ahead + 1

        def gone(completions: float) -> float:
            still_served = discounted_poisson_tail(stages, completions, others)
            return (gammainc(stages + 1, completions) - still_served) @ queued[ahead]

        means = self._full_rate * np.minimum(t, 1e100 / self._full_rate)
        at_once = self._accepted_law[: self._servers].sum()
        return np.array([gone(x) for x in progress(means, "times")]) - at_once * np.expm1(-rate * t)

    @property
    def _started_share(self) -> float:
        return float(self._arrival_law[:-1].sum()) if self.loss_probability else 1.0


class InfiniteServerSolution(QueueSolution):
    """The measures of M|G|∞: nobody waits, and the number in system is Poisson with mean λb.

    The attributes are those of `QueueSolution`.

    Parameters
    ----------
    arrival_rate : float
        The rate λ of the Poisson arrivals.
    service : Distribution
        The law of the service. Only its mean b matters, except for the law of the sojourn.
    """

    method = "the Poisson law of infinitely many servers"

    def __init__(self, arrival_rate: float, service: Distribution) -> None:
        self._independent_service = service
        self.mean_in_system = self.variance_in_system = arrival_rate * service.mean
        self.mean_in_queue = self.mean_wait = self.utilization = 0.0
        self.wait_probability = self.loss_probability = 0.0
        self.mean_sojourn = service.mean
        self.throughput = arrival_rate

    def _pmf(self, k: Array) -> Array:
        return poisson_pmf(k, self.mean_in_system)

    _arrival_pmf = _departure_pmf = _pmf

    def _wait_cdf(self, t: Array) -> Array:
        return np.ones(len(t))
