"""Jackson's open network and Gordon and Newell's closed one."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.distributions.gamma_mixtures import Exponential
from labkit.errors import ModelError
from labkit.labels import axes_of
from labkit.networks.base import NO_LOAD_TO_SET, Network
from labkit.networks.convolution import ProductForm
from labkit.networks.inputs import NetworkReader, as_tuples
from labkit.networks.mean_values import mean_value_analysis
from labkit.networks.transient import exact as transient
from labkit.networks.transient.exact import NetworkTransient
from labkit.networks.transient.measures import read_times
from labkit.networks.transient.replications import NetworkReplications
from labkit.networks.transient.states import StateSpace
from labkit.queues.queue import Queue
from labkit.simulation.run import run_length

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.networks.solution import NetworkSolution
    from labkit.simulation.models.network.measures import NetworkRun
    from labkit.simulation.models.network.node_by_node import NodeByNodeSimulator

MAX_START = 10**9  # customers


class _SingleClass(Network):
    """What open and closed networks without classes share: their behaviour over time."""

    def _start(self, start: Any) -> Array:
        counts = NetworkReader.of(self._parameters).table("start", start, whole=True)[:, 0]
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
        """Compute the measures over time, from a known state.

        This solves Kolmogorov's forward equations p′(t) = p(t)Q. The network need not be stable.

        Parameters
        ----------
        times : float or list of float
            When to observe: from 0 up, in any order.
        start : list or mapping
            The number of customers at each node at time 0.
        method : str
            "uniformisation", or "series" for the practicum's successive approximations.
        tolerance : float
            The most by which leaving out unlikely states may move a mean number of customers. At
            least 1e-11.

        Returns
        -------
        NetworkTransient
            Each measure is an array of times × nodes.

        Raises
        ------
        ModelError
            If `start` does not fit the network, or too many states are needed. In the second case,
            use `replicate`.
        """
        form = ProductForm(self._parameters, self._flows) if self._is_stable() else None
        tolerance = arguments.positive("tolerance", tolerance)
        times, start = read_times(times), self._start(start)
        return transient.solve(self._parameters, self._flows, times, start, form, method, tolerance)

    def replicate(
        self, times: ArrayLike, start: Any, *, replications: int = 1_000, seed: Seed = None
    ) -> NetworkReplications:
        """Estimate what `transient` computes, from independent runs that all begin at `start`.

        Parameters
        ----------
        times : float or list of float
            When to observe: from 0 up, in any order.
        start : list or mapping
            The number of customers at each node at time 0.
        replications : int
            The number of runs, at least 2.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.

        Returns
        -------
        NetworkReplications
            Its `estimate` gives a confidence interval for each time.

        Raises
        ------
        ModelError
            If `start` does not fit the network, or a run would be too long.
        """
        count = arguments.whole("replications", replications, 2, " (an interval needs two)")
        times, start = read_times(times), self._start(start)
        return NetworkReplications(self._parameters, self._flows, times, start, count, seed)


@dataclass(frozen=True, repr=False)
class OpenNetwork(_SingleClass):
    """A Jackson network: customers come in Poisson streams, move at random, and leave.

    Service times are exponential. The flows through the nodes solve the traffic equations
    λ = γ + λP. In the stationary regime the numbers at the nodes are independent, and node i has
    the law of an M|M|m queue with arrival rate λᵢ (Jackson, 1957).

    Parameters
    ----------
    arrival_rates : list or mapping
        The rate γᵢ of arrivals from outside at each node.
    service_rates : list or mapping
        The rate μᵢ of one server at each node. A mapping such as `{"cpu": 5}` also names the nodes.
    routing : matrix or mapping
        `routing[i][j]` is the probability Pᵢⱼ of going from node i to node j. What a row lacks of 1
        is the probability of leaving. As a mapping: `{"cpu": {"disk": 0.4}}`.
    servers : int, list or mapping
        One number for all nodes, or one for each; `math.inf` means that nobody waits.
    nodes : list of str, optional
        The names. By default they are the keys of `service_rates`, the labels of a pandas table, or
        "0", "1", …

    Raises
    ------
    ModelError
        If a rate or a probability is impossible, nobody arrives, or customers can never leave.

    Examples
    --------
    Half of the jobs that leave the processor use the disk, and then come back.

    >>> import labkit as lk
    >>> routing = {"cpu": {"disk": 0.5}, "disk": {"cpu": 1}}
    >>> computer = lk.OpenNetwork({"cpu": 1}, {"cpu": 4, "disk": 1.25}, routing)
    >>> solution = computer.solve()
    >>> solution.mean_in_system.round(6).tolist()
    [1.0, 4.0]
    >>> round(solution.network_sojourn, 6)
    5.0
    """

    arrival_rates: Any
    service_rates: Any
    routing: Any
    servers: Any = 1
    nodes: Any = None

    def __post_init__(self) -> None:
        axes = axes_of(self.routing, self.arrival_rates, self.servers)
        reader = NetworkReader(self.service_rates, self.nodes, axes)
        network = reader.parameters(self.routing, self.servers, self.arrival_rates)
        if not network.is_open:
            raise ModelError("arrival_rates are all 0: give one above 0, or use a ClosedNetwork.")
        self._set_fields(
            network, np.zeros(network.shape), arrival_rates=as_tuples(network.arrivals[:, 0])
        )

    @property
    def load(self) -> float:
        """The load per server of the bottleneck; if no node can queue, the greatest λᵢ/μᵢ."""
        return self._open_load()

    def with_load(self, rho: float) -> "OpenNetwork":
        """Scale all arrival rates by one factor.

        Parameters
        ----------
        rho : float
            The new `load`, above 0. From 1 on, a node with finitely many servers is unstable.

        Returns
        -------
        OpenNetwork
            A new network with the same nodes and routing.
        """
        return replace(self, arrival_rates=self._arrivals_at_load(rho)[:, 0])

    def node_by_node(self) -> "NodeByNode":
        """Take the nodes as separate M|M|m queues, which have the same stationary means.

        Returns
        -------
        NodeByNode
            A model that can be solved and simulated like the network.
        """
        return NodeByNode(self)

    def generator(self, max_customers: int) -> tuple[Array, csr_array]:
        """Build the generator Q of the network's Markov chain, on a finite set of states.

        Parameters
        ----------
        max_customers : int
            Only states with at most this many customers in all are kept.

        Returns
        -------
        states : ndarray
            A row for each state, with the customers at each node.
        generator : scipy.sparse.csr_array
            The rates between them. The row of a full state sums to less than 0, because an arrival
            leads out of the set.
        """
        most = arguments.whole("max_customers", max_customers, least=1)
        space = StateSpace(self._parameters, np.full(len(self.nodes), float(most)))
        return space.states, space.generator()


@dataclass(frozen=True, repr=False)
class ClosedNetwork(_SingleClass):
    """A Gordon–Newell network: a fixed number of customers move between nodes for ever.

    Service times are exponential. Let the visit ratios solve e = eP. The stationary probability of
    (k₁, k₂, …) is proportional to the product of (eᵢ/μᵢ)^kᵢ / (min(1, mᵢ) ⋯ min(kᵢ, mᵢ)) over the
    nodes, where mᵢ is the number of servers (Gordon and Newell, 1967).

    Parameters
    ----------
    population : int
        The number of customers, at least 1.
    service_rates : list or mapping
        The rate μᵢ of one server at each node. A mapping such as `{"cpu": 5}` also names the nodes.
    routing : matrix or mapping
        `routing[i][j]` is the probability Pᵢⱼ of going from node i to node j. Each row sums to 1.
    servers : int, list or mapping
        One number for all nodes, or one for each; `math.inf` means that nobody waits.
    nodes : list of str, optional
        The names. By default they are the keys of `service_rates`, the labels of a pandas table, or
        "0", "1", …

    Raises
    ------
    ModelError
        If a rate or a probability is impossible, customers can leave, or the routing falls into
        separate parts.

    Examples
    --------
    Two machines each fail at rate 1, and one worker repairs them at rate 2.

    >>> import labkit as lk
    >>> rates = {"working": 1, "repair": 2}
    >>> shop = lk.ClosedNetwork(2, rates, [[0, 1], [1, 0]], servers=[2, 1])
    >>> shop.solve().pmf("repair", [0, 1, 2]).round(6).tolist()
    [0.4, 0.4, 0.2]
    """

    population: int
    service_rates: Any
    routing: Any
    servers: Any = 1
    nodes: Any = None

    def __post_init__(self) -> None:
        population = arguments.whole("population", self.population, least=1)
        reader = NetworkReader(self.service_rates, self.nodes, axes_of(self.routing, self.servers))
        network = reader.parameters(self.routing, self.servers, None)
        self._set_fields(network, population, population=population)

    @property
    def load(self) -> float:
        """The utilization of the bottleneck. It follows from the population, and is at most 1."""
        return float(self._loads().max())

    def with_load(self, rho: float) -> NoReturn:
        """Explain that the load of a closed network cannot be set.

        Parameters
        ----------
        rho : float
            Not used.

        Raises
        ------
        ModelError
            Always: there are no arrival rates to scale. Change the population instead.
        """
        raise ModelError(NO_LOAD_TO_SET)

    def mean_value_analysis(self) -> Array:
        """Compute the mean numbers at the nodes by the textbook recursion over the population.

        It is here to be studied: with several servers at a node it loses all its digits as the
        population grows. `solve()` does not.

        Returns
        -------
        ndarray
            A row for each population from 1 up, and a column for each node.
        """
        demands = self._flows.chains[0].visits[:, 0] / self._parameters.service_rates
        return mean_value_analysis(demands, self._parameters.servers, self.population)

    def generator(self) -> tuple[Array, csr_array]:
        """Build the generator Q of the network's Markov chain.

        Returns
        -------
        states : ndarray
            A row for each state, with the customers at each node.
        generator : scipy.sparse.csr_array
            The rates between them.
        """
        space = StateSpace(self._parameters, np.full(len(self.nodes), float(self.population)))
        return space.states, space.generator()


@dataclass(frozen=True)
class NodeByNode:
    """An open network taken apart: each node is fed by a Poisson stream of its own.

    Parameters
    ----------
    network : OpenNetwork
        Its traffic equations give the rates of those streams.
    """

    network: OpenNetwork

    @property
    def queues(self) -> dict[int, Queue]:
        """The queue that stands in for each node that customers reach."""
        network = self.network
        rates = zip(network._flows.open[:, 0], network.service_rates, network.servers, strict=True)
        return {
            i: Queue(Exponential(rate=flow), Exponential(rate=rate), servers)
            for i, (flow, rate, servers) in enumerate(rates)
            if flow
        }

    @property
    def load(self) -> float:
        """The load of the network, which is that of its busiest queue."""
        return self.network.load

    def with_load(self, rho: float) -> "NodeByNode":
        """Scale all arrival rates by one factor.

        Parameters
        ----------
        rho : float
            The new `load`, above 0. From 1 on, a node with finitely many servers is unstable.

        Returns
        -------
        NodeByNode
            The scaled network, taken apart.
        """
        return NodeByNode(self.network.with_load(rho))

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the network that was taken apart.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the drawing.
        """
        return self.network.draw(ax)

    def table(self) -> "pd.DataFrame":
        """List the servers, rates and routes of the network that was taken apart.

        Returns
        -------
        pandas.DataFrame
            A row for each node.
        """
        return self.network.table()

    def solve(self) -> "NetworkSolution":
        """Compute the exact stationary measures.

        Returns
        -------
        NetworkSolution
            That of the network, by Jackson's theorem.
        """
        return self.network.solve()

    def simulator(self) -> "NodeByNodeSimulator":
        """Build the source of cycles that `simulate` and `coverage` use.

        Returns
        -------
        NodeByNodeSimulator
            It has not run yet.
        """
        from labkit.simulation.models.network.node_by_node import NodeByNodeSimulator

        self.network._require_stable()
        parameters, flows = self.network._parameters, self.network._flows
        stations = {i: queue.simulator() for i, queue in self.queues.items()}
        visits = flows.open[:, 0] / parameters.arrivals.sum()
        return NodeByNodeSimulator(parameters, flows.visited, stations, visits)

    def simulate(self, cycles: int, *, seed: Seed = None) -> "NetworkRun":
        """Simulate each node alone.

        Parameters
        ----------
        cycles : int
            The number of regeneration cycles of each node, at least 2.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.

        Returns
        -------
        NetworkRun
            Its totals for the network add up the estimates of the nodes.
        """
        from labkit.simulation.models.network.measures import NetworkRun

        return NetworkRun(self.simulator(), *run_length(cycles, None), seed, self.solve)
