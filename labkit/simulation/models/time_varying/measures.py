"""Independent replications of a queue whose rates vary in time, and their estimates."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.distributions import Distribution
from labkit.errors import ModelError
from labkit.simulation.cycles import with_progress
from labkit.simulation.estimators import Estimate, quantile
from labkit.simulation.models.time_varying import loop as path_loops
from labkit.simulation.models.time_varying.schedule import Rules, Schedule, work_to_clear

MAX_VALUES = 20_000_000  # replications × times
MAX_ARRIVALS = 10_000_000  # expected in one replication
MEASURES = ("mean_in_system", "mean_in_queue", "mean_virtual_wait")
_STEP = 500_000  # arrivals and stops between two chances to interrupt


class TimeVaryingParameters(NamedTuple):
    """What is to be followed: the model, its start, and the times at which to look."""

    rules: Rules
    waiting_places: float
    shape: Distribution
    start: int
    times: Array
    stationary_queue: Callable[[], float]

    def tabulate(self) -> tuple[Schedule, Array, Array]:
        """Return the schedule, the distinct times in order, and each given time's place there."""
        times, places = np.unique(self.times, return_inverse=True)
        return self.rules.tabulate(np.union1d(0.0, times)), times, places

    def waiting(self, counts: Array) -> Array:
        """Return the numbers without a server, for counts whose last axis runs over the times."""
        return np.maximum(counts - self.rules.values("servers", self.times), 0)

    def warm_up(self, tolerance: float, *curves: Array) -> list[float]:
        """Return when each curve of the mean queue first comes this near its limit, if ever."""
        if not 0 < arguments.number("tolerance", tolerance) < 1:
            raise ModelError(f"tolerance must lie between 0 and 1, as 0.1 does, not {tolerance}.")
        if self.start or any(map(callable, self.rules)):
            raise ModelError("A warm-up needs constant rates and servers, and start=0.")
        level, order, found = (1 - tolerance) * self.stationary_queue(), np.argsort(self.times), []
        times = np.append(0.0, self.times[order])
        for curve in curves:
            values = np.append(0.0, curve[order])
            k = int(np.argmax(values >= level))
            pair = slice(max(k - 1, 0), k + 1)
            found.append(
                np.interp(level, values[pair], times[pair]) if values[k] >= level else math.inf
            )
        return list(map(float, found))


class Paths(Tabular):
    """Independent replications from one start, each looked at on the same `times`."""

    def __init__(self, course: TimeVaryingParameters, replications: int, seed: int) -> None:
        self.times, self.replications, self._course = course.times, replications, course
        if replications * len(self.times) > MAX_VALUES:
            raise ModelError(
                f"{replications:,} replications at {len(self.times):,} times are past the limit of "
                f"{MAX_VALUES:,} values. Take fewer of either."
            )
        self._schedule, self._distinct, self._places = course.tabulate()
        self._clocks = path_loops.Clocks.of(self._schedule, self._distinct)
        if not (arrivals := self._clocks.offered[-1] + course.start) <= MAX_ARRIVALS:
            raise ModelError(
                f"A replication would see {arrivals:.3g} customers by t = {self.times.max():.6g}, "
                f"past the limit of {MAX_ARRIVALS:,}. Shorten the times."
            )
        self._rng, self._wait_rng = np.random.default_rng(seed).spawn(2)
        self._counts = np.zeros((replications, len(self._distinct)), dtype=np.int64)
        self._starts = np.zeros(self._counts.shape)
        for _ in with_progress(self._play(arrivals), replications, "replications"):
            pass

    def _play(self, arrivals: float) -> Iterator[tuple[Array, int]]:
        rules, places, shape, start, *_ = self._course
        size = max(int(_STEP / (arrivals + len(self._clocks.stops))), 1)
        for first in range(0, self.replications, size):
            counts, starts = self._counts[first : first + size], self._starts[first : first + size]
            given = float(places), start, self._rng
            if shape.is_exponential:
                path_loops.exponential_paths(self._clocks, *given, counts)
            else:  # ten standard deviations spare: the pools run short less than once in 10²⁰
                pool, each = (
                    int(n + 10 * math.sqrt(n) + 50) for n in (arrivals * len(counts), arrivals)
                )
                servers = int(min(rules.values("servers", np.zeros(1))[0], each))
                works = shape.sample(pool, self._rng)
                path_loops.general_paths(self._clocks, servers, *given, works, counts, starts)
            yield counts, len(counts)

    @cached_property
    def _waits(self) -> Array:
        rules, most, times = self._course.rules, int(self._counts.max()), self._distinct
        if self._course.shape.is_exponential:
            schedule = rules.extend(self._schedule, work_to_clear(most), most)
        else:
            overhang = max(self._starts.max() - self._clocks.worked[-1], 0)
            crew = min(rules.values("servers", np.zeros(1))[0], most + 1)
            schedule = rules.extend(self._schedule, 1.001 * crew * overhang, most)
        edges, _, speed, servers = schedule
        worked, starts, earliest = schedule.integral(speed), self._starts, 0.0
        if self._course.shape.is_exponential:
            bounds = np.flatnonzero(np.r_[True, servers[1:] != servers[:-1], True])
            at = np.searchsorted(edges, times)
            starts, earliest = path_loops.exponential_waits(
                *(edges[bounds], worked[bounds], servers[bounds[:-1]]),
                *(
                    worked[at],
                    np.searchsorted(bounds, at, "right") - 1,
                    self._counts,
                    deepcopy(self._wait_rng),  # an interrupted try must not use up draws
                ),
            )
        # Read backwards, interpolation gives the first instant of a clock that stands still.
        instants = np.interp(-starts, -worked[::-1], edges[::-1])
        waits = np.maximum(np.maximum(instants, earliest) - times, 0)[:, self._places]
        full = self._counts[:, self._places] >= rules.values("servers", self.times)
        return np.where(full, waits, 0.0)

    def samples(self, measure: str) -> Array:
        """Return the values that `measure` is the mean of, as replications × times."""
        arguments.require_measure(measure, MEASURES)
        if measure == "mean_virtual_wait":
            return self._waits.copy()
        counts = self._counts[:, self._places].astype(float)
        return counts if measure == "mean_in_system" else self._course.waiting(counts)

    def _band(self, measure: str, confidence: float) -> tuple[Array, Array, Array]:
        samples, z = self.samples(measure), quantile(confidence, self.replications)
        mean, half = samples.mean(axis=0), z * samples.std(axis=0, ddof=1) / len(samples) ** 0.5
        return mean, mean - half, mean + half

    def estimate(self, measure: str, confidence: float = 0.95) -> list[Estimate]:
        """Return an estimate for each time. Each interval holds for its own time, not for all."""
        return [Estimate(*row) for row in np.transpose(self._band(measure, confidence)).tolist()]

    def warm_up(self, tolerance: float = 0.1, confidence: float = 0.95) -> Estimate:
        """Estimate when the mean queue comes within this share of its stationary value.

        The interval runs from when the upper edge of the band gets there to when the lower does.
        """
        mean, low, high = self._band("mean_in_queue", confidence)
        found = self._course.warm_up(tolerance, mean, high, low)
        note = "not reached: take later times" if math.inf in found else ""
        return Estimate(found[0], found[1], found[2], note)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        columns = [self.estimate(name) for name in MEASURES[:2]]
        rows = [[self.times[i], *(c[i] for c in columns)] for i in shown_rows(len(self.times))]
        return f"{self.replications:,} replications, with 95% intervals", rows, ["t", *MEASURES[:2]]


def shown_rows(count: int) -> Array:
    """Return at most eleven evenly spread places among `count`."""
    return np.unique(np.linspace(0, count - 1, 11).round().astype(int))
