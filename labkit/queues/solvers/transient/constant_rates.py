"""A Markov queue over time from a given start: Kolmogorov's equations, by uniformisation.

Uniformisation adds only positive terms, so it keeps its digits, and it needs no stable queue. An
unlimited queue is cut off at a number of customers that is raised until hardly any path gets there.
"""

import math
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.chains.continuous import checked_times
from labkit.distributions.counts import Groups
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.uniformisation import propagate
from labkit.progress import progress
from labkit.queues.solvers.phase_type.levels import LevelProcess
from labkit.queues.solvers.transient.result import TransientSolution
from labkit.simulation.models.station.parameters import QueueParameters

MAX_STATES = 200_000
MAX_VALUES = 100_000_000  # times × states
_ALLOWED_LOSS = 1e-11  # of probability, through the top of a truncated chain


def transient(queue: QueueParameters, times: ArrayLike, start: int) -> TransientSolution:
    """Compute the law of the number in system over time.

    Parameters
    ----------
    queue : QueueParameters
        Both laws are exponential, or both are phase-type and there are no batches or sources.
    times : array_like
        One time or an array of them, each 0 or more.
    start : int
        The number of customers at time 0.

    Returns
    -------
    TransientSolution
        The measures, in the shape of `times`.

    Raises
    ------
    NoExactSolution
        For any other queue.
    ModelError
        If `start` does not fit into the queue, or the work would pass a limit.
    """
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
        generator, initial, offsets = build(queue, start, last, last == capacity)
        _check_size(len(initial), times.size)
        law = np.add.reduceat(propagate(generator, initial, times.ravel()), offsets, axis=1)
        lost = max(1 - float(law.sum(axis=1).min()), 0.0)
        if last == capacity or lost < _ALLOWED_LOSS:
            break
        room *= 2
    return TransientSolution(times, law, queue.servers, "uniformisation", len(initial), lost)


def _exponential_chain(
    queue: QueueParameters, start: int, last: int, is_whole: bool
) -> tuple[Any, Array, Array]:
    """Return the generator, the initial law and where each level begins."""
    k = np.arange(last + 1)
    arrivals = (queue.sources - k if queue.sources else np.ones(last + 1)) / queue.arrivals.mean
    deaths = np.minimum(k, queue.servers) / queue.service.mean
    chances = Groups(queue.batch).pmf(last + 1)
    sizes = np.flatnonzero(chances)
    if len(sizes) * last > 100 * MAX_STATES:
        raise ModelError(f"{len(sizes):,} group sizes in {last:,} states are past the limit.")
    rates = [deaths[1:], *(chances[size] * arrivals[:-size] for size in sizes)]
    generator = sparse.diags_array(rates, offsets=[-1, *sizes], shape=(last + 1,) * 2).tocsr()
    if is_whole:  # the members of a group who fit get in
        too_many = np.maximum(1 - np.cumsum(chances), 0)[::-1] * arrivals
        generator += sparse.csr_array((too_many, (k, np.full_like(k, last))), generator.shape)
    return generator - sparse.diags_array(arrivals + deaths), (k == start).astype(float), k


def _phase_chain(
    queue: QueueParameters, start: int, last: int, is_whole: bool
) -> tuple[Any, Array, Array]:
    """Do as `_exponential_chain` does. At time 0, the gap and every service have just begun."""
    servers = int(min(queue.servers, last + 1))
    places = queue.waiting_places if servers == queue.servers else math.inf
    blocks = LevelProcess(queue.arrivals, queue.service, servers, places)
    sizes = [len(blocks.states(level)) for level in range(min(last, servers) + 1)]
    sizes += [sizes[-1]] * (last + 1 - len(sizes))  # once all servers are busy, levels are alike
    _check_size(sum(sizes), 1)
    service_phases = np.ones(1)
    for busy in blocks.busy_servers[1 : start + 1]:
        service_phases = service_phases @ busy.start
    offsets = np.cumsum([0, *sizes[:-1]])
    initial = np.zeros(sum(sizes))
    initial[offsets[start] : offsets[start] + sizes[start]] = np.kron(
        blocks.gap.initial, service_phases
    )
    return blocks.generator(last), initial, offsets


def _check_size(states: int, times: int) -> None:
    if states > MAX_STATES or states * times > MAX_VALUES:
        raise ModelError(
            f"This transient needs {states:,} states or more at {times:,} times, past the limit of "
            f"{MAX_STATES:,} states or {MAX_VALUES:,} values. Ask for earlier or fewer times, or "
            "use simulate(customers=…)."
        )
