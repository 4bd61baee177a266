"""The retrial queue with conflicts, by the generating function of its orbit (lab 23).

The derivatives of that function at 1 give the means in closed form, for any law of the second
stage. The law of the orbit comes from the balance across cuts between its sizes, which needs no
subtraction and so keeps its digits.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.distributions.counts import Groups, product
from labkit.errors import NoExactSolution
from labkit.progress import progress
from labkit.queues.solvers.solution import entries, measure_table
from labkit.simulation.models.retrial.parameters import RetrialParameters

MAX_ORBIT = 2**15  # sizes for the law of the orbit


class _Weights(NamedTuple):
    """Numbers proportional to the time with n in orbit, for each state of the server."""

    idle: Array
    first_stage: Array
    second_stage: Array


class RetrialSolution(Tabular):
    """The exact stationary measures of a `RetrialQueue`.

    Parameters
    ----------
    parameters : RetrialParameters
        A stable queue whose gaps, pauses and first stages are exponential.

    Attributes
    ----------
    state_probabilities : array
        The shares of time with the server idle, in the first stage and in the second.
    mean_in_orbit, mean_in_system : float
        Time averages; the second also counts the customer at the server.
    mean_wait, mean_sojourn : float
        All the time that a customer spends in the orbit, and in the system.
    throughput, utilization : float
        Customers served per unit time, and the share of time in either stage.
    """

    method = "the generating function of the orbit"

    def __init__(self, parameters: RetrialParameters) -> None:
        self._parameters = parameters
        self._known: _Weights | None = None
        self.throughput = parameters.customer_rate
        first = self.throughput * parameters.conflict_stage.mean
        second = self.throughput * parameters.transfer_stage.mean
        self.utilization = first + second
        self.state_probabilities = np.array([1 - self.utilization, first, second])
        load, batch = parameters.load, parameters.batch
        companions = 2 * Groups(batch).place_mean  # the others in a customer's group, on average
        pausing = parameters.retry.mean * (Groups(batch).mean - 1 + load) / parameters.arrivals.mean
        spread = second**2 * (1 + parameters.transfer_stage.cv**2) + load * companions
        self.mean_in_orbit = (pausing + load * first + spread / 2) / (1 - load)
        self.mean_in_system = self.mean_in_orbit + self.utilization
        self.mean_wait = self.mean_in_orbit / self.throughput
        self.mean_sojourn = self.mean_in_system / self.throughput

    @cached_property
    def first_try_probability(self) -> float:
        """The share of customers who are served without ever entering the orbit."""
        parameters, idle = self._parameters, self._weights("first_try_probability").idle
        attempt_rates = 1 / parameters.arrivals.mean + np.arange(len(idle)) / parameters.retry.mean
        no_conflict = 1 / (1 + parameters.conflict_stage.mean * attempt_rates)
        return float(idle @ no_conflict / idle.sum() * self.state_probabilities[0])

    def pmf(self, k: ArrayLike) -> Any:
        """Return the share of time with k customers in the orbit and at the server together.

        Parameters
        ----------
        k : int or array_like
            Numbers of customers.

        Returns
        -------
        float or array
            Chances; those below about 10⁻¹⁵ in the far tail are given as 0.

        Raises
        ------
        NoExactSolution
            If customers come in groups, or the orbit passes `MAX_ORBIT`.
        """
        weights = self._weights("pmf")
        busy = weights.first_stage + weights.second_stage
        law = np.append(weights.idle, 0) + np.append(0, busy)
        return arguments.at_counts(lambda counts: entries(law / law.sum(), counts), k)

    def _weights(self, measure: str) -> _Weights:
        """Return the law of the orbit, as far as it matters. `measure` is named in a refusal."""
        if self._parameters.batch:
            raise NoExactSolution(f"{measure} is exact without batch: use simulate().")
        size = 64
        while self._known is None:
            if size > MAX_ORBIT:
                raise NoExactSolution(
                    f"{measure} needs orbits past the limit of {MAX_ORBIT:,}: use simulate()."
                )
            if size >= 4 * self.mean_in_orbit:
                self._known = _orbit_weights(self._parameters, size)
            size *= 2
        return self._known

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        meanings = {
            "state_probabilities": "server idle, in the first stage, in the second",
            "mean_in_orbit": "mean number in orbit",
            "mean_in_system": "mean number in orbit or at the server",
            "mean_wait": "mean time in orbit",
            "mean_sojourn": "mean time from arrival to departure",
            "throughput": "throughput",
        }
        return measure_table(f"Exact solution by {self.method}", self, meanings)


def _orbit_weights(parameters: RetrialParameters, size: int) -> _Weights | None:
    """Return the weights of the orbits below `size`, or None if larger ones still matter.

    Cuts between orbit sizes give the weights of (n, idle), and the rates at which second stages
    start, without a subtraction. The unit of time is the mean gap between arrivals.
    """
    gap = parameters.arrivals.mean
    retry, first = gap / parameters.retry.mean, parameters.conflict_stage.mean / gap
    counts = parameters.transfer_stage.poisson_counts(1 / gap, 2 * size)
    at_least = np.cumsum(counts[::-1])[::-1]
    idle, starts = np.zeros(size), np.zeros(size + 1)  # starts[−1] stands for an orbit of −1
    idle[0], starts[0] = counts[0], 1.0
    for n in progress(range(1, size), "orbit sizes"):
        before = starts[:n][::-1]
        conflicts = first * (starts[n - 1] * (1 + (n - 1) * retry) + starts[n - 2])
        idle[n] = (conflicts + before @ at_least[1 : n + 1]) / (n * retry)
        starts[n] = (idle[n] + first * starts[n - 1] + before @ at_least[2 : n + 2]) / counts[0]
        if starts[n] > 1e100:
            idle, starts = idle / starts[n], starts / starts[n]
    if max(starts[-2] / starts.sum(), counts[size:].sum()) > 1e-15:
        return None
    # A second stage spends the mean time P(A > j) with j newcomers added to the orbit.
    return _Weights(idle, first * starts[:size], product(starts[:size], at_least[1:]))
