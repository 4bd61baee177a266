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
    """Return a number or a list of times as a vector."""
    listed: Any = times if np.iterable(times) else [times]
    result = arguments.durations("times", listed)
    if len(result) > MAX_TIMES:
        raise ModelError(f"times has {len(result):,} values, past the limit of {MAX_TIMES:,}.")
    return result


def shown_times(times: Array) -> Array:
    """Return the places of the few times that a result displays."""
    return np.unique(np.linspace(0, len(times) - 1, 11).round().astype(int))


def by_count(wiring: NetworkParameters, counts: Array) -> dict[str, Array]:
    """Return each measure of a node as a function of its customers; the last axis is the node."""
    servers, rates = wiring.servers, wiring.service_rates
    return {
        "mean_in_system": counts.astype(float),
        "mean_in_queue": np.maximum(counts - servers, 0),
        "mean_virtual_wait": np.maximum(counts - servers + 1, 0) / (servers * rates),
    }


def totals(wiring: NetworkParameters, flows: Flows, measures: dict[str, Array]) -> dict[str, Array]:
    """Return an open network's totals. Times weigh each node by a customer's mean visits to it."""
    if not wiring.is_open:
        return {}
    visits = flows.open[:, 0] / wiring.arrivals.sum()
    wait = measures["mean_virtual_wait"] @ visits
    return {
        "network_in_system": measures["mean_in_system"].sum(axis=-1),
        "network_in_queue": measures["mean_in_queue"].sum(axis=-1),
        "network_wait": wait,
        "network_sojourn": wait + visits @ (1 / wiring.service_rates),
    }
