"""M|M|1|0 with a server that can fail while it serves."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows
from labkit.queues.model import StationModel
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.unreliable_loss import UnreliableLossSimulator


@dataclass(frozen=True)
class UnreliableLossQueue(StationModel):
    """A failure loses the customer in service, and arrivals during the repair are lost too."""

    arrival_rate: float
    service_rate: float
    failure_rate: float
    repair_rate: float

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            check = arguments.non_negative if name == "failure_rate" else arguments.positive
            object.__setattr__(self, name, check(name, value))

    @property
    def load(self) -> float:
        """The arrival rate over the service rate."""
        return self.arrival_rate / self.service_rate

    def with_load(self, rho: float) -> "UnreliableLossQueue":
        """Return the same system with the arrival rate that gives load `rho`."""
        return replace(self, arrival_rate=arguments.positive("load", rho) * self.service_rate)

    def solve(self) -> "UnreliableLossSolution":
        """Return the exact stationary measures."""
        return UnreliableLossSolution(self)

    def simulator(self, customers: int | None = None) -> UnreliableLossSimulator:
        """Return the source of cycles behind `simulate`."""
        return UnreliableLossSimulator(**asdict(self), customers=customers)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [(name.replace("_", " "), value) for name, value in asdict(self).items()]
        return "M|M|1|0 with an unreliable server", rows, ()


class UnreliableLossSolution(QueueSolution):
    """Adds `state_probabilities`: idle, serving, in repair.

    Loss counts blocked and interrupted customers; the sojourn is over all who start service.
    """

    method = "the balance of three states"

    def __init__(self, model: UnreliableLossQueue) -> None:
        arrival, service, failure, repair = astuple(model)
        started = arrival / (service + failure)
        weights = np.array([1, started, started * failure / repair])
        self.state_probabilities = weights / weights.sum()
        idle, serving, in_repair = self.state_probabilities.tolist()
        self._empty = idle + in_repair
        self.mean_in_system = self.utilization = serving
        self.variance_in_system = serving * self._empty
        self.mean_in_queue = self.mean_wait = self.wait_probability = 0.0
        self.mean_sojourn = 1 / (service + failure)
        self.throughput = service * serving
        self.loss_probability = serving + in_repair + idle * failure / (service + failure)

    def _pmf(self, k: Array) -> Array:
        return (k == 0) * self._empty + (k == 1) * self.utilization

    _arrival_pmf = _pmf

    def _departure_pmf(self, k: Array) -> Array:
        return (k == 0).astype(float)

    def _wait_cdf(self, t: Array) -> Array:
        return np.ones(len(t))
