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
from labkit.simulation.compiled import compiled

MAX_INSIDE = 20_000_000
TIE = 1e-13  # times this close, relatively, are one instant: 0.1 + 0.2 is 0.3
_UNLIMITED = 2**62
NEVER, ALWAYS = -1, -2  # values of `cut_at` that are no state


@compiled
def replace_least(heap: Array, size: int, value: float) -> None:
    """Put `value` in place of the least of the first `size` items of a heap."""
    parent, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += heap[child + 1] < heap[child]
        if value <= heap[child]:
            break
        heap[parent] = heap[child]
        parent, child = child, 2 * child + 1
    heap[parent] = value


@compiled
def push(heap: Array, size: int, value: float) -> None:
    """Add `value` to a heap of `size` items."""
    while size and heap[(size - 1) >> 1] > value:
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
    tie: float,
    probe: int,
    probe_at: float,
    now: float,
    inside: int,
    head: int,
    free: Array,
    line: Array,
    wake_ups: Array,
    rows: Array,
    log: Array,
) -> tuple[float, int, int, int, int]:
    """Let each customer in turn arrive; see `Station.advance`."""
    row, first = 0, int(probe_at) if probe != WAIT_CDF else 0
    time, area, square_area, queue_area, arrived, lost, waited, wait, sojourn, served = rows[0, :10]
    unused, in_turn = 0, len(fresh) > 0
    for i in range(len(times)):
        arrival = wake_ups[0] if len(wake_ups) else times[i]
        while True:  # departures up to this arrival, then the stretch that ends in it
            queued = max(inside - servers, 0)
            due = line[head] if queued else free[0] if inside else np.inf
            until = min(due, arrival)
            span, now = until - now, until
            time += span
            area += span * inside
            square_area += span * inside * inside
            queue_area += span * queued
            if probe == PMF and 0 <= inside - first < WINDOW:
                rows[row, PROBED + inside - first] += span
            if due > arrival * (1 + tie):
                break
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
        found, start, leaves = inside, np.nan, arrival
        if inside >= capacity:
            lost += 1
            unused += in_turn
        else:
            start = arrival if inside < servers else free[0]
            leaves = start + services[i - unused]
            if inside < servers:
                push(free, inside, leaves)
            else:
                line[head + inside - servers] = start
                replace_least(free, servers, leaves)
                waited += 1
            inside += 1
            wait += start - arrival
            sojourn += leaves - arrival
            if probe == WAIT_CDF and start - arrival <= probe_at + tie * start:
                rows[row, PROBED] += 1
        if len(wake_ups):
            replace_least(wake_ups, len(wake_ups), leaves + times[i])
        if len(log):
            log[i, 0], log[i, 1], log[i, 2] = arrival, start, found

    sums = time, area, square_area, queue_area, arrived, lost, waited, wait, sojourn, served
    for column in range(PROBED):
        rows[row, column] = sums[column]
    return now, inside, head, row, unused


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
    """The state of a station between steps. `wake_ups` holds each source's first call, if any."""

    servers: float
    waiting_places: float
    tie: float
    wake_ups: Array
    probe: tuple[int, float] = (NO_PROBE, 0.0)

    def __post_init__(self) -> None:
        self.wake_ups = np.sort(self.wake_ups)  # a sorted array is a heap
        self.now, self.inside, self._head, self.unused = 0.0, 0, 0, 0
        self._free, self._line = np.empty(0), np.empty(0)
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

        `times` are arrival instants, or think times if there are sources. A stretch ends just
        before customer i if that customer finds `cut_at[i]` others. `log` receives each
        customer's arrival, start and the number found.

        With `fresh`, the services form a sequence from which lost customers take nothing, so its
        last `unused` values are left over. A stretch then also needs the next one to be fresh.
        """
        servers = int(min(self.servers, _UNLIMITED))
        self._make_room(servers, len(times))
        rows = np.zeros((len(times) + 1, len(self._open_cycle)))
        rows[0] = self._open_cycle
        capacity = int(min(self.servers + self.waiting_places, _UNLIMITED))
        self.now, self.inside, self._head, ended, self.unused = _advance(
            *(times, services, cut_at, np.empty(0, dtype=bool) if fresh is None else fresh),
            *(servers, capacity, self.tie, *self.probe),
            *(self.now, self.inside, self._head, self._free, self._line, self.wake_ups),
            *(rows, np.empty((0, 3)) if log is None else log),
        )
        require_finite_clock(self.now)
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
