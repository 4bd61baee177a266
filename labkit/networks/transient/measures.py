"""What is measured of a network over time, whether it is solved or simulated."""

from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.networks.flows import Flows
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_TIMES = 100_000


def read_times(times: Any) -> Array:
    """Check the `times` argument.

    Parameters
    ----------
    times : float or list of float
        Each from 0 up.

    Returns
    -------
    ndarray
        A vector, in the order given.

    Raises
    ------
    ModelError
        If a time is impossible, or there are more than `MAX_TIMES`.
    """
    listed: Any = times if np.iterable(times) else [times]
    result = arguments.durations("times", listed)
    if len(result) > MAX_TIMES:
        raise ModelError(f"times has {len(result):,} values, past the limit of {MAX_TIMES:,}.")
    return result


def by_count(network: NetworkParameters, counts: Array) -> dict[str, Array]:
    """Give the measures of each node as functions of its number of customers.

    With k customers and m servers of rate μ, an arrival would wait (k − m + 1)⁺/(mμ) on average.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    counts : ndarray
        Numbers of customers; the last axis is the node.

    Returns
    -------
    dict of str to ndarray
        The number present, the number waiting and the virtual wait, each shaped like `counts`.
    """
    servers, rates = network.servers, network.service_rates
    return {
        "mean_in_system": counts.astype(float),
        "mean_in_queue": np.maximum(counts - servers, 0),
        "mean_virtual_wait": np.maximum(counts - servers + 1, 0) / (servers * rates),
    }


def totals(
    network: NetworkParameters, flows: Flows, measures: dict[str, Array]
) -> dict[str, Array]:
    """Add up the measures of an open network. Times weigh each node by the mean visits to it.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    flows : Flows
        The solution of its traffic equations.
    measures : dict of str to ndarray
        Those of `by_count`, or their means.

    Returns
    -------
    dict of str to ndarray
        The `network_…` measures, without the axis of nodes; empty for a closed network.
    """
    if not network.is_open:
        return {}
    visits = flows.open[:, 0] / network.arrivals.sum()
    wait = measures["mean_virtual_wait"] @ visits
    return {
        "network_in_system": measures["mean_in_system"].sum(axis=-1),
        "network_in_queue": measures["mean_in_queue"].sum(axis=-1),
        "network_wait": wait,
        "network_sojourn": wait + visits @ (1 / network.service_rates),
    }
