"""How slowly a network forgets its state: as slowly as its slowest node."""

import math

import numpy as np

from labkit.networks.flows import Flows
from labkit.simulation.models.network.parameters import NetworkParameters
from labkit.simulation.relaxation import NEVER_SETTLES, Relaxation, of_line


def relaxation_of(wiring: NetworkParameters, flows: Flows) -> Relaxation:
    """Treat each node as a station alone, with closed flows at their upper bounds.

    Parameters
    ----------
    wiring : NetworkParameters
        The network.
    flows : Flows
        Who goes where in it.

    Returns
    -------
    Relaxation
        In events of the whole network.
    """
    rates, capacity = wiring.service_rates, wiring.service_rates * wiring.servers
    opened = flows.open.sum(axis=1)
    if (opened >= capacity).any():
        return NEVER_SETTLES
    flow = opened.copy()
    lines = [(i, opened[i] / capacity[i], math.inf) for i in np.flatnonzero(opened)]
    for population, by_class in flows.chains:
        visits = by_class.sum(axis=1)
        demands = visits / (capacity - opened)
        pace = 1 / max(demands.max(), (visits / rates).sum() / population)
        flow += pace * visits
        # The bottleneck holds whoever is not elsewhere, so the other nodes set its pace.
        others = [i for i in np.argsort(demands)[:-1] if visits[i]]
        lines += [(i, pace * demands[i], max(population - wiring.servers[i], 0)) for i in others]
    flow = np.minimum(flow, capacity)
    events = wiring.arrivals.sum() + flow.sum()
    found = [
        Relaxation(events / rates[i], f"a service at node {wiring.nodes[i]} spans many events")
        for i in np.flatnonzero(flow)
    ]
    returns = wiring.routing.reshape(*wiring.shape, *wiring.shape).sum(axis=3)
    for i, load, room in lines:
        moves_on = 1 - returns[i, flows.visited[i], i].min()  # coming straight back changes nothing
        line = of_line(float(load), 2, room)
        length = line.length * events / flow[i] / (moves_on or math.inf)
        found.append(Relaxation(length, f"{line.cause} at node {wiring.nodes[i]}"))
    return max(found, default=Relaxation())
