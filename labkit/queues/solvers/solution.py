"""The exact measures of a queue, whichever method found them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.errors import ModelError, NoExactSolution
from labkit.measures import MEASURES


def measure_table(
    title: str, result: object, meanings: Mapping[str, str]
) -> tuple[str, Rows, Sequence[str]]:
    """Return the table of these measures of a result, each with its meaning.

    A measure that cannot be found is marked, and the first row to meet a reason gives it.
    """
    rows, reasons = [], set()
    for name, words in meanings.items():
        try:
            rows.append((name, getattr(result, name), words))
        except (NoExactSolution, ModelError) as refusal:
            reason = str(refusal)
            rows.append((name, "not known", words if reason in reasons else f"{words}. {reason}"))
            reasons.add(reason)
    return title, rows, ("measure", "value", "meaning")


def entries(law: Array, k: Array) -> Array:
    """Return law[k] for whole floats k, and 0 past its end."""
    return np.append(law, 0.0)[np.minimum(k, len(law)).astype(int)]


class QueueSolution(Tabular, ABC):
    """A queue in its stationary regime.

    Numbers of customers are time averages. Waits and sojourns are over accepted customers,
    first come first served. `loss_probability` and `wait_probability` are shares of all arrivals.
    """

    method: str
    mean_in_system: float
    variance_in_system: float
    mean_in_queue: float
    mean_wait: float
    mean_sojourn: float
    wait_probability: float
    loss_probability: float
    throughput: float
    utilization: float
    # Further rows of the table, with their meanings.
    _own_measures: ClassVar[Mapping[str, str]] = {}

    def pmf(self, k: ArrayLike) -> Any:
        """Return the share of time with k customers in the system."""
        return arguments.at_counts(self._pmf, k)

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """Return the chance that an arrival, lost or not, finds k customers."""
        return arguments.at_counts(self._arrival_pmf, k)

    def departure_pmf(self, k: ArrayLike) -> Any:
        """Return the chance that a served customer leaves k behind."""
        return arguments.at_counts(self._departure_pmf, k)

    def wait_cdf(self, t: ArrayLike) -> Any:
        """Return the chance that an accepted customer waits at most t."""
        return arguments.at_times(self._wait_cdf, t)

    @abstractmethod
    def _pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _arrival_pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _departure_pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _wait_cdf(self, t: Array) -> Array: ...

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        meanings = {name: about.words for name, about in MEASURES.items()}
        title = f"Exact solution by {self.method}"
        return measure_table(title, self, {**meanings, **self._own_measures})
