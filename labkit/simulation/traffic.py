"""Random customers for a station, drawn in steps that are short enough to interrupt."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.distributions.batches import Batch
from labkit.errors import ModelError
from labkit.simulation.columns import NO_PROBE
from labkit.simulation.station_loop import TIE, Station

MAX_SOURCES = 1_000_000
_FIRST_STEP, _LAST_STEP = 2_048, 16_384


class Step(NamedTuple):
    """Some customers: their times (see `Station.advance`), services, and who leads a group."""

    times: Array
    services: Array
    leads: Array


class Traffic(NamedTuple):
    """The laws and numbers that make a station."""

    arrivals: Distribution
    service: Distribution
    servers: float
    waiting_places: float
    sources: int | None
    batch: Batch | None

    def start(
        self, seed: int, customers: int | None, probe: tuple[int, float] = (NO_PROBE, 0.0)
    ) -> tuple[Station, Iterator[Step]]:
        """Return an empty station and its customers, endless if `customers` is None.

        Gaps, services and group sizes have separate random streams, so two models that share a
        seed see the same customers.
        """
        if (self.sources or 0) > MAX_SOURCES:
            raise ModelError(f"sources={self.sources:,} is past the limit of {MAX_SOURCES:,}.")
        streams = np.random.default_rng(seed).spawn(3)
        tie = TIE if self.arrivals.has_atoms and self.service.has_atoms else 0.0
        wake_ups = self.arrivals.sample(self.sources or 0, streams[0])
        station = Station(self.servers, self.waiting_places, tie, wake_ups, probe)
        return station, self._steps(customers, *streams)

    def _steps(self, left: int | None, *streams: np.random.Generator) -> Iterator[Step]:
        gap_rng, service_rng, size_rng = streams
        clock, size = 0.0, _FIRST_STEP
        while left != 0:
            groups = max(int(size / self.batch.mean), 1) if self.batch else size
            times, leads = self.arrivals.sample(groups, gap_rng), np.ones(groups, dtype=bool)
            if not self.sources:
                times[0] += clock
                clock = np.cumsum(times, out=times)[-1]
            if self.batch:
                sizes = self.batch.sample(groups, size_rng)
                times, leads = np.repeat(times, sizes), np.zeros(sizes.sum(), dtype=bool)
                leads[np.cumsum(sizes) - sizes] = True
            services = self.service.sample(len(times), service_rng)
            yield Step(times[:left], services[:left], leads[:left])
            left = None if left is None else max(left - len(times), 0)
            size = min(2 * size, _LAST_STEP)
