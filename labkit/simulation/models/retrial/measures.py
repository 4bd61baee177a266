"""The cycles of a retrial queue, event by event or on a clock that moves in fixed steps."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.distributions.batches import Batch
from labkit.errors import ModelError, UnstableError
from labkit.progress import progress
from labkit.simulation import relaxation
from labkit.simulation.clock import NO_INSTANT, TIE, tie_between
from labkit.simulation.columns import require_index, server_state
from labkit.simulation.cycles import (
    BATCHES,
    NO_FREQUENT_STATE,
    RARE,
    Ratio,
    Regeneration,
    Simulator,
)
from labkit.simulation.models.retrial import loop
from labkit.simulation.models.station.loop import MAX_INSIDE, NEVER, require_finite_clock
from labkit.simulation.relaxation import Relaxation, dispersion

MAX_RETRIES = 20_000_000  # in one cycle or batch, beyond _RETRIES_EACH for each of its customers
_RETRIES_EACH = 1_000
_POOL = 8_192
_TIME = [loop.IDLE, loop.FIRST_STAGE, loop.SECOND_STAGE]
_BUSY = [loop.FIRST_STAGE, loop.SECOND_STAGE]

# Each measure as the columns to add up above and below the line; Little's law gives the times.
_RATIOS = {
    "mean_in_orbit": ([loop.ORBIT_AREA], _TIME),
    "mean_in_system": ([loop.ORBIT_AREA, *_BUSY], _TIME),
    "mean_wait": ([loop.ORBIT_AREA], [loop.ARRIVED]),
    "mean_sojourn": ([loop.ORBIT_AREA, *_BUSY], [loop.ARRIVED]),
    "throughput": ([loop.SERVED], _TIME),
    "utilization": (_BUSY, _TIME),
    "first_try_probability": ([loop.FIRST_TRY], [loop.ARRIVED]),
}


class RetrialParameters(NamedTuple):
    """The laws of a retrial queue. With a `step`, each time is rounded up to whole steps."""

    arrivals: Distribution
    retry: Distribution
    conflict_stage: Distribution
    transfer_stage: Distribution
    batch: Batch | None
    step: float | None


class Orbit:
    """A channel in motion, from empty. The loop's clock counts steps if there are any."""

    def __init__(self, channel: RetrialParameters, seed: int) -> None:
        self._channel, self._streams = channel, np.random.default_rng(seed).spawn(5)
        self._pools = [np.empty(0)] * 5
        self._used, self._state = np.zeros(4, dtype=int), np.zeros(3, dtype=int)
        shortest = min(law.mean for law in channel[:4] if law.mean)
        if channel.step and channel.step < 10 * TIE * shortest:
            raise ModelError(f"step={channel.step:g} is lost in rounding: use a larger step.")
        self._tie = 0.0 if channel.step else tie_between(*channel[:4])  # whole steps are exact
        self._coming = self._draw(loop.GAP, 1)[0]  # the next group's instant, since the start
        self._clocks = np.array([0, self._coming, NO_INSTANT])
        self._retries, self._open, self._tries = np.empty(0, complex), np.zeros(loop.COLUMNS), 0

    def _draw(self, pool: int, size: int) -> Array:
        laws, step = self._channel[:4], self._channel.step
        times = laws[pool].sample(size, self._streams[pool])
        return np.ceil(times / step * (1 - TIE)) if step else times

    def _refill(self) -> None:
        pools, used, batch = self._pools, self._used, self._channel.batch
        for pool in range(4):
            needed = 0 if pool != loop.RETRY else int(pools[-1][used[loop.GAP]])
            if len(pools[pool]) - used[pool] <= needed:
                pools[pool], used[pool] = self._draw(pool, _POOL + 2 * needed), 0
                if pool == loop.GAP:
                    sizes = batch.sample(_POOL, self._streams[-1]) if batch else np.ones(_POOL)
                    pools[-1] = sizes.astype(float)
        room = self._state[loop.ORBIT] + len(pools[loop.RETRY])
        if len(self._retries) < room:
            self._retries = np.append(self._retries, np.empty(room))

    def advance(self, cut_at: int, customers: float) -> tuple[Array, Array, int]:
        """Take a short step; return the finished rows, a log of the groups, and their customers."""
        self._refill()
        channel = self._channel
        groups = int(min(_POOL - self._used[loop.GAP], customers))
        rows, log = np.zeros((groups + 1, loop.COLUMNS)), np.empty((groups, 3))
        rows[0], tries = self._open, self._used[loop.RETRY]
        ended, groups, arrived = loop.advance(
            *(tuple(self._pools), self._used, self._clocks, self._state, self._retries),
            channel.retry.is_exponential and not channel.step,
            self._tie,
            *(cut_at, int(min(customers, 2**62)), rows, log),
        )
        self._open = rows[ended].copy()
        self._tries = 0 if ended else self._tries + self._used[loop.RETRY] - tries
        self._coming += log[:groups, 0].sum()
        require_finite_clock(self._coming)
        if channel.step:
            rows[:ended, : loop.ARRIVED] *= channel.step
        return rows[:ended], log[:groups], arrived

    def close_row(self) -> Array:
        """End a row here, wherever the process stands."""
        row, self._open, self._tries = self._open, np.zeros(loop.COLUMNS), 0
        row[: loop.ARRIVED] *= self._channel.step or 1.0
        return row[None]

    def require_progress(self, load: float, stable: bool) -> None:
        """Stop a run that spends itself on retries."""
        size, allowed = self._state[loop.ORBIT], _RETRIES_EACH * self._open[loop.ARRIVED]
        if size <= MAX_INSIDE and self._tries <= MAX_RETRIES + allowed:
            return
        found = f"{size:,} customers are in orbit after {self._tries:,} retries in one stretch"
        if stable:
            raise ModelError(f"{found}, past the limit. Lengthen retry, or bring the load down.")
        raise UnstableError(
            f"At load {load:.6g} the orbit has run away: {found}. Bring the load down, "
            "or follow fewer customers with trace()."
        )

    def follow(self, customers: int, load: float, stable: bool) -> Array:
        """Return the instant of each group, and the orbit and the server's state that it finds."""
        logs, first = [], self._coming
        for _ in progress(count(), "blocks"):
            _, log, arrived = self.advance(NEVER, customers)
            self.require_progress(load, stable)
            logs.append(log)
            if (customers := customers - arrived) <= 0:
                break
        log = np.concatenate(logs)
        log[:, 0] = np.cumsum(np.append(first, log[:-1, 0])) * (self._channel.step or 1.0)
        return log


def _warm_up(channel: RetrialParameters) -> int:
    """Return a number of customers after which the orbit has had time to fill."""
    groups = 2_000 + 30 * channel.retry.mean / channel.arrivals.mean
    return int(min(groups * (channel.batch.mean if channel.batch else 1), 2_000_000))


@lru_cache(maxsize=256)
def _frequent_orbit(channel: RetrialParameters, load: float) -> int:
    """Choose by a pilot run with a fixed seed: the empty orbit, unless that is rarely found."""
    log = Orbit(channel, 0).follow(3 * _warm_up(channel), load, True)
    _, orbits, servers = log[len(log) // 3 :].T
    counts = np.bincount(orbits[servers == loop.IDLE].astype(int), minlength=1)
    enough = counts.max() / 4 if channel.retry.is_exponential else RARE * len(orbits)
    return 0 if counts[0] >= enough else int(counts.argmax())


class RetrialSimulator(Simulator):
    """Cuts the run where a group finds the server idle and the orbit at a given size."""

    measures = tuple(_RATIOS)[:-1]

    def __init__(
        self, channel: RetrialParameters, load: float, stable: bool, customers: int | None
    ) -> None:
        self._channel, self._load, self._stable, self._customers = channel, load, stable, customers
        state = _frequent_orbit(channel, load) if stable else 0
        found = f"the server idle and {state} in orbit" if state else "the system empty"
        exact = state == 0 or channel.retry.is_exponential
        if not stable:
            found += "; the orbit may run away, and the figures describe the time before that"
        if customers and not stable:
            self.regeneration = Regeneration("batch means, since the orbit may run away", False)
        elif customers and not exact:
            self.regeneration = NO_FREQUENT_STATE
        else:
            self.regeneration = Regeneration.at(f"an arrival finds {found}", exact, state)

    def relaxations(self) -> list[Relaxation]:
        arrivals, retry, first, second, batch, _ = self._channel
        load = self._load
        if load >= 1 or (first.mean and not first.is_exponential):  # then load is no guide
            return []
        line = relaxation.of_line(load, dispersion(arrivals, batch) + dispersion(second))
        pause = retry.mean / arrivals.mean * (batch.mean if batch else 1)
        orbit = Relaxation(pause * load / (1 - load), "the orbit empties slowly")
        return [line, orbit, relaxation.of_long_times([first, second], [1, 1])]

    def counted(self, rows: Array) -> float:
        return float(rows[:, loop.ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure == "state_probabilities":
            top, bottom = [server_state(index, "first stage", "second stage")], _TIME
        else:
            arguments.require_measure(measure, ["state_probabilities", *_RATIOS])
            require_index(measure, index)
            top, bottom = _RATIOS[measure]
        return Ratio(lambda rows: (rows[..., top].sum(axis=-1), rows[..., bottom].sum(axis=-1)))

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        orbit, state = Orbit(self._channel, seed), self.regeneration.state
        left = self._customers or math.inf
        batch = max((self._customers or 0) // (BATCHES + 1), 1) if state is None else math.inf
        if state is not None and not self.regeneration.exact:
            orbit.follow(_warm_up(self._channel), self._load, self._stable)
        seen = cuts = 0
        while seen < left:
            end = min(left, batch * (cuts + 1))
            rows, _, arrived = orbit.advance(NEVER if state is None else state, max(end - seen, 1))
            orbit.require_progress(self._load, self._stable)
            seen += arrived
            if arrived and seen >= batch * (cuts + 1):
                rows = orbit.close_row()
            yield (rows if cuts else rows[1:]), arrived  # what precedes the first cut is no cycle
            cuts += len(rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts, "Ask for customers=.")
