"""The exact correlations of the times between departures, with Poisson arrivals.

The output of M|M|m (Burke's theorem) and of M|G|∞ is a Poisson stream, with no correlation.
With one server, a gap is a service, after an idle time if the last departure left nobody. Services
are independent of the past, so one gap affects a later one only through the chance of that idle
time. The Markov chain of the numbers that departures leave gives this chance.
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

_MAX_LAG = _MAX_PLACES = 2_000


def output_correlation(queue: QueueParameters, lag: ArrayLike) -> Any:
    """Find the correlation of two times between departures.

    Parameters
    ----------
    queue : QueueParameters
        A stable queue with independent times.
    lag : int or array_like
        How many places apart the two gaps lie; up to 2,000 unless the output is Poisson.

    Returns
    -------
    float or numpy.ndarray
        The correlation at each lag.

    Raises
    ------
    NoExactSolution
        Unless the queue is M|G|1|n, M|M|m or M|G|∞.
    ModelError
        If the lag or the room is past its limit, or all gaps are equal.
    """
    is_poisson = queue.arrivals.is_exponential and not (queue.batch or queue.sources)
    is_mmm = queue.service.is_exponential and queue.waiting_places == math.inf
    if not (is_poisson and (is_mmm or queue.servers in (1, math.inf))):
        raise NoExactSolution(
            f"The output of {queue.notation} has no exact correlation here; those of M|G|1|n, "
            "M|M|m and M|G|∞ have. Simulate it with output_gaps()."
        )

    def correlations(lags: Array) -> Array:
        if is_mmm or queue.servers == math.inf:  # the output is a Poisson stream
            return (lags == 0).astype(float)
        if lags.max() > _MAX_LAG:
            raise ModelError(f"lag is {lags.max():,.0f}, past the limit of {_MAX_LAG:,}.")
        return _single_server(queue, int(lags.max()))[lags.astype(int)]

    return arguments.at_counts(correlations, np.abs(arguments.points("lag", lag)))


def _single_server(queue: QueueParameters, last: int) -> Array:
    """Return the correlations at lags 0 … last. The unit of time is the mean gap of the input."""
    rate, room = 1 / queue.arrivals.mean, queue.waiting_places
    if _MAX_PLACES < room < math.inf:
        raise ModelError(f"waiting_places is {room:,}, past the limit of {_MAX_PLACES:,} here.")
    # An unlimited queue that is longer than the lag cannot empty in time, so lump those states.
    size = int(room if room < math.inf else last + 1) + 1
    load = rate * queue.service.mean
    counts = queue.service.poisson_counts(rate, size + 1)
    step = _moves(counts[:size], 1.0)
    timed = _moves(counts[1:] * np.arange(1, size + 1), load)  # E[service; k arrivals in it]
    timed[0] += step[0]  # the idle time
    if room == math.inf:
        left = PollaczekKhinchineSolution(rate, queue.service, None).departure_pmf(range(size))
    elif load == 0:  # every departure leaves nobody
        left = np.eye(size)[0]
    elif counts[0] == 0:  # the room fills during every service
        left = np.eye(size)[-1]
    else:
        left = stationary_law(step)
    idle = left[0]
    variance = rate**2 * queue.service.variance + idle * (2 - idle)
    if variance == 0:
        raise ModelError(f"At load {load:.6g} the gaps are all equal, so they have no correlation.")
    excess = left @ timed - (load + idle) * left  # E[gap − its mean; k left behind]
    covariances = [variance]
    for _ in progress(range(last), "lags"):
        covariances.append(excess[0])
        excess = excess @ step
    return np.array(covariances) / variance


def _moves(weights: Array, total: float) -> Array:
    """Spread weights of 0, 1, … arrivals over the moves between numbers left behind."""
    states = np.arange(len(weights))
    arrived = states - np.maximum(states - 1, 0)[:, None]
    moves = np.where(arrived >= 0, weights[arrived], 0.0)
    moves[:, -1] = np.maximum(total - moves[:, :-1].sum(axis=1), 0)
    return moves
