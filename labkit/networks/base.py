"""What the three kinds of network share."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import arguments
from labkit.arguments import FULL_LOAD, Array, Seed
from labkit.display import Rows, Tabular
from labkit.errors import ModelError, UnstableError
from labkit.networks.flows import Flows, find_flows
from labkit.networks.inputs import as_tuples
from labkit.networks.solution import NetworkSolution
from labkit.simulation.models.network.parameters import NetworkParameters
from labkit.simulation.run import run_length

if TYPE_CHECKING:  # these load matplotlib and numba, so they are imported on first use
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.simulation.models.network.measures import NetworkRun, NetworkSimulator

NO_LOAD_TO_SET = "A closed network has no load to set: change its population."
_ROUTES_SHOWN = 8  # in one row of the table


class Network(Tabular):
    """Nodes of exponential servers, each with one unlimited first-come-first-served line."""

    _parameters: NetworkParameters
    _flows: Flows

    def _set_fields(
        self, network: NetworkParameters, population: Array | int, /, **fields: Any
    ) -> None:
        """Check the routes, and store the arguments as tuples."""
        fields |= {
            "_parameters": network,
            "_flows": find_flows(network, population),
            "service_rates": as_tuples(network.service_rates),
            "routing": as_tuples(network.routing.reshape(network.public_shape * 2)),
            "servers": tuple(m if m == math.inf else int(m) for m in network.servers.tolist()),
            "nodes": network.nodes,
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)  # the subclasses are frozen

    def _open_loads(self) -> Array:
        network = self._parameters
        return self._flows.open.sum(axis=1) / network.service_rates / network.servers

    def _open_load(self) -> float:
        offered = self._flows.open.sum(axis=1) / self._parameters.service_rates
        return float(self._open_loads().max() or offered.max())

    def _arrivals_at_load(self, rho: float) -> Array:
        if not self._parameters.is_open:
            raise ModelError(NO_LOAD_TO_SET)
        return self._parameters.arrivals * (arguments.positive("load", rho) / self._open_load())

    def _is_stable(self) -> bool:
        return bool(self._open_loads().max() < FULL_LOAD)

    def _require_stable(self) -> None:
        if not self._is_stable():
            loads = self._open_loads()
            node = self._parameters.nodes[loads.argmax()]
            raise UnstableError(
                f"At load {loads.max():.6g} the queue of node {node} "
                "grows without end: lower the arrival rates, or give it more or faster servers."
            )

    def _loads(self) -> Array:
        """Return each node's utilization or, in an overloaded network, its offered load."""
        closed = self._flows.chains and self._is_stable()
        return self.solve().utilization if closed else self._open_loads()

    @property
    def bottleneck(self) -> int:
        """The number of the node whose servers are busiest."""
        return int(self._loads().argmax())

    def solve(self) -> NetworkSolution:
        """Compute the exact stationary measures from the product form.

        Returns
        -------
        NetworkSolution
            Each measure has a value for each node, or for each node and class.

        Raises
        ------
        UnstableError
            If the arrivals from outside give some node a load of 1 or more.
        ModelError
            If the closed populations are too large for the exact method.
        """
        self._require_stable()
        return NetworkSolution(self._parameters, self._flows)

    def simulate(
        self,
        cycles: int | None = None,
        *,
        events: int | None = None,
        seed: Seed = None,
        regeneration_state: Any = None,
    ) -> "NetworkRun":
        """Simulate the network, and cut the run into regeneration cycles.

        Parameters
        ----------
        cycles, events : int
            The length of the run; give exactly one. An event is an arrival from outside or the end
            of a service. Only `events` works for an unstable network.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.
        regeneration_state : list or mapping, optional
            The customers at each node, or at each node and class, with which a cycle starts. By
            default it is a state that is visited often; the run's `regeneration` says which.

        Returns
        -------
        NetworkRun
            Its `estimate` gives each measure with a confidence interval.

        Raises
        ------
        UnstableError
            If `cycles` is given and the network has no stationary regime.
        ModelError
            If `regeneration_state` is impossible or too rare.
        """
        from labkit.simulation.models.network.measures import NetworkRun

        cycles, events = run_length(cycles, events, "events")
        simulator = self.simulator(events, regeneration_state)
        return NetworkRun(simulator, cycles, events, seed, self.solve)

    def simulator(
        self, events: int | None = None, regeneration_state: Any = None
    ) -> "NetworkSimulator":
        """Build the source of cycles that `simulate` and `coverage` use.

        Parameters
        ----------
        events : int, optional
            The length of the run, if it is not counted in cycles.
        regeneration_state : list or mapping, optional
            As in `simulate`.

        Returns
        -------
        NetworkSimulator
            It has not run yet.
        """
        if events is None:
            self._require_stable()
        from labkit.networks.regeneration import choose_cuts
        from labkit.networks.slowest_node import relaxation_of
        from labkit.simulation.models.network.measures import NetworkSimulator

        network, flows = self._parameters, self._flows
        cuts = choose_cuts(network, flows, self._is_stable(), events, regeneration_state)
        slowest = relaxation_of(network, flows)
        return NetworkSimulator(network, flows.visited, flows.open > 0, cuts, events, slowest)

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the nodes with their servers and loads, the routes, and the bottleneck.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the drawing.
        """
        from labkit.plots.diagrams.network import draw_network

        used = (
            self._flows.visited
            if self._parameters.multiclass
            else np.ones(self._parameters.shape, bool)
        )
        return draw_network(self._parameters, self._loads(), used, ax)

    def table(self) -> "pd.DataFrame":
        """List the servers, rates and routes. For the measures, use `solve().table()`.

        Returns
        -------
        pandas.DataFrame
            A row for each node, or for each node and class in use.
        """
        import pandas as pd

        _, rows, header = self._table()
        index = ["node", "class"] if self._parameters.multiclass else ["node"]
        return pd.DataFrame(rows, columns=header).set_index(index)

    def _routes_from(self, pair: int) -> str:
        """List where customers go next, with the probabilities."""
        network = self._parameters
        routes = [
            f"{network.label(q).removeprefix('node ')}: {network.routing[pair, q]:.4g}"
            for q in np.flatnonzero(network.routing[pair])[: _ROUTES_SHOWN + 1]
        ]
        if network.exits[pair]:
            routes.append(f"out: {network.exits[pair]:.4g}")
        if len(routes) > _ROUTES_SHOWN:
            routes[_ROUTES_SHOWN:] = ["…"]
        return " · ".join(routes)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        network, rows = self._parameters, []
        visited = self._flows.visited
        for pair, (i, r) in enumerate(np.ndindex(network.shape)):
            if network.multiclass and not (visited[i, r] or network.routing[pair].any()):
                continue
            row = [*network.names(i, r), network.servers[i], network.service_rates[i]]
            if network.is_open:
                row.append(network.arrivals[i, r])
            rows.append([*row, self._routes_from(pair)])
        header = ["node", "class"] if network.multiclass else ["node"]
        header += ["servers", "service rate"]
        if network.is_open:
            header.append("arrival rate")
        closed = sum(chain.population for chain in self._flows.chains)
        title = f"{'Mixed' if network.is_open else 'Closed'} network of {closed} closed customers"
        if not closed:
            title = f"Open network at load {self._open_load():.4g}"
        return title, rows, [*header, "goes on to"]
