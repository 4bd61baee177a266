"""Networks whose customers belong to classes, and may change class as they move."""

from dataclasses import dataclass, replace
from typing import Any

from labkit.errors import ModelError
from labkit.networks.base import Network
from labkit.networks.inputs import Reader, frozen, nodes_in


@dataclass(frozen=True, repr=False)
class MulticlassNetwork(Network):
    """An open, closed or mixed network. A node serves all classes alike, in order of arrival.

    Parameters
    ----------
    service_rates, servers
        Of each node, as lists or as mappings by name. `servers` may be one number for all.
    routing
        `routing[i][r][j][s]` is the chance that class r leaving node i enters node j as class s.
        It may be a mapping: `{("cpu", "batch"): {("disk", "batch"): 0.4}}`.
    arrival_rates, population
        The open arrivals and the closed customers at the start, as `[node][class]` or as
        mappings from (node, class). Give either or both.
    nodes, classes
        Names. Left out, they are the keys of the mappings, in order of first mention.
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
        reader = Reader(self.service_rates, self.nodes, axes)
        reader.use_classes(self.classes, *tables)
        wiring = reader.wiring(self.routing, self.servers, self.arrival_rates)
        population = {} if self.population is None else self.population
        placed = reader.table("population", population, whole=True)
        if not (wiring.is_open or placed.any()):
            raise ModelError(
                "The network has no customers: give arrival_rates, population or both."
            )
        self._adopt(
            wiring,
            placed,
            classes=wiring.classes,
            arrival_rates=frozen(wiring.arrivals) if wiring.is_open else None,
            population=tuple(tuple(map(int, row)) for row in placed) if placed.any() else None,
        )

    @property
    def load(self) -> float:
        """The greatest load per server that the open customers offer to a node."""
        return self._open_load()

    def with_load(self, rho: float) -> "MulticlassNetwork":
        """Return the same network with all arrival rates scaled to load `rho`."""
        return replace(self, arrival_rates=self._arrivals_at_load(rho))
