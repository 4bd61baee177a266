"""A table of what happened to each customer, made from the log of the loop's events."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.arguments import Array
from labkit.progress import progress
from labkit.simulation.cycles import cut_into_cycles
from labkit.simulation.models.scheduling import loop
from labkit.simulation.models.scheduling.customers import start_run
from labkit.simulation.models.scheduling.loop import Customers
from labkit.simulation.models.scheduling.measures import warm_up_length
from labkit.simulation.models.scheduling.parameters import Schedule
from labkit.simulation.models.scheduling.state import ScheduleState
from labkit.simulation.models.station.trace import MAX_TRACE

if TYPE_CHECKING:
    import pandas as pd

# A stretch of service, the share of a server that the customer has in it, and that server.
PIECE = np.dtype([("start", float), ("end", float), ("share", float), ("server", np.int64)])


def random_trace(schedule: Schedule, count: int, seed: int) -> "pd.DataFrame":
    """Let some random customers come to an empty station, and follow them until all have left.

    Parameters
    ----------
    schedule : Schedule
        The model.
    count, seed : int
        How many customers come, and the seed of the run.

    Returns
    -------
    DataFrame
        A row for each customer, with the columns that `replay` describes.
    """
    station, steps = start_run(schedule, seed, count)
    parts = zip(*(customers for customers, _ in steps), strict=True)
    customers = Customers(*map(np.concatenate, parts))
    trace = trace_of(station, customers, np.cumsum(customers.gaps))
    if schedule.classes:
        trace["class"] = _named(customers.classes, schedule.classes)
    if schedule.queue.patience is None:
        del trace["abandoned"], trace["patience"]
    return trace


def _named(classes: Array, names: Sequence[str]) -> Any:
    """Return the name of each customer's class, or its number if the user gave no names."""
    import pandas as pd

    if list(names) == [str(k) for k in range(len(names))]:
        return classes
    return pd.Categorical.from_codes(classes, pd.Index(names), ordered=True)


def trace_of(station: ScheduleState, customers: Customers, arrivals: Array) -> "pd.DataFrame":
    """Send customers through a station, and tabulate what happens to them.

    Parameters
    ----------
    station, customers : ScheduleState, Customers
        An empty station, and all who will come to it.
    arrivals : array
        The arrival instants to show.

    Returns
    -------
    DataFrame
        A row for each customer, with the columns that `replay` describes, except for `class`.
    """
    import pandas as pd

    log, count = station.follow(customers, is_last=True), len(arrivals)
    kinds, who, times = log["kind"], log["customer"], _instants(log, arrivals)
    comes, leaves = kinds <= loop.IS_LOST, kinds >= loop.IS_SERVED
    wait, start, departure = np.full((3, count), np.nan)
    wait[who[leaves]], departure[who[leaves]] = log["wait"][leaves], times[leaves]
    abandoned, server = np.zeros(count, dtype=bool), np.full(count, -1)
    abandoned[who[kinds == loop.GIVES_UP]] = True

    if station.rules.discipline == loop.PS:
        pieces, first, stop = _shared_pieces(log, times, count, station.rules.servers)
    else:
        pieces, first, stop = _whole_pieces(log, times, count)
    served = first < stop
    start[served] = pieces["start"][first[served]]
    server[served] = pieces["server"][stop[served] - 1]
    table: dict[str, Any] = {
        "arrival": arrivals,
        "found": log["others"][comes],
        "lost": kinds[comes] == loop.IS_LOST,
        "wait": wait,
        "start": start,
        "service": customers.services,
        "departure": departure,
        "server": server,
        "patience": customers.patience,
        "abandoned": abandoned,
    }
    if station.rules.preemptive or station.rules.discipline == loop.PS:
        # Each cell is a view of one table, so customers who share a piece share its memory too.
        pieces.flags.writeable = False
        views = (pieces[i:j] for i, j in zip(first.tolist(), stop.tolist(), strict=True))
        table["pieces"] = np.fromiter(views, object, count)
    return pd.DataFrame(table).rename_axis("customer")


def _instants(log: Array, arrivals: Array) -> Array:
    """Return the time of each event. Events of one instant get the very same number."""
    times = arrivals[log["customer"]] + log["age"]
    moves = np.append(True, log["gap"][1:] > 0)
    instant, readings = np.cumsum(moves) - 1, times[moves]
    comes = log["kind"] <= loop.IS_LOST
    readings[instant[comes]] = times[comes]
    return readings[instant]


def _whole_pieces(log: Array, times: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the pieces of service by customer, and where each customer's begin and stop.

    A customer takes the free server of lowest number.
    """
    own: list[list[tuple[float, float, float, int]]] = [[] for _ in range(count)]
    idle: list[int] = []
    servers = 0  # that have been used so far
    used = np.isin(log["kind"], (loop.STARTS, loop.IS_INTERRUPTED, loop.IS_SERVED))
    events = log["kind"][used].tolist(), log["customer"][used].tolist(), times[used].tolist()
    for kind, customer, time in progress(zip(*events, strict=True), "events", len(events[0])):
        pieces = own[customer]
        if kind == loop.STARTS:
            server = heapq.heappop(idle) if idle else servers
            servers = max(servers, server + 1)
            if not (pieces and pieces[-1][1:] == (time, 1.0, server)):  # else it simply goes on
                pieces.append((time, time, 1.0, server))
            continue
        start, _, _, server = pieces.pop()
        heapq.heappush(idle, server)
        if start < time or kind == loop.IS_SERVED:
            pieces.append((start, time, 1.0, server))
    sizes = np.array([len(pieces) for pieces in own])
    stop = np.cumsum(sizes)
    return np.array([piece for pieces in own for piece in pieces], PIECE), stop - sizes, stop


def _shared_pieces(
    log: Array, times: Array, count: int, servers: int
) -> tuple[Array, Array, Array]:
    """Return the stretches between two changes, and where each customer's begin and stop."""
    changes = np.isin(log["kind"], (loop.ARRIVES, loop.IS_SERVED))
    log, times = log[changes], times[changes]
    comes, who = log["kind"] == loop.ARRIVES, log["customer"]
    inside = (log["others"] + comes)[:-1]
    # A stretch of no length is kept only as the one piece of a customer who needs no time.
    kept = (np.diff(times) > 0) | (comes[:-1] & (who[:-1] == who[1:]))
    pieces = np.empty(np.count_nonzero(kept), PIECE)
    pieces["start"], pieces["end"] = times[:-1][kept], times[1:][kept]
    pieces["share"], pieces["server"] = servers / np.maximum(inside[kept], servers), -1
    before = np.append(0, np.cumsum(kept))  # the pieces before each change
    first, stop = np.zeros((2, count), np.int64)
    first[who[comes]], stop[who[~comes]] = before[comes], before[~comes]
    return pieces, first, stop


def departure_gaps(schedule: Schedule, count: int, seed: int) -> Array:
    """Simulate the times between the departures of served customers, after a warm-up.

    Parameters
    ----------
    schedule : Schedule
        A stable model.
    count, seed : int
        How many times to return, and the seed of the run.

    Returns
    -------
    array
        Successive times, in the unit of the laws.
    """
    queue = schedule.queue
    skipped = warm_up_length(queue)
    if queue.load < 1 and queue.servers < np.inf:  # a queue fills slowly when its load is near 1
        skipped += int(min(10 * (1 + queue.service.cv**2) / (1 - queue.load) ** 2, MAX_TRACE))
    station, steps = start_run(schedule, seed, None)
    logs = (station.follow(customers) for customers, _ in steps)
    blocks = ((log["gap"][:, None].copy(), log["kind"] == loop.IS_SERVED) for log in logs)
    gaps, served = [], 0
    for block in progress(cut_into_cycles(blocks), "gaps", skipped + count, len):
        gaps.append(block[:, 0])
        served += len(block)
        if served > skipped + count:
            break
    return np.concatenate(gaps)[skipped + 1 : skipped + count + 1]
