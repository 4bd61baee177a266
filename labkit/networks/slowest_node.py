"""How slowly a network forgets its state: as slowly as its slowest node."""

import math

import numpy as np

from labkit.networks.flows import Flows
from labkit.simulation.models.network.parameters import NetworkParameters
from labkit.simulation.relaxation import NEVER_SETTLES, Relaxation, of_line


def relaxation_of(network: NetworkParameters, flows: Flows) -> Relaxation:
    """Treat each node as a station alone, with closed flows at their upper bounds.

    Parameters
    ----------
    network : NetworkParameters
        The network.
    flows : Flows
        The solution of its traffic equations.

    Returns
    -------
    Relaxation
        In events of the whole network.
    """
    rates, capacity = network.service_rates, network.service_rates * network.servers
    open_flow = flows.open.sum(axis=1)
    if (open_flow >= capacity).any():
        return NEVER_SETTLES
    flow = open_flow.copy()
    # Each line is a node, its load and its waiting places.
    lines = [(i, open_flow[i] / capacity[i], math.inf) for i in np.flatnonzero(open_flow)]
    for population, by_class in flows.chains:
        visits = by_class.sum(axis=1)
        demands = visits / (capacity - open_flow)
        throughput = 1 / max(demands.max(), (visits / rates).sum() / population)
        flow += throughput * visits
        # The bottleneck holds whoever is not elsewhere, so the other nodes set its speed.
        others = [i for i in np.argsort(demands)[:-1] if visits[i]]
        for i in others:
            room = max(population - network.servers[i], 0)
            lines.append((i, throughput * demands[i], room))
    flow = np.minimum(flow, capacity)
    events = network.arrivals.sum() + flow.sum()
    candidates = [
        Relaxation(events / rates[i], f"a service at node {network.nodes[i]} spans many events")
        for i in np.flatnonzero(flow)
    ]
    to_node = network.routing.reshape(network.shape * 2).sum(axis=3)  # node × class × next node
    for i, load, room in lines:
        moves_on = 1 - to_node[i, flows.visited[i], i].min()  # coming straight back changes nothing
        line = of_line(float(load), 2, room)
        length = line.length * events / flow[i] / (moves_on or math.inf)
        candidates.append(Relaxation(length, f"{line.cause} at node {network.nodes[i]}"))
    return max(candidates, default=Relaxation())
