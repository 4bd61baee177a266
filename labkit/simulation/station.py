"""The cycles of a single station: where to cut them, and their stream."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.simulation.columns import NO_PROBE, station_ratio
from labkit.simulation.cycles import BATCHES, Ratio, Regeneration, Simulator
from labkit.simulation.station_loop import ALWAYS, NEVER
from labkit.simulation.traffic import Traffic

MAX_CYCLE = 10_000_000  # customers in a cycle, on average
_RARE = 1 / 500  # a true regeneration state that fewer arrivals find is not practical


def _capacity(traffic: Traffic) -> float:
    """Return the most customers that an arrival can find."""
    return min(traffic.servers + traffic.waiting_places, (traffic.sources or math.inf) - 1)


def _starts_afresh(traffic: Traffic, state: int) -> bool:
    """Whether nothing is remembered when an arrival finds `state` customers."""
    services_forget = state == 0 or traffic.service.is_exponential
    idle_sources = traffic.sources - 1 - state if traffic.sources else 0
    return services_forget and (idle_sources == 0 or traffic.arrivals.is_exponential)


def _warm_up(traffic: Traffic) -> int:
    """Return a number of customers after which the station has had time to fill."""
    rate = (traffic.sources or 1) * (traffic.batch.mean if traffic.batch else 1)
    busy = min(rate * traffic.service.mean / traffic.arrivals.mean, traffic.servers)
    room = traffic.waiting_places if traffic.waiting_places < math.inf else 0
    return int(min(1_000 + 10 * (busy + room + (traffic.sources or 0)), 2_000_000))


@lru_cache(maxsize=256)
def _frequent_state(traffic: Traffic) -> int:
    """Choose the state by a pilot run. Its seed is fixed, so the choice belongs to the model."""
    warm_up = _warm_up(traffic)
    station, steps = traffic.start(0, 2 * warm_up + 4_000)
    seen = []
    for times, services, leads in steps:
        log = np.empty((len(times), 3))
        station.advance(times, services, np.full(len(times), NEVER), log)
        seen.append(log[leads, 2])
    found = np.concatenate(seen).astype(int)
    shares = np.bincount(found[len(found) // 3 :]) / len(found[len(found) // 3 :])
    if not _starts_afresh(traffic, int(shares.argmax())):
        true = [k for k in (0, len(shares) - 1) if _starts_afresh(traffic, k) and shares[k] > _RARE]
        return true[0] if true else int(shares.argmax())
    # Prefer the empty system, then a state without a queue, unless they are much rarer.
    for state in (0, int(shares[: int(min(traffic.servers + 1, len(shares)))].argmax())):
        if shares[state] >= shares.max() / 4 and _starts_afresh(traffic, state):
            return state
    return int(shares.argmax())


class StationSimulator(Simulator):
    """Cuts a station's run at each arrival that finds a given number of customers."""

    measures = tuple(MEASURES)

    def __init__(
        self, traffic: Traffic, load: float, stable: bool, customers: int | None, state: int | None
    ) -> None:
        self._traffic, self._customers, self._batch_size = traffic, customers, 0
        if not stable:
            self._cut_batches("no stationary regime, so the batch means describe this run only")
            return
        chosen = state is not None
        if state is not None:
            state = arguments.whole("regeneration_state", state)
            if state > _capacity(traffic):
                raise ModelError(
                    f"regeneration_state={state} is never found: an arrival finds at most "
                    f"{_capacity(traffic):g} customers."
                )
        elif traffic.servers == 1 and load < 1 and not traffic.sources:
            state = 0
        else:
            state = _frequent_state(traffic)
        found = f"{state} in the system" if state else "the system empty"
        if _starts_afresh(traffic, state):
            self.regeneration = Regeneration(f"cut where an arrival finds {found}", True, state)
        elif customers and not chosen:
            self._cut_batches("batch means, since no true regeneration state is visited often")
        else:
            words = f"approximate regeneration where an arrival finds {found}, with batch means"
            self.regeneration = Regeneration(words, False, state)

    def _cut_batches(self, why: str) -> None:
        self._batch_size = max(((self._customers or 0) - 1) // (BATCHES + 1), 1)
        self.regeneration = Regeneration(why, exact=False)

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        return station_ratio(measure, index, self._traffic.servers, self.regeneration.state or 0)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        station, steps = self._traffic.start(seed, self._customers, probe or (NO_PROBE, 0.0))
        warm_up = 0 if self.regeneration.exact else self._batch_size or _warm_up(self._traffic)
        seen = cuts = 0
        for times, services, leads in steps:
            if self._batch_size:
                cut_at = np.full(len(times), NEVER)
                cut_at[-seen % self._batch_size :: self._batch_size] = ALWAYS
            else:
                cut_at = np.where(leads, self.regeneration.state or 0, NEVER)
            cut_at[: max(warm_up - seen, 0)] = NEVER
            rows = station.advance(times, services, cut_at)
            yield (
                (rows if cuts else rows[1:]),
                len(times),
            )  # what precedes the first cut is no cycle
            seen, cuts = seen + len(times), cuts + len(rows)
            if self._customers is None and seen > MAX_CYCLE * (cuts + 1):
                raise ModelError(
                    f"Cycles ({self.regeneration}) take over {MAX_CYCLE:,} customers each. "
                    "Choose another regeneration_state, or ask for customers=."
                )
