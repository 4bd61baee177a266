"""Independent replications of a queue whose rates vary in time, and their estimates."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cached_property

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular, shown_rows
from labkit.simulation.cycles import with_progress
from labkit.simulation.estimators import Estimate, quantile
from labkit.simulation.models.time_varying.loop import TimeVaryingState
from labkit.simulation.models.time_varying.parameters import TimeVaryingParameters

MEASURES = ("mean_in_system", "mean_in_queue", "mean_virtual_wait")


class TimeVaryingSimulator(Tabular):
    """Independent replications from one start, each looked at on the same times.

    A queue that varies in time has no regeneration cycles. So each mean is estimated from one
    value of each replication, with the usual interval for a mean of independent values.

    Parameters
    ----------
    parameters : TimeVaryingParameters
        The queue, its start and the times.
    replications, seed : int
        How many replications to run at once, and the seed of their random numbers.

    Attributes
    ----------
    times : ndarray
        The times, in the order given.
    replications : int
        The number of replications.
    """

    def __init__(self, parameters: TimeVaryingParameters, replications: int, seed: int) -> None:
        self.times, self.replications = parameters.times, replications
        self._parameters = parameters
        self._state = TimeVaryingState(parameters, replications)
        self._rng, self._wait_rng = np.random.default_rng(seed).spawn(2)
        for _ in with_progress(self._steps(), replications, "replications"):
            pass

    def _steps(self) -> Iterator[tuple[Array, int]]:
        while self._state.done < self.replications:
            counts = self._state.advance(self._rng)
            yield counts, len(counts)

    @property
    def _counts(self) -> Array:
        return self._state.counts[:, self._state.positions]

    @cached_property
    def _waits(self) -> Array:
        rng = deepcopy(self._wait_rng)  # an interrupted try must not use up draws
        starts = self._state.service_starts(rng)[:, self._state.positions]
        all_busy = self._counts >= self._parameters.servers
        return np.where(all_busy, np.maximum(starts - self.times, 0), 0.0)

    def samples(self, measure: str) -> Array:
        """Return the values that a measure is the mean of.

        Parameters
        ----------
        measure : str
            "mean_in_system", "mean_in_queue" or "mean_virtual_wait".

        Returns
        -------
        ndarray
            A row for each replication and a column for each time.
        """
        arguments.require_measure(measure, MEASURES)
        if measure == "mean_virtual_wait":
            return self._waits.copy()
        if measure == "mean_in_queue":
            return np.maximum(self._counts - self._parameters.servers, 0)
        return self._counts.astype(float)

    def _band(self, measure: str, confidence: float) -> tuple[Array, Array, Array]:
        """Return the mean at each time, and the lower and upper ends of its interval."""
        samples, z = self.samples(measure), quantile(confidence, self.replications)
        mean = samples.mean(axis=0)
        half_width = z * samples.std(axis=0, ddof=1) / len(samples) ** 0.5
        return mean, mean - half_width, mean + half_width

    def estimate(self, measure: str, confidence: float = 0.95) -> list[Estimate]:
        """Estimate a measure at each time.

        Parameters
        ----------
        measure : str
            "mean_in_system", "mean_in_queue" or "mean_virtual_wait".
        confidence : float
            The level of each interval. It holds for that interval's own time, not for all at once.

        Returns
        -------
        list of Estimate
            One for each of `times`.
        """
        return [Estimate(*row) for row in np.transpose(self._band(measure, confidence)).tolist()]

    def warm_up(self, tolerance: float = 0.1, confidence: float = 0.95) -> Estimate:
        """Estimate when the mean queue comes near its stationary value.

        The rates and servers must be constant, and the queue must start empty.

        Parameters
        ----------
        tolerance : float
            How near, as a share of the stationary value: between 0 and 1.
        confidence : float
            The level of the band around the curve of the mean queue.

        Returns
        -------
        Estimate
            Its interval runs from when the upper edge of the band gets there to when the lower
            edge does. A time that is not reached is infinity.
        """
        mean, low, high = self._band("mean_in_queue", confidence)
        value, earliest, latest = self._parameters.warm_up(tolerance, mean, high, low)
        note = "not reached: take later times" if math.inf in (value, earliest, latest) else ""
        return Estimate(value, earliest, latest, note)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        in_system, in_queue = self.estimate("mean_in_system"), self.estimate("mean_in_queue")
        shown = shown_rows(len(self.times))
        rows = [[self.times[i], in_system[i], in_queue[i]] for i in shown]
        title = f"{self.replications:,} replications, with 95% intervals"
        return title, rows, ["t", "mean_in_system", "mean_in_queue"]
