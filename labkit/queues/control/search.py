"""The cost of every policy in a range, and the best of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from labkit.arguments import Array
from labkit.display import Rows, Tabular

TIE = 1e-12  # costs this close, relatively, differ by rounding only


class EdgeWarning(UserWarning):
    """The best thresholds touch `max_threshold`, so better ones may lie beyond it."""


def relative_gain(cost: float, single_mode_costs: Array) -> float:
    """Compare a policy with the cheapest single mode.

    Parameters
    ----------
    cost : float
        The cost of the policy.
    single_mode_costs : array
        The cost of each mode used alone.

    Returns
    -------
    float
        The share of the least of those that the policy saves.
    """
    single = float(single_mode_costs.min())
    return (single - cost) / abs(single) if single else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSearch(Tabular):
    """The cost of every policy in a range, as `search` returns it.

    Attributes
    ----------
    candidates : array of int
        The thresholds of each policy, a row each, in ascending order.
    costs : array
        The cost of each row of `candidates`.
    single_mode_costs : array
        The cost of each mode used alone; infinite for an overloaded one.
    max_threshold : int
        The highest threshold that was tried.
    """

    candidates: Array
    costs: Array
    single_mode_costs: Array
    max_threshold: int

    @cached_property
    def _best(self) -> int:
        least = self.costs.min()
        return int((self.costs <= least + TIE * abs(least)).argmax())

    @property
    def thresholds(self) -> tuple[int, ...]:
        """The best thresholds; of tied ones, the least."""
        return tuple(self.candidates[self._best].tolist())

    @property
    def cost(self) -> float:
        """The cost of the best thresholds."""
        return float(self.costs[self._best])

    @property
    def gain(self) -> float:
        """The share of the cheapest single mode's cost that the best thresholds save."""
        return relative_gain(self.cost, self.single_mode_costs)

    @property
    def on_edge(self) -> bool:
        """Whether the best thresholds touch `max_threshold`, so a wider search may do better."""
        return self.max_threshold in self.thresholds

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        edge = ", on the edge of the range" if self.on_edge else ""
        rows = [
            ("thresholds", ", ".join(map(str, self.thresholds)) + edge),
            ("cost", self.cost),
            ("cost of each mode alone", self.single_mode_costs),
            ("gain", f"{self.gain:.2%}"),
        ]
        return f"The best of {len(self.costs):,} policies up to {self.max_threshold}", rows, ()
