"""What `transient` returns, for every queue and network."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular, shown_rows

if TYPE_CHECKING:
    import pandas as pd


class TransientSolution(Tabular):
    """The exact measures of a model at some times, from a known start.

    The first axis of each measure runs over the times, and in a network the second runs over the
    nodes. A model with constant rates and one node gives measures in the shape of `times`, and so
    plain numbers for a single time. The other models treat a single time as a list of one.

    Attributes
    ----------
    times : ndarray
        The times, in the order given.
    mean_in_system, mean_in_queue : ndarray or float
        The mean number of customers present, and of those among them who wait.
    method : str
        The method's name, in words.
    state_count : int
        The number of states in the equations that were solved.
    truncation_error : float
        What it costs to leave out the far states. For a queue it bounds the chance of having
        reached one of them. For a network it bounds the error of each mean number of customers.
    """

    def __init__(
        self,
        times: Array,
        laws: Array,
        servers: float | Array,
        method: str,
        state_count: int,
        truncation_error: float = 0.0,
    ) -> None:
        """Take laws as times × counts (× nodes), and servers that broadcast against them."""
        self.times, self._laws = times, laws
        self.method, self.state_count = method, state_count
        self.truncation_error = truncation_error
        counts = np.arange(laws.shape[1], dtype=float)
        if laws.ndim == 3:
            counts = counts[:, None]
        self.mean_in_system = self._mean(counts)
        self.mean_in_queue = self._mean(np.maximum(counts - servers, 0))

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance of k customers in the system at each time.

        Parameters
        ----------
        k : int or array_like
            One whole number or several.

        Returns
        -------
        ndarray or float
            A value for each time. For several k, a row for each time and a column for each k.
        """
        return self._pmf(self._laws, k)

    def table(self, measure: str | None = None) -> "pd.DataFrame":
        """Return the measures at all the times.

        Parameters
        ----------
        measure : str, optional
            The name of the one measure to give. By default they are `mean_in_system` and
            `mean_in_queue`; a network gives the first alone.

        Returns
        -------
        DataFrame
            A row for each time, and a column for each measure, or in a network for each node.
        """
        import pandas as pd

        if measure is not None:
            arguments.require_measure(measure, self._measures())
        header, values = self._columns(measure)
        return pd.DataFrame(values, pd.Index(self.times.ravel(), name="time"), header)

    def _measures(self) -> list[str]:
        """Return the names that `table` takes."""
        return ["mean_in_system", "mean_in_queue"]

    def _columns(self, measure: str | None) -> tuple[Sequence[str], Array]:
        """Return the header and the values of `table`."""
        names = [measure] if measure else ["mean_in_system", "mean_in_queue"]
        return names, np.column_stack([np.ravel(getattr(self, name)) for name in names])

    def _mean(self, values: Array) -> Any:
        """Return the mean at each time of a quantity that has these values at the counts."""
        values = np.broadcast_to(values, self._laws.shape)
        return self._shaped(np.einsum("tk...,tk...->t...", self._laws, values))

    def _pmf(self, laws: Array, k: ArrayLike) -> Any:
        # With a column of zeros on either side, a k that is out of range reads a zero.
        padded = np.pad(laws, ((0, 0), (1, 1)))
        columns = arguments.at_counts(lambda counts: np.minimum(counts, laws.shape[1]) + 1, k)
        return self._shaped(padded[:, np.asarray(columns, dtype=int)])

    def _shaped(self, values: Array) -> Any:
        """Give the first axis the shape of `times`."""
        values = values.reshape(self.times.shape + values.shape[1:])
        return values if values.ndim else float(values)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        subject = "Mean number at each node" if self._laws.ndim == 3 else "Mean numbers"
        title = (
            f"{subject}, by {self.method} on {self.state_count:,} states "
            f"(truncation error at most {self.truncation_error:.1g})"
        )
        header, values = self._columns(None)
        shown = shown_rows(self.times.size)
        rows = [[self.times.flat[i], *values[i]] for i in shown]
        return title, rows, ["time", *header]
