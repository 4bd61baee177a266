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
from labkit.simulation.columns import ARRIVED, PLAIN, station_ratio
from labkit.simulation.cycles import (
    NO_FREQUENT_STATE,
    RARE,
    UNSTABLE,
    Ratio,
    Regeneration,
    Simulator,
    batch_size,
)
from labkit.simulation.models.station import workloads
from labkit.simulation.models.station.customers import Step, start_run
from labkit.simulation.models.station.loop import ALWAYS, NEVER
from labkit.simulation.models.station.parameters import QueueParameters
from labkit.simulation.relaxation import NEVER_SETTLES, WAITING, Relaxation, dispersion


def _starts_afresh(queue: QueueParameters, state: int) -> bool:
    """Whether the station remembers nothing when an arrival finds `state` customers."""
    services_forget = state == 0 or queue.service.is_exponential
    idle_sources = queue.sources - 1 - state if queue.sources else 0
    return services_forget and (idle_sources == 0 or queue.arrivals.is_exponential)


def warm_up_length(queue: QueueParameters) -> int:
    """Say how much of a run to leave out, so that the station has had time to fill.

    Parameters
    ----------
    queue : QueueParameters
        The model.

    Returns
    -------
    int
        A number of customers, from 1,000 to 2 million.
    """
    senders = (queue.sources or 1) * (queue.batch.mean if queue.batch else 1)
    busy = min(senders * queue.service.mean / queue.arrivals.mean, queue.servers)
    room = queue.waiting_places if queue.waiting_places < math.inf else 0
    memory = sum(3 * sequence.memory for sequence in queue.sequences)
    return int(min(1_000 + 10 * (busy + room + (queue.sources or 0) + memory), 2_000_000))


def _pilot(queue: QueueParameters) -> Array:
    """Return the number found and the two marks of each group in a run with a fixed seed.

    So whatever is chosen from it belongs to the model, not to one run.
    """
    station, steps = start_run(queue, 0, 2 * warm_up_length(queue) + 4_000)
    seen = []
    for step in progress(steps, "blocks of a pilot run"):
        log, turns = step.follow(station)
        rows = np.zeros((len(turns), 3), dtype=int)
        rows[:, 0] = log.found
        if step.gap_marks is not None:
            rows[:, 1] = step.gap_marks
        if step.service_marks is not None:
            rows[:, 2] = step.service_marks[turns]
        seen.append(rows[step.is_first])
    rows = np.concatenate(seen)
    # A repeat has a negative mark. Repeats happen independently, so count it as a fresh draw.
    return np.maximum(rows[len(rows) // 3 :], 0)


@lru_cache(maxsize=256)
def _frequent_marks(queue: QueueParameters, state: int) -> tuple[int, int]:
    """Return the marks that arrivals who find `state` customers most often bring."""
    if not any(isinstance(sequence, MarkovModulated) for sequence in queue.sequences):
        return 0, 0
    rows = _pilot(queue)
    distance = np.abs(rows[:, 0] - state)
    gap_marks, service_marks = rows[distance == distance.min(), 1:].T
    base = int(service_marks.max()) + 1  # a pair of marks is counted as a number of two digits
    return divmod(int(np.bincount(gap_marks * base + service_marks).argmax()), base)


def _describe_marks(queue: QueueParameters, marks: tuple[int, int]) -> str:
    """Say what a cut asks of the dependent sequences."""
    inputs = zip(("gap", "service"), (queue.arrivals, queue.service), marks, strict=True)
    return "".join(
        f" and the next {name} is "
        + (f"drawn in state {mark}" if isinstance(times, MarkovModulated) else "a fresh draw")
        for name, times, mark in inputs
        if isinstance(times, DependentSequence)
    )


@lru_cache(maxsize=256)
def _frequent_state(queue: QueueParameters) -> int:
    """Return a number that arrivals often find, and that makes a true fresh start if one does."""
    found = _pilot(queue)[:, 0]
    shares = np.bincount(found) / len(found)
    commonest = int(shares.argmax())
    if not _starts_afresh(queue, commonest):
        for state in (0, len(shares) - 1):
            if _starts_afresh(queue, state) and shares[state] > RARE:
                return state
        return commonest
    without_line = shares[: int(min(queue.servers + 1, len(shares)))]
    # Prefer the empty system, then a state without a queue, unless they are much rarer.
    for state in (0, int(without_line.argmax())):
        if shares[state] >= shares.max() / 4 and _starts_afresh(queue, state):
            return state
    return commonest


def relaxations_of(queue: QueueParameters) -> list[Relaxation]:
    """Say how long the services, the dependent sequences and the line take to be forgotten.

    Parameters
    ----------
    queue : QueueParameters
        A stable model, taken as first come first served.

    Returns
    -------
    list of Relaxation
        In arriving customers.
    """
    load = queue.load
    service, servers, room = queue.service, queue.servers, queue.waiting_places
    offered = load if servers == math.inf else load * servers
    if queue.sources:
        offered /= 1 + service.mean / queue.arrivals.mean
        room = min(room, max(queue.sources - servers, 0))
    # Half the arrivals in a residual service: sums over many services are nearly normal.
    seen = min(offered, servers) * (1 + dispersion(service)) / 4
    found = [Relaxation(seen, "many customers come during one service")]
    found += [Relaxation(s.memory, "the times depend on each other") for s in queue.sequences]
    if servers < math.inf:
        spread = dispersion(queue.arrivals, queue.batch) + dispersion(service)
        line = relaxation.of_line(load, spread, room)
        if queue.sources:  # a longer line leaves fewer sources, which pulls it back
            line = line._replace(length=min(line.length, queue.sources / max(load, 1)))
        # With more servers a line forms more seldom, by Sakasegawa's formula.
        seldom = max(min(load, 1) ** (math.sqrt(2 * servers + 2) - 2), 1e-9)
        cause = "a line seldom forms" if seldom < 0.5 else line.cause
        found += [line, Relaxation(line.length / seldom, cause, WAITING)]
        if room == math.inf and offered > servers - 1:  # one long service makes the line grow
            law = service.marginal if isinstance(service, DependentSequence) else service
            found.append(relaxation.of_long_times([law]))
    return found


def _can_use_workloads(queue: QueueParameters, state: int) -> bool:
    """Whether the recursion of `workloads` gives the cycles that start at this state."""
    if queue.sources or queue.sequences or queue.waiting_places < math.inf:
        return False
    events_can_coincide = queue.arrivals.has_atoms and queue.service.has_atoms
    return state < queue.servers <= workloads.MAX_SERVERS and not events_can_coincide


def checked_state(queue: QueueParameters, state: object) -> int:
    """Check the regeneration state that a user chose.

    Parameters
    ----------
    queue, state : QueueParameters, int
        The model, and the number that an arrival is to find.

    Returns
    -------
    int
        The same number.

    Raises
    ------
    ModelError
        If no arrival can find so many.
    """
    number = arguments.whole("regeneration_state", state)
    most = min(queue.servers + queue.waiting_places, (queue.sources or math.inf) - 1)
    if number > most:
        raise ModelError(
            f"regeneration_state={number} is never found: an arrival finds at most "
            f"{most:g} customers."
        )
    return number


class StationSimulator(Simulator):
    """Cuts a station's run at each arrival that finds a given number of customers.

    Where the station does not start afresh there, the intervals come from batch means.

    Parameters
    ----------
    queue : QueueParameters
        The model.
    customers : int or None
        The length of the run; None if it is counted in cycles.
    state : int or None
        The number found at a cut. With None, a number that is often found is chosen.

    Raises
    ------
    ModelError
        If no arrival can find `state` customers.
    """

    measures = tuple(MEASURES)

    def __init__(self, queue: QueueParameters, customers: int | None, state: int | None) -> None:
        self._queue, self._customers = queue, customers
        self._batch_size = 0  # if above 0, the run is cut after every so many customers
        self._marks: tuple[int, int] | None = None  # of the gap and the service at a cut
        self._uses_workloads = False
        if not queue.is_stable:
            self._batch_size, self.regeneration = batch_size(customers or 0), UNSTABLE
            return
        is_given = state is not None
        if is_given:
            state = checked_state(queue, state)
        elif queue.servers == 1 and queue.load < 1 and not queue.sources:
            state = 0
        else:
            state = _frequent_state(queue)
        found = f"{state} in the system" if state else "the system empty"
        is_exact = _starts_afresh(queue, state)
        if is_exact:
            self._marks = _frequent_marks(queue, state)
            found += _describe_marks(queue, self._marks)
        if customers and not (is_exact or is_given):
            self._batch_size, self.regeneration = batch_size(customers), NO_FREQUENT_STATE
        else:
            self.regeneration = Regeneration.at(f"an arrival finds {found}", is_exact, state)
            self._uses_workloads = _can_use_workloads(queue, state)

    def relaxations(self) -> list[Relaxation]:
        if self.regeneration is UNSTABLE:
            return [NEVER_SETTLES]
        return relaxations_of(self._queue)

    def counted(self, rows: Array) -> float:
        return float(rows[:, ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        ratio = station_ratio(measure, index, self._queue.servers, self.regeneration.state or 0)
        if self._uses_workloads and measure == "variance_in_system":
            return ratio._replace(probe=PLAIN)  # any probe is played by the event loop
        return ratio

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        station, steps = start_run(self._queue, seed, self._customers, probe or PLAIN)
        shortcut = None
        if self._uses_workloads and probe is None:
            shortcut = workloads.WorkloadState(int(self._queue.servers))
        warm_up = 0
        if not self.regeneration.exact:
            warm_up = self._batch_size or warm_up_length(self._queue)
        seen = cuts = 0
        for step in steps:
            cut_at = self._cuts(step, seen)
            cut_at[: max(warm_up - seen, 0)] = NEVER
            if shortcut:
                rows = shortcut.advance(step.times, step.services, cut_at)
            else:
                rows = station.advance(step.times, step.services, cut_at, self._fresh(step))
            cycles = rows if cuts else rows[1:]  # what precedes the first cut is no cycle
            yield cycles, len(step.times)
            seen += len(step.times)
            cuts += len(rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts)

    def _cuts(self, step: Step, seen: int) -> Array:
        """Return the `cut_at` of a step that comes after `seen` customers."""
        cut_at = np.full(len(step.times), NEVER if self._batch_size else self.regeneration.state)
        if self._batch_size:
            cut_at[-seen % self._batch_size :: self._batch_size] = ALWAYS
            return cut_at
        cut_at[~step.is_first] = NEVER
        if self._marks and step.gap_marks is not None:
            cut_at[step.gap_marks != self._marks[0]] = NEVER
        return cut_at

    def _fresh(self, step: Step) -> Array | None:
        """Return which services of a dependent sequence may start a cycle."""
        if step.service_marks is None:
            return None
        if self._marks is None:  # the cuts are approximate anyway
            return np.ones(len(step.services), dtype=bool)
        return step.service_marks == self._marks[1]
