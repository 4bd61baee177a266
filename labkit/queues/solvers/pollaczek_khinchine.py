"""M|G|1, with single or group arrivals: the Pollaczek–Khinchine formulas (practicum §2.2, §2.3).

The numbers that departures leave form a Markov chain, whose generating function is known in closed
form. The means follow from the first three moments of the service. The probabilities come from a
recursion that never subtracts, because the textbook's recursion loses the digits of the far tail.
The law of the wait comes from inverting its transform numerically.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.distributions.batches import Batch
from labkit.distributions.counts import Groups, product, renewal
from labkit.errors import ModelError
from labkit.numerics.inversion import at_transform
from labkit.numerics.marks import Marks, merged, sums_of
from labkit.queues.solvers.solution import QueueSolution, entries
from labkit.queues.solvers.transforms import invert, lst_complement

_MAX_COUNT = 50_000


def look_up(first_terms: Callable[[int], Array], k: Array, bulk: float) -> Array:
    """Read a law of counts from its power series, expanding no further than needed.

    Terms that have vanished beyond `bulk` stay 0, so a huge k need not be reached.

    Parameters
    ----------
    first_terms : callable
        Given a size, it returns the probabilities of 0 … size − 1.
    k : numpy.ndarray
        Whole numbers from 0.
    bulk : float
        Up to this count, the law may rise again after a run of zeros.

    Returns
    -------
    numpy.ndarray
        The probability of each k.

    Raises
    ------
    ModelError
        If some k is above 50,000 and the law has not vanished by then.
    """
    needed = int(k.max()) + 1
    for size in (4_000, 16_000, _MAX_COUNT + 1):
        law = first_terms(min(size, needed))
        if needed <= size:
            return entries(law, k)
        has_vanished = law.sum() > 1 - 1e-9 and law[-99:].max() < 1e-290
        if has_vanished and size > bulk:
            return entries(law, k)
    raise ModelError(f"k is {k.max():,.0f}, past the limit of {_MAX_COUNT:,} for this law.")


class SeriesSolution(QueueSolution):
    """A solution whose laws of counts are power series, expanded as far as they are asked for."""

    _groups: Groups

    @abstractmethod
    def _time_law(self, size: int) -> Array:
        """Return `pmf` at 0 … size − 1."""

    @abstractmethod
    def _departure_law(self, size: int) -> Array:
        """Return `departure_pmf` at 0 … size − 1."""

    def _pmf(self, k: Array) -> Array:
        return look_up(self._time_law, k, self._groups.largest)

    def _departure_pmf(self, k: Array) -> Array:
        return look_up(self._departure_law, k, self._groups.largest)

    _arrival_pmf = _departure_pmf


class PollaczekKhinchineSolution(SeriesSolution):
    """The measures of M|G|1: those of `QueueSolution`, and the steps of the method.

    With single arrivals, the mean wait is λb₂/(2(1 − ρ)), where b₂ is the second moment of the
    service. The means are found at once, and the laws when they are asked for.

    Parameters
    ----------
    group_rate : float
        The rate λ of the Poisson arrivals of groups. The load must be below 1.
    service : Distribution
        The law of one customer's service time.
    batch : Batch or None
        The law of a group's size; None for single arrivals.
    """

    method = "the Pollaczek–Khinchine formula"
    _cdf_rounding = 1e-10

    def __init__(self, group_rate: float, service: Distribution, batch: Batch | None) -> None:
        self._rate, self._service, self._groups = group_rate, service, Groups(batch)
        self._independent_service = service
        groups, mean = self._groups, service.mean
        self.throughput = group_rate * groups.mean
        self.utilization = load = self.throughput * mean
        self.loss_probability = 0.0
        unit = service.with_mean(1.0) if mean else service
        second, third = unit.moment(2), unit.moment(3)  # in units of the mean service
        idle_share = 1 - load

        self.mean_wait = mean * (load * second / 2 + groups.place_mean) / idle_share
        self.mean_sojourn = self.mean_wait + mean
        self.mean_in_queue = self.throughput * self.mean_wait
        self.mean_in_system = self.mean_in_queue + load
        # Factorial moments of the number of customers who arrive during one service.
        place, place_square = groups.place_mean, groups.place_variance + groups.place_mean**2
        pairs = load**2 * second + 2 * load * place
        mixed = 6 * load**2 * second * place if place else 0.0  # `second` may be infinite
        triples = load**3 * third + mixed + 3 * load * (place_square - place)
        queue = pairs / (2 * idle_share)
        self.variance_in_system = (
            load * idle_share + pairs + queue + queue**2 + triples / (3 * idle_share)
        )

        # A customer does not wait if the server is free and those ahead need no time.
        instant = float(service.cdf(0))
        self._no_work_ahead = float(groups.place_pgf(1 - instant)) if instant < 1 else 1.0
        self.wait_probability = load + idle_share * (1 - self._no_work_ahead)

    def arrivals_in_service(self, size: int) -> Array:
        """Return the law of the number of customers who arrive during one service.

        Parameters
        ----------
        size : int
            The number of terms, from 1 to 50,000.

        Returns
        -------
        numpy.ndarray
            The chances f₀ … f_{size−1}.
        """
        size = self._checked(size)
        return self._groups.compound(self._service.poisson_counts(self._rate, size))

    def ratios_to_empty(self, size: int) -> Array:
        """Return the probabilities that departures leave, relative to that of an empty system.

        Parameters
        ----------
        size : int
            The number of terms, from 1 to 50,000.

        Returns
        -------
        numpy.ndarray
            α₀ … α_{size−1}, where α_l = π_l/π₀ and π is `departure_pmf`.
        """
        law = self._departure_law(self._checked(size))
        return law / law[0]

    def pgf(self, z: ArrayLike) -> Any:
        """Return the generating function of the number in system.

        With single arrivals, R(z) = (1 − ρ)(1 − z)F(z)/(F(z) − z), where F(z) = B*(λ − λz).

        Parameters
        ----------
        z : complex or array_like
            Points with |z| ≤ 1.

        Returns
        -------
        float, complex or numpy.ndarray
            R(z), the sum of `pmf(k)` · zᵏ over all k.
        """
        where = np.asarray(z) if np.iscomplexobj(z) else arguments.points("z", z)
        arguments.require_each("z", where, np.abs(where) <= 1 + 1e-12, "at most 1 in size")
        one_less_z = np.where(where == 1, 1, 1 - where).ravel()
        rate = self.throughput * one_less_z * self._groups.place_pgf(one_less_z)  # λ(1 − θ(z))
        rate = np.where(rate.real < 0, rate - rate.real, rate)  # Re is below 0 only by rounding
        complement = lst_complement(self._service, rate)
        value = (1 - self.utilization) * (1 - complement) / (1 - complement / one_less_z)
        result = np.where(where == 1, 1, value.reshape(where.shape))
        return result if result.ndim else result.item()

    def wait_lst(self, s: ArrayLike) -> Any:
        """Return the Laplace–Stieltjes transform of the wait.

        With single arrivals it is (1 − ρ)s/(s − λ + λB*(s)), where B* is that of a service.

        Parameters
        ----------
        s : complex or array_like
            Points with Re s ≥ 0.

        Returns
        -------
        float, complex or numpy.ndarray
            The mean of exp(−s · wait).
        """
        return at_transform(self._wait_lst, s)

    @staticmethod
    def _checked(size: int) -> int:
        if arguments.whole("size", size, least=1) > _MAX_COUNT:
            raise ModelError(f"size is {size:,}, past the limit of {_MAX_COUNT:,}.")
        return int(size)

    def _time_law(self, size: int) -> Array:
        """Expand (1 − ρ)F(z)/(1 − F̄(z)), where F̄ generates the tails of f."""
        groups, service = self._groups, self._service
        counts = groups.compound(service.poisson_counts(self._rate, size))
        more = groups.compound(service.poisson_tails(self._rate, size))
        tails = product(more, groups.mean * groups.places(size))
        return renewal((1 - self.utilization) * counts, tails, counts[0])

    def _departure_law(self, size: int) -> Array:
        return self._found_law(self._time_law(size), 1 - self.utilization)

    def _found_law(self, time_law: Array, free: float) -> Array:
        """Return the law that customers find and leave, if this share of groups is served at once.

        A member of a group also finds those ahead of it, unless they came and went in no time.
        """
        size, instant = len(time_law), float(self._service.cdf(0))
        places = self._groups.places(size)
        if not instant:
            return product(time_law, places)
        extra = 0 if instant == 1 else int(-40 / math.log(instant))
        backwards = self._groups.places(size + extra)[::-1]
        staying = (1 - instant) * renewal(backwards, np.array([0, instant]))[::-1][:size]
        staying[0] = self._no_work_ahead
        others = np.append(max(time_law[0] - free, 0), time_law[1:])
        return product(others, places) + free * staying

    def _wait_lst(self, s: Array) -> Array:
        if not self.utilization:
            return np.ones_like(s)
        complement = lst_complement(self._service, s)
        ahead = self._groups.place_pgf(complement)
        return (1 - self.utilization) * ahead / (1 - self.throughput * ahead * complement / s)

    def _delay_lst(self, s: Array) -> Array:
        """Return the transform of the wait of those who wait."""
        complement = lst_complement(self._service, s)
        ahead, no_work = self._groups.place_pgf(complement), self._no_work_ahead
        residual = self.throughput * ahead * complement / s
        delayed = (1 - self.utilization) * (ahead - no_work + no_work * residual) / (1 - residual)
        return delayed / self.wait_probability

    def _wait_cdf(self, t: Array) -> Array:
        cdf = np.full(len(t), 1 - self.wait_probability)
        if self.utilization:
            later = t > 1e-100 * self._service.mean
            times = np.minimum(t[later], 1e16 * self.mean_sojourn)
            jumps, kinks = self._jumps_and_kinks(t.max())
            done = invert(self._delay_lst, times, self._service, jumps, kinks, "wait_cdf")
            cdf[later] = 1 - self.wait_probability * (1 - done)
        return cdf

    def _sojourn_cdf(self, t: Array) -> Array:
        service = self._service

        def delayed_lst(s: Array) -> Array:
            return self._delay_lst(s) * (1 - lst_complement(service, s))

        cdf = (1 - self.wait_probability) * service.cdf(t)
        if self.utilization:
            later = t > 1e-100 * service.mean
            times = np.minimum(t[later], 1e16 * self.mean_sojourn)
            jumps, kinks = self._jumps_and_kinks(t.max(), with_service=True)
            done = invert(delayed_lst, times, service, jumps, kinks, "sojourn_cdf")
            cdf[later] += self.wait_probability * done
        return cdf

    def _jumps_and_kinks(self, horizon: float, with_service: bool = False) -> tuple[Marks, Marks]:
        """Return the jumps and kinks of `_delay_lst`: its terms in 1 and 1/s.

        The terms steps[n] and ramps[n] come after n services, or n + 1 with the customer's own.
        """
        size = 2 if self._groups.mean == 1 else min(int(30 * self._groups.square), 4_000)
        places, idle_share = self._groups.places(size), 1 - self.utilization
        steps = idle_share * places / self.wait_probability
        ramps = self._rate * (steps - np.convolve(steps, self._groups.pmf(size))[:size])
        if with_service:
            steps[0] -= idle_share * self._no_work_ahead / self.wait_probability  # not delayed
            steps, ramps, size = np.append(0, steps), np.append(0, ramps), size + 1
        own = self._service._kinks
        jumps, kinks = [], [Marks(own.places, steps[1] * own.sizes)]
        for n, sums in sums_of(self._service._jumps, horizon):
            jumps.append(Marks(sums.places, steps[n] * sums.sizes))
            kinks.append(Marks(sums.places, ramps[n] * sums.sizes))
            if n == size - 1 or np.abs(ramps[n + 1 :]).max() < 1e-12 * self._rate:
                break
        return merged(jumps), merged(kinks)
