"""A table of what happened to each customer."""

import heapq
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress
from labkit.simulation.clock import TIE
from labkit.simulation.models.station.customers import Step, start_run
from labkit.simulation.models.station.loop import Station
from labkit.simulation.models.station.measures import warm_up_length
from labkit.simulation.models.station.parameters import QueueParameters

if TYPE_CHECKING:
    import pandas as pd

MAX_TRACE = 2_000_000


def trace_length(customers: object) -> int:
    """Check the number of customers in a trace."""
    count = arguments.whole("customers", customers, least=1)
    if count > MAX_TRACE:
        raise ModelError(f"A trace holds at most {MAX_TRACE:,} customers, not {count:,}.")
    return count


def trace_of(
    station: Station, steps: Iterable[Step], instants: Array | None = None
) -> "pd.DataFrame":
    """Run the customers through the station; return a row for each, with any given `instants`."""
    import pandas as pd

    log = np.concatenate([step.play(station) for step in progress(steps, "blocks")])
    gap, wait, found, *_, service = log.T
    arrival = np.cumsum(gap) if instants is None else instants
    table = {
        "arrival": arrival,
        "found": found.astype(int),
        "lost": np.isnan(wait),
        "wait": wait,
        "start": arrival + wait,
        "service": service,
        "departure": arrival + wait + service,
        "server": _servers_used(log, station),
    }
    return pd.DataFrame(table).rename_axis("customer")


def departure_gaps(traffic: QueueParameters, count: int, seed: int) -> Array:
    """Return `count` successive times between the departures of served customers."""
    load = traffic.service.mean / traffic.arrivals.mean / traffic.servers
    load *= traffic.batch.mean if traffic.batch else 1
    skipped = warm_up_length(traffic)
    if load < 1:  # a queue fills slowly when its load is near 1
        skipped += int(min(10 * (1 + traffic.service.cv**2) / (1 - load) ** 2, MAX_TRACE))
    station, steps = start_run(traffic, seed, None)
    gaps, served = [], 0
    for step in progress(steps, "gaps", skipped + count, lambda _: len(station.exits)):
        step.play(station)
        gaps.append(station.exits)
        if (served := served + len(station.exits)) > skipped + count:
            break
    return np.concatenate(gaps)[skipped + 1 : skipped + count + 1]


def _servers_used(log: Array, station: Station) -> list[int]:
    """Give each customer the free server of lowest number, or −1 if the customer is lost."""
    busy: list[tuple[float, float, int]] = []
    idle: list[int] = []
    used = []
    rows = np.column_stack([log[:, 1:5], np.full(len(log), station.tie)]).tolist()
    for wait, found, leaves, rest, tie in progress(rows, "customers"):
        if math.isnan(wait):
            used.append(-1)
            continue
        while len(busy) > found:
            heapq.heappush(idle, heapq.heappop(busy)[2])
        if len(busy) == station.servers:  # the customer waits for those who leave first
            first = busy[0]
            while busy and (busy[0][0] - first[0]) + (busy[0][1] - first[1]) <= tie:
                heapq.heappush(idle, heapq.heappop(busy)[2])
        used.append(heapq.heappop(idle) if idle else len(busy))
        heapq.heappush(busy, (leaves, rest, used[-1]))
    return used


def replay(
    arrivals: ArrayLike, services: ArrayLike, servers: float = 1, waiting_places: float = math.inf
) -> "pd.DataFrame":
    """Return the trace of customers with these arrival instants and service times."""
    times = arguments.durations("arrivals", arrivals)
    needs = arguments.durations("services", labels.paired("services", services, arrivals))
    arguments.same_length(arrivals=times, services=needs)
    trace_length(len(times))
    gaps = np.diff(times, prepend=0)
    arguments.require_each("arrivals", times, gaps >= 0, "no earlier than the instant before it")
    servers = arguments.whole_or_infinite("servers", servers, least=1)
    places = arguments.whole_or_infinite("waiting_places", waiting_places)
    ties = np.minimum(TIE * times, 5e-4 * gaps)  # the instants come rounded, late ones more so
    station = Station(servers, places, ties, np.empty(0))
    return trace_of(station, [Step(gaps, needs, np.ones(len(times), dtype=bool))], times)
