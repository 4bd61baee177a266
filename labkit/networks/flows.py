"""Who goes where: the flows of open customers, and the chains of closed ones."""

from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.gth import stationary_law
from labkit.numerics.reachability import closed_classes, reached
from labkit.simulation.models.network.parameters import NetworkParameters


class ClosedChain(NamedTuple):
    """Closed customers who share their routes. `visits` is by node and class, and sums to 1."""

    population: int
    visits: Array


class Flows(NamedTuple):
    """The rates at which open customers visit each node and class, and the closed chains."""

    open: Array
    chains: list[ClosedChain]

    @property
    def visited(self) -> Array:
        """Which nodes and classes customers keep coming to."""
        return sum((chain.visits for chain in self.chains), self.open) > 0


def open_flows(wiring: NetworkParameters, arrivals: Array) -> Array:
    """Solve the traffic equations λ = γ + λP.

    With the outside as one more state they are a chain's balance, which needs no subtraction.
    """
    flows, total = np.zeros(arrivals.size), arrivals.sum()
    if total:
        chain = wiring.with_outside()
        chain[-1, :-1] = arrivals.ravel() / total
        used = reached(wiring.routing, arrivals.ravel())
        law = stationary_law(chain[np.ix_(*[np.append(used, True)] * 2)])
        flows[used] = total * (law[:-1] / law[-1])
    return flows.reshape(arrivals.shape)


def _closed_sets(wiring: NetworkParameters) -> list[Array]:
    """Return each set of pairs that customers circle in for ever, as a mask."""
    outside = len(wiring.exits)
    links = wiring.with_outside()
    links[outside] = 0  # which makes it a closed class of its own, the last
    return [np.isin(np.arange(outside), members) for members in closed_classes(links)[:-1]]


def _listed(wiring: NetworkParameters, pairs: Array) -> str:
    labels = [wiring.label(pair) for pair in np.flatnonzero(pairs)]
    return "; ".join(labels[:4]) + "; …" * (len(labels) > 4)


def find_flows(wiring: NetworkParameters, population: Array | int) -> Flows:
    """Check that open customers can leave and closed ones cannot, and find their flows.

    `population` is by node and class, or one number for customers who may start anywhere.
    """
    closed_sets = _closed_sets(wiring)
    used = reached(wiring.routing, wiring.arrivals.ravel())
    for pairs in closed_sets:
        if (pairs & used).any():
            raise ModelError(
                f"Arriving customers can never leave once they reach {_listed(wiring, pairs)}. "
                "Let one of these rows of routing sum to less than 1."
            )
    if isinstance(population, int):
        groups = [(np.ones(len(used), dtype=bool), population)]
    else:
        placed = population.ravel()
        groups = [(np.arange(len(used)) == p, int(placed[p])) for p in np.flatnonzero(placed)]

    counts: dict[int, int] = {}
    for start, customers in groups:
        ahead = reached(wiring.routing, start)
        for pair in np.flatnonzero(ahead & (wiring.exits > 0)):
            raise ModelError(
                f"routing from {wiring.label(pair)} sums to {1 - wiring.exits[pair]:.12g}, so "
                "closed customers would leak away. Make the row sum to 1."
            )
        first, *others = (c for c, pairs in enumerate(closed_sets) if (pairs & ahead).any())
        if others:
            raise ModelError(
                f"Closed customers may end up in [{_listed(wiring, closed_sets[first])}] or in "
                f"[{_listed(wiring, closed_sets[others[0]])}] for good. Join the parts by routing, "
                "or place each part's own population in a MulticlassNetwork."
            )
        counts[first] = counts.get(first, 0) + customers

    chains = []
    for c in sorted(counts, key=counts.__getitem__):  # the convolution likes the largest last
        visits = np.zeros(len(used))
        visits[closed_sets[c]] = stationary_law(wiring.routing[np.ix_(*[closed_sets[c]] * 2)])
        chains.append(ClosedChain(counts[c], visits.reshape(wiring.shape)))
    return Flows(open_flows(wiring, wiring.arrivals), chains)
