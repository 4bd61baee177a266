"""An open network simulated node by node, as separate stations with Poisson input."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.simulation.columns import PROBED, WINDOW, quotient
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.network.measures import NetworkSource
from labkit.simulation.models.network.parameters import PASSAGE_MEASURES, TOTALS
from labkit.simulation.relaxation import Relaxation, of_line

_PARTS = {
    "network_in_system": "mean_in_system",
    "network_in_queue": "mean_in_queue",
    "network_sojourn": "mean_sojourn",
    "network_wait": "mean_wait",
}
_WIDTH = PROBED + WINDOW  # of one station's part of a row


@dataclass(eq=False)
class NodeByNodeSimulator(NetworkSource):
    """Row j holds the j-th cycle of every station, side by side; the stations share no chance."""

    stations: Mapping[int, Simulator]  # of the nodes that customers reach
    visits: Array  # by a customer to each node

    regeneration = Regeneration("each node alone, cut at a state of its own")

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        seeds = np.random.default_rng(seed).integers(2**63, size=len(self.visits))
        streams = [one.stream(int(seeds[i]), probe) for i, one in self.stations.items()]
        held = [next(stream)[0] for stream in streams]
        while True:
            ready = min(*map(len, held), 2**20 // (_WIDTH * len(held)))
            rows = np.zeros((ready, len(held), _WIDTH if probe else PROBED))
            for place, stream in enumerate(streams):
                rows[:, place], held[place] = held[place][:ready], held[place][ready:]
                if not len(held[place]):
                    held[place] = next(stream)[0]
            yield rows.reshape(ready, rows.shape[1] * rows.shape[2]), 0

    def relaxations(self) -> list[Relaxation]:
        wiring = self.wiring
        load = (self.visits * wiring.arrivals.sum() / wiring.service_rates / wiring.servers).max()
        line = of_line(load, 2)
        return [line._replace(length=line.length * (1 - load))]  # in cycles

    def _at_node(self, node: int, measure: str, index: tuple[int, ...] = ()) -> Ratio:
        if node not in self.stations:  # always empty
            time = quotient(0, 0)
            return Ratio(lambda rows: (time(rows)[0] * (index == (0,)), time(rows)[1]))
        own, place = self.stations[node].ratio(measure, index), list(self.stations).index(node)
        width = _WIDTH if own.probe else PROBED
        return own._replace(split=lambda rows: own.split(rows[..., place * width :][..., :width]))

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        nodes, _, k = self.wiring.lookup(measure, index)
        if measure not in TOTALS + PASSAGE_MEASURES:
            return self._at_node(nodes.start, measure, (k,) * (measure == "pmf"))
        weights = self.visits if measure in PASSAGE_MEASURES else np.ones(len(self.visits))

        def split(rows: Array) -> tuple[Array, Array]:
            """A sum of ratios is, to first order, the mean of these values, one for each row."""
            values = np.zeros(rows.shape[:-1])
            for node in self.stations:
                y, alpha = self._at_node(node, _PARTS[measure]).split(rows)
                mean_alpha = alpha.mean(axis=-1, keepdims=True)
                ratio = y.mean(axis=-1, keepdims=True) / mean_alpha
                values += weights[node] * (ratio + (y - ratio * alpha) / mean_alpha)
            return values, np.ones_like(values)

        return Ratio(split)
