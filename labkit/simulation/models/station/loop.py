"""The event loop of a first-come-first-served station, fed with arrays of times.

A customer's start is known on arrival: it is the earliest time at which a server is free.
So the loop keeps a heap of those times, and a line of the departures already promised to
waiting customers. The loop sees numbers only, so no law or parameter compiles it anew.
"""

import math
from dataclasses import dataclass

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.clock import NO_INSTANT, TIE, between, drowns, later, precedes, set_back
from labkit.simulation.columns import (
    ARRIVAL_PMF,
    DEPARTURE_PMF,
    NO_PROBE,
    PMF,
    PROBED,
    WAIT_CDF,
    WINDOW,
    width,
)

MAX_INSIDE = 20_000_000
_UNLIMITED = 2**62
NEVER, ALWAYS = -1, -2  # values of `cut_at` that are no state


@compiled
def replace_least(heap: Array, size: int, value: complex) -> None:
    """Put `value` in place of the least of the first `size` items of a heap."""
    one = np.uint64(1)  # an index without a sign is quicker
    parent, child, end = np.uint64(0), one, np.uint64(size)
    while child < end:
        if child + one < end:
            child += np.uint64(precedes(heap[child + one], heap[child]))
        if not precedes(heap[child], value):
            break
        heap[parent] = heap[child]
        parent, child = child, child + child + one
    heap[parent] = value


@compiled
def push(heap: Array, size: int, value: complex) -> None:
    """Add `value` to a heap of `size` items."""
    while size and precedes(value, heap[(size - 1) >> 1]):
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = value


@compiled
def _advance(
    times: Array,
    services: Array,
    cut_at: Array,
    fresh: Array,
    servers: int,
    capacity: int,
    ties: Array,
    probe: int,
    probe_at: float,
    now: complex,
    quiet: float,
    elapsed: float,
    inside: int,
    head: int,
    free: Array,
    line: Array,
    wake_ups: Array,
    rows: Array,
    log: Array,
    exits: Array,
) -> tuple[complex, float, float, int, int, int, int, int]:
    """Let each customer in turn arrive; see `Station.advance`."""
    row, first = 0, int(probe_at) if probe != WAIT_CDF else 0
    time, area, square_area, queue_area, arrived, lost, waited, wait, sojourn, served = rows[0, :10]
    unused, gone, in_turn = 0, 0, len(fresh) > 0
    for i in range(len(times)):
        if len(wake_ups):
            arrival = wake_ups[0] if precedes(now, wake_ups[0]) else now
        else:
            arrival = later(now, times[i])
        gap, tie = between(now, arrival), ties[i]
        elapsed += gap
        while True:  # departures up to this arrival, then the stretch that ends in it
            queued = max(inside - servers, 0)
            due = line[head] if queued else free[0] if inside else NO_INSTANT
            if (
                tie and abs(between(arrival, due)) <= tie
            ):  # one instant from here on, so that rounding does not add up
                arrival = due
            departs = not precedes(arrival, due)
            until = due if departs else arrival
            span, now = between(now, until), until
            time += span
            quiet += span
            area += span * inside
            square_area += span * inside * inside
            queue_area += span * queued
            if probe == PMF and 0 <= inside - first < WINDOW:
                rows[row, PROBED + inside - first] += span
            if not departs:
                break
            if len(exits):
                exits[gone], gone, quiet = quiet, gone + 1, 0.0
            inside -= 1
            served += 1
            if queued:
                head += 1
            else:
                replace_least(free, inside, free[inside])
            if probe == DEPARTURE_PMF and 0 <= inside - first < WINDOW:
                rows[row, PROBED + inside - first] += 1

        if (cut_at[i] == inside and (not in_turn or fresh[i - unused])) or cut_at[i] == ALWAYS:
            sums = time, area, square_area, queue_area, arrived, lost, waited, wait, sojourn, served
            for column in range(PROBED):
                rows[row, column] = sums[column]
            time = area = square_area = queue_area = arrived = 0.0
            lost = waited = wait = sojourn = served = 0.0
            row += 1

        arrived += 1
        if probe == ARRIVAL_PMF and 0 <= inside - first < WINDOW:
            rows[row, PROBED + inside - first] += 1
        service = services[i - unused]
        if len(wake_ups) and drowns(service, now) and not inside:
            set_back(wake_ups, len(wake_ups), now)
            now = 0j
        elif not len(wake_ups):
            now = now if inside else 0j
        found, delay, leaves = inside, np.nan, now
        if inside >= capacity:
            lost += 1
            unused += in_turn
        else:
            start = now if inside < servers else free[0]
            delay, leaves = between(now, start), later(start, service)
            if inside < servers:
                push(free, inside, leaves)
            else:
                line[head + inside - servers] = start
                replace_least(free, servers, leaves)
                waited += 1
            inside += 1
            wait += delay
            sojourn += delay + service
            if probe == WAIT_CDF and delay <= probe_at * (1 + TIE) + tie:
                rows[row, PROBED] += 1
        if len(wake_ups):
            replace_least(wake_ups, len(wake_ups), later(leaves, times[i]))
        if len(log):
            log[i, 0], log[i, 1], log[i, 2] = gap, delay, found
            log[i, 3], log[i, 4] = leaves.real, leaves.imag

    sums = time, area, square_area, queue_area, arrived, lost, waited, wait, sojourn, served
    for column in range(PROBED):
        rows[row, column] = sums[column]
    return now, quiet, elapsed, inside, head, row, unused, gone


def require_finite_clock(now: float) -> None:
    """Stop a run whose clock has overflowed."""
    if not math.isfinite(now):
        raise ModelError("The simulated clock overflowed: use a larger unit of time.")


def require_room(inside: int, limit: int) -> None:
    """Stop a run that holds too many customers at once."""
    if inside > limit:
        raise ModelError(f"The system holds more than {limit:,} customers, the limit.")


@dataclass
class Station:
    """The state of a station between steps. `wake_ups` holds each source's first call, if any.

    Events are one instant if they lie within `tie`, which may hold a value for each customer.
    """

    servers: float
    waiting_places: float
    tie: float | Array
    wake_ups: Array
    probe: tuple[int, float] = (NO_PROBE, 0.0)

    def __post_init__(self) -> None:
        self.wake_ups = np.sort(self.wake_ups).astype(complex)  # a sorted array is a heap
        self.inside, self._head, self.unused = 0, 0, 0
        self._now, self._quiet, self._elapsed = 0j, 0.0, 0.0  # quiet since the last departure
        self._free, self._line = np.empty(0, complex), np.empty(0, complex)
        self.exits = np.empty(0)
        self._open_cycle = np.zeros(width(self.probe))

    def advance(
        self,
        times: Array,
        services: Array,
        cut_at: Array,
        log: Array | None = None,
        fresh: Array | None = None,
    ) -> Array:
        """Take in more customers, and return the sums of the stretches that ended.

        `times` are the gaps before the arrivals, or think times if there are sources. A stretch
        ends just before customer i if that customer finds `cut_at[i]` others. `log` receives each
        customer's gap, wait, number found, and both parts of the instant of leaving; `exits` then
        holds the gap before each departure that took place.

        With `fresh`, the services form a sequence from which lost customers take nothing, so its
        last `unused` values are left over. A stretch then also needs the next one to be fresh.
        """
        servers = int(min(self.servers, _UNLIMITED))
        self._make_room(servers, len(times))
        rows = np.zeros((len(times) + 1, len(self._open_cycle)))
        rows[0] = self._open_cycle
        capacity = int(min(self.servers + self.waiting_places, _UNLIMITED))
        exits = np.empty(0 if log is None else self.inside + len(times))
        self._now, self._quiet, self._elapsed, self.inside, self._head, ended, self.unused, gone = (
            _advance(
                *(times, services, cut_at, np.empty(0, dtype=bool) if fresh is None else fresh),
                *(servers, capacity, np.full(len(times), self.tie), *self.probe),
                *(self._now, self._quiet, self._elapsed, self.inside, self._head),
                *(self._free, self._line, self.wake_ups),
                *(rows, np.empty((0, 5)) if log is None else log, exits),
            )
        )
        self.exits = exits[:gone]
        require_finite_clock(self._elapsed)
        self._open_cycle = rows[ended].copy()
        return rows[:ended]

    def _make_room(self, servers: int, coming: int) -> None:
        require_room(self.inside, MAX_INSIDE)
        if len(self._free) < min(servers, self.inside + coming):
            self._free = np.append(self._free, np.empty(min(servers, self.inside + coming)))
        queued = max(self.inside - servers, 0)
        if self._head + queued + coming > len(self._line):
            line = self._line[self._head : self._head + queued]
            self._line, self._head = np.append(line, np.empty(queued + coming)), 0
