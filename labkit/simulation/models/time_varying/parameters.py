"""What the solver and the simulator of a time-varying queue are told."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.errors import ModelError
from labkit.simulation.models.time_varying.schedule import Schedule, TimeFunctions

MAX_VALUES = 20_000_000  # times × replications, or times × states


class TimeVaryingParameters(NamedTuple):
    """A time-varying queue, its start, and the times at which to look at it.

    Attributes
    ----------
    functions : TimeFunctions
        The two rates and the number of servers.
    waiting_places : float
        How many customers may be without a server, or infinity.
    shape : Distribution
        The law of a customer's work, with mean 1.
    start : int
        The number of customers at time 0.
    times : ndarray
        The times as the user gave them: in any order, and perhaps with repeats.
    stationary_queue : callable
        Gives the stationary mean queue under the rates of time 0. Only a warm-up needs it.
    """

    functions: TimeFunctions
    waiting_places: float
    shape: Distribution
    start: int
    times: Array
    stationary_queue: Callable[[], float]

    def tabulate(self) -> tuple[Schedule, Array, Array]:
        """Tabulate the rates and servers from time 0 to the last time.

        Returns
        -------
        schedule : Schedule
            It has each of the times as an edge.
        distinct_times, positions : ndarray
            The times in order without repeats, and where each given time stands among those.
        """
        distinct_times, positions = np.unique(self.times, return_inverse=True)
        schedule = self.functions.tabulate(np.union1d(0.0, distinct_times))
        return schedule, distinct_times, positions

    @property
    def servers(self) -> Array:
        """The number of servers at each of `times`."""
        return self.functions.values("servers", self.times)

    @property
    def servers_at_start(self) -> float:
        """The number of servers at time 0."""
        return float(self.functions.values("servers", np.zeros(1))[0])

    def warm_up(self, tolerance: float, *curves: Array) -> list[float]:
        """Find when curves of the mean queue first come near the stationary value.

        Parameters
        ----------
        tolerance : float
            How near, as a share of the stationary value.
        *curves : ndarray
            Each has a value for each of `times`, and is taken as straight between them.

        Returns
        -------
        list of float
            A time for each curve, or infinity if it never comes so near.

        Raises
        ------
        ModelError
            If `tolerance` is not between 0 and 1, the queue does not start empty, or it varies.
        """
        if not 0 < arguments.number("tolerance", tolerance) < 1:
            raise ModelError(f"tolerance must lie between 0 and 1, as 0.1 does, not {tolerance}.")
        if self.start or any(map(callable, self.functions)):
            raise ModelError("A warm-up needs constant rates and servers, and start=0.")
        level = (1 - tolerance) * self.stationary_queue()
        order = np.argsort(self.times)
        times = np.append(0.0, self.times[order])
        return [_first_crossing(times, np.append(0.0, curve[order]), level) for curve in curves]


def _first_crossing(times: Array, values: Array, level: float) -> float:
    reached = np.flatnonzero(values >= level)
    if not len(reached):
        return math.inf
    pair = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, values[pair], times[pair]))
