"""The exact correlations of the times between departures, with Poisson arrivals.

With one server, a gap is a service, after an idle time if the last departure left nobody. Services
are independent of the past, so gap 0 bears on gap m only through the chance of that idle time.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.gth import stationary_law
from labkit.progress import progress
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.simulation.models.station.parameters import QueueParameters

MAX_LAG = MAX_PLACES = 2_000


def output_correlation(queue: QueueParameters, lag: ArrayLike) -> Any:
    """Return the correlation of two gaps in the output of a stable queue."""
    poisson = queue.arrivals.is_exponential and not (queue.batch or queue.sources)
    burke = queue.service.is_exponential and queue.waiting_places == math.inf
    if not (poisson and (burke or queue.servers in (1, math.inf))):
        raise NoExactSolution(
            f"The output of {queue.notation} has no exact correlation here; those of M|G|1|n, "
            "M|M|m and M|G|∞ have. Simulate it with output_gaps()."
        )

    def correlations(lags: Array) -> Array:
        if burke or queue.servers == math.inf:  # the output is a Poisson stream
            return (lags == 0).astype(float)
        if lags.max() > MAX_LAG:
            raise ModelError(f"lag is {lags.max():,.0f}, past the limit of {MAX_LAG:,}.")
        return _single_server(queue, int(lags.max()))[lags.astype(int)]

    return arguments.at_counts(correlations, np.abs(arguments.points("lag", lag)))


def _single_server(queue: QueueParameters, last: int) -> Array:
    """Return the correlations at lags 0 … last. The unit of time is the mean gap of the input."""
    rate, room = 1 / queue.arrivals.mean, queue.waiting_places
    if MAX_PLACES < room < math.inf:
        raise ModelError(f"waiting_places is {room:,}, past the limit of {MAX_PLACES:,} here.")
    # An unlimited queue that is longer than the lag cannot empty in time, so lump those states.
    size = int(room if room < math.inf else last + 1) + 1
    load, counts = rate * queue.service.mean, queue.service.poisson_counts(rate, size + 1)
    step = _onward(counts[:size], 1.0)
    timed = _onward(counts[1:] * np.arange(1, size + 1), load)  # E[service; k arrivals in it]
    timed[0] += step[0]  # the idle time
    if room < math.inf:
        left = stationary_law(step) if counts[0] and load else np.eye(size)[-1 if load else 0]
    else:
        left = PollaczekKhinchineSolution(rate, queue.service, None).departure_pmf(range(size))
    idle = left[0]
    variance = rate**2 * queue.service.variance + idle * (2 - idle)
    if variance == 0:
        raise ModelError(f"At load {load:.6g} the gaps are all equal, so they have no correlation.")
    excess, covariances = left @ timed - (load + idle) * left, [variance]
    for _ in progress(range(last), "lags"):
        covariances.append(excess[0])
        excess = excess @ step
    return np.array(covariances) / variance


def _onward(weights: Array, total: float) -> Array:
    """Spread weights of 0, 1, … arrivals over the moves between numbers left behind."""
    states = np.arange(len(weights))
    arrived = states - np.maximum(states - 1, 0)[:, None]
    moves = np.where(arrived >= 0, weights[arrived], 0.0)
    moves[:, -1] = np.maximum(total - moves[:, :-1].sum(axis=1), 0)
    return moves
