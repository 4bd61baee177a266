"""The laws and numbers of a server who takes rests."""

from collections.abc import Mapping
from dataclasses import dataclass

from labkit.distributions.base import Distribution
from labkit.distributions.batches import GeometricBatch, batch_law
from labkit.distributions.counts import Groups


@dataclass(frozen=True)
class VacationParameters:
    """The arguments of `VacationQueue`, which explains and checks them."""

    arrival_rate: float
    service: Distribution
    vacation_probability: float
    slow_cycle: Distribution
    fast_cycle_mean: float
    slow_threshold: int
    fast_threshold: int
    batch: Mapping[int, float] | GeometricBatch | None = None

    @property
    def load(self) -> float:
        """The share of time that serving takes."""
        return self.arrival_rate * Groups(batch_law(self.batch)).mean * self.service.mean
