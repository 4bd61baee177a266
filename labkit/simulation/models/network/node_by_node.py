"""An open network simulated node by node, as separate stations with Poisson input."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.simulation.columns import PROBED, WINDOW, quotient
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.network.measures import BaseNetworkSimulator
from labkit.simulation.models.network.parameters import PASSAGE_MEASURES, TOTALS
from labkit.simulation.relaxation import Relaxation, of_line

_NODE_MEASURE_OF = {
    "network_in_system": "mean_in_system",
    "network_in_queue": "mean_in_queue",
    "network_sojourn": "mean_sojourn",
    "network_wait": "mean_wait",
}
_WIDTH = PROBED + WINDOW  # of one station's part of a row


@dataclass(eq=False)
class NodeByNodeSimulator(BaseNetworkSimulator):
    """Simulates independent stations. Row j holds the j-th cycle of each, side by side.

    Parameters
    ----------
    network, visited
        As in `BaseNetworkSimulator`.
    stations : mapping of int to Simulator
        One for each node that customers reach.
    visits : ndarray
        The mean number of visits that a customer makes to each node.
    """

    stations: Mapping[int, Simulator]
    visits: Array

    regeneration = Regeneration("each node alone, cut at a state of its own")

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        seeds = np.random.default_rng(seed).integers(2**63, size=len(self.visits))
        streams = [station.stream(int(seeds[i]), probe) for i, station in self.stations.items()]
        pending = [next(stream)[0] for stream in streams]
        while True:
            ready = min(*map(len, pending), 2**20 // (_WIDTH * len(pending)))
            rows = np.zeros((ready, len(pending), _WIDTH if probe else PROBED))
            for place, stream in enumerate(streams):
                rows[:, place] = pending[place][:ready]
                pending[place] = pending[place][ready:]
                if not len(pending[place]):
                    pending[place] = next(stream)[0]
            yield rows.reshape(ready, rows.shape[1] * rows.shape[2]), 0

    def relaxations(self) -> list[Relaxation]:
        network = self.network
        inflows = self.visits * network.arrivals.sum()
        load = (inflows / network.service_rates / network.servers).max()
        line = of_line(load, 2)
        return [line._replace(length=line.length * (1 - load))]  # in cycles

    def _at_node(self, node: int, measure: str, index: tuple[int, ...] = ()) -> Ratio:
        if node not in self.stations:  # always empty
            time = quotient(0, 0)
            value = 1.0 if index == (0,) else 0.0  # pmf(0) is 1, and all else is 0
            return Ratio(lambda rows: (value * time(rows)[0], time(rows)[1]))
        own = self.stations[node].ratio(measure, index)
        place = list(self.stations).index(node)
        width = _WIDTH if own.probe else PROBED
        return own._replace(split=lambda rows: own.split(rows[..., place * width :][..., :width]))

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        nodes, _, k = self.network.lookup(measure, index)
        if measure not in TOTALS + PASSAGE_MEASURES:
            return self._at_node(nodes.start, measure, (k,) if measure == "pmf" else ())
        weights = self.visits if measure in PASSAGE_MEASURES else np.ones(len(self.visits))

        def split(rows: Array) -> tuple[Array, Array]:
            """A sum of ratios is, to first order, the mean of these values, one for each row."""
            values = np.zeros(rows.shape[:-1])
            for node in self.stations:
                y, alpha = self._at_node(node, _NODE_MEASURE_OF[measure]).split(rows)
                mean_alpha = alpha.mean(axis=-1, keepdims=True)
                ratio = y.mean(axis=-1, keepdims=True) / mean_alpha
                values += weights[node] * (ratio + (y - ratio * alpha) / mean_alpha)
            return values, np.ones_like(values)

        return Ratio(split)
