"""M|M|1|0 with an unreliable server, by the balance of its three states (lab 12).

With the rates λ of arrivals, μ of service, α of failure and β of repair, the states idle, serving
and in repair have the weights 1, λ/(μ + α) and λα/((μ + α)β). Nothing more is needed.
"""

from dataclasses import astuple

import numpy as np

from labkit.arguments import Array
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.unreliable_loss.parameters import UnreliableLossParameters


class UnreliableLossSolution(QueueSolution):
    """The exact stationary measures of an `UnreliableLossQueue`.

    Parameters
    ----------
    parameters : UnreliableLossParameters
        The four rates.

    Attributes
    ----------
    state_probabilities : array
        The shares of time with the server idle, serving and in repair.
    loss_probability : float
        The share of customers who are blocked or interrupted.
    mean_sojourn : float
        The mean over all who start service, the interrupted ones too.
    """

    method = "the balance of three states"

    def __init__(self, parameters: UnreliableLossParameters) -> None:
        arrival, service, failure, repair = astuple(parameters)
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

    def _sojourn_cdf(self, t: Array) -> Array:
        return -np.expm1(-t / self.mean_sojourn)  # until the service ends or the server fails

    @property
    def _started_share(self) -> float:
        return float(self.state_probabilities[0])  # the interrupted have started too
