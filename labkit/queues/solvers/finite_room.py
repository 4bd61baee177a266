"""M|G|1|n and GI|M|1|n: one server and a finite room, by an embedded chain.

In M|G|1|n the numbers that departures leave form a Markov chain. In GI|M|1|n the free places that
arrivals find form the same chain: a service frees a place, and an arrival takes one. We balance the
flows across each cut of that chain, and count the lost customers directly. The textbook's
1 − 1/(π₀ + ρ) subtracts, and so cannot give a loss below 10⁻¹⁶.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError
from labkit.numerics.inversion import report_error
from labkit.numerics.marks import NO_MARKS, Marks, merged, sums_of
from labkit.numerics.poisson import poisson_pmf
from labkit.progress import progress
from labkit.queues.solvers.sojourn import longest
from labkit.queues.solvers.solution import QueueSolution, entries
from labkit.queues.solvers.transforms import invert, lst_complement

_MAX_PLACES = 20_000


def _far_excess(law: Distribution, rate: float, level: int) -> float:
    """Return the mean number of Poisson events in a time, after the first `level` of them."""
    far = 2 * level + 64
    near = law.poisson_tails(rate, far)[level:]
    if near[-1] <= 1e-20 * near[0]:
        return float(near.sum())
    # A long tail goes on. The events after number `far` fall in the time that is left then, and
    # we average that time by the trapezoid rule, in the logarithm of the moment of that event.
    moments = far * np.exp(np.linspace(-12, 12, 193) / math.sqrt(far))
    weights = poisson_pmf(far, moments)
    time_left = weights @ law._overrun(moments / rate) / weights.sum()
    return float(near.sum() + rate * max(time_left, 0))


def _embedded_chain(law: Distribution, rate: float, last: int) -> tuple[Array, float]:
    """Solve the chain that goes from i to min(max(i − 1, 0) + events, last).

    The events are those of a Poisson stream during a time with this law. Return the stationary
    law, and the mean number of events in a step that find no room.
    """
    none = law.poisson_counts(rate, 1)[0]
    tails = law.poisson_tails(rate, last)
    backwards = tails[::-1].copy()
    weights = np.append(1.0, np.zeros(last))
    for j in progress(range(last), "states"):
        # The flow up across the cut above j equals the flow down, which needs a step of no events.
        up = weights[0] * tails[j] + weights[1 : j + 1] @ backwards[last - 1 - j : last - 1]
        if up < 1e20 * none:
            weights[j + 1] = up / none
        else:  # shrink the others instead, since `none` may have underflowed
            weights *= none / up
            weights[j + 1] = 1.0
    chances = weights / weights.sum()
    chances[chances < 1e-305] = 0.0

    mean_events = rate * law.mean
    beyond = mean_events - tails.sum()
    if beyond < 1e-3 * mean_events:  # the subtraction has lost digits
        beyond = _far_excess(law, rate, last)
    excess = np.cumsum(np.append(beyond, backwards))  # over last, last − 1, … 0 events
    return chances, float(chances[0] * excess[0] + chances[1:] @ excess[:-1])


class _FiniteRoomSolution(QueueSolution):
    """The measures that follow from the laws at any time and at arrivals."""

    def __init__(
        self, arrival_rate: float, mean_service: float, time_law: Array, arrival_law: Array
    ) -> None:
        self._time_law, self._arrival_law = time_law, arrival_law
        accepted_share = float(arrival_law[:-1].sum())
        self._accepted_law = arrival_law[:-1] / accepted_share
        k = np.arange(len(time_law))
        self.mean_in_system = float(time_law @ k)
        self.variance_in_system = float(time_law @ (k - self.mean_in_system) ** 2)
        self.mean_in_queue = float(time_law[1:] @ k[:-1])
        self.throughput = arrival_rate * accepted_share
        self.utilization = min(self.throughput * mean_service, 1.0)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + mean_service
        self.wait_probability = min(float(arrival_law[1:-1].sum()), 1.0)
        self.loss_probability = float(arrival_law[-1])

    @staticmethod
    def _require_size(waiting_places: int) -> None:
        if waiting_places > _MAX_PLACES:
            raise ModelError(
                f"waiting_places={waiting_places:,} is past the limit of {_MAX_PLACES:,} for this "
                "law. Use math.inf for a room that never fills."
            )

    def _pmf(self, k: Array) -> Array:
        return entries(self._time_law, k)

    def _arrival_pmf(self, k: Array) -> Array:
        return entries(self._arrival_law, k)

    def _departure_pmf(self, k: Array) -> Array:
        # A level is crossed as often downwards as upwards.
        return entries(self._accepted_law, k)


class FiniteGIM1Solution(_FiniteRoomSolution):
    """The measures of GI|M|1|n, at any load. The attributes are those of `QueueSolution`.

    Parameters
    ----------
    arrivals : Distribution
        The law of the time between arrivals.
    service_rate : float
        The rate μ of the server.
    waiting_places : int
        The number n, up to 20,000.

    Raises
    ------
    ModelError
        If there are too many waiting places.
    """

    method = "the finite chain embedded at arrivals"

    def __init__(self, arrivals: Distribution, service_rate: float, waiting_places: int) -> None:
        self._require_size(waiting_places)
        self._service_rate = service_rate
        free_places, unused_services = _embedded_chain(arrivals, service_rate, waiting_places + 1)
        found = free_places[::-1]
        # Arrivals that find k − 1 balance departures from k. Services go unused in idle time.
        weights = np.append(unused_services, found[:-1])
        super().__init__(1 / arrivals.mean, 1 / service_rate, weights / weights.sum(), found)

    def _wait_cdf(self, t: Array) -> Array:
        return self._accepted_law[0] + self._services_end(self._accepted_law[1:], t)

    def _sojourn_cdf(self, t: Array) -> Array:
        return self._services_end(self._accepted_law, t)

    def _services_end(self, chances: Array, t: Array) -> Array:
        """Mix the Erlang laws of 1, 2, … services with these chances."""
        stages = np.arange(1, len(chances) + 1)
        times = progress(t, "times")
        return np.array([chances @ gammainc(stages, self._service_rate * x) for x in times])


class FiniteMG1Solution(_FiniteRoomSolution):
    """The measures of M|G|1|n, at any load. The attributes are those of `QueueSolution`.

    The laws of the wait and of the sojourn come from inverting their transforms numerically.
    Constant service has a closed form.

    Parameters
    ----------
    arrival_rate : float
        The rate λ of the Poisson arrivals.
    service : Distribution
        The law of the service time.
    waiting_places : int
        The number n, up to 20,000.

    Raises
    ------
    ModelError
        If there are too many waiting places.
    """

    method = "the finite chain embedded at departures"
    _cdf_rounding = 1e-10

    def __init__(self, arrival_rate: float, service: Distribution, waiting_places: int) -> None:
        self._require_size(waiting_places)
        self._rate, self._service = arrival_rate, service
        self._independent_service = service
        left, lost_per_service = _embedded_chain(service, arrival_rate, waiting_places)
        # For each customer who is served, so many more arrive to a full room.
        law = np.append(left, lost_per_service) / (1 + lost_per_service)
        super().__init__(arrival_rate, service.mean, law, law)
        # The laws of times leave out the states that are too rare to matter.
        self._left = left[: np.flatnonzero(left > 1e-18)[-1] + 1]

    @property
    def _longest_wait(self) -> float:
        places = len(self._accepted_law) - 1
        return places * longest(self._service) if places else 0.0

    def _wait_cdf(self, t: Array) -> Array:
        return self._left[0] + self._after_wait(t, 0, "wait_cdf")

    def _sojourn_cdf(self, t: Array) -> Array:
        return self._left[0] * self._service.cdf(t) + self._after_wait(t, 1, "sojourn_cdf")

    def _after_wait(self, t: Array, services: int, what: str) -> Array:
        """Return the chance that a customer waits, and by t has had so many services after that."""
        waiting_share, done = self._left[1:].sum(), np.zeros(len(t))
        if not waiting_share:
            return done
        if self._service.variance == 0:
            lengths = t / self._service.mean - services
            return np.array([self._constant_services(x) for x in progress(lengths, "times")])

        def lst(s: Array) -> Array:
            service_lst = 1 - lst_complement(self._service, s)
            return self._delay_lst(s, service_lst) * service_lst**services / waiting_share

        later = t > 1e-100 * self._service.mean
        times = np.minimum(t[later], 1e16 * self.mean_sojourn)
        places, sizes = self._kinks(services, t.max(), what)
        kinks = Marks(places, sizes / waiting_share)
        done[later] = invert(lst, times, self._service, NO_MARKS, kinks, what)
        return waiting_share * done

    def _constant_services(self, length: float) -> float:
        """Return the chance of a wait above 0 and of at most `length` constant services."""
        if not 0 < length < len(self._left) - 1:
            return float(self._left[1:].sum()) if length > 0 else 0.0
        # Who finds fewer than k is in time. Who finds k is late if the service began too recently.
        k = math.ceil(length)
        early_arrivals = self._rate * self._service.mean * (k - length)
        late = self._starts[1 : k + 1] @ gammainc(np.arange(k, 0, -1), early_arrivals)
        return max(float(self._left[1 : k + 1].sum() - late), 0.0)

    @cached_property
    def _starts(self) -> Array:
        """The chances that a service starts with 0, 1, … n customers present."""
        return np.concatenate([[0], self._left[:2].sum(keepdims=True), self._left[2:]])

    @cached_property
    def _ends(self) -> Array:
        """The chances that a service would leave 0, 1, … behind, if nobody were lost during it."""
        size = 7 * len(self._left)
        return np.convolve(self._starts[1:], self._service.poisson_counts(self._rate, size))[:size]

    def _delay_lst(self, s: Array, service_lst: Array) -> Array:
        """Return E[exp(−s · wait); wait > 0].

        Let R_k be the transform of the rest of the service in progress, for those who find k. Their
        wait is that rest and k − 1 services. With z = 1 − s/λ and the service's transform B,
        z·R_k = R_{k−1} + starts[k]·B − ends[k − 1]. We run this recursion in the direction in which
        rounding errors do not grow: downwards for small z, and upwards for the others.
        """
        places, z = len(self._left) - 1, 1 - s / self._rate
        is_small = np.abs(z) < 0.01 ** (1 / places)
        result = np.empty_like(z)
        if is_small.any():
            result[is_small] = self._sum_downwards(z[is_small], service_lst[is_small])
        if not is_small.all():
            result[~is_small] = self._sum_upwards(z[~is_small], service_lst[~is_small])
        return result

    def _sum_upwards(self, z: Array, service_lst: Array) -> Array:
        total, rest, ahead = np.zeros_like(z), np.zeros_like(z), np.ones_like(z)
        for k in progress(range(1, len(self._left)), "states"):
            rest = (rest + self._starts[k] * service_lst - self._left[k - 1]) / z
            total += rest * ahead
            ahead *= service_lst
        return total

    def _sum_downwards(self, z: Array, service_lst: Array) -> Array:
        places = len(self._left) - 1
        total, rest = np.zeros_like(z), np.polynomial.polynomial.polyval(z, self._ends[places:])
        for k in progress(range(places, 0, -1), "states"):
            total = rest + total * service_lst
            rest = z * rest - self._starts[k] * service_lst + self._left[k - 1]
        return total

    def _kinks(self, services: int, horizon: float, what: str) -> Marks:
        """Return the kinks of `_after_wait`. For large s, `_delay_lst` is λ(π₀ − π₀B − πₙBⁿ)/s."""
        places = len(self._left) - 1
        slopes = np.zeros(places + 2)  # by the power of B
        slopes[services : services + 2] = self._left[0], -self._left[0]
        slopes[services + places] -= self._left[-1]
        kinks, sums = [], NO_MARKS
        for n, sums in sums_of(self._service._jumps, horizon):
            if slopes[n]:
                kinks.append(Marks(sums.places, self._rate * slopes[n] * sums.sizes))
            if n == places + services:
                return merged(kinks)
        if len(sums.places) > 1:
            # The sums of n services are too many to list. If they lie on a lattice, the inversion
            # smooths away a ripple at each, whose height we estimate from the normal law.
            step = np.diff(sums.places).min()
            spread = math.sqrt(2 * math.pi * places * self._service.variance)
            chance = self._left[-1] * step / spread
            report_error(chance * min(self._rate * step / 8, 0.5), what)
        return merged(kinks)
