"""The laws of a retrial queue with conflicts."""

from typing import NamedTuple

from labkit.distributions import Distribution
from labkit.distributions.batches import Batch


class RetrialParameters(NamedTuple):
    """The arguments of `RetrialQueue`. With a `step`, each time is rounded up to whole steps."""

    arrivals: Distribution
    retry: Distribution
    conflict_stage: Distribution
    transfer_stage: Distribution
    batch: Batch | None
    step: float | None = None

    @property
    def laws(self) -> tuple[Distribution, ...]:
        """The four laws of times, in the order of the fields."""
        return self.arrivals, self.retry, self.conflict_stage, self.transfer_stage

    @property
    def customer_rate(self) -> float:
        """The mean number of new customers per unit time."""
        return (self.batch.mean if self.batch else 1) / self.arrivals.mean

    @property
    def load(self) -> float:
        """The rate of customers, times twice the mean first stage plus the mean second stage."""
        return self.customer_rate * (2 * self.conflict_stage.mean + self.transfer_stage.mean)
