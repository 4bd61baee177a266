"""Jackson's open network and Gordon and Newell's closed one."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.distributions.gamma_mixtures import Exponential
from labkit.errors import ModelError
from labkit.labels import axes_of
from labkit.networks.base import Network
from labkit.networks.convolution import ProductForm
from labkit.networks.inputs import Reader, frozen
from labkit.networks.mean_values import mean_value_analysis
from labkit.networks.transient import exact as transient
from labkit.networks.transient.exact import NetworkTransient
from labkit.networks.transient.measures import read_times
from labkit.networks.transient.replications import NetworkReplications
from labkit.networks.transient.states import StateSpace
from labkit.queues.queue import Queue
from labkit.simulation.run import run_length

if TYPE_CHECKING:
    from labkit.networks.solution import NetworkSolution
    from labkit.simulation.models.network.measures import NetworkRun
    from labkit.simulation.models.network.node_by_node import NodeByNodeSimulator

MAX_START = 10**9  # customers


class _SingleClass(Network):
    def _start(self, start: Any) -> Array:
        counts = Reader.of(self._wiring).table("start", start, whole=True)[:, 0]
        for chain in self._flows.chains:
            if counts.sum() != chain.population:
                raise ModelError(
                    f"start places {counts.sum():g} customers, but the population is "
                    f"{chain.population}."
                )
        if counts.sum() > MAX_START:
            raise ModelError(f"start has {counts.sum():g} customers; the limit is {MAX_START:,}.")
        return counts.astype(np.int64)

    def transient(
        self,
        times: ArrayLike,
        start: Any,
        *,
        method: str = "uniformisation",
        tolerance: float = 1e-7,
    ) -> NetworkTransient:
        """Return the measures at these times, with `start` customers at each node at time 0.

        The network need not be stable. Leaving out far-off states moves no mean number of
        customers by more than `tolerance`. `method` may also be "series", the practicum's.
        """
        form = ProductForm(self._wiring, self._flows) if self._is_stable() else None
        tolerance = arguments.positive("tolerance", tolerance)
        case = self._wiring, self._flows, read_times(times), self._start(start)
        return transient.solve(*case, form, method, tolerance)

    def replicate(
        self, times: ArrayLike, start: Any, *, replications: int = 1_000, seed: Seed = None
    ) -> NetworkReplications:
        """Estimate what `transient` computes, from independent runs that all begin at `start`."""
        count = arguments.whole("replications", replications, 2, " (an interval needs two)")
        case = self._wiring, self._flows, read_times(times), self._start(start)
        return NetworkReplications(*case, count, seed)


@dataclass(frozen=True, repr=False)
class OpenNetwork(_SingleClass):
    """Customers come from outside in Poisson streams, move between nodes at random, and leave.

    Parameters
    ----------
    arrival_rates, service_rates, servers
        Of each node, as lists or as mappings by name. `servers` may be one number for all.
    routing
        `routing[i][j]` is the chance of going from node i to node j; what a row lacks of 1 is the
        chance of leaving. It may be a mapping: `{"cpu": {"disk": 0.4}}`.
    nodes
        Names. Left out, they are the keys of `service_rates`, or the labels of a pandas table.
    """

    arrival_rates: Any
    service_rates: Any
    routing: Any
    servers: Any = 1
    nodes: Any = None

    def __post_init__(self) -> None:
        axes = axes_of(self.routing, self.arrival_rates, self.servers)
        reader = Reader(self.service_rates, self.nodes, axes)
        wiring = reader.wiring(self.routing, self.servers, self.arrival_rates)
        if not wiring.is_open:
            raise ModelError("arrival_rates are all 0: give one above 0, or use a ClosedNetwork.")
        self._adopt(wiring, np.zeros(wiring.shape), arrival_rates=frozen(wiring.arrivals[:, 0]))

    @property
    def load(self) -> float:
        """The load per server of the bottleneck; if no node can queue, the greatest traffic."""
        return self._open_load()

    def with_load(self, rho: float) -> "OpenNetwork":
        """Return the same network with all arrival rates scaled to load `rho`."""
        return replace(self, arrival_rates=self._arrivals_at_load(rho)[:, 0])

    def node_by_node(self) -> "NodeByNode":
        """Return the nodes as separate M|M|m queues, which have the same stationary means."""
        return NodeByNode(self)

    def generator(self, max_customers: int) -> tuple[Array, csr_array]:
        """Return the states with at most this many customers, and their sparse generator.

        An arrival that would pass the limit is lost with its probability, so such rows leak.
        """
        most = arguments.whole("max_customers", max_customers, least=1)
        space = StateSpace(self._wiring, np.full(len(self.nodes), float(most)))
        return space.states, space.generator()


@dataclass(frozen=True, repr=False)
class ClosedNetwork(_SingleClass):
    """A fixed `population` circulates for ever, so each row of `routing` sums to 1.

    The other arguments are those of `OpenNetwork`.
    """

    population: int
    service_rates: Any
    routing: Any
    servers: Any = 1
    nodes: Any = None

    def __post_init__(self) -> None:
        population = arguments.whole("population", self.population, least=1)
        reader = Reader(self.service_rates, self.nodes, axes_of(self.routing, self.servers))
        wiring = reader.wiring(self.routing, self.servers, None)
        self._adopt(wiring, population, population=population)

    def mean_value_analysis(self) -> Array:
        """Return the mean numbers at the nodes by the textbook recursion, a row per population.

        It is here to be studied: with several servers at a node it loses all its digits as the
        population grows. `solve()` does not.
        """
        demands = self._flows.chains[0].visits[:, 0] / self._wiring.service_rates
        return mean_value_analysis(demands, self._wiring.servers, self.population)

    def generator(self) -> tuple[Array, csr_array]:
        """Return the states, a row of counts each, and their sparse generator."""
        space = StateSpace(self._wiring, np.full(len(self.nodes), float(self.population)))
        return space.states, space.generator()


@dataclass(frozen=True)
class NodeByNode:
    """An open network taken apart: each node is fed by a Poisson stream of its own."""

    network: OpenNetwork

    @property
    def queues(self) -> dict[int, Queue]:
        """The queue that stands in for each node that customers reach."""
        net = self.network
        rates = zip(net._flows.open[:, 0], net.service_rates, net.servers, strict=True)
        return {
            i: Queue(Exponential(rate=flow), Exponential(rate=rate), servers)
            for i, (flow, rate, servers) in enumerate(rates)
            if flow
        }

    def solve(self) -> "NetworkSolution":
        """Return the exact stationary measures, which are the network's."""
        return self.network.solve()

    def simulator(self) -> "NodeByNodeSimulator":
        """Return the source of cycles behind `simulate`."""
        from labkit.simulation.models.network.node_by_node import NodeByNodeSimulator

        self.network._require_stable()
        wiring, flows = self.network._wiring, self.network._flows
        stations = {i: queue.simulator() for i, queue in self.queues.items()}
        visits = flows.open[:, 0] / wiring.arrivals.sum()
        return NodeByNodeSimulator(wiring, flows.visited, stations, visits)

    def simulate(self, cycles: int, *, seed: Seed = None) -> "NetworkRun":
        """Simulate this many cycles of each node. Totals add up the nodes' estimates."""
        from labkit.simulation.models.network.measures import NetworkRun

        return NetworkRun(self.simulator(), *run_length(cycles, None), seed, self.solve)
