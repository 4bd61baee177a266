"""Random customers for a station, drawn in steps that are short enough to interrupt."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions.dependent import DependentSequence, Segment, Times, marginal_of
from labkit.errors import ModelError
from labkit.simulation.clock import tie_between
from labkit.simulation.columns import PLAIN
from labkit.simulation.models.station.loop import Log, StationState
from labkit.simulation.models.station.parameters import QueueParameters

MAX_SOURCES = 1_000_000
_FIRST_STEP, _LAST_STEP = 2_048, 16_384


class Step(NamedTuple):
    """The customers of one step.

    Attributes
    ----------
    times, services : array
        As in `StationState.advance`.
    is_first : array of bool
        Whether each customer is the first of a group, or comes alone.
    gap_marks, service_marks : array or None
        For a dependent sequence, the marks of the gap that starts at each arrival, and of
        `services`. A mark tells what the sequence remembers at that value.
    """

    times: Array
    services: Array
    is_first: Array
    gap_marks: Array | None = None
    service_marks: Array | None = None

    def follow(self, station: StationState) -> tuple[Log, Array]:
        """Send these customers through a station.

        Parameters
        ----------
        station : StationState
            It moves on to the last arrival.

        Returns
        -------
        log : Log
            What happened to each customer.
        turns : array of int
            The index in `services` of each customer's service. A lost customer takes nothing
            from a dependent sequence, and so has the same index as the next one.
        """
        is_sequence = self.service_marks is not None
        log = station.follow(self.times, self.services, is_sequence)
        if not is_sequence:
            return log, np.arange(len(self.times))
        accepted = ~np.isnan(log.waits)
        return log, np.cumsum(accepted) - accepted


class _Draws:
    """Successive values of a law or a sequence. Those of a sequence can be handed back."""

    def __init__(self, times: Times, rng: np.random.Generator) -> None:
        self._times, self._rng, self._taken = times, rng, 0
        if isinstance(times, DependentSequence):
            self._held = times.follow(None, 1, rng)

    def take(self, size: int, back: int = 0, ahead: bool = False) -> tuple[Array, Array | None]:
        """Return values, the first `back` for a second time, with their own or the next marks."""
        if not isinstance(self._times, DependentSequence):
            return self._times.sample(size, self._rng), None
        values, marks = (column[self._taken - back :] for column in self._held)
        more = self._times.follow(self._held, max(size + 1 - len(values), 0), self._rng)
        self._held = Segment(np.append(values, more.values), np.append(marks, more.marks))
        self._taken = size
        marks = self._held.marks[1:] if ahead else self._held.marks
        return self._held.values[:size].copy(), marks[:size]


def start_run(
    queue: QueueParameters, seed: int, customers: int | None, probe: tuple[int, float] = PLAIN
) -> tuple[StationState, Iterator[Step]]:
    """Prepare an empty station and its customers.

    Gaps, services and group sizes have separate random streams, so two models that share a
    seed see the same customers.

    Parameters
    ----------
    queue : QueueParameters
        The model.
    seed : int
        It fixes all three streams.
    customers : int or None
        How many arrive. With None they never end.
    probe : tuple
        Which further sums the station keeps; see `columns`.

    Returns
    -------
    station : StationState
        The empty station.
    steps : iterator of Step
        If the services are dependent, each step must pass the station before the next is drawn.

    Raises
    ------
    ModelError
        If there are more than `MAX_SOURCES` sources.
    """
    if (queue.sources or 0) > MAX_SOURCES:
        raise ModelError(f"sources={queue.sources:,} is past the limit of {MAX_SOURCES:,}.")
    streams = np.random.default_rng(seed).spawn(3)
    gap, service = marginal_of(queue.arrivals), marginal_of(queue.service)
    tie = tie_between(gap, service)
    first_calls = gap.sample(queue.sources or 0, streams[0])
    station = StationState(queue.servers, queue.waiting_places, tie, first_calls, probe)
    return station, _steps(queue, station, customers, streams)


def _steps(
    queue: QueueParameters,
    station: StationState,
    left: int | None,
    streams: list[np.random.Generator],
) -> Iterator[Step]:
    """Yield steps of growing size, until `left` customers have come."""
    gap_rng, service_rng, size_rng = streams
    gap_draws, service_draws = _Draws(queue.arrivals, gap_rng), _Draws(queue.service, service_rng)
    size = _FIRST_STEP
    while left != 0:
        groups = max(int(size / queue.batch.mean), 1) if queue.batch else size
        times, gap_marks = gap_draws.take(groups, ahead=not queue.sources)
        is_first = np.ones(groups, dtype=bool)
        if queue.batch:
            sizes = queue.batch.sample(groups, size_rng)
            is_first = np.zeros(sizes.sum(), dtype=bool)
            is_first[np.cumsum(sizes) - sizes] = True
            times = np.repeat(times, sizes)
            if not queue.sources:
                times[~is_first] = 0.0
            if gap_marks is not None:
                gap_marks = np.repeat(gap_marks, sizes)
        services, service_marks = service_draws.take(len(times), back=station.unused)
        marks = [None if part is None else part[:left] for part in (gap_marks, service_marks)]
        yield Step(times[:left], services[:left], is_first[:left], *marks)
        if left is not None:
            left = max(left - len(times), 0)
        size = min(2 * size, _LAST_STEP)
