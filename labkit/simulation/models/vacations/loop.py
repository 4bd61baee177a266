"""The event loop of one server who takes rests, played a whole cycle at a time."""

from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions.batches import batch_law
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.clock import NO_INSTANT, between, later
from labkit.simulation.models.vacations.parameters import VacationParameters

MAX_CYCLE = 5_000_000  # customers
_STEP = 8_192
_SURE = 1e18  # a Poisson count with a larger mean equals it to nine digits, and cannot be drawn
_GAP, _SERVICE, _RESTING, _SLOW, _LAST_FAST = range(5)  # what is drawn for each customer


class Cycles(NamedTuple):
    """The finished cycles of one step of a run.

    Attributes
    ----------
    services, waits : array
        The two times of each customer.
    spans, moves : array
        The time before each event, and its change to the number present.
    firsts : array
        The first customer of each cycle, and then the number of customers.
    rests, fast_cycles : array
        How many of these each cycle has.
    """

    services: Array
    waits: Array
    spans: Array
    moves: Array
    firsts: Array
    rests: Array
    fast_cycles: Array


@compiled
def _arrival(gaps: Array, first: int, number: int) -> complex:
    """Return when a cycle's customer of this number comes, if its first comes at 0."""
    instant = 0j
    for i in range(first + 1, first + number):
        instant = later(instant, gaps[i])
    return instant


@compiled
def advance(customers: Array, slow_threshold: int, fast_threshold: int) -> tuple[Array, ...]:
    """Play up to the last sure end of a cycle.

    Each cycle has a clock that starts at its first arrival. Its rest is drawn in the row of its
    first customer, whose gap is cut down to the time for which the system stood empty.

    Parameters
    ----------
    customers : array
        A row of random values for each customer.
    slow_threshold, fast_threshold : int
        The numbers present that end a rest after the slow cycle, and after a fast one.

    Returns
    -------
    tuple of arrays
        `waits`, `spans`, `moves` and `firsts` as in `Cycles`; then each cycle's time from the end
        of the slow cycle to the fast threshold, or −1 if there was no fast cycle.
    """
    gaps, count = customers[:, _GAP], len(customers)
    waits, fast_times = np.empty(count), np.empty(count)
    firsts = np.zeros(count + 1, np.int64)
    arrivals, ends = np.empty(count + 1, np.complex128), np.empty(count, np.complex128)
    spans, moves = np.empty(2 * count), np.empty(2 * count, np.int64)
    cycles, i = 0, 0
    while i + fast_threshold <= count:
        first = i
        clock = arrivals[i] = 0j
        fast_times[cycles] = -1.0
        if customers[i, _RESTING]:
            clock = later(complex(-gaps[i]), customers[i, _SLOW])
            if between(clock, _arrival(gaps, i, slow_threshold)) > 0:
                enough = _arrival(gaps, i, fast_threshold)
                fast_times[cycles] = between(clock, enough)
                clock = later(enough, customers[i, _LAST_FAST])
        while i < count and between(arrivals[i], clock) >= 0:
            waits[i] = between(arrivals[i], clock)
            clock = ends[i] = later(clock, customers[i, _SERVICE])
            i += 1
            arrivals[i] = later(arrivals[i - 1], gaps[i]) if i < count else NO_INSTANT
        if i == count:
            break
        # Merge the arrivals and departures of the cycle in order of time.
        now = complex(-gaps[first])
        arriving = leaving = first
        for event in range(2 * first, 2 * i):
            arrives = arriving == leaving or between(arrivals[arriving], ends[leaving]) > 0
            until = arrivals[arriving] if arrives else ends[leaving]
            spans[event] = between(now, until)
            moves[event] = 1 if arrives else -1
            now = until
            arriving += arrives
            leaving += not arrives
        gaps[i] = between(clock, arrivals[i])
        cycles += 1
        firsts[cycles] = i
    done = firsts[cycles]
    return (
        waits[:done],
        spans[: 2 * done],
        moves[: 2 * done],
        firsts[: cycles + 1],
        fast_times[:cycles],
    )


class VacationState:
    """A server who takes rests, between the steps of a run.

    Parameters
    ----------
    parameters : VacationParameters
        The laws and the thresholds.
    seed : int
        Fixes all the random times.
    """

    def __init__(self, parameters: VacationParameters, seed: int) -> None:
        self._parameters = parameters
        *self._streams, self._fast_rng = np.random.default_rng(seed).spawn(5)
        self._pending = np.empty((0, 5))  # the customers of the cycle under way

    def _draw(self, size: int) -> Array:
        gap_rng, service_rng, size_rng, rest_rng = self._streams
        parameters, batch = self._parameters, batch_law(self._parameters.batch)
        groups = max(int(size / batch.mean), 1) if batch else size
        gaps = gap_rng.exponential(1 / parameters.arrival_rate, groups)
        if batch:
            sizes = batch.sample(groups, size_rng)
            leading, gaps = gaps, np.zeros(sizes.sum())
            gaps[np.cumsum(sizes) - sizes] = leading
        size = len(gaps)
        rests = rest_rng.random(size) < parameters.vacation_probability
        slow = parameters.slow_cycle.sample(size, rest_rng)
        last_fast = rest_rng.exponential(parameters.fast_cycle_mean, size)
        services = parameters.service.sample(size, service_rng)
        return np.column_stack([gaps, services, rests, slow, last_fast])

    def advance(self, most: int | None) -> tuple[Cycles, int]:
        """Draw more customers, and play the cycles that they complete.

        Parameters
        ----------
        most : int or None
            A limit on the number of new customers.

        Returns
        -------
        tuple
            The finished `Cycles`, and the number of new customers.

        Raises
        ------
        ModelError
            If one cycle has grown past `MAX_CYCLE` customers.
        """
        parameters = self._parameters
        if len(self._pending) > MAX_CYCLE:
            raise ModelError(
                f"A cycle has passed {MAX_CYCLE:,} customers: lower the load or the rests."
            )
        drawn = self._draw(max(_STEP, len(self._pending)))[:most]
        customers = np.concatenate([self._pending, drawn])
        waits, spans, moves, firsts, fast_times = advance(
            customers, parameters.slow_threshold, parameters.fast_threshold
        )
        served, self._pending = customers[: len(waits)], customers[len(waits) :]
        # Fast cycles end as a Poisson stream; the last one runs past the threshold.
        mean = np.maximum(fast_times, 0) / parameters.fast_cycle_mean
        ended = np.where(mean < _SURE, self._fast_rng.poisson(np.minimum(mean, _SURE)), mean)
        fast_cycles = ended + (fast_times >= 0)
        rests = served[firsts[:-1], _RESTING]
        cycles = Cycles(served[:, _SERVICE], waits, spans, moves, firsts, rests, fast_cycles)
        return cycles, len(drawn)
