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
from labkit.simulation.station import warm_up_length
from labkit.simulation.station_loop import TIE, Station
from labkit.simulation.traffic import Step, Traffic

if TYPE_CHECKING:
    import pandas as pd

MAX_TRACE = 2_000_000


def trace_length(customers: object) -> int:
    """Check the number of customers in a trace."""
    count = arguments.whole("customers", customers, least=1)
    if count > MAX_TRACE:
        raise ModelError(f"A trace holds at most {MAX_TRACE:,} customers, not {count:,}.")
    return count


def trace_of(station: Station, steps: Iterable[Step]) -> "pd.DataFrame":
    """Run the customers through the station, and return a row for each."""
    import pandas as pd

    arrival, start, found, service = np.concatenate(
        [step.play(station) for step in progress(steps, "blocks")]
    ).T
    table = {
        "arrival": arrival,
        "found": found.astype(int),
        "lost": np.isnan(start),
        "wait": start - arrival,
        "start": start,
        "service": service,
        "departure": start + service,
        "server": _servers_used(start, start + service, station.tie),
    }
    return pd.DataFrame(table).rename_axis("customer")


def departure_gaps(traffic: Traffic, count: int, seed: int) -> Array:
    """Return `count` successive times between the departures of served customers."""
    load = traffic.service.mean / traffic.arrivals.mean / traffic.servers
    load *= traffic.batch.mean if traffic.batch else 1
    skipped = warm_up_length(traffic)
    if load < 1:  # a queue fills slowly when its load is near 1
        skipped += int(min(10 * (1 + traffic.service.cv**2) / (1 - load) ** 2, MAX_TRACE))
    station, steps = traffic.start(seed, None)
    departures: list[Array] = []
    served = 0
    for step in progress(steps, "gaps", skipped + count, lambda _: len(departures[-1])):
        _, start, _, service = step.play(station).T
        departures.append((start + service)[~np.isnan(start)])
        served += len(departures[-1])
        if served - station.inside > skipped + count:  # no newcomer can overtake these
            break
    return np.diff(np.sort(np.concatenate(departures))[skipped : skipped + count + 1])


def _servers_used(starts: Array, departures: Array, tie: float) -> list[int]:
    """Give each customer the free server of lowest number, or −1 if the customer is lost."""
    busy: list[tuple[float, int]] = []
    idle: list[int] = []
    used = []
    for start, departure in zip(
        progress(starts.tolist(), "customers"), departures.tolist(), strict=True
    ):
        while busy and busy[0][0] <= start * (1 + tie):
            heapq.heappush(idle, heapq.heappop(busy)[1])
        used.append(-1 if math.isnan(start) else heapq.heappop(idle) if idle else len(busy))
        if used[-1] >= 0:
            heapq.heappush(busy, (departure, used[-1]))
    return used


def replay(
    arrivals: ArrayLike, services: ArrayLike, servers: float = 1, waiting_places: float = math.inf
) -> "pd.DataFrame":
    """Return the trace of customers with these arrival instants and service times."""
    times = arguments.durations("arrivals", arrivals)
    needs = arguments.durations("services", labels.paired("services", services, arrivals))
    arguments.same_length(arrivals=times, services=needs)
    trace_length(len(times))
    in_order = np.diff(times, prepend=0) >= 0
    arguments.require_each("arrivals", times, in_order, "no earlier than the instant before it")
    servers = arguments.whole_or_infinite("servers", servers, least=1)
    places = arguments.whole_or_infinite("waiting_places", waiting_places)
    station = Station(servers, places, TIE, np.empty(0))
    return trace_of(station, [Step(times, needs, np.ones(len(times), dtype=bool))])
