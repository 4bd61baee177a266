"""A network over time, estimated from independent runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.display import Rows, Tabular, shown_rows
from labkit.errors import ModelError
from labkit.networks.flows import Flows
from labkit.networks.transient.measures import by_count, totals
from labkit.simulation.cycles import with_progress
from labkit.simulation.estimators import Estimate, quantile
from labkit.simulation.models.network.parameters import NetworkParameters, position
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:
    import pandas as pd

MAX_EVENTS = 100_000_000  # in one run
MAX_CELLS = 5_000_000  # times × nodes


class NetworkReplications(Tabular):
    """Means over independent runs, as `replicate()` returns them.

    Parameters
    ----------
    network, flows
        The network, and the solution of its traffic equations.
    times, start, count, seed
        The checked arguments of `replicate`; `count` is the number of runs.

    Attributes
    ----------
    times : ndarray
        When the runs were observed.
    nodes : tuple of str
        The names of the nodes.
    replications : int
        The number of runs.
    """

    def __init__(
        self,
        network: NetworkParameters,
        flows: Flows,
        times: Array,
        start: Array,
        count: int,
        seed: Seed,
    ) -> None:
        from labkit.simulation.models.network.path_loop import paths

        self.times, self.nodes, self.replications = times, network.nodes, count
        busiest = np.minimum(network.servers, start.sum()) @ network.service_rates
        events = times.max() * (busiest + network.arrivals.sum() + flows.open.sum())
        cells = len(times) * len(start)
        if events > MAX_EVENTS or cells > MAX_CELLS:
            raise ModelError(
                f"A run to time {times.max():g} may take {events:.2g} events, and is observed at "
                f"{cells:,} times and nodes. The limits are {MAX_EVENTS:,} and {MAX_CELLS:,}."
            )
        block = int(max(1, min(2**22 / (events + 1), 2**20 / cells)))
        blocks = paths(network, start, times, count, block, stream_seed(seed))
        # Sums of deviations from the first run's values, so that the variance does not cancel.
        self._first: dict[str, Array] = {}
        self._sums: dict[str, Array] = {}
        for counts in with_progress(((runs, len(runs)) for runs in blocks), count, "runs"):
            values = by_count(network, counts)
            for name, value in (values | totals(network, flows, values)).items():
                deviations = value - self._first.setdefault(name, value[0].copy())
                sums = np.array([deviations.sum(axis=0), (deviations**2).sum(axis=0)])
                self._sums[name] = self._sums.get(name, 0) + sums

    def estimate(self, measure: str, *index: int | str, confidence: float = 0.95) -> list[Estimate]:
        """Estimate a measure at each time, with an interval from the spread between the runs.

        Parameters
        ----------
        measure : str
            The name that `transient` gives it, such as "mean_in_queue".
        *index : int or str
            The node. The `network_…` measures take none.
        confidence : float
            The level of each interval, between 0 and 1.

        Returns
        -------
        list of Estimate
            One for each time.

        Raises
        ------
        ModelError
            If the measure is unknown, or the index does not fit it.
        """
        arguments.require_measure(measure, self._sums)
        first = self._first[measure]
        total, squares = self._sums[measure]
        count = self.replications
        if len(index) != first.ndim - 1:
            example = f'"{measure}", node' if first.ndim > 1 else f'"{measure}"'
            raise ModelError(f"{measure} was given the index {index}. Write estimate({example}).")
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        place = (slice(None), *(position("node", node, self.nodes) for node in index))
        means = (first + total / count)[place].tolist()
        halves = (quantile(confidence, count) * np.sqrt(variance / count))[place].tolist()
        return [Estimate(x, x - h, x + h) for x, h in zip(means, halves, strict=True)]

    def table(self, measure: str = "mean_in_system") -> "pd.DataFrame":
        """Put the means over the runs into a table like that of `transient`.

        Parameters
        ----------
        measure : str
            As in `estimate`, which also gives the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each time, and a column for each node or one for a total.
        """
        import pandas as pd

        arguments.require_measure(measure, self._sums)
        total, _ = self._sums[measure]
        means = self._first[measure] + total / self.replications
        columns = self.nodes if means.ndim > 1 else [measure]
        return pd.DataFrame(means, pd.Index(self.times, name="time"), columns)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        shown = shown_rows(len(self.times))
        columns = [self.estimate("mean_in_system", node) for node in self.nodes]
        rows = [[self.times[t], *(column[t] for column in columns)] for t in shown]
        title = f"Mean number at each node in {self.replications:,} runs, with 95% intervals"
        return title, rows, ["time", *self.nodes]
