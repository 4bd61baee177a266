"""A quick, low estimate of how far an open network's queues reach by a given time.

Each node is taken for a separate M|M|m queue that starts empty, and is fed by the mean outflow of
the others. The estimate serves only to refuse a hopeless transient before the work is done.
"""

import numpy as np
from scipy.linalg import solve_banded

from labkit.arguments import Array
from labkit.simulation.models.network.parameters import NetworkParameters

_CELLS = 8_192  # nodes × the counts that are followed
_STEPS = 200
_BINS = 512  # of one reach


def forecast_reach(
    network: NetworkParameters, reachable: Array, start: Array, time: float, loss: float
) -> Array:
    """Estimate, from below, how many more customers than at the start each node must hold.

    Parameters
    ----------
    network : NetworkParameters
        An open network without classes.
    reachable : ndarray of bool
        The nodes that arrivals can get to.
    start : ndarray
        The customers at each node at time 0.
    time : float
        The last time of the transient.
    loss : float
        The probability that may be left out.

    Returns
    -------
    ndarray
        The `reach` of a `StateSpace`; 0 for the nodes that are not reachable.
    """
    laws = _separate_laws(network, reachable, time)
    excess = np.maximum(np.arange(laws.shape[1]) - start[reachable, None], 0)
    own_reach = np.array([_quantile(*node, loss) for node in zip(excess, laws, strict=True)])
    # The nodes share one budget, Σ excess / reach ≤ 1, so each needs more than it would alone.
    total = np.ones(1)
    for counts, law, own in zip(excess, laws, own_reach, strict=True):
        if own:
            total = np.convolve(total, np.bincount(np.minimum(counts, own) * _BINS // own, law))
    factor = _quantile(np.arange(len(total)), total, loss) / _BINS
    # Real nodes compete for the same customers, so the whole factor would overstate the need.
    reach = np.zeros(len(reachable))
    reach[reachable] = np.floor(own_reach * np.sqrt(factor))
    return reach


def _quantile(values: Array, law: Array, tail: float) -> int:
    """Return the greatest of the rising values that is reached with a chance above `tail`."""
    return int(values[np.cumsum(law[::-1])[::-1] > tail].max(initial=0))


def _separate_laws(network: NetworkParameters, reachable: Array, time: float) -> Array:
    """Return a law for each node, by implicit Euler steps, which are stable at any length."""
    routing, arrivals = (
        network.routing[np.ix_(reachable, reachable)],
        network.arrivals[reachable, 0],
    )
    counts = np.arange(_CELLS // len(routing))
    deaths = (
        np.minimum(counts, network.servers[reachable, None])
        * network.service_rates[reachable, None]
    )
    # Customers who come back add no new arrivals, so a node's clock is slowed by its mean visits.
    visits = np.linalg.inv(np.eye(len(routing)) - routing).diagonal()
    longest = 1e9 / (deaths.max() + arrivals.sum())  # or rounding would swallow the 1 below
    step = min(time / _STEPS, longest) / visits[:, None]
    down = step * deaths
    laws = np.zeros(deaths.shape)
    laws[:, 0] = 1
    for _ in range(_STEPS):
        inflow = arrivals + (laws * deaths).sum(axis=1) @ routing
        up = step * inflow[:, None] * (counts < counts[-1])
        bands = np.reshape([-down, 1 + up + down, -up], (3, -1))
        before = laws.ravel() + 1e-200  # subnormal numbers are slow
        laws = solve_banded((1, 1), bands, before).reshape(laws.shape)
    return laws
