"""The exact stationary measures of a network."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.errors import NoExactSolution
from labkit.networks.convolution import ProductForm
from labkit.networks.flows import Flows, open_flows
from labkit.simulation.models.network.parameters import (
    PASSAGE_MEASURES,
    TOTALS,
    VISIT_MEASURES,
    NetworkParameters,
    position,
)

if TYPE_CHECKING:
    import pandas as pd


class NetworkSolution(Tabular):
    """A network in its stationary regime.

    `throughput`, `mean_in_system`, `mean_in_queue`, `mean_wait` and `mean_sojourn` have a value
    per node, or per node and class. Times are per visit, and NaN where nobody goes; with classes,
    so are the other three. `utilization` has a value per node.
    """

    def __init__(self, wiring: NetworkParameters, flows: Flows) -> None:
        self._wiring, self._form = wiring, ProductForm(wiring, flows)
        self.method = "convolution in logarithms" if flows.chains else "Jackson's product form"
        self.nodes, self.classes = wiring.nodes, wiring.classes if wiring.multiclass else ()
        flow, wait = self._form.flows(), self._form.waits()
        sojourn = wait + 1 / wiring.service_rates[:, None]
        shape = wiring.public_shape
        counted = np.where(flows.visited, flow, math.nan if wiring.multiclass else 0.0)
        self.throughput = counted.reshape(shape)
        self.mean_in_system = (counted * sojourn).reshape(shape)
        self.mean_in_queue = (counted * wait).reshape(shape)
        self.mean_wait = np.where(flows.visited, wait, math.nan).reshape(shape)
        self.mean_sojourn = np.where(flows.visited, sojourn, math.nan).reshape(shape)
        self.utilization = np.minimum(flow.sum(axis=1) / wiring.service_rates / wiring.servers, 1)

    def pmf(self, node: int | str, k: ArrayLike) -> Any:
        """Return the share of time with k customers at a node, of all classes together."""
        return arguments.at_counts(partial(self._form.pmf, position("node", node, self.nodes)), k)

    def value_of(self, measure: str, *index: Any) -> float:
        """Return the number that `estimate(measure, *index)` estimates; names are allowed."""
        wiring = self._wiring
        nodes, classes, k = wiring.lookup(measure, index)
        if measure == "pmf":
            return self.pmf(nodes.start, k)
        values = np.asarray(getattr(self, measure))
        if measure in (*TOTALS, "utilization"):
            return float(values.ravel()[nodes][0])
        if measure in PASSAGE_MEASURES:
            values, weights = values.ravel()[classes], wiring.arrivals.sum(axis=0)[classes]
        else:
            values = values.reshape(wiring.shape)[nodes, classes]
            weights = np.nan_to_num(self.throughput).reshape(wiring.shape)[nodes, classes]
        if not measure.endswith(("wait", "sojourn")):
            return float(np.nansum(values) if len(index) < 2 else values.sum())
        return float(np.nansum(values * weights) / weights.sum()) if weights.any() else math.nan

    def by_place(self, measure: str) -> dict[str, float]:
        """Return a measure's values under the names of their nodes and classes."""
        values = np.asarray(getattr(self, measure))
        axes = [self.classes] if measure in PASSAGE_MEASURES else [self.nodes, self.classes]
        return {
            ", ".join(names[i] for names, i in zip(axes, place, strict=False)): float(values[place])
            for place in np.ndindex(values.shape)
        }

    def table(self) -> "pd.DataFrame":
        """Return a row for each node, or for each node and class that customers visit."""
        import pandas as pd

        _, rows, header = self._node_table()
        return pd.DataFrame(rows, columns=header).set_index(header[: 1 + bool(self.classes)])

    def _require_open(self) -> None:
        if not self._wiring.is_open:
            raise _NotOpen("Nobody enters or leaves a closed network: read its measures by node.")

    @property
    def network_in_system(self) -> float:
        """The mean number of customers in an open or mixed network."""
        self._require_open()
        return float(np.nansum(self.mean_in_system))

    @property
    def network_in_queue(self) -> float:
        """The mean number of them who wait."""
        self._require_open()
        return float(np.nansum(self.mean_in_queue))

    @property
    def network_sojourn(self) -> Any:
        """The mean time from entering to leaving; with classes, one for each class of entry."""
        return self._passage(self.mean_sojourn)

    @property
    def network_wait(self) -> Any:
        """The part of that time which is spent waiting."""
        return self._passage(self.mean_wait)

    @cached_property
    def _visits(self) -> Array:
        """The mean visits to each pair, by class of entry."""
        wiring, kinds = self._wiring, len(self._wiring.classes)
        visits = np.full((kinds, wiring.exits.size), math.nan)
        for r in np.flatnonzero(wiring.arrivals.any(axis=0)):
            entering = wiring.arrivals * (np.arange(kinds) == r)
            visits[r] = open_flows(wiring, entering / entering.sum()).ravel()
        return visits

    def _passage(self, per_visit: Array) -> Any:
        self._require_open()
        times = self._visits @ np.nan_to_num(per_visit.ravel())
        return times if self.classes else float(times[0])

    def _node_table(self) -> tuple[str, list[list[Any]], list[str]]:
        columns = [getattr(self, name).reshape(self._wiring.shape) for name in VISIT_MEASURES]
        rows = [
            [
                self.nodes[i],
                *self.classes[r : r + 1],
                *(c[i, r] for c in columns),
                self.utilization[i],
            ]
            for i, r in np.ndindex(self._wiring.shape)
            if columns[0][i, r] > 0 or not self.classes
        ]
        header = ["node", *["class"] * bool(self.classes), *VISIT_MEASURES, "utilization"]
        return f"Exact solution by {self.method}", rows, header

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        title, rows, header = self._node_table()
        wiring = self._wiring
        for r in np.flatnonzero(wiring.arrivals.any(axis=0)):
            rate = wiring.arrivals[:, r].sum()
            wait, sojourn = np.ravel(self.network_wait)[r], np.ravel(self.network_sojourn)[r]
            label = ["whole network", *(f"enters as {name}" for name in self.classes[r : r + 1])]
            rows.append([*label, rate, rate * sojourn, rate * wait, wait, sojourn, ""])
        return title, rows, header


class _NotOpen(NoExactSolution, AttributeError):
    """A total was asked of a closed network, which does not have that attribute."""
