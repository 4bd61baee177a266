"""Networks of exponential stations: open, closed and multiclass."""

from labkit.networks.multiclass import MulticlassNetwork
from labkit.networks.single_class import ClosedNetwork, OpenNetwork

__all__ = ["ClosedNetwork", "MulticlassNetwork", "OpenNetwork"]
