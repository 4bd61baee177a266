"""Random customers for a station, drawn in steps that are short enough to interrupt."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions.dependent import DependentSequence, Stretch, Times, marginal_of
from labkit.errors import ModelError
from labkit.simulation.clock import tie_between
from labkit.simulation.columns import NO_PROBE
from labkit.simulation.models.station.loop import NEVER, Station
from labkit.simulation.models.station.parameters import QueueParameters

MAX_SOURCES = 1_000_000
_FIRST_STEP, _LAST_STEP = 2_048, 16_384


class Step(NamedTuple):
    """Some customers: their times (see `Station.advance`), services, and who leads a group.

    Dependent sequences add their marks: of the gap that starts at each arrival, and of `services`.
    """

    times: Array
    services: Array
    leads: Array
    gap_marks: Array | None = None
    service_marks: Array | None = None

    def play(self, station: Station) -> Array:
        """Return the log of `Station.advance` and each customer's service, without any cuts."""
        log = np.empty((len(self.times), 5))
        fresh = None if self.service_marks is None else np.zeros(len(log), dtype=bool)
        station.advance(self.times, self.services, np.full(len(log), NEVER), log, fresh)
        return np.column_stack([log, self.services[self.turns(log[:, 1])]])

    def turns(self, waits: Array) -> Array:
        """Return where each customer's service, taken or forgone, stands in `services`."""
        if self.service_marks is None:
            return np.arange(len(waits))
        accepted = ~np.isnan(waits)
        return np.cumsum(accepted) - accepted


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
        self._held = Stretch(np.append(values, more.values), np.append(marks, more.marks))
        self._taken = size
        return self._held.values[:size].copy(), self._held.marks[ahead : size + ahead]


def start_run(
    queue: QueueParameters,
    seed: int,
    customers: int | None,
    probe: tuple[int, float] = (NO_PROBE, 0.0),
) -> tuple[Station, Iterator[Step]]:
    """Return an empty station and its customers, endless if `customers` is None.

    Gaps, services and group sizes have separate random streams, so two models that share a
    seed see the same customers. Each step must pass the station before the next is drawn.
    """
    if (queue.sources or 0) > MAX_SOURCES:
        raise ModelError(f"sources={queue.sources:,} is past the limit of {MAX_SOURCES:,}.")
    streams = np.random.default_rng(seed).spawn(3)
    gap, service = marginal_of(queue.arrivals), marginal_of(queue.service)
    tie = tie_between(gap, service)
    wake_ups = gap.sample(queue.sources or 0, streams[0])
    station = Station(queue.servers, queue.waiting_places, tie, wake_ups, probe)
    return station, _steps(queue, station, customers, *streams)


def _steps(
    queue: QueueParameters, station: Station, left: int | None, *streams: np.random.Generator
) -> Iterator[Step]:
    gap_rng, service_rng, size_rng = streams
    gaps, needs = _Draws(queue.arrivals, gap_rng), _Draws(queue.service, service_rng)
    size = _FIRST_STEP
    while left != 0:
        groups = max(int(size / queue.batch.mean), 1) if queue.batch else size
        times, gap_marks = gaps.take(groups, ahead=not queue.sources)
        leads = np.ones(groups, dtype=bool)
        if queue.batch:
            sizes = queue.batch.sample(groups, size_rng)
            times, leads = np.repeat(times, sizes), np.zeros(sizes.sum(), dtype=bool)
            leads[np.cumsum(sizes) - sizes] = True
            times = times if queue.sources else np.where(leads, times, 0.0)
            gap_marks = None if gap_marks is None else np.repeat(gap_marks, sizes)
        services, service_marks = needs.take(len(times), back=station.unused)
        marks = (None if m is None else m[:left] for m in (gap_marks, service_marks))
        yield Step(times[:left], services[:left], leads[:left], *marks)
        left = None if left is None else max(left - len(times), 0)
        size = min(2 * size, _LAST_STEP)
