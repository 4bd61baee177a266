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
    wiring: NetworkParameters, fed: Array, start: Array, time: float, loss: float
) -> Array:
    """Return a reach above `start` that is needed to leave out no more than a chance `loss`.

    `fed` marks the nodes that arrivals can get to; the reach of the others is 0.
    """
    laws = _separate_laws(wiring, fed, time)
    excess = np.maximum(np.arange(laws.shape[1]) - start[fed, None], 0)
    alone = np.array([_quantile(*node, loss) for node in zip(excess, laws, strict=True)])
    # The nodes share one budget, Σ excess / reach ≤ 1, so each needs more than it would alone.
    total = np.ones(1)
    for counts, law, own in zip(excess, laws, alone, strict=True):
        if own:
            total = np.convolve(total, np.bincount(np.minimum(counts, own) * _BINS // own, law))
    stretch = _quantile(np.arange(len(total)), total, loss) / _BINS
    # Real nodes compete for the same customers, so the whole stretch would overstate the need.
    reach = np.zeros(len(fed))
    reach[fed] = np.floor(alone * np.sqrt(stretch))
    return reach


def _quantile(values: Array, law: Array, tail: float) -> int:
    """Return the greatest of the rising values that is reached with a chance above `tail`."""
    return int(values[np.cumsum(law[::-1])[::-1] > tail].max(initial=0))


def _separate_laws(wiring: NetworkParameters, fed: Array, time: float) -> Array:
    """Return a law for each node, by implicit Euler steps, which are stable at any length."""
    routing, arrivals = wiring.routing[np.ix_(fed, fed)], wiring.arrivals[fed, 0]
    counts = np.arange(_CELLS // len(routing))
    deaths = np.minimum(counts, wiring.servers[fed, None]) * wiring.service_rates[fed, None]
    # Customers who come back are no fresh chance, so a node's clock is slowed by its mean visits.
    visits = np.linalg.inv(np.eye(len(routing)) - routing).diagonal()
    longest = 1e9 / (deaths.max() + arrivals.sum())  # or rounding would swallow the 1 below
    step = min(time / _STEPS, longest) / visits[:, None]
    laws, down = np.tile(1.0 * (counts == 0), (len(routing), 1)), step * deaths
    for _ in range(_STEPS):
        inflow = arrivals + (laws * deaths).sum(axis=1) @ routing
        up = step * inflow[:, None] * (counts < counts[-1])
        bands = np.reshape([-down, 1 + up + down, -up], (3, -1))
        before = laws.ravel() + 1e-200  # subnormal numbers are slow
        laws = solve_banded((1, 1), bands, before).reshape(laws.shape)
    return laws
