"""Networks whose customers belong to classes, and may change class as they move."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

from labkit.errors import ModelError, NoExactSolution
from labkit.networks.base import Network
from labkit.networks.inputs import NetworkReader, as_tuples, nodes_in


@dataclass(frozen=True, repr=False)
class MulticlassNetwork(Network):
    """An open, closed or mixed network whose customers have classes, and may change them.

    A node serves all classes in order of arrival, with the same exponential times. The stationary
    law is then a product over the nodes (Baskett, Chandy, Muntz and Palacios, 1975).

    Parameters
    ----------
    service_rates : list or mapping
        The rate μᵢ of one server at each node. A mapping such as `{"cpu": 5}` also names the nodes.
    routing : nested list or mapping
        `routing[i][r][j][s]` is the probability that class r leaving node i enters node j as class
        s. As a mapping: `{("cpu", "batch"): {("disk", "batch"): 0.4}}`.
    servers : int, list or mapping
        One number for all nodes, or one for each; `math.inf` means that nobody waits.
    arrival_rates, population : matrix or mapping, optional
        The rates of arrivals from outside, and the closed customers at the start. Each is written
        as `[node][class]`, or as a mapping from (node, class). Give either or both.
    nodes, classes : list of str, optional
        The names. By default they are the keys of the mappings, in order of first mention.

    Raises
    ------
    ModelError
        If a rate or a probability is impossible, there are no customers, open customers can never
        leave, or closed ones can.

    Examples
    --------
    Half of the new parts go through the machine once more, for rework.

    >>> import labkit as lk
    >>> shop = lk.MulticlassNetwork(
    ...     service_rates={"machine": 2},
    ...     routing={("machine", "new"): {("machine", "rework"): 0.5}},
    ...     arrival_rates={("machine", "new"): 1},
    ... )
    >>> shop.classes
    ('new', 'rework')
    >>> shop.solve().mean_in_system.round(6).tolist()
    [[2.0, 1.0]]
    """

    service_rates: Any
    routing: Any
    servers: Any = 1
    arrival_rates: Any = None
    population: Any = None
    nodes: Any = None
    classes: Any = None

    def __post_init__(self) -> None:
        tables = self.routing, self.arrival_rates, self.population
        axes = [nodes_in(table) for table in (*tables, self.servers)]
        reader = NetworkReader(self.service_rates, self.nodes, axes)
        reader.use_classes(self.classes, *tables)
        network = reader.parameters(self.routing, self.servers, self.arrival_rates)
        population = {} if self.population is None else self.population
        placed = reader.table("population", population, whole=True)
        if not (network.is_open or placed.any()):
            raise ModelError(
                "The network has no customers: give arrival_rates, population or both."
            )
        self._set_fields(
            network,
            placed,
            classes=network.classes,
            arrival_rates=as_tuples(network.arrivals) if network.is_open else None,
            population=tuple(tuple(map(int, row)) for row in placed) if placed.any() else None,
        )

    @property
    def load(self) -> float:
        """The greatest load per server that the open customers offer to a node; 0 without them."""
        return self._open_load()

    def with_load(self, rho: float) -> "MulticlassNetwork":
        """Scale all arrival rates by one factor. The closed populations stay as they are.

        Parameters
        ----------
        rho : float
            The new `load`, above 0. From 1 on, a node with finitely many servers is unstable.

        Returns
        -------
        MulticlassNetwork
            A new network with the same nodes and routing.

        Raises
        ------
        ModelError
            If the network is closed.
        """
        return replace(self, arrival_rates=self._arrivals_at_load(rho))

    def transient(self, times: Any, start: Any, **options: Any) -> NoReturn:
        """Explain that only networks without classes can be followed over time.

        Parameters
        ----------
        times, start, **options
            As for `OpenNetwork.transient`; they are not used.

        Raises
        ------
        NoExactSolution
            Always. The message says what to use instead.
        """
        raise NoExactSolution(
            "transient() has no method for a MulticlassNetwork, whose state holds the order of the "
            "classes in every line. If all classes follow the same routes, write it as an "
            "OpenNetwork or a ClosedNetwork, which have transient(). For the long run, use "
            "solve() or simulate()."
        )
