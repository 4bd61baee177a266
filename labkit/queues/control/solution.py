"""The measures and the cost of one threshold policy."""

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from labkit.arguments import Array
from labkit.errors import NoExactSolution
from labkit.labels import Names
from labkit.queues.control import levels
from labkit.queues.control.levels import LevelChain
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.controlled.prices import prices


def sojourn_and_shares(sums: Array) -> tuple[Array, Array]:
    """Find the two parts of the cost.

    Parameters
    ----------
    sums : array
        Sums per customer, with the columns of `levels` along the last axis.

    Returns
    -------
    tuple of arrays
        The mean sojourn, and the share of time in each mode.
    """
    sojourn = sums[..., levels.QUEUE_AREA] + sums[..., levels.BUSY]  # Little's law
    return sojourn, sums[..., levels.IN_MODE :] / sums[..., [levels.TIME]]


class ControlSolution(QueueSolution):
    """The exact stationary measures under one policy: those of any queue, and its `cost`.

    Parameters
    ----------
    chain : LevelChain
        The embedded chain of the model.
    thresholds : tuple of int
        The policy.

    Attributes
    ----------
    mode_shares : array
        The share of time in each mode, as the model defines it.
    """

    loss_probability = 0.0
    _own_measures: ClassVar = {"mode_shares": "share of time by mode"}

    def __init__(self, chain: LevelChain, thresholds: tuple[int, ...]) -> None:
        *below, self._top = thresholds or (0,)
        modes = chain.modes(chain.mirror(np.array([below], dtype=int), self._top), self._top)
        log_weights = chain.log_weights(modes)
        all_sums, log_customers = chain.totals(log_weights, modes, self._top)
        # The chain works on many policies at once, and here there is one.
        sums, self._log_customers = all_sums[0], log_customers[0]
        self._modes = modes[0]
        self._weights = np.exp(log_weights[0] - self._log_customers)
        sojourn, self.mode_shares = sojourn_and_shares(sums)
        _, waited, time, busy, queue_area, square_area = sums[: levels.IN_MODE].tolist()
        self.mean_sojourn, self.mean_wait = float(sojourn), queue_area
        self.mean_in_system, self.mean_in_queue = self.mean_sojourn / time, queue_area / time
        self.variance_in_system = max(square_area / time - self.mean_in_system**2, 0.0)
        self.wait_probability, self.utilization = min(waited, 1.0), min(busy / time, 1.0)
        self.throughput = 1 / time
        self._mode_names: Names = range(len(self.mode_shares))

    def cost(self, holding: float, mode_costs: ArrayLike) -> float:
        """Put a price on the sojourn and on the modes.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.

        Returns
        -------
        float
            holding · `mean_sojourn` + Σ mode_costs[l] · `mode_shares[l]`.
        """
        holding, costs = prices(holding, mode_costs, self._mode_names)
        return float(holding * self.mean_sojourn + costs @ self.mode_shares)

    def _named(self, modes: Names) -> Self:
        """Take the names by which labelled costs are lined up."""
        self._mode_names = modes
        return self

    def _departure_pmf(self, k: Array) -> Array:
        return self._arrival_pmf(k)  # customers come and go one at a time

    def _wait_cdf(self, t: Array) -> Array:
        if t.any():
            raise NoExactSolution(
                "labkit has no exact wait_cdf, beyond t = 0, for a server that changes speed or "
                'fails: use simulate().estimate("wait_cdf", t).'
            )
        return np.full(len(t), 1 - self.wait_probability)
