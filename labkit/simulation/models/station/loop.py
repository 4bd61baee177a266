"""The event loop of a first-come-first-served station, fed with arrays of times.

A customer's start is known on arrival: it is the earliest time at which a server is free.
So the loop keeps a heap of those times, and a line of the departures at which waiting
customers will start. The loop sees numbers only, so no law or parameter compiles it anew.
"""

import math
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation import columns
from labkit.simulation.clock import NO_INSTANT, between, drowns, later, precedes, set_back
from labkit.simulation.heap import push, replace_least

MAX_INSIDE = 20_000_000
NEVER, ALWAYS = -1, -2  # values of `cut_at` that are no number of customers
_UNLIMITED = 2**62


class Log(NamedTuple):
    """What happened to each customer of a step.

    Attributes
    ----------
    gaps, waits, found : array
        The time since the arrival before, the wait (NaN if lost), and the number found.
    departures : array of complex
        The instant of leaving.
    departure_gaps : array
        The time before each departure that took place during the step, whoever left.
    """

    gaps: Array
    waits: Array
    found: Array
    departures: Array
    departure_gaps: Array


def _empty_log(customers: int, departures: int) -> Log:
    gaps, waits, found = np.empty(customers), np.empty(customers), np.empty(customers, np.int64)
    return Log(gaps, waits, found, np.empty(customers, complex), np.empty(departures))


class _Station(NamedTuple):
    """What stays the same during a run."""

    servers: int
    capacity: int  # servers and waiting places together
    probe: int  # which further sums are kept; see `columns`
    probe_at: float


class _Customers(NamedTuple):
    """The input of one step; see `StationState.advance`."""

    times: Array
    services: Array
    cut_at: Array
    is_fresh: Array  # empty unless the services form a dependent sequence
    ties: Array


class _Calendar(NamedTuple):
    """The instants of the events to come."""

    free_at: Array  # a heap: when each busy server will have served all who are inside now
    line: Array  # when each waiting customer will start, from index `head` on
    calls: Array  # a heap: when each source next sends a customer; empty without sources


class _Position(NamedTuple):
    """Where a run stands, just after an arrival."""

    now: complex = 0j
    elapsed: float = 0.0  # unlike `now`, this is never set back
    since_departure: float = 0.0
    inside: int = 0
    head: int = 0


@compiled
def _add_to_pmf(sums: Array, station: _Station, kind: int, number: int, weight: float) -> None:
    """Count a number of customers, if the probe is of this kind and covers that number."""
    if station.probe == kind:
        place = number - int(station.probe_at)
        if 0 <= place < columns.WINDOW:
            sums[columns.PROBED + place] += weight


@compiled
def _add_time(sums: Array, station: _Station, span: float, inside: int, waiting: int) -> None:
    """Count a span of time in which nobody comes or goes."""
    sums[columns.TIME] += span
    sums[columns.AREA] += span * inside
    sums[columns.SQUARE_AREA] += span * inside * inside
    sums[columns.QUEUE_AREA] += span * waiting
    _add_to_pmf(sums, station, columns.PMF, inside, span)


@compiled
def _add_wait(sums: Array, station: _Station, wait: float, service: float, tie: float) -> None:
    """Count the times of an accepted customer."""
    sums[columns.WAIT] += wait
    sums[columns.SOJOURN] += wait + service
    if station.probe >= columns.WAIT_CDF:
        columns.add_times(sums, station.probe, station.probe_at, wait, wait + service, True, tie)


@compiled
def _end_cycle(sums: Array, rows: Array, row: int) -> None:
    """Move the sums of the open cycle into a row."""
    for column in range(len(sums)):
        rows[row, column] = sums[column]
        sums[column] = 0.0


@compiled
def advance(
    station: _Station,
    customers: _Customers,
    calendar: _Calendar,
    position: _Position,
    sums: Array,
    rows: Array,
    log: Log,
) -> tuple[_Position, int, int]:
    """Let each customer in turn arrive. Call it through `StationState`, which makes the room.

    Parameters
    ----------
    station, customers, position : NamedTuple
        The fixed numbers, the input of this step, and where the last step ended.
    calendar, sums : NamedTuple, array
        The events to come and the sums of the open cycle. Both are changed in place.
    rows, log : array, Log
        They receive the sums of each cycle that ends and, unless the log is empty, each customer.

    Returns
    -------
    tuple
        The new position, the number of cycles ended, and the number of services left unused.
    """
    times, services, cut_at, is_fresh, ties = customers
    free_at, line, calls = calendar
    now, elapsed, since_departure, inside, head = position
    servers = station.servers
    has_sources, is_sequence, is_logged = len(calls) > 0, len(is_fresh) > 0, len(log.gaps) > 0
    cycles = unused = departed = 0

    for i in range(len(times)):
        # 1. Find the instant of the next arrival.
        if has_sources:
            arrival = calls[0] if precedes(now, calls[0]) else now
        else:
            arrival = later(now, times[i])
        gap, tie = between(now, arrival), ties[i]
        elapsed += gap

        # 2. Move the clock there, from one departure to the next.
        while True:
            waiting = max(inside - servers, 0)
            if waiting:
                departure = line[head]
            elif inside:
                departure = free_at[0]
            else:
                departure = NO_INSTANT
            if tie and abs(between(arrival, departure)) <= tie:
                arrival = departure  # one instant from here on, so that rounding does not add up
            arrives_first = precedes(arrival, departure)
            event = arrival if arrives_first else departure
            span = between(now, event)
            now = event
            since_departure += span
            _add_time(sums, station, span, inside, waiting)
            if arrives_first:
                break

            inside -= 1
            if waiting:
                head += 1
            else:
                replace_least(free_at, inside, free_at[inside])  # the heap shrinks by one
            sums[columns.SERVED] += 1
            _add_to_pmf(sums, station, columns.DEPARTURE_PMF, inside, 1.0)
            if is_logged:
                log.departure_gaps[departed] = since_departure
                departed += 1
                since_departure = 0.0

        # 3. End the cycle, if this arrival starts a new one.
        found, turn = inside, i - unused
        if cut_at[i] == ALWAYS or (cut_at[i] == found and (not is_sequence or is_fresh[turn])):
            _end_cycle(sums, rows, cycles)
            cycles += 1

        # 4. In an empty station, set the clock back to 0. With sources that is slow, so seldom.
        service = services[turn]
        if not has_sources:
            now = now if found else 0j
        elif not found and drowns(service, now):
            set_back(calls, len(calls), now)
            now = 0j

        # 5. The customer is lost, starts at once, or joins the line.
        sums[columns.ARRIVED] += 1
        _add_to_pmf(sums, station, columns.ARRIVAL_PMF, found, 1.0)
        if found >= station.capacity:
            wait, leaves = np.nan, now
            sums[columns.LOST] += 1
            if is_sequence:  # the next customer gets this service
                unused += 1
        else:
            start = now if found < servers else free_at[0]
            wait, leaves = between(now, start), later(start, service)
            if found < servers:
                push(free_at, found, leaves)
            else:
                line[head + found - servers] = start
                replace_least(free_at, servers, leaves)
                sums[columns.WAITED] += 1
            inside += 1
            _add_wait(sums, station, wait, service, tie)

        if has_sources:  # the source starts to think when its customer leaves
            replace_least(calls, len(calls), later(leaves, times[i]))
        if is_logged:
            log.gaps[i], log.waits[i] = gap, wait
            log.found[i], log.departures[i] = found, leaves

    return _Position(now, elapsed, since_departure, inside, head), cycles, unused


def require_finite_clock(now: float) -> None:
    """Stop a run whose clock has overflowed.

    Parameters
    ----------
    now : float
        The time since the run began.

    Raises
    ------
    ModelError
        If that time is infinite or NaN.
    """
    if not math.isfinite(now):
        raise ModelError("The simulated clock overflowed: use a larger unit of time.")


def require_room(inside: int, limit: int) -> None:
    """Stop a run that holds too many customers at once.

    Parameters
    ----------
    inside, limit : int
        The number in the system, and the most that may be kept in memory.

    Raises
    ------
    ModelError
        If the limit is passed.
    """
    if inside > limit:
        raise ModelError(f"The system holds more than {limit:,} customers, the limit.")


class StationState:
    """A station between two steps of a run. It starts empty.

    Parameters
    ----------
    servers, waiting_places : float
        Whole numbers, or infinity.
    tie : float or array
        Events this close in time are one instant. An array holds a value for each customer.
    first_calls : array
        When each source sends its first customer. Empty if there are no sources.
    probe : tuple
        Which further sums to keep; see `columns`.

    Attributes
    ----------
    unused : int
        How many services of a dependent sequence the last step left over.
    """

    def __init__(
        self,
        servers: float,
        waiting_places: float,
        tie: float | Array,
        first_calls: Array,
        probe: tuple[int, float] = columns.PLAIN,
    ) -> None:
        self.servers, self.tie, self.unused = servers, tie, 0
        capacity = int(min(servers + waiting_places, _UNLIMITED))
        self._station = _Station(int(min(servers, _UNLIMITED)), capacity, *probe)
        calls = np.sort(first_calls).astype(complex)  # a sorted array is a heap
        self._calendar = _Calendar(np.empty(0, complex), np.empty(0, complex), calls)
        self._position = _Position()
        self._sums = np.zeros(columns.width(probe))

    def advance(
        self, times: Array, services: Array, cut_at: Array, is_fresh: Array | None = None
    ) -> Array:
        """Take in more customers, and cut the run into cycles.

        Parameters
        ----------
        times : array
            The gap before each arrival. With sources, the think time after each customer.
        services : array
            The service times.
        cut_at : array of int
            A cycle ends just before customer i if that customer finds `cut_at[i]` others.
            `NEVER` and `ALWAYS` do not depend on the number found.
        is_fresh : array of bool, optional
            Given if the services form a dependent sequence, from which lost customers take
            nothing. A cycle then ends only where the next service is marked as fresh.

        Returns
        -------
        array
            A row of sums for each cycle that ended; see `columns`.
        """
        return self._advance(times, services, cut_at, is_fresh, _empty_log(0, 0))

    def follow(self, times: Array, services: Array, is_sequence: bool) -> Log:
        """Take in more customers, and note what happens to each.

        Parameters
        ----------
        times, services : array
            As in `advance`.
        is_sequence : bool
            Whether the services form a dependent sequence.

        Returns
        -------
        Log
            The customers and the departures of this step.
        """
        count, inside = len(times), self._position.inside
        log = _empty_log(count, inside + count)
        is_fresh = np.zeros(count, dtype=bool) if is_sequence else None
        self._advance(times, services, np.full(count, NEVER), is_fresh, log)
        accepted = np.count_nonzero(log.found < self._station.capacity)
        departed = inside + accepted - self._position.inside
        return log._replace(departure_gaps=log.departure_gaps[:departed])

    def _advance(
        self, times: Array, services: Array, cut_at: Array, is_fresh: Array | None, log: Log
    ) -> Array:
        self._make_room(len(times))
        if is_fresh is None:
            is_fresh = np.empty(0, dtype=bool)
        customers = _Customers(times, services, cut_at, is_fresh, np.full(len(times), self.tie))
        rows = np.empty((len(times), len(self._sums)))
        self._position, cycles, self.unused = advance(
            self._station, customers, self._calendar, self._position, self._sums, rows, log
        )
        require_finite_clock(self._position.elapsed)
        return rows[:cycles]

    def _make_room(self, coming: int) -> None:
        """Enlarge the calendar so that all the coming customers could stay."""
        servers, inside, head = self._station.servers, self._position.inside, self._position.head
        require_room(inside, MAX_INSIDE)
        free_at, line, calls = self._calendar
        most_busy = min(servers, inside + coming)
        if len(free_at) < most_busy:
            free_at = np.append(free_at, np.empty(most_busy))
        waiting = max(inside - servers, 0)
        if head + waiting + coming > len(line):  # move the line to the front of its array
            starts = line[head : head + waiting]
            if 2 * waiting + coming > len(line):
                line = np.empty(2 * (waiting + coming), complex)
            line[:waiting] = starts
            self._position = self._position._replace(head=0)
        self._calendar = _Calendar(free_at, line, calls)
