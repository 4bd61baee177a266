"""The event loops of independent replications under a schedule.

They run on two clocks, the integrals of the arrival rate and of the service rate, on which
arrivals come and servers work at rate 1. So a rate costs nothing per event, and nothing is
thinned away: an arrival only has to be carried from the first clock to the second.
"""

from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.simulation.models.station.loop import push, replace_least
from labkit.simulation.models.time_varying.schedule import Schedule


class Clocks(NamedTuple):
    """Both clocks at each edge of a schedule, and the stops that a replication makes."""

    offered: Array
    worked: Array
    slope: Array  # of the second against the first, in each piece
    guide: Array  # the piece in which each equal share of the first clock starts
    stops: Array  # the edges where a value is wanted or the number of servers changes
    servers: Array  # up to each stop
    columns: Array  # where each stop's value goes, or −1

    @classmethod
    def of(cls, schedule: Schedule, times: Array) -> "Clocks":
        """Return the clocks of a schedule that has these increasing times among its edges."""
        _, arrival, service, servers = schedule
        offered, wanted = schedule.integral(arrival), np.searchsorted(schedule.edges, times)
        slope = np.divide(service, arrival, np.zeros(len(arrival)), where=np.diff(offered) > 0)
        guide = np.searchsorted(offered, np.linspace(0, offered[-1], 4 * len(offered)))
        stops = np.union1d(wanted, np.flatnonzero(servers[1:] != servers[:-1]) + 1)
        columns = np.where(np.isin(stops, wanted), np.searchsorted(wanted, stops), -1)
        before = np.append(servers[:1] if len(servers) else 0.0, servers)[stops]
        guide = np.maximum(guide - 1, 0)
        return cls(offered, schedule.integral(service), slope, guide, stops, before, columns)


@compiled
def exponential_paths(
    clocks: Clocks, places: float, start: int, rng: np.random.Generator, counts: Array
) -> None:
    """Fill a row of `counts` for each replication. Busy servers use up one exponential amount."""
    offered, worked, slope, guide, stops, servers, columns = clocks
    scale = (len(guide) - 1) / offered[-1] if offered[-1] > 1e-300 else 0.0
    for row in range(len(counts)):
        inside, now = float(start), 0.0
        arrival, amount = rng.standard_exponential(), rng.standard_exponential()
        for stop in range(len(stops)):
            last, crew, arrives = offered[stops[stop]], servers[stop], True
            while arrives:
                arrives, until = arrival < last, worked[stops[stop]]
                if arrives:
                    piece = guide[int(arrival * scale)]
                    while offered[piece + 1] <= arrival:
                        piece += 1
                    until = worked[piece] + (arrival - offered[piece]) * slope[piece]
                while amount < (until - now) * min(inside, crew):
                    now += amount / min(inside, crew)
                    inside, amount = inside - 1, rng.standard_exponential()
                amount -= (until - now) * min(inside, crew)
                now = until
                if arrives:
                    inside += inside < crew + places
                    arrival += rng.standard_exponential()
            if columns[stop] >= 0:
                counts[row, columns[stop]] = inside


@compiled
def general_paths(
    clocks: Clocks,
    servers: int,
    places: float,
    start: int,
    rng: np.random.Generator,
    works: Array,
    counts: Array,
    starts: Array,
) -> None:
    """The same for given `works` and fixed servers; `starts` gets when a newcomer would start."""
    offered, worked, slope, guide, stops, _, columns = clocks
    scale = (len(guide) - 1) / offered[-1] if offered[-1] > 1e-300 else 0.0
    free, leaving, taken = np.empty(servers), np.empty(len(works) + 1), 0
    for row in range(len(counts)):
        free[:], inside, present, arrival = 0.0, 0, start, rng.standard_exponential()
        for stop in range(len(stops)):
            while True:
                arrives, now = present or arrival < offered[stops[stop]], worked[stops[stop]]
                if present:
                    now = 0.0
                elif arrives:
                    piece = guide[int(arrival * scale)]
                    while offered[piece + 1] <= arrival:
                        piece += 1
                    now = worked[piece] + (arrival - offered[piece]) * slope[piece]
                    arrival += rng.standard_exponential()
                while inside and leaving[0] <= now and not present:
                    inside -= 1
                    replace_least(leaving, inside, leaving[inside])
                if not arrives:
                    break
                present = max(present - 1, 0)
                if inside < servers + places and taken < len(works):
                    end = max(now, free[0]) + works[taken]
                    replace_least(free, servers, end)
                    push(leaving, inside, end)
                    inside, taken = inside + 1, taken + 1
            counts[row, columns[stop]], starts[row, columns[stop]] = inside, free[0]


@compiled
def exponential_waits(
    edges: Array,
    worked: Array,
    servers: Array,
    times: Array,
    stretches: Array,
    counts: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Draw when a newcomer behind `counts` others starts: a reading of the clock, and a least time.

    `edges` and `worked` bound the stretches with constant `servers`. `times` are clock readings,
    and `stretches` says where each lies.
    """
    starts, earliest = np.zeros(counts.shape), np.zeros(counts.shape)
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            ahead, now, stretch = counts[row, column], times[column], stretches[column]
            while ahead >= servers[stretch]:
                crew, room = servers[stretch], worked[stretch + 1] - now
                needed = ahead - int(crew) + 1
                taken = rng.standard_gamma(needed) / crew if crew else np.inf
                if taken <= room or stretch == len(servers) - 1:
                    now += taken
                    break
                if crew and needed > 1:  # the departures before the last are spread evenly
                    ahead -= rng.binomial(needed - 1, max(room, 0.0) / taken)
                stretch += 1
                now, earliest[row, column] = worked[stretch], edges[stretch]
            starts[row, column] = now
    return starts, earliest
