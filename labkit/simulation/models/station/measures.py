"""The cycles of a single station: where to cut them, and their stream."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.dependent import DependentSequence, MarkovModulated
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.progress import progress
from labkit.simulation import relaxation
from labkit.simulation.columns import ARRIVED, NO_PROBE, station_ratio
from labkit.simulation.cycles import (
    NO_FREQUENT_STATE,
    RARE,
    UNSTABLE,
    Ratio,
    Regeneration,
    Simulator,
    batch_size,
)
from labkit.simulation.models.station.customers import start_run
from labkit.simulation.models.station.loop import ALWAYS, NEVER
from labkit.simulation.models.station.parameters import QueueParameters
from labkit.simulation.relaxation import NEVER_SETTLES, WAITING, Relaxation, dispersion


def _capacity(traffic: QueueParameters) -> float:
    """Return the most customers that an arrival can find."""
    return min(traffic.servers + traffic.waiting_places, (traffic.sources or math.inf) - 1)


def _starts_afresh(traffic: QueueParameters, state: int) -> bool:
    """Whether the station remembers nothing when an arrival finds `state` customers."""
    services_forget = state == 0 or traffic.service.is_exponential
    idle_sources = traffic.sources - 1 - state if traffic.sources else 0
    return services_forget and (idle_sources == 0 or traffic.arrivals.is_exponential)


def warm_up_length(traffic: QueueParameters) -> int:
    """Return a number of customers after which the station has had time to fill."""
    rate = (traffic.sources or 1) * (traffic.batch.mean if traffic.batch else 1)
    busy = min(rate * traffic.service.mean / traffic.arrivals.mean, traffic.servers)
    room = traffic.waiting_places if traffic.waiting_places < math.inf else 0
    memory = sum(3 * sequence.memory for sequence in traffic.sequences)
    return int(min(1_000 + 10 * (busy + room + (traffic.sources or 0) + memory), 2_000_000))


def _pilot(traffic: QueueParameters) -> Array:
    """Return the number found and the two marks of each group in a run with a fixed seed.

    So whatever is chosen from it belongs to the model, not to one run.
    """
    station, steps = start_run(traffic, 0, 2 * warm_up_length(traffic) + 4_000)
    seen = []
    for step in progress(steps, "blocks of a pilot run"):
        _, waits, found, *_ = step.play(station).T
        rows = np.zeros((len(found), 3), dtype=int)
        rows[:, 0] = found
        if step.gap_marks is not None:
            rows[:, 1] = step.gap_marks
        if step.service_marks is not None:
            rows[:, 2] = step.service_marks[step.turns(waits)]
        seen.append(rows[step.leads])
    rows = np.concatenate(seen)
    # Whether a value is a repeat is a toss of its own, so a stale one stands for a fresh one.
    return np.maximum(rows[len(rows) // 3 :], 0)


@lru_cache(maxsize=256)
def _frequent_marks(traffic: QueueParameters, state: int) -> tuple[int, int]:
    """Return the marks that arrivals who find `state` customers most often bring."""
    if not any(isinstance(sequence, MarkovModulated) for sequence in traffic.sequences):
        return 0, 0
    rows = _pilot(traffic)
    distance = np.abs(rows[:, 0] - state)
    marks, counts = np.unique(rows[distance == distance.min(), 1:], axis=0, return_counts=True)
    return tuple(marks[counts.argmax()].tolist())


def _fresh_start(traffic: QueueParameters, marks: tuple[int, int]) -> str:
    """Say what a cut asks of the dependent sequences."""
    inputs = zip(("gap", "service"), (traffic.arrivals, traffic.service), marks, strict=True)
    return "".join(
        f" and the next {name} is "
        + (f"drawn in state {mark}" if isinstance(times, MarkovModulated) else "a fresh draw")
        for name, times, mark in inputs
        if isinstance(times, DependentSequence)
    )


@lru_cache(maxsize=256)
def _frequent_state(traffic: QueueParameters) -> int:
    """Return a number that arrivals often find, and that makes a true fresh start if one does."""
    found = _pilot(traffic)[:, 0]
    shares = np.bincount(found) / len(found)
    if not _starts_afresh(traffic, int(shares.argmax())):
        true = [k for k in (0, len(shares) - 1) if _starts_afresh(traffic, k) and shares[k] > RARE]
        return true[0] if true else int(shares.argmax())
    # Prefer the empty system, then a state without a queue, unless they are much rarer.
    for state in (0, int(shares[: int(min(traffic.servers + 1, len(shares)))].argmax())):
        if shares[state] >= shares.max() / 4 and _starts_afresh(traffic, state):
            return state
    return int(shares.argmax())


def _relaxations(traffic: QueueParameters, load: float) -> list[Relaxation]:
    """Return those of the services under way, the dependent sequences and the line."""
    service, servers, room = traffic.service, traffic.servers, traffic.waiting_places
    offered = load if servers == math.inf else load * servers
    if traffic.sources:
        offered /= 1 + service.mean / traffic.arrivals.mean
        room = min(room, max(traffic.sources - servers, 0))
    # Half the arrivals in a residual service: sums over many services are nearly normal.
    seen = min(offered, servers) * (1 + dispersion(service)) / 4
    found = [Relaxation(seen, "many customers come during one service")]
    found += [Relaxation(s.memory, "the times depend on each other") for s in traffic.sequences]
    if servers < math.inf:
        spread = dispersion(traffic.arrivals, traffic.batch) + dispersion(service)
        line = relaxation.of_line(load, spread, room)
        if traffic.sources:  # a longer line leaves fewer sources, which pulls it back
            line = line._replace(length=min(line.length, traffic.sources / max(load, 1)))
        # With more servers a line forms more seldom, by Sakasegawa's formula.
        seldom = max(min(load, 1) ** (math.sqrt(2 * servers + 2) - 2), 1e-9)
        cause = "a line seldom forms" if seldom < 0.5 else line.cause
        found += [line, Relaxation(line.length / seldom, cause, WAITING)]
        if room == math.inf and offered > servers - 1:  # one long service makes the line grow
            law = service.marginal if isinstance(service, DependentSequence) else service
            found.append(relaxation.of_long_times([law]))
    return found


class StationSimulator(Simulator):
    """Cuts a station's run at each arrival that finds a given number of customers."""

    measures = tuple(MEASURES)

    def __init__(
        self,
        traffic: QueueParameters,
        load: float,
        stable: bool,
        customers: int | None,
        state: int | None,
    ) -> None:
        self._traffic, self._customers, self._batch_size = traffic, customers, 0
        self._load = load
        self._marks: tuple[int, int] | None = None
        if not stable:
            self._batch_size, self.regeneration = batch_size(customers or 0), UNSTABLE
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
        if exact := _starts_afresh(traffic, state):
            self._marks = _frequent_marks(traffic, state)
            found += _fresh_start(traffic, self._marks)
        if customers and not (exact or chosen):
            self._batch_size, self.regeneration = batch_size(customers), NO_FREQUENT_STATE
        else:
            self.regeneration = Regeneration.at(f"an arrival finds {found}", exact, state)

    def relaxations(self) -> list[Relaxation]:
        if self.regeneration is UNSTABLE:
            return [NEVER_SETTLES]
        return _relaxations(self._traffic, self._load)

    def counted(self, rows: Array) -> float:
        return float(rows[:, ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        return station_ratio(measure, index, self._traffic.servers, self.regeneration.state or 0)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        station, steps = start_run(self._traffic, seed, self._customers, probe or (NO_PROBE, 0.0))
        warm_up = (
            0 if self.regeneration.exact else self._batch_size or warm_up_length(self._traffic)
        )
        seen = cuts = 0
        for times, services, leads, gap_marks, service_marks in steps:
            if self._marks and gap_marks is not None:
                leads = leads & (gap_marks == self._marks[0])
            if self._batch_size:
                cut_at = np.full(len(times), NEVER)
                cut_at[-seen % self._batch_size :: self._batch_size] = ALWAYS
            else:
                cut_at = np.where(leads, self.regeneration.state or 0, NEVER)
            cut_at[: max(warm_up - seen, 0)] = NEVER
            fresh = None
            if service_marks is not None:
                fresh = service_marks == (self._marks[1] if self._marks else service_marks)
            rows = station.advance(times, services, cut_at, fresh=fresh)
            yield rows if cuts else rows[1:], len(times)  # what precedes the first cut is no cycle
            seen, cuts = seen + len(times), cuts + len(rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts)
