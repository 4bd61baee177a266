"""Single servers whose mode of work is switched at thresholds of the number in system."""

from labkit.queues.control.gim1 import ControlledGIM1
from labkit.queues.control.mg1 import ControlledMG1
from labkit.queues.control.search import EdgeWarning
from labkit.queues.control.unreliable import UnreliableMG1

__all__ = ["ControlledGIM1", "ControlledMG1", "EdgeWarning", "UnreliableMG1"]
