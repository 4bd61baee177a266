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
from labkit.networks.inputs import frozen
from labkit.networks.solution import NetworkSolution
from labkit.simulation.models.network.parameters import NetworkParameters
from labkit.simulation.run import run_length

if TYPE_CHECKING:  # these load matplotlib and numba, so they are imported on first use
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.simulation.models.network.measures import NetworkRun, NetworkSimulator


class Network(Tabular):
    """Nodes of exponential servers, each with one unlimited first-come-first-served line."""

    _wiring: NetworkParameters
    _flows: Flows

    def _adopt(self, wiring: NetworkParameters, population: Array | int, /, **fields: Any) -> None:
        """Check the routes, and store the arguments as tuples."""
        self.__dict__.update(
            fields,
            _wiring=wiring,
            _flows=find_flows(wiring, population),
            service_rates=frozen(wiring.service_rates),
            routing=frozen(wiring.routing.reshape(wiring.public_shape * 2)),
            servers=tuple(m if m == math.inf else int(m) for m in wiring.servers.tolist()),
            nodes=wiring.nodes,
        )

    def _open_loads(self) -> Array:
        wiring = self._wiring
        return self._flows.open.sum(axis=1) / wiring.service_rates / wiring.servers

    def _open_load(self) -> float:
        traffic = self._flows.open.sum(axis=1) / self._wiring.service_rates
        return float(self._open_loads().max() or traffic.max())

    def _arrivals_at_load(self, rho: float) -> Array:
        if not self._wiring.is_open:
            raise ModelError("A closed network has no load to set: change its population.")
        return self._wiring.arrivals * (arguments.positive("load", rho) / self._open_load())

    def _is_stable(self) -> bool:
        return bool(self._open_loads().max() < FULL_LOAD)

    def _require_stable(self) -> None:
        if not self._is_stable():
            loads = self._open_loads()
            raise UnstableError(
                f"At load {loads.max():.6g} the queue of node {self._wiring.nodes[loads.argmax()]} "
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
        """Return the exact stationary measures."""
        self._require_stable()
        return NetworkSolution(self._wiring, self._flows)

    def simulate(
        self,
        cycles: int | None = None,
        *,
        events: int | None = None,
        seed: Seed = None,
        regeneration_state: Any = None,
    ) -> "NetworkRun":
        """Simulate this many cycles, or this many events: arrivals from outside and services.

        A cycle starts whenever an event leaves `regeneration_state` customers at the nodes. By
        default that is a state which is visited often; the run's `regeneration` says which.
        """
        from labkit.simulation.models.network.measures import NetworkRun

        cycles, events = run_length(cycles, events, "events")
        simulator = self.simulator(events, regeneration_state)
        return NetworkRun(simulator, cycles, events, seed, self.solve)

    def simulator(
        self, events: int | None = None, regeneration_state: Any = None
    ) -> "NetworkSimulator":
        """Return the source of cycles behind `simulate`."""
        if events is None:
            self._require_stable()
        from labkit.networks.regeneration import choose_cuts
        from labkit.networks.slowest_node import relaxation_of
        from labkit.simulation.models.network.measures import NetworkSimulator

        wiring, flows = self._wiring, self._flows
        cuts = choose_cuts(wiring, flows, self._is_stable(), events, regeneration_state)
        slowest = relaxation_of(wiring, flows)
        return NetworkSimulator(wiring, flows.visited, flows.open > 0, cuts, events, slowest)

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the nodes with their servers and loads, the routes, and the bottleneck."""
        from labkit.plots.diagrams.network import draw_network

        used = self._flows.visited if self._wiring.multiclass else np.ones(self._wiring.shape, bool)
        return draw_network(self._wiring, self._loads(), used, ax)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        wiring, rows = self._wiring, []
        for pair, (i, r) in enumerate(np.ndindex(wiring.shape)):
            if wiring.multiclass and not (self._flows.visited[i, r] or wiring.routing[pair].any()):
                continue
            chances = np.append(wiring.routing[pair], wiring.exits[pair])
            routes = [
                f"{wiring.label(q).removeprefix('node ') if q < len(chances) - 1 else 'out'}: "
                f"{chances[q]:.4g}"
                for q in np.flatnonzero(chances)[:9]
            ]
            rows.append(
                [wiring.nodes[i], *[wiring.classes[r]] * wiring.multiclass]
                + [wiring.servers[i], wiring.service_rates[i]]
                + [wiring.arrivals[i, r]] * wiring.is_open
                + [" · ".join(routes[:8] + ["…"] * len(routes[8:]))]
            )
        closed = sum(chain.population for chain in self._flows.chains)
        title = f"{'Mixed' if wiring.is_open else 'Closed'} network of {closed} closed customers"
        if not closed:
            title = f"Open network at load {self._open_load():.4g}"
        header = ["node", *["class"] * wiring.multiclass, "servers", "service rate"]
        return title, rows, [*header, *["arrival rate"] * wiring.is_open, "goes on to"]
