"""The event loop of a server with conflicts and an orbit, fed with pools of random values."""

from itertools import count
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError, UnstableError
from labkit.numerics.compiled import compiled
from labkit.progress import progress
from labkit.simulation.clock import (
    NO_INSTANT,
    TIE,
    between,
    counted_from,
    drowns,
    later,
    precedes,
    set_back,
    tie_between,
)
from labkit.simulation.columns import WINDOW
from labkit.simulation.heap import push, replace_least
from labkit.simulation.models.retrial.parameters import RetrialParameters
from labkit.simulation.models.station.loop import MAX_INSIDE, NEVER, require_finite_clock

# The sums of a cycle: times with the server in each state, the area under the orbit, and counts.
IDLE, FIRST_STAGE, SECOND_STAGE, ORBIT_AREA, ARRIVED, SERVED, FIRST_TRY, COLUMNS = range(8)
GAP, RETRY, CONFLICT, TRANSFER = range(4)  # the pools of times; a fifth holds the sizes of groups
NOW, NEXT_GROUP, STAGE_END = range(3)  # the clocks
SERVER, ORBIT, FRESH = range(3)  # the counters; FRESH is 1 while the server holds a newcomer

MAX_RETRIES = 20_000_000  # in one cycle or batch, beyond _RETRIES_EACH for each of its customers
_RETRIES_EACH = 1_000
_POOL = 8_192


class _Settings(NamedTuple):
    memoryless: bool  # whether the pauses between retries are exponential
    tie: float  # events this close count as simultaneous
    cut_at: int  # a row ends before a group that finds the server idle and this many in orbit
    customers: int  # the most to let in


class _Variables(NamedTuple):
    used: Array  # the next place in each pool
    clocks: Array
    counters: Array
    retries: Array  # a heap of the orbit's next attempts


@compiled
def _no_later(first: complex, second: complex, tie: float) -> bool:
    return between(second, first) <= tie if tie else not precedes(second, first)


@compiled
def advance(
    pools: tuple[Array, ...],
    settings: _Settings,
    variables: _Variables,
    rows: Array,
    log: Array,
    window_start: int | None,
) -> tuple[int, int, int]:
    """Play events until a pool is used up or enough customers have come.

    Parameters
    ----------
    pools : tuple of arrays
        Random gaps, pauses, first stages, second stages and sizes of groups.
    settings, variables : NamedTuple
        What stays fixed, and the arrays that hold the model and are changed in place.
    rows, log : array
        They receive the sums of each cycle, and each group's next gap and what it found.
    window_start : int or None
        The least number in system whose time is summed, if that is wanted.

    Returns
    -------
    tuple of int
        The numbers of finished rows, of groups and of customers.
    """
    memoryless, tie, cut_at, customers = settings
    used, clocks, counters, retries = variables
    now, next_group, stage_end = clocks
    server, orbit, fresh = counters
    gap, pause, conflict, transfer = used
    row = groups = arrived = 0
    gaps, pauses, conflicts, transfers, sizes = pools
    while arrived < customers and gap < len(gaps):
        size = int(sizes[gap])
        if conflict == len(conflicts) or transfer == len(transfers):
            break
        if pause + size >= len(pauses):
            break
        primary = not orbit or _no_later(next_group, retries[0], tie)
        attempt = next_group if primary else retries[0]
        ends = _no_later(stage_end, attempt, tie)
        until = stage_end if ends else attempt
        span = between(now, until)
        if span > tie:  # else it is the same instant, so that rounding does not add up
            rows[row, server] += span
            rows[row, ORBIT_AREA] += span * orbit
            if window_start is not None:  # for None, the compiler leaves this out
                place = orbit + (server != IDLE) - window_start
                if 0 <= place < WINDOW:
                    rows[row, COLUMNS + place] += span
            now = until

        if ends and server == FIRST_STAGE:
            server, stage_end = SECOND_STAGE, later(now, transfers[transfer])
            transfer += 1
            rows[row, FIRST_TRY] += fresh
            continue
        if ends:
            server, stage_end = IDLE, NO_INSTANT
            rows[row, SERVED] += 1
            continue
        if server == IDLE:
            stages = conflicts[conflict] + transfers[transfer]
            if drowns(stages, now):
                set_back(retries, orbit, now)
                next_group, now = counted_from(now, next_group), 0j
        if primary:
            if orbit == cut_at and server == IDLE:
                row += 1
            log[groups, 0], log[groups, 1], log[groups, 2] = gaps[gap], orbit, server
            groups, arrived = groups + 1, arrived + size
            rows[row, ARRIVED] += size
            next_group = later(now, gaps[gap])
            gap += 1
            turned_away = size
        elif server == SECOND_STAGE:
            # Further tries in this stage would change nothing, so skip them where the law allows.
            since = stage_end if memoryless else now
            replace_least(retries, orbit, later(since, pauses[pause]))
            pause += 1
            continue
        else:
            orbit -= 1
            replace_least(retries, orbit, retries[orbit])
            turned_away = 1

        if server == IDLE:
            server, stage_end = FIRST_STAGE, later(now, conflicts[conflict])
            conflict += 1
            turned_away, fresh = turned_away - 1, int(primary)
        elif server == FIRST_STAGE:
            server, stage_end, turned_away = IDLE, NO_INSTANT, turned_away + 1
        for _ in range(turned_away):
            push(retries, orbit, later(now, pauses[pause]))
            pause += 1
            orbit += 1

    clocks[NOW], clocks[NEXT_GROUP], clocks[STAGE_END] = now, next_group, stage_end
    counters[SERVER], counters[ORBIT], counters[FRESH] = server, orbit, fresh
    used[GAP], used[RETRY], used[CONFLICT], used[TRANSFER] = gap, pause, conflict, transfer
    return row, groups, arrived


class RetrialState:
    """A retrial queue between the steps of a run that starts empty.

    Parameters
    ----------
    parameters : RetrialParameters
        If they have a `step`, the clock of the loop counts steps.
    seed : int
        Fixes all the random times.
    window_start : int, optional
        Adds the time spent with each of `WINDOW` numbers in system, from this one up.
    """

    def __init__(
        self, parameters: RetrialParameters, seed: int, window_start: int | None = None
    ) -> None:
        laws, step = parameters.laws, parameters.step
        shortest = min(law.mean for law in laws if law.mean)
        if step and step < 10 * TIE * shortest:
            raise ModelError(f"step={step:g} is lost in rounding: use a larger step.")
        self._parameters = parameters
        self._streams = np.random.default_rng(seed).spawn(5)
        self._tie = 0.0 if step else tie_between(*laws)  # whole steps are exact
        self._window_start = window_start
        self._pools = [np.empty(0)] * 5
        self._used = np.zeros(4, dtype=int)
        self._counters = np.zeros(3, dtype=int)
        self._next_arrival = self._draw(GAP, 1)[0]  # counted from the start of the run
        self._clocks = np.array([0, self._next_arrival, NO_INSTANT])
        self._retries = np.empty(0, complex)
        self._open_row = np.zeros(COLUMNS if window_start is None else COLUMNS + WINDOW)
        self._tries = 0  # since the last row ended

    def _draw(self, pool: int, size: int) -> Array:
        step = self._parameters.step
        times = self._parameters.laws[pool].sample(size, self._streams[pool])
        return np.ceil(times / step * (1 - TIE)) if step else times

    def _refill(self) -> None:
        pools, used, batch = self._pools, self._used, self._parameters.batch
        for pool in (GAP, RETRY, CONFLICT, TRANSFER):
            needed = int(pools[-1][used[GAP]]) if pool == RETRY else 0  # for the next group
            if len(pools[pool]) - used[pool] <= needed:
                pools[pool] = self._draw(pool, _POOL + 2 * needed)
                used[pool] = 0
                if pool == GAP:
                    sizes = batch.sample(_POOL, self._streams[-1]) if batch else np.ones(_POOL)
                    pools[-1] = sizes.astype(float)
        room = self._counters[ORBIT] + len(pools[RETRY])
        if len(self._retries) < room:
            self._retries = np.append(self._retries, np.empty(room))

    def _steps_to_times(self, rows: Array) -> Array:
        if step := self._parameters.step:
            rows[:, :ARRIVED] *= step
            rows[:, COLUMNS:] *= step
        return rows

    def advance(self, cut_at: int, customers: float) -> tuple[Array, Array, int]:
        """Play the next few thousand events.

        Parameters
        ----------
        cut_at : int
            A row ends before a group that finds the server idle and this many in orbit.
        customers : float
            Stop once this many have come; may be infinite.

        Returns
        -------
        tuple
            The finished rows, a log of the groups, and the number of customers in them.
        """
        self._refill()
        most_groups = int(min(_POOL - self._used[GAP], customers))
        rows = np.zeros((most_groups + 1, len(self._open_row)))
        rows[0] = self._open_row
        log = np.empty((most_groups, 3))
        used_before = self._used[RETRY]
        memoryless = bool(self._parameters.retry.is_exponential and not self._parameters.step)
        limit = int(min(customers, 2**62))
        settings = _Settings(memoryless, self._tie, cut_at, limit)
        variables = _Variables(self._used, self._clocks, self._counters, self._retries)
        ended, groups, arrived = advance(
            tuple(self._pools), settings, variables, rows, log, self._window_start
        )
        self._open_row = rows[ended].copy()
        self._tries = 0 if ended else self._tries + self._used[RETRY] - used_before
        self._next_arrival += log[:groups, 0].sum()
        require_finite_clock(self._next_arrival)
        return self._steps_to_times(rows[:ended]), log[:groups], arrived

    def close_row(self) -> Array:
        """End a row here, wherever the process stands.

        Returns
        -------
        array
            A table with that one row.
        """
        row = self._open_row
        self._open_row = np.zeros_like(row)
        self._tries = 0
        return self._steps_to_times(row[None])

    def require_progress(self, stable: bool) -> None:
        """Stop a run that does little but retry.

        Parameters
        ----------
        stable : bool
            Whether the model has a stationary regime.

        Raises
        ------
        ModelError, UnstableError
            If the orbit or the retries pass their limit, in a stable or an unstable model.
        """
        size = self._counters[ORBIT]
        allowed = MAX_RETRIES + _RETRIES_EACH * self._open_row[ARRIVED]
        if size <= MAX_INSIDE and self._tries <= allowed:
            return
        found = f"{size:,} customers are in orbit after {self._tries:,} retries in one stretch"
        if stable:
            raise ModelError(f"{found}, past the limit. Lengthen retry, or bring the load down.")
        raise UnstableError(
            f"At load {self._parameters.load:.6g} the orbit has run away: {found}. "
            "Bring the load down, or follow fewer customers with trace()."
        )

    def follow(self, customers: int, stable: bool) -> Array:
        """Let customers come, and record what they find.

        Parameters
        ----------
        customers : int
            How many; the last group comes whole.
        stable : bool
            Whether the model has a stationary regime, for the message if the run must stop.

        Returns
        -------
        array
            A row for each group: its instant, the size of the orbit and the state of the server.
        """
        logs, first = [], self._next_arrival
        for _ in progress(count(), "blocks"):
            _, log, arrived = self.advance(NEVER, customers)
            self.require_progress(stable)
            logs.append(log)
            customers -= arrived
            if customers <= 0:
                break
        log = np.concatenate(logs)
        log[:, 0] = np.cumsum(np.append(first, log[:-1, 0])) * (self._parameters.step or 1.0)
        return log
