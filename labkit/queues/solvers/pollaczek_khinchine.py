"""M|G|1, with single or group arrivals: the Pollaczek–Khinchine formulas."""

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

MAX_COUNT = 50_000


def look_up(first_terms: Callable[[int], Array], k: Array, bulk: float) -> Array:
    """Read a law from its first terms, which stay 0 once they have vanished beyond `bulk`."""
    needed = int(k.max()) + 1
    for size in (4_000, 16_000, MAX_COUNT + 1):
        law = first_terms(min(size, needed))
        if needed <= size or (size > bulk and law.sum() > 1 - 1e-9 and law[-99:].max() < 1e-290):
            return entries(law, k)
    raise ModelError(f"k is {k.max():,.0f}, past the limit of {MAX_COUNT:,} for this law.")


class SeriesSolution(QueueSolution):
    """A solution whose laws of counts are power series, expanded as far as they are asked for."""

    _groups: Groups

    @abstractmethod
    def _time_law(self, size: int) -> Array: ...

    @abstractmethod
    def _departure_law(self, size: int) -> Array: ...

    def _pmf(self, k: Array) -> Array:
        return look_up(self._time_law, k, self._groups.largest)

    def _departure_pmf(self, k: Array) -> Array:
        return look_up(self._departure_law, k, self._groups.largest)

    _arrival_pmf = _departure_pmf


class PollaczekKhinchineSolution(SeriesSolution):
    """Means in closed form; laws, when asked for, from recursions that never subtract."""

    method = "the Pollaczek–Khinchine formula"

    def __init__(self, group_rate: float, service: Distribution, batch: Batch | None) -> None:
        self._rate, self._service, self._groups = group_rate, service, Groups(batch)
        groups, mean = self._groups, service.mean
        self.throughput = group_rate * groups.mean
        self.utilization = load = self.throughput * mean
        self.loss_probability = 0.0
        unit = service.with_mean(1.0) if mean else service
        second, third, spare = unit.moment(2), unit.moment(3), 1 - load

        self.mean_wait = mean * (load * second / 2 + groups.place_mean) / spare
        self.mean_sojourn = self.mean_wait + mean
        self.mean_in_queue = self.throughput * self.mean_wait
        self.mean_in_system = self.mean_in_queue + load
        # Factorial moments of the number of customers who arrive during one service.
        place, place_square = groups.place_mean, groups.place_variance + groups.place_mean**2
        pairs = load**2 * second + 2 * load * place
        triples = load**3 * third + 6 * load**2 * second * place + 3 * load * (place_square - place)
        queue = pairs / (2 * spare)
        self.variance_in_system = load * spare + pairs + queue + queue**2 + triples / (3 * spare)

        # A customer does not wait if the server is free and those ahead need no time.
        instant = float(service.cdf(0))
        self._clear_ahead = float(groups.place_pgf(1 - instant)) if instant < 1 else 1.0
        self.wait_probability = load + spare * (1 - self._clear_ahead)

    def arrivals_in_service(self, size: int) -> Array:
        """Return f₀ … f_{size−1}, the chances of so many arriving customers during one service."""
        size = self._checked(size)
        return self._groups.compound(self._service.poisson_counts(self._rate, size))

    def ratios_to_empty(self, size: int) -> Array:
        """Return α₀ … α_{size−1}, where α_l = π_l/π₀ in the law that departures leave."""
        law = self._departure_law(self._checked(size))
        return law / law[0]

    def pgf(self, z: ArrayLike) -> Any:
        """Return R(z), the generating function of `pmf`, for |z| ≤ 1."""
        where = np.asarray(z) if np.iscomplexobj(z) else arguments.points("z", z)
        arguments.require_each("z", where, np.abs(where) <= 1 + 1e-12, "at most 1 in size")
        short = np.where(where == 1, 1, 1 - where).ravel()
        rate = self.throughput * short * self._groups.place_pgf(short)  # λ(1 − θ(z))
        missed = lst_complement(self._service, np.where(rate.real < 0, rate - rate.real, rate))
        value = (1 - self.utilization) * (1 - missed) / (1 - missed / short)
        result = np.where(where == 1, 1, value.reshape(where.shape))
        return result if result.ndim else result.item()

    def wait_lst(self, s: ArrayLike) -> Any:
        """Return the Laplace–Stieltjes transform of the wait, for Re s ≥ 0."""
        return at_transform(self._wait_lst, s)

    @staticmethod
    def _checked(size: int) -> int:
        if arguments.whole("size", size, least=1) > MAX_COUNT:
            raise ModelError(f"size is {size:,}, past the limit of {MAX_COUNT:,}.")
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
        staying[0] = self._clear_ahead
        others = np.append(max(time_law[0] - free, 0), time_law[1:])
        return product(others, places) + free * staying

    def _wait_lst(self, s: Array) -> Array:
        if not self.utilization:
            return np.ones_like(s)
        missed = lst_complement(self._service, s)
        ahead = self._groups.place_pgf(missed)
        return (1 - self.utilization) * ahead / (1 - self.throughput * ahead * missed / s)

    def _delay_lst(self, s: Array) -> Array:
        """Return the transform of the wait of those who wait."""
        missed = lst_complement(self._service, s)
        ahead, clear = self._groups.place_pgf(missed), self._clear_ahead
        residual = self.throughput * ahead * missed / s
        delayed = (1 - self.utilization) * (ahead - clear + clear * residual) / (1 - residual)
        return delayed / self.wait_probability

    def _wait_cdf(self, t: Array) -> Array:
        cdf = np.full(len(t), 1 - self.wait_probability)
        if self.utilization:
            later = t > 1e-100 * self._service.mean
            times = np.minimum(t[later], 1e16 * self.mean_sojourn)
            rough = self._rough_spots(t.max())
            done = invert(self._delay_lst, times, self._service, *rough, "wait_cdf")
            cdf[later] = 1 - self.wait_probability * (1 - done)
        return cdf

    def _rough_spots(self, horizon: float) -> tuple[Marks, Marks]:
        """Return the jumps and kinks of `_delay_lst`: its terms in 1 and 1/s."""
        size = 2 if self._groups.mean == 1 else min(int(30 * self._groups.square), 4_000)
        places, spare = self._groups.places(size), 1 - self.utilization
        steps = spare * places / self.wait_probability
        ramps = self._rate * (steps - np.convolve(steps, self._groups.pmf(size))[:size])
        own = self._service._kinks
        jumps, kinks = [], [Marks(own.places, steps[1] * own.sizes)]
        for n, sums in sums_of(self._service._jumps, horizon):
            jumps.append(Marks(sums.places, steps[n] * sums.sizes))
            kinks.append(Marks(sums.places, ramps[n] * sums.sizes))
            if n == size - 1 or np.abs(ramps[n + 1 :]).max() < 1e-12 * self._rate:
                break
        return merged(jumps), merged(kinks)
