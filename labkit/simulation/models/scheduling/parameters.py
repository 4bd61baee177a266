"""The plain description of a queue with priority classes."""

from typing import NamedTuple

from labkit.distributions.base import Distribution


class PriorityParameters(NamedTuple):
    """The arguments of a `PriorityQueue`, which explains and checks them."""

    arrival_rates: tuple[float, ...]
    services: tuple[Distribution, ...]
    servers: float
    preemptive: bool
    classes: tuple[str, ...]  # their names, which are "0", "1", … unless the user gave others
