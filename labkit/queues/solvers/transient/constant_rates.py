"""A Markov queue on its way from a given start: Kolmogorov's equations, solved."""

import math
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.chains.continuous import checked_times
from labkit.display import Rows, Tabular
from labkit.distributions.counts import Groups
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.uniformisation import propagate
from labkit.progress import progress
from labkit.queues.solvers.phase_type.levels import LevelProcess
from labkit.simulation.models.station.parameters import QueueParameters

MAX_STATES = 200_000
MAX_VALUES = 100_000_000  # times × states
_ALLOWED_LOSS = 1e-11  # of probability, through the top of a truncated chain


class QueueTransient(Tabular):
    """Measures over `times`. `truncation_error` bounds the chance of having passed the cut-off."""

    def __init__(self, times: Array, law: Array, servers: float) -> None:
        k = np.arange(law.shape[1])
        self.times, self._law = times, law
        self.mean_in_system = self._shaped(law @ k)
        self.mean_in_queue = self._shaped(law @ np.maximum(k - servers, 0))
        self.truncation_error = max(1 - float(law.sum(axis=1).min()), 0.0)

    def pmf(self, k: int) -> Any:
        """Return the chance of k customers at each time."""
        k = arguments.whole("k", k)
        return self._shaped(self._law[:, k : k + 1].sum(axis=1))

    def _shaped(self, values: Array) -> Any:
        return values.reshape(self.times.shape) if self.times.ndim else float(values[0])

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        columns = map(np.ravel, (self.times, self.mean_in_system, self.mean_in_queue))
        rows = list(zip(*columns, strict=True))
        header = "time", "mean_in_system", "mean_in_queue"
        return "Transient solution", rows[:: -(-len(rows) // 12)], header


def transient(queue: QueueParameters, times: ArrayLike, start: int) -> QueueTransient:
    """Cut the chain off ever higher, until next to nothing passes the cut by the last time."""
    times, start = checked_times("times", times), arguments.whole("start", start)
    capacity = min(queue.servers + queue.waiting_places, queue.sources or math.inf)
    if start > capacity:
        raise ModelError(
            f"start must be at most {capacity}, all that the queue holds, not {start}."
        )
    laws = queue.arrivals, queue.service
    if all(law.is_exponential for law in laws):
        build = _exponential_chain
    elif all(law.phase_count for law in laws) and not (queue.batch or queue.sources):
        build = _phase_chain
    else:
        raise NoExactSolution(
            f"labkit has no exact transient for {queue.notation}, which is not a Markov queue: "
            "use simulate(customers=…) or trace()."
        )
    surplus = max(queue.load - 1, 0) * queue.servers if queue.servers < math.inf else 0
    room = 32 + min(surplus / queue.service.mean * times.max(), MAX_STATES)
    for _ in progress(count(), "cut-offs"):
        last = int(min(start + room, capacity))
        _check_size(last + 1, times.size)
        generator, first, levels = build(queue, start, last, last == capacity)
        _check_size(len(first), times.size)
        law = np.add.reduceat(propagate(generator, first, times.ravel()), levels, axis=1)
        result = QueueTransient(times, law, queue.servers)
        if last == capacity or result.truncation_error < _ALLOWED_LOSS:
            break
        room *= 2
    return result


def _exponential_chain(
    queue: QueueParameters, start: int, last: int, full: bool
) -> tuple[Any, Array, Array]:
    """Return the generator, the first law and where each level begins."""
    k = np.arange(last + 1)
    arrivals = (queue.sources - k if queue.sources else np.ones(last + 1)) / queue.arrivals.mean
    deaths = np.minimum(k, queue.servers) / queue.service.mean
    chances = Groups(queue.batch).pmf(last + 1)
    sizes = np.flatnonzero(chances)
    if len(sizes) * last > 100 * MAX_STATES:
        raise ModelError(f"{len(sizes):,} group sizes in {last:,} states are past the limit.")
    rates = [deaths[1:], *(chances[size] * arrivals[:-size] for size in sizes)]
    generator = sparse.diags_array(rates, offsets=[-1, *sizes], shape=(last + 1,) * 2).tocsr()
    if full:  # the members of a group who fit get in
        too_many = np.maximum(1 - np.cumsum(chances), 0)[::-1] * arrivals
        generator += sparse.csr_array((too_many, (k, np.full_like(k, last))), generator.shape)
    return generator - sparse.diags_array(arrivals + deaths), 1.0 * (k == start), k


def _phase_chain(
    queue: QueueParameters, start: int, last: int, full: bool
) -> tuple[Any, Array, Array]:
    """The same, for a start at which the gap and every service have just begun."""
    servers = int(min(queue.servers, last + 1))
    places = queue.waiting_places if servers == queue.servers else math.inf
    blocks = LevelProcess(queue.arrivals, queue.service, servers, places)
    sizes = [len(blocks.states(level)) for level in range(min(last, servers) + 1)]
    sizes += sizes[-1:] * (last + 1 - len(sizes))
    _check_size(sum(sizes), 1)
    pattern = np.ones(1)
    for crew in blocks.busy_servers[1 : start + 1]:
        pattern = pattern @ crew.start
    levels, first = np.cumsum([0, *sizes[:-1]]), np.zeros(sum(sizes))
    first[levels[start] :][: sizes[start]] = np.kron(blocks.gap.initial, pattern)
    return blocks.generator(last), first, levels


def _check_size(states: int, times: int) -> None:
    if states > MAX_STATES or states * times > MAX_VALUES:
        raise ModelError(
            f"This transient needs {states:,} states or more at {times:,} times, past the limit of "
            f"{MAX_STATES:,} states or {MAX_VALUES:,} values. Ask for earlier or fewer times, or "
            "use simulate(customers=…)."
        )
