"""The traffic equations: the flows of open customers, and the visit ratios of closed ones.

With the outside as one more state, both are the balance equations of a Markov chain. The GTH
algorithm solves those without subtraction, so even a tiny flow keeps its digits.
"""

from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.gth import stationary_law
from labkit.numerics.reachability import closed_classes, reached
from labkit.simulation.models.network.parameters import NetworkParameters


class ClosedChain(NamedTuple):
    """Closed customers who share their routes.

    Attributes
    ----------
    population : int
        How many they are.
    visits : ndarray
        The share of their visits that goes to each node and class.
    """

    population: int
    visits: Array


class Flows(NamedTuple):
    """The solution of a network's traffic equations.

    Attributes
    ----------
    open : ndarray
        The rate at which open customers visit each node and class.
    chains : list of ClosedChain
        The closed customers, with the largest population last.
    """

    open: Array
    chains: list[ClosedChain]

    @property
    def visited(self) -> Array:
        """Which nodes and classes customers keep coming to."""
        return sum((chain.visits for chain in self.chains), self.open) > 0


def open_flows(network: NetworkParameters, arrivals: Array) -> Array:
    """Solve the traffic equations λ = γ + λP.

    Parameters
    ----------
    network : NetworkParameters
        Gives the routing P.
    arrivals : ndarray
        The rates γ of arrivals from outside, by node and class.

    Returns
    -------
    ndarray
        The flows λ, by node and class.
    """
    flows, total = np.zeros(arrivals.size), arrivals.sum()
    if total:
        chain = network.with_outside()
        chain[-1, :-1] = arrivals.ravel() / total
        used = reached(network.routing, arrivals.ravel())
        kept = np.append(used, True)
        law = stationary_law(chain[np.ix_(kept, kept)])
        flows[used] = total * (law[:-1] / law[-1])
    return flows.reshape(arrivals.shape)


def _closed_sets(network: NetworkParameters) -> list[Array]:
    """Return each set of pairs that customers circle in for ever, as a mask."""
    outside = len(network.exits)
    links = network.with_outside()
    links[outside] = 0  # which makes it a closed class of its own, the last
    return [np.isin(np.arange(outside), members) for members in closed_classes(links)[:-1]]


def _listed(network: NetworkParameters, pairs: Array) -> str:
    labels = [network.label(pair) for pair in np.flatnonzero(pairs)]
    if len(labels) > 4:
        labels[4:] = ["…"]
    return "; ".join(labels)


def find_flows(network: NetworkParameters, population: Array | int) -> Flows:
    """Check the routing, and solve the traffic equations for all customers.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    population : ndarray or int
        The closed customers by node and class, or one number if they may start anywhere.

    Returns
    -------
    Flows
        The open flows and the closed chains.

    Raises
    ------
    ModelError
        If open customers can never leave, or closed ones can leave or have no unique chain.
    """
    closed_sets = _closed_sets(network)
    used = reached(network.routing, network.arrivals.ravel())
    for pairs in closed_sets:
        if (pairs & used).any():
            raise ModelError(
                f"Arriving customers can never leave once they reach {_listed(network, pairs)}. "
                "Let one of these rows of routing sum to less than 1."
            )
    if isinstance(population, int):
        groups = [(np.ones(len(used), dtype=bool), population)]
    else:
        placed = population.ravel()
        groups = [(np.arange(len(used)) == p, int(placed[p])) for p in np.flatnonzero(placed)]

    counts: dict[int, int] = {}
    for start, customers in groups:
        reachable = reached(network.routing, start)
        for pair in np.flatnonzero(reachable & (network.exits > 0)):
            raise ModelError(
                f"routing from {network.label(pair)} sums to {1 - network.exits[pair]:.12g}, so "
                "closed customers would leak away. Make the row sum to 1."
            )
        first, *others = (c for c, pairs in enumerate(closed_sets) if (pairs & reachable).any())
        if others:
            raise ModelError(
                f"Closed customers may end up in [{_listed(network, closed_sets[first])}] or in "
                f"[{_listed(network, closed_sets[others[0]])}] for good. Join the parts by "
                "routing, or place each part's own population in a MulticlassNetwork."
            )
        counts[first] = counts.get(first, 0) + customers

    chains = []
    for c in sorted(counts, key=counts.__getitem__):  # the largest last, for a quick convolution
        pairs, visits = closed_sets[c], np.zeros(len(used))
        visits[pairs] = stationary_law(network.routing[np.ix_(pairs, pairs)])
        chains.append(ClosedChain(counts[c], visits.reshape(network.shape)))
    return Flows(open_flows(network, network.arrivals), chains)
