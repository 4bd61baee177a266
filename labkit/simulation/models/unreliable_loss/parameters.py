"""The numbers that describe one failing server without waiting places."""

from dataclasses import dataclass


@dataclass(frozen=True)
class UnreliableLossParameters:
    """The arguments of `UnreliableLossQueue`, which explains and checks them."""

    arrival_rate: float
    service_rate: float
    failure_rate: float
    repair_rate: float
