"""Random customers with a class and a patience, drawn step by step."""

import math
from collections.abc import Iterator

import numpy as np

from labkit.arguments import Array
from labkit.distributions.discrete import Deterministic
from labkit.simulation.clock import tie_between
from labkit.simulation.columns import PLAIN
from labkit.simulation.models.scheduling.loop import Customers
from labkit.simulation.models.scheduling.parameters import Schedule
from labkit.simulation.models.scheduling.state import ScheduleState
from labkit.simulation.models.station import customers as classical


def start_run(
    schedule: Schedule,
    seed: int,
    customers: int | None,
    probe: tuple[int, float] = PLAIN,
    by_class: bool = False,
) -> tuple[ScheduleState, Iterator[tuple[Customers, Array]]]:
    """Prepare an empty station and its customers.

    The gaps and the services are those that the same seed gives under first come first served.

    Parameters
    ----------
    schedule : Schedule
        The model.
    seed : int
        It fixes all the random streams.
    customers : int or None
        How many arrive. With None they never end.
    probe : tuple
        Which further sums the station keeps; see `columns`.
    by_class : bool
        Whether it keeps the sums of each class apart.

    Returns
    -------
    station : ScheduleState
        The empty station.
    steps : iterator of (Customers, array of bool)
        The customers of each step, and whether each is the first of a group.
    """
    queue = schedule.queue
    patience = [] if queue.patience is None else [queue.patience]
    # The services count twice, since they can also tie with each other.
    tie = tie_between(queue.arrivals, queue.service, queue.service, *patience)
    rules = queue.servers, queue.waiting_places, queue.discipline, schedule.preemptive
    station = ScheduleState(*rules, tie, len(schedule.shares) if by_class else 1, probe)
    return station, _steps(schedule, seed, customers)


def _steps(
    schedule: Schedule, seed: int, customers: int | None
) -> Iterator[tuple[Customers, Array]]:
    queue, has_classes = schedule.queue, len(schedule.shares) > 1
    # The first three streams are those of the classical station.
    _, service_rng, _, class_rng, patience_rng, lottery_rng = np.random.default_rng(seed).spawn(6)
    drawn = queue._replace(service=Deterministic(0)) if has_classes else queue
    # Whole steps are drawn, so that a longer run begins with the same customers.
    for step in classical.start_run(drawn, seed, None)[1]:
        count = len(step.times)
        services, classes = step.services, np.zeros(count, np.int64)
        if has_classes:
            services, classes = _by_class(schedule, class_rng.random(count), service_rng)
        patience, lotteries = np.full(count, math.inf), np.zeros(count)
        if queue.patience is not None:
            patience = queue.patience.sample(count, patience_rng)
        if queue.discipline == "random":
            lotteries = lottery_rng.random(count)
        parts = step.times, services, classes, patience, lotteries
        yield Customers(*(part[:customers] for part in parts)), step.is_first[:customers]
        if customers is not None:
            customers -= count
            if customers <= 0:
                return


def _by_class(schedule: Schedule, picks: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Turn numbers from [0, 1) into classes. Return a service time for each, and the classes."""
    classes, services = np.zeros(len(picks), np.int64), np.empty(len(picks))
    bounds = np.cumsum(schedule.shares)
    for bound in bounds[:-1] / bounds[-1]:
        classes += picks >= bound
    for k, law in enumerate(schedule.services):
        members = np.flatnonzero(classes == k)
        if len(members):
            services[members] = law.sample(len(members), rng)
    return services, classes
