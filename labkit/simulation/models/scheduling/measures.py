"""The cycles of a station with any discipline, patience or classes, and the measures from them."""

import math
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.progress import progress
from labkit.simulation import columns, relaxation
from labkit.simulation.columns import ARRIVED, LOST, PLAIN, PROBED, SERVED, WAITED
from labkit.simulation.cycles import (
    NO_FREQUENT_STATE,
    RARE,
    UNSTABLE,
    Ratio,
    Regeneration,
    Simulator,
    batch_size,
)
from labkit.simulation.models.network.parameters import position
from labkit.simulation.models.scheduling.customers import start_run
from labkit.simulation.models.scheduling.loop import ABANDONED, IS_LOST
from labkit.simulation.models.scheduling.parameters import Schedule
from labkit.simulation.models.station import measures as classical
from labkit.simulation.models.station.loop import ALWAYS, NEVER
from labkit.simulation.models.station.parameters import QueueParameters
from labkit.simulation.percentiles import Histogram
from labkit.simulation.relaxation import MEANS, NEVER_SETTLES, Relaxation, dispersion

STARVING = Regeneration("batch means, since the lowest classes have no stationary regime", False)
_STARVES = Relaxation(math.inf, "this class starves, so its line grows without end")
_OF_EACH_CLASS = ("mean_in_system", "mean_wait", "mean_sojourn", "utilization")  # in a table
_COUNTED_ON_LEAVING = ("wait_probability", *columns.TIMES)


class _AllClasses(NamedTuple):
    """Asks for the run to be played again with this probe, and with all classes counted as one."""

    probe: Hashable


def _patience_span(queue: QueueParameters) -> float:
    """Return how many customers come while an overloaded line forgets its length by giving up."""
    if queue.patience is None or queue.servers == math.inf:
        return 0.0
    senders = queue.batch.mean if queue.batch else 1
    span = senders * queue.patience.mean / queue.arrivals.mean
    return span * max((1 + dispersion(queue.patience)) / 2, 1)


def _is_held_by_patience(queue: QueueParameters) -> bool:
    """Whether the line grows until customers give up, rather than until the room is full."""
    excess = 1 - 1 / queue.load if queue.load >= 1 else math.inf
    return queue.patience is not None and excess * _patience_span(queue) < queue.waiting_places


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
    line = 10 * _patience_span(queue) if _is_held_by_patience(queue) else 0
    return int(min(classical.warm_up_length(queue) + line, 2_000_000))


def _starts_afresh(schedule: Schedule, state: int) -> bool:
    """Whether the station remembers nothing when an arrival finds `state` customers."""
    queue = schedule.queue
    sizes_matter = len(schedule.shares) > 1 or queue.discipline in ("sjf", "srpt")
    services_forget = not sizes_matter and queue.service.is_exponential
    line_forgets = state <= queue.servers or queue.patience is None or queue.patience.is_exponential
    return state == 0 or (services_forget and line_forgets)


@lru_cache(maxsize=256)
def _frequent_state(schedule: Schedule) -> int:
    """Return a number that arrivals often find, and that makes a true fresh start if one does."""
    station, steps = start_run(schedule, 0, 2 * warm_up_length(schedule.queue) + 4_000)
    seen = []
    for customers, is_first in progress(steps, "blocks of a pilot run"):
        log = station.follow(customers)
        seen.append(log["others"][log["kind"] <= IS_LOST][is_first])
    found = np.concatenate(seen)
    shares = np.bincount(found[len(found) // 3 :]) / len(found[len(found) // 3 :])
    commonest = int(shares.argmax())
    # Prefer the empty system, where no customer's times run over a cut, unless it is much rarer.
    least = shares.max() / 10 if _starts_afresh(schedule, commonest) else RARE
    return 0 if shares[0] >= least else commonest


def _relaxations(queue: QueueParameters) -> list[Relaxation]:
    """Return the relaxation times of the classical station, as changed by patience or sharing."""
    span = _patience_span(queue)
    if queue.patience is not None:  # giving up pulls the line back, as a wall this far away would
        spread = dispersion(queue.arrivals, queue.batch) + dispersion(queue.service)
        room = min(queue.waiting_places, math.pi * math.sqrt(spread * span))
        found = classical.relaxations_of(queue._replace(waiting_places=room))
    else:
        found = classical.relaxations_of(queue)
    if _is_held_by_patience(queue):
        found.append(Relaxation(span, "many customers come during one customer's patience"))
    if queue.discipline in ("ps", "srpt"):  # a long service does not hold the others up
        found = [each for each in found if each.measures != MEANS]
    return found


def _relaxations_of_class(schedule: Schedule, k: int) -> list[Relaxation]:
    """Return the relaxation times of one class, in arrivals of all classes."""
    upper = schedule.down_to(k)
    if upper is None:
        return []
    if not upper.is_stable:
        return [_STARVES]
    share = sum(schedule.shares[: k + 1])
    found = [each._replace(length=each.length / share) for each in _relaxations(upper)]
    if not schedule.preemptive and upper.servers == 1:  # lower classes hold this one up too
        found.append(relaxation.of_long_times(schedule.services, schedule.shares))
    return found


def _ratio_of_one_class(measure: str, index: tuple[Any, ...], servers: float, state: int) -> Ratio:
    """Write a measure as a ratio of the columns of one class, in cycles that start at `state`."""
    ratio = columns.station_ratio(measure, index, servers, carried=state)

    def gone(rows: Array) -> Array:  # times are counted when a customer leaves, so count those
        return rows[..., SERVED] + rows[..., ABANDONED]

    splits = {
        "abandon_probability": columns.quotient(ABANDONED, ARRIVED),
        "loss_probability": lambda r: (r[..., LOST] + r[..., ABANDONED], r[..., ARRIVED]),
        "wait_probability": lambda r: (r[..., WAITED], gone(r) + r[..., LOST]),
        "service_level": lambda r: (r[..., PROBED], gone(r) + r[..., LOST]),
        "wait_cdf": lambda r: (r[..., PROBED], gone(r)),
        "sojourn_cdf": lambda r: (r[..., PROBED], gone(r)),
    }
    is_histogram = any(isinstance(t, Histogram) for t in index)  # it counts its own customers
    split = ratio.split if is_histogram else splits.get(measure, ratio.split)
    return Ratio(split, ratio.probe, independent=state == 0 or measure not in _COUNTED_ON_LEAVING)


class ScheduleSimulator(Simulator):
    """Cuts the run at each arrival that finds a given number of customers, of all classes.

    Where the station does not start afresh there, the intervals come from batch means.

    Parameters
    ----------
    schedule : Schedule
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

    def __init__(self, schedule: Schedule, customers: int | None, state: int | None = None) -> None:
        self._schedule, self._customers, queue = schedule, customers, schedule.queue
        self._batch_size = 0  # if above 0, the run is cut after every so many customers
        self.measures = tuple(MEASURES)
        if queue.patience is not None:
            self.measures += ("abandon_probability",)
        if not queue.is_stable:
            self._batch_size = batch_size(customers or 0)
            self.regeneration = STARVING if schedule.classes else UNSTABLE
            return
        is_given = state is not None
        if is_given:
            state = classical.checked_state(queue, state)
        else:
            state = 0 if queue.servers == 1 and queue.load < 1 else _frequent_state(schedule)
        is_exact = _starts_afresh(schedule, state)
        if customers and not (is_exact or is_given):
            self._batch_size, self.regeneration = batch_size(customers), NO_FREQUENT_STATE
        else:
            found = f"{state} in the system" if state else "the system empty"
            self.regeneration = Regeneration.at(f"an arrival finds {found}", is_exact, state)

    def relaxations(self) -> list[Relaxation]:
        if self._schedule.classes:  # each class has its own, which come with its ratios
            return []
        if self.regeneration is UNSTABLE:
            return [NEVER_SETTLES]
        return _relaxations(self._schedule.queue)

    def counted(self, rows: Array) -> float:
        return float(self._by_class(rows)[..., ARRIVED].sum())

    def listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        classes = list(enumerate(self._schedule.classes))
        each = [(f"{m}[{name}]", m, (k,)) for m in _OF_EACH_CLASS for k, name in classes]
        return each or super().listed()

    def _by_class(self, rows: Array) -> Array:
        """Give rows one more axis, the last but one, which runs over the classes."""
        classes = len(self._schedule.shares)
        return rows.reshape(*rows.shape[:-1], classes, rows.shape[-1] // classes)

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        schedule = self._schedule
        if measure == "service_level" and schedule.interrupts:
            raise ModelError(
                "service_level has no meaning where a service is interrupted or shared: "
                'estimate "wait_cdf" or "sojourn_cdf" instead.'
            )
        k = None
        if schedule.classes and len(index) > str(measure).endswith(("pmf", "cdf", "level")):
            k, index = position("class", index[0], schedule.classes), index[1:]
        state = 1 if self.regeneration.state is None else self.regeneration.state
        ratio = _ratio_of_one_class(measure, index, schedule.queue.servers, state)
        if not schedule.classes:
            return ratio
        own = tuple(_relaxations_of_class(schedule, len(schedule.classes) - 1 if k is None else k))
        if k is None:
            return ratio._replace(probe=_AllClasses(ratio.probe), relaxations=own)
        return ratio._replace(
            split=lambda rows: ratio.split(self._by_class(rows)[..., k, :]), relaxations=own
        )

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        by_class = not isinstance(probe, _AllClasses)
        probe = (probe if by_class else probe.probe) or PLAIN
        station, steps = start_run(self._schedule, seed, self._customers, probe, by_class)
        warm_up = 0
        if not self.regeneration.exact:
            warm_up = self._batch_size or warm_up_length(self._schedule.queue)
        seen = cuts = 0
        for customers, is_first in steps:
            cut_at = np.full(len(is_first), NEVER)
            if self._batch_size:
                cut_at[-seen % self._batch_size :: self._batch_size] = ALWAYS
            else:
                cut_at[is_first] = self.regeneration.state
            cut_at[: max(warm_up - seen, 0)] = NEVER
            rows = station.advance(customers, cut_at)
            yield rows if cuts else rows[1:], len(cut_at)  # what precedes the first cut is no cycle
            seen += len(cut_at)
            cuts += len(rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts, "Ask for customers= instead.")
