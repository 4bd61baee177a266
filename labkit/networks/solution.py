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
    """A network in its stationary regime, as `solve()` returns it.

    The first five attributes have a value for each node, or for each node and class. A time is NaN
    where nobody goes; in a network with classes, so are the other three.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    flows : Flows
        The solution of its traffic equations.

    Attributes
    ----------
    throughput : ndarray
        Services completed per unit of time.
    mean_in_system, mean_in_queue : ndarray
        The mean number of customers present, and of those who wait.
    mean_wait, mean_sojourn : ndarray
        The mean time of one visit, without and with the service.
    utilization : ndarray
        For each node, the share of time that a server is busy; 0 with infinitely many servers.
    nodes, classes : tuple of str
        The names. `classes` is empty in a network without classes.
    method : str
        How the solution was computed.
    """

    def __init__(self, network: NetworkParameters, flows: Flows) -> None:
        self._parameters, self._form = network, ProductForm(network, flows)
        self.method = "convolution in logarithms" if flows.chains else "Jackson's product form"
        self.nodes = network.nodes
        self.classes = network.classes if network.multiclass else ()
        flow, wait = self._form.flows(), self._form.waits()
        sojourn = wait + 1 / network.service_rates[:, None]
        shape = network.public_shape
        counted = np.where(flows.visited, flow, math.nan if network.multiclass else 0.0)
        self.throughput = counted.reshape(shape)
        self.mean_in_system = (counted * sojourn).reshape(shape)
        self.mean_in_queue = (counted * wait).reshape(shape)
        self.mean_wait = np.where(flows.visited, wait, math.nan).reshape(shape)
        self.mean_sojourn = np.where(flows.visited, sojourn, math.nan).reshape(shape)
        self.utilization = np.minimum(flow.sum(axis=1) / network.service_rates / network.servers, 1)

    def pmf(self, node: int | str, k: ArrayLike) -> Any:
        """Compute the share of time with k customers at a node, of all classes together.

        Parameters
        ----------
        node : int or str
            The number or the name of the node.
        k : int or list of int
            The number of customers.

        Returns
        -------
        float or ndarray
            One probability for each k.
        """
        return arguments.at_counts(partial(self._form.pmf, position("node", node, self.nodes)), k)

    def value_of(self, measure: str, *index: Any) -> float:
        """Give the number that a run's `estimate(measure, *index)` estimates.

        Parameters
        ----------
        measure : str
            The name of the measure, such as "mean_wait".
        *index : int or str
            The node, then the class or the k of `pmf`.

        Returns
        -------
        float
            Without a class, numbers and throughputs are added over the classes, and times are
            averaged over all customers.
        """
        network = self._parameters
        nodes, classes, k = network.lookup(measure, index)
        if measure == "pmf":
            return self.pmf(nodes.start, k)
        values = np.asarray(getattr(self, measure))
        if measure in (*TOTALS, "utilization"):
            return float(values.ravel()[nodes][0])
        if measure in PASSAGE_MEASURES:
            values, weights = values.ravel()[classes], network.arrivals.sum(axis=0)[classes]
        else:
            values = values.reshape(network.shape)[nodes, classes]
            weights = np.nan_to_num(self.throughput).reshape(network.shape)[nodes, classes]
        if not measure.endswith(("wait", "sojourn")):
            return float(np.nansum(values) if len(index) < 2 else values.sum())
        return float(np.nansum(values * weights) / weights.sum()) if weights.any() else math.nan

    def by_place(self, measure: str) -> dict[str, float]:
        """List the values of a measure under the names of their nodes and classes.

        Parameters
        ----------
        measure : str
            The name of the measure, such as "mean_wait".

        Returns
        -------
        dict of str to float
            With keys such as "cpu" or "cpu, batch".
        """
        values = np.asarray(getattr(self, measure))
        axes = [self.classes] if measure in PASSAGE_MEASURES else [self.nodes, self.classes]
        return {
            ", ".join(names[i] for names, i in zip(axes, place, strict=False)): float(values[place])
            for place in np.ndindex(values.shape)
        }

    def table(self) -> "pd.DataFrame":
        """Put the measures of the nodes into a table.

        Returns
        -------
        pandas.DataFrame
            A row for each node, or for each node and class that customers visit.
        """
        import pandas as pd

        _, rows, header = self._node_table()
        return pd.DataFrame(rows, columns=header).set_index(self._index_names())

    def _index_names(self) -> list[str]:
        return ["node", "class"] if self.classes else ["node"]

    def _require_open(self) -> None:
        if not self._parameters.is_open:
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
        network, class_count = self._parameters, len(self._parameters.classes)
        visits = np.full((class_count, network.exits.size), math.nan)
        for r in np.flatnonzero(network.arrivals.any(axis=0)):
            entering = network.arrivals * (np.arange(class_count) == r)
            visits[r] = open_flows(network, entering / entering.sum()).ravel()
        return visits

    def _passage(self, per_visit: Array) -> Any:
        self._require_open()
        times = self._visits @ np.nan_to_num(per_visit.ravel())
        return times if self.classes else float(times[0])

    def _node_table(self) -> tuple[str, list[list[Any]], list[str]]:
        columns = [getattr(self, name).reshape(self._parameters.shape) for name in VISIT_MEASURES]
        rows = []
        for i, r in np.ndindex(self._parameters.shape):
            if columns[0][i, r] > 0 or not self.classes:
                values = [column[i, r] for column in columns]
                rows.append([*self._parameters.names(i, r), *values, self.utilization[i]])
        header = [*self._index_names(), *VISIT_MEASURES, "utilization"]
        return f"Exact solution by {self.method}", rows, header

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        title, rows, header = self._node_table()
        network = self._parameters
        for r in np.flatnonzero(network.arrivals.any(axis=0)):
            rate = network.arrivals[:, r].sum()
            wait, sojourn = np.ravel(self.network_wait)[r], np.ravel(self.network_sojourn)[r]
            label = ["whole network"]
            if self.classes:
                label.append(f"enters as {self.classes[r]}")
            rows.append([*label, rate, rate * sojourn, rate * wait, wait, sojourn, ""])
        return title, rows, header


class _NotOpen(NoExactSolution, AttributeError):
    """A total was asked of a closed network, which does not have that attribute."""
