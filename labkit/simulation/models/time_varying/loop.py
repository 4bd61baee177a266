"""The event loops of independent replications under a schedule.

They run on two clocks. The arrival clock is the integral of the arrival rate, and the work clock
is that of the service rate. On them, customers arrive and servers work at rate 1. So a varying
rate costs nothing per event: an arrival only has to be carried from one clock to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.heap import push, replace_least
from labkit.simulation.models.time_varying.parameters import MAX_VALUES, TimeVaryingParameters
from labkit.simulation.models.time_varying.schedule import Schedule, work_to_clear

MAX_ARRIVALS = 10_000_000  # expected in one replication
_STEP = 500_000  # arrivals and stops between two chances to interrupt


class _Clocks(NamedTuple):
    """Both clocks at each edge of a schedule."""

    arrival: Array
    work: Array
    slope: Array  # of the work clock against the arrival clock, in each piece
    first_piece: Array  # of each equal share of the arrival clock, which saves a search


class _Stops(NamedTuple):
    """The edges at which a count is wanted or the number of servers changes."""

    edges: Array
    servers: Array  # up to each stop
    columns: Array  # where each stop's count goes, or −1


class _Room(NamedTuple):
    """The waiting places, and the customers who are there at time 0."""

    waiting_places: float
    start: int


class _Shifts(NamedTuple):
    """The stretches of time in which the number of servers is constant."""

    edges: Array
    work: Array  # the work clock at each edge
    servers: Array


class TimeVaryingState:
    """The replications that have been run so far.

    Parameters
    ----------
    parameters : TimeVaryingParameters
        The queue, its start and the times.
    replications : int
        How many will be run in all.

    Attributes
    ----------
    done : int
        How many have been run.
    counts : ndarray
        The number in system, with a row for each replication and a column for each distinct time.
    positions : ndarray
        The column of each of the given times.

    Raises
    ------
    ModelError
        If the work would pass `MAX_VALUES` or `MAX_ARRIVALS`.
    """

    def __init__(self, parameters: TimeVaryingParameters, replications: int) -> None:
        times = parameters.times
        if replications * len(times) > MAX_VALUES:
            raise ModelError(
                f"{replications:,} replications at {len(times):,} times are past the limit of "
                f"{MAX_VALUES:,} values. Take fewer of either."
            )
        self._parameters = parameters
        self._schedule, self._times, self.positions = parameters.tabulate()
        self._clocks, self._stops = _clocks(self._schedule), _stops(self._schedule, self._times)
        self._customers = self._clocks.arrival[-1] + parameters.start  # expected in a replication
        if not self._customers <= MAX_ARRIVALS:
            raise ModelError(
                f"A replication would see {self._customers:.3g} customers by "
                f"t = {times.max():.6g}, past the limit of {MAX_ARRIVALS:,}. Shorten the times."
            )
        self.done = 0
        self.counts = np.zeros((replications, len(self._times)), dtype=np.int64)
        self._first_free = np.zeros(self.counts.shape)  # on the work clock

    def advance(self, rng: np.random.Generator) -> Array:
        """Run the next replications, as many as take a moment.

        Parameters
        ----------
        rng : Generator
            The source of arrivals and services.

        Returns
        -------
        ndarray
            Their rows of `counts`.
        """
        parameters, clocks, stops = self._parameters, self._clocks, self._stops
        size = max(int(_STEP / (self._customers + len(stops.edges))), 1)
        rows = slice(self.done, self.done + size)
        counts = self.counts[rows]
        room = _Room(float(parameters.waiting_places), parameters.start)
        if parameters.shape.is_exponential:
            _advance_exponential(clocks, stops, room, rng, counts)
        else:
            servers = int(min(parameters.servers_at_start, _poisson_bound(self._customers)))
            works = parameters.shape.sample(_poisson_bound(self._customers * len(counts)), rng)
            results = counts, self._first_free[rows]
            _advance_general(clocks, stops, room, servers, works, rng, results)
        self.done += len(counts)
        return counts

    def service_starts(self, rng: np.random.Generator) -> Array:
        """Find when a customer who came at each time, and found all servers busy, would start.

        Parameters
        ----------
        rng : Generator
            The source of the remaining services, if they are exponential.

        Returns
        -------
        ndarray
            A time for each entry of `counts`. It means nothing where a server is free.
        """
        functions, most = self._parameters.functions, int(self.counts.max())
        if not self._parameters.shape.is_exponential:
            work_left = max(self._first_free.max() - self._clocks.work[-1], 0)
            servers = min(self._parameters.servers_at_start, most + 1)
            schedule = functions.extend(self._schedule, 1.001 * servers * work_left, most)
            return _time_of_work(schedule, self._first_free)

        schedule = functions.extend(self._schedule, work_to_clear(most), most)
        work = schedule.integral(schedule.service_rate)
        bounds = np.concatenate([[0], schedule.server_changes, [len(schedule.servers)]])
        shifts = _Shifts(schedule.edges[bounds], work[bounds], schedule.servers[bounds[:-1]])
        edges = np.searchsorted(schedule.edges, self._times)
        first_shifts = np.searchsorted(bounds, edges, "right") - 1
        starts, earliest = _draw_starts(shifts, work[edges], first_shifts, self.counts, rng)
        return np.maximum(_time_of_work(schedule, starts), earliest)


def _poisson_bound(mean: float) -> int:
    """Return a number that a Poisson count passes less than once in 10²⁰ tries."""
    return int(mean + 10 * math.sqrt(mean) + 50)


def _time_of_work(schedule: Schedule, readings: Array) -> Array:
    """Return the first times at which the work clock shows these readings."""
    work = schedule.integral(schedule.service_rate)
    # Read backwards, interpolation gives the first instant of a clock that stands still.
    return np.interp(-readings, -work[::-1], schedule.edges[::-1])


def _clocks(schedule: Schedule) -> _Clocks:
    _, arrival_rate, service_rate, _ = schedule
    arrival = schedule.integral(arrival_rate)
    slope = np.zeros(len(arrival_rate))
    np.divide(service_rate, arrival_rate, out=slope, where=np.diff(arrival) > 0)
    shares = np.linspace(0, arrival[-1], 4 * len(arrival))
    first_piece = np.maximum(np.searchsorted(arrival, shares) - 1, 0)
    return _Clocks(arrival, schedule.integral(service_rate), slope, first_piece)


def _stops(schedule: Schedule, times: Array) -> _Stops:
    wanted = np.searchsorted(schedule.edges, times)
    edges = np.union1d(wanted, schedule.server_changes)
    columns = np.where(np.isin(edges, wanted), np.searchsorted(wanted, edges), -1)
    at_start = schedule.servers[0] if len(schedule.servers) else 0.0
    return _Stops(edges, np.append(at_start, schedule.servers)[edges], columns)


@compiled
def _advance_exponential(
    clocks: _Clocks, stops: _Stops, room: _Room, rng: np.random.Generator, counts: Array
) -> None:
    """Fill each row of `counts`. A service ends when the busy servers have done `work_left`."""
    arrival_clock, work_clock, slope, first_piece = clocks
    scale = (len(first_piece) - 1) / arrival_clock[-1] if arrival_clock[-1] > 1e-300 else 0.0
    for row in range(len(counts)):
        in_system, now = float(room.start), 0.0
        arrival, work_left = rng.standard_exponential(), rng.standard_exponential()
        for stop in range(len(stops.edges)):
            edge, servers = stops.edges[stop], stops.servers[stop]
            arrives = True
            while arrives:
                arrives = arrival < arrival_clock[edge]
                until = work_clock[edge]
                if arrives:
                    piece = first_piece[int(arrival * scale)]
                    while arrival_clock[piece + 1] <= arrival:
                        piece += 1
                    until = work_clock[piece] + (arrival - arrival_clock[piece]) * slope[piece]
                while work_left < (until - now) * min(in_system, servers):
                    now += work_left / min(in_system, servers)
                    in_system -= 1
                    work_left = rng.standard_exponential()
                work_left -= (until - now) * min(in_system, servers)
                now = until
                if arrives:
                    if in_system < servers + room.waiting_places:
                        in_system += 1
                    arrival += rng.standard_exponential()
            if stops.columns[stop] >= 0:
                counts[row, stops.columns[stop]] = in_system


@compiled
def _advance_general(
    clocks: _Clocks,
    stops: _Stops,
    room: _Room,
    servers: int,
    works: Array,
    rng: np.random.Generator,
    results: tuple[Array, Array],
) -> None:
    """Fill each row of the counts, and of when a server is next free, for the given `works`."""
    arrival_clock, work_clock, slope, first_piece = clocks
    counts, first_free = results
    scale = (len(first_piece) - 1) / arrival_clock[-1] if arrival_clock[-1] > 1e-300 else 0.0
    free, departures = np.empty(servers), np.empty(len(works) + 1)  # heaps, on the work clock
    used = 0
    for row in range(len(counts)):
        free[:] = 0.0
        in_system, initial = 0, room.start  # those present at time 0 enter one by one
        arrival = rng.standard_exponential()
        for stop in range(len(stops.edges)):
            edge = stops.edges[stop]
            while True:
                arrives = initial > 0 or arrival < arrival_clock[edge]
                now = work_clock[edge]
                if initial:
                    now = 0.0
                elif arrives:
                    piece = first_piece[int(arrival * scale)]
                    while arrival_clock[piece + 1] <= arrival:
                        piece += 1
                    now = work_clock[piece] + (arrival - arrival_clock[piece]) * slope[piece]
                    arrival += rng.standard_exponential()
                while in_system and departures[0] <= now and not initial:
                    in_system -= 1
                    replace_least(departures, in_system, departures[in_system])
                if not arrives:
                    break
                initial = max(initial - 1, 0)
                if in_system < servers + room.waiting_places and used < len(works):
                    end = max(now, free[0]) + works[used]
                    replace_least(free, servers, end)
                    push(departures, in_system, end)
                    in_system += 1
                    used += 1
            counts[row, stops.columns[stop]] = in_system
            first_free[row, stops.columns[stop]] = free[0]


@compiled
def _draw_starts(
    shifts: _Shifts, readings: Array, first_shifts: Array, counts: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw when a newcomer behind `counts` others starts, if services are exponential.

    Each column has its reading of the work clock and its shift. Return the work clock at the
    start of service, and the time at which the shift of that start begins if it is a later one.
    """
    starts, earliest = np.zeros(counts.shape), np.zeros(counts.shape)
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            ahead, now, shift = counts[row, column], readings[column], first_shifts[column]
            while ahead >= shifts.servers[shift]:
                servers = shifts.servers[shift]
                shift_left = shifts.work[shift + 1] - now
                departures = ahead - int(servers) + 1
                needed = rng.standard_gamma(departures) / servers if servers else np.inf
                if needed <= shift_left or shift == len(shifts.servers) - 1:
                    now += needed
                    break
                if servers and departures > 1:  # those before the last are spread evenly
                    ahead -= rng.binomial(departures - 1, max(shift_left, 0.0) / needed)
                shift += 1
                now = shifts.work[shift]
                earliest[row, column] = shifts.edges[shift]
            starts[row, column] = now
    return starts, earliest
