"""The laws and numbers of a server who takes rests."""

from collections.abc import Mapping
from dataclasses import dataclass

from labkit.distributions.base import Distribution
from labkit.distributions.batches import GeometricBatch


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
