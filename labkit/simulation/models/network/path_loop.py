"""Independent runs of a network from one starting state, observed at given times."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.progress import progress
from labkit.simulation.models.network.parameters import NetworkParameters

_PAUSE = 10**8  # events × nodes between two chances to interrupt


class _Rules(NamedTuple):
    """What all runs share."""

    service_rates: Array
    servers: Array
    arrival_rate: float
    cumulative: Array  # running sums of each row of the routing
    start: Array
    times: Array  # in increasing order


@compiled
def _advance(
    rng: np.random.Generator,
    rules: _Rules,
    counts: Array,
    state: Array,
    place: tuple[int, int, float],
    work_left: int,
) -> tuple[int, int, float]:
    """Go on from `place`: the run, the times seen in it, and its clock. Return the next place."""
    service_rates, servers, arrival_rate, cumulative, start, times = rules
    outside = len(start)
    rates = np.full(outside + 1, arrival_rate)
    run, seen, now = place
    while run < len(counts):
        while seen < len(times):
            if work_left <= 0:
                return run, seen, now
            work_left -= outside + 10
            for i in range(outside):
                rates[i] = service_rates[i] * min(state[i], servers[i])
            total = rates.sum()
            now += rng.standard_exponential() / total
            while seen < len(times) and times[seen] <= now:
                for i in range(outside):
                    counts[run, seen, i] = state[i]
                seen += 1
            u = rng.random() * total
            source, below = 0, rates[0]
            while below <= u and source < outside:
                source += 1
                below += rates[source]
            if rates[source] > 0:  # it is 0 only by rounding
                u, target = rng.random(), 0
                while cumulative[source, target] <= u:
                    target += 1
                if source < outside:
                    state[source] -= 1
                if target < outside:
                    state[target] += 1
        for i in range(outside):
            state[i] = start[i]
        run, seen, now = run + 1, 0, 0.0
    return run, seen, now


def paths(
    network: NetworkParameters, start: Array, times: Array, replications: int, block: int, seed: int
) -> Iterator[Array]:
    """Simulate independent runs of a network without classes.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    start : ndarray
        The customers at each node at time 0.
    times : ndarray
        When to observe, in any order.
    replications, block : int
        The number of runs in all, and in each array that is yielded.
    seed : int
        Fixes the random numbers.

    Yields
    ------
    ndarray
        The numbers of customers, as runs × times × nodes.
    """
    rng, order = np.random.default_rng(seed), np.argsort(times)
    rules = _Rules(
        network.service_rates,
        network.servers,
        float(network.arrivals.sum()),
        network.cumulative_routing(),
        start,
        times[order],
    )
    for done in range(0, replications, block):
        counts = np.empty((min(block, replications - done), len(times), len(start)), np.int32)
        state, place = start.copy(), (0, 0, 0.0)
        for _ in progress(count(), "blocks of events"):
            place = _advance(rng, rules, counts, state, place, _PAUSE)
            if place[0] == len(counts):
                break
        yield counts[:, np.argsort(order)]
