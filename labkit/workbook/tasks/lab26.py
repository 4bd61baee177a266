"""Lab 26: a closed network by convolution, by mean values and by simulation."""

import math
from itertools import product

import numpy as np

from labkit.arguments import Array
from labkit.networks import ClosedNetwork
from labkit.workbook import network_givens as given
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_WORKED = {"demands": [1.2, 0.5, 2.0], "servers": [2, 1, 3], "population": 6}
_CORNERS = [
    _WORKED | {"population": 1},
    {"demands": [1.0, 0.5], "servers": [2, 1], "population": 6},
]


def _network(demands: Array, servers: Array, population: int) -> ClosedNetwork:
    """Return a ring, in which each node is visited once a round."""
    return ClosedNetwork(population, 1 / demands, np.roll(np.eye(len(demands)), 1, 1), servers)


def _constants(demands: Array, servers: Array, population: int, divide: bool = True) -> Array:
    """Sum the weights over all states, with no recursion."""
    k = np.arange(population + 1)
    busy = np.clip(k, 1, servers[:, None]).astype(float)
    weights = demands[:, None] ** k / (busy.cumprod(axis=1) if divide else busy)
    states = np.array(list(product(k, repeat=len(demands))))
    terms = weights[range(len(demands)), states].prod(axis=1)
    return np.bincount(states.sum(axis=1), terms)[: population + 1]


def _means(demands: Array, servers: Array, population: int) -> Array:
    return _network(demands, servers, population).solve().mean_in_system


def _by_population(demands: Array, servers: Array, population: int) -> Array:
    return _network(demands, servers, population).mean_value_analysis()


def _fluid(demands: Array, servers: Array, start: Array, rounds: int) -> Array:
    for _ in range(rounds):
        times = np.where(start > servers, demands * start / servers, demands)
        start = start.sum() * times / times.sum()
    return start


def _tour(
    start: Array, service_rates: Array, servers: Array, routing: Array, randoms: Array
) -> Array:
    state, now, rows = start, 0.0, []
    for time, u, v in randoms:
        rates = service_rates * np.minimum(state, servers)
        now, node = now + time / rates.sum(), given.by_rate(rates, u)
        rows.append([now, node, given.chosen(routing[node], v)])
        state = given.after_event(state, len(state) + node, routing, v)
    return np.array(rows)


def _waits(arrivals: Array, departures: Array, servers: int) -> list[float]:
    """A customer's service starts at the first instant when fewer than m are ahead."""
    instants = np.sort(np.append(arrivals, departures))
    gone = np.searchsorted(departures, instants, "right")
    return [
        instants[(instants >= came) & (k - gone < servers)][0] - came
        for k, came in enumerate(arrivals)
    ]


def _draw_closed(pick: Picker) -> Givens:
    return {
        "demands": given.decimals(pick, 0.4, 2.5, 3),
        "servers": [pick.whole(2, 3), 1, pick.whole(1, 4)],
        "population": pick.whole(5, 8),
    }


def _draw_instants(pick: Picker) -> Givens:
    drawn = timetables.customers(6, (2, 3))(pick)
    free, departures = [0.0] * drawn["servers"], []
    for came, service in zip(drawn["arrivals"], drawn["services"], strict=True):
        free.sort()
        free[0] = max(free[0], came) + service
        departures.append(free[0])
    return {"arrivals": drawn["arrivals"], "departures": sorted(departures), "servers": len(free)}


TASKS = [
    Task(
        "26/1a",
        _constants,
        returns="G(0), G(1), …, G(N)",
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        slips={
            "Divide by the whole product min(1, m)⋯min(k, m), not by its last factor.": (
                lambda **g: _constants(**g, divide=False)
            ),
        },
    ),
    Task(
        "26/1b",
        _means,
        returns="the mean number at each node",
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        slips={
            "These are the numbers waiting. Count those in service too.": (
                lambda **g: _network(**g).solve().mean_in_queue
            )
        },
    ),
    Task(
        "26/1c",
        _by_population,
        returns="the mean number at each node, with a row for each population 1, …, N",
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        slips={
            "This is the recursion for single servers. Use the chances p_i(k) and min(k, m_i).": (
                lambda **g: _by_population(**g | {"servers": 1})
            )
        },
    ),
    Task(
        "26/1d",
        _fluid,
        returns="the number at each node after the last round",
        worked={"demands": [1.2, 0.5, 2.0], "servers": [2, 1, 3], "start": [0, 9, 0], "rounds": 4},
        draw=lambda pick: {
            "demands": given.decimals(pick, 0.4, 2.5, 3),
            "servers": given.wholes(pick, 1, 3, 3),
            "start": [pick.whole(0, 2), pick.whole(7, 12), pick.whole(0, 3)],
            "rounds": pick.whole(3, 6),
        },
        slips={
            "That is one round too few.": lambda **g: _fluid(**g | {"rounds": g["rounds"] - 1}),
        },
    ),
    Task(
        "26/2a",
        _tour,
        returns="a row for each move: its instant, the node left and the node entered",
        worked={
            "start": [3, 1, 0],
            "service_rates": [1.0, 2.5, 0.6],
            "servers": [2, 1, 3],
            "routing": [[0, 0.7, 0.3], [0.6, 0, 0.4], [1, 0, 0]],
            "randoms": [
                [0.84, 0.217, 0.813],
                [0.33, 0.691, 0.359],
                [1.72, 0.403, 0.127],
                [0.59, 0.951, 0.541],
                [1.08, 0.087, 0.663],
                [0.21, 0.779, 0.947],
                [2.3, 0.533, 0.271],
                [0.66, 0.869, 0.483],
            ],
        },
        draw=lambda pick: {
            "start": [pick.whole(3, 4), *given.wholes(pick, 0, 2, 2)],
            "service_rates": given.decimals(pick, 0.5, 2.5, 3),
            "servers": [2, 1, pick.whole(1, 3)],
            "routing": given.routing(pick, 3, closed=True),
            "randoms": given.randoms(pick, 8),
        },
        slips={
            "Only customers in service can finish: a node's rate is μ_i·min(k_i, m_i).": (
                lambda **g: _tour(**g | {"servers": math.inf})
            ),
            "These are the gaps between moves. Add them up to get the instants.": (
                lambda **g: np.column_stack(
                    [np.diff(_tour(**g)[:, 0], prepend=0), _tour(**g)[:, 1:]]
                )
            ),
        },
    ),
    Task(
        "26/2b",
        _waits,
        returns="the wait of each customer, in order of arrival",
        worked={
            "arrivals": [0.5, 1.0, 1.25, 2.0, 4.5, 5.0, 5.25, 9.0],
            "departures": [2.25, 3.0, 4.0, 5.75, 6.0, 7.5, 8.0, 10.5],
            "servers": 2,
        },
        draw=_draw_instants,
        slips={
            "With m servers, a customer waits for the departure m places back, not the last one.": (
                lambda **g: _waits(**g | {"servers": 1})
            ),
            "A customer who finds a server free waits 0, not a negative time.": (
                lambda arrivals, departures, servers: (
                    np.append(arrivals[:servers], departures)[: len(arrivals)] - arrivals
                )
            ),
        },
    ),
]
