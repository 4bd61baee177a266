"""Lab 29: an open network whose customers change class."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.networks import MulticlassNetwork
from labkit.networks.solution import NetworkSolution
from labkit.workbook import network_givens as given
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_ROUTING = [[[[0, 0.2], [0.5, 0]], [[0, 0], [0, 0.6]]], [[[0, 0.3], [0, 0]], [[0, 0], [0.1, 0]]]]
_WORKED = {"arrival_rates": [[0.6, 0.2], [0, 0.2]], "routing": _ROUTING}
_THREE_CLASSES = {
    "arrival_rates": [[1, 0.5, 0.5]],
    "routing": [[[[0, 0.5, 0]], [[0, 0, 0.4]], [[0, 0, 0]]]],
}


def _without_queues(arrival_rates: Array, routing: Array, sojourns: Array) -> NetworkSolution:
    return MulticlassNetwork(1 / sojourns, routing, math.inf, arrival_rates).solve()


def _flows(arrival_rates: Array, routing: Array) -> Array:
    exact = _without_queues(arrival_rates, routing, np.ones(len(routing)))
    return np.nan_to_num(exact.throughput)


def _passage(arrival_rates: Array, routing: Array, sojourns: Array) -> Array:
    return _without_queues(arrival_rates, routing, sojourns).network_sojourn


def _ahead(routing: Array, amounts: Array) -> Array:
    """Return, for each node and class, the mean sum of `amounts` over the visits from there on."""
    shape = routing.shape[:2]
    system = np.eye(math.prod(shape)).reshape(routing.shape) - routing
    return np.linalg.tensorsolve(system, np.broadcast_to(amounts, shape))


def _diary(
    arrival_rates: Array, service_rates: Array, routing: Array, randoms: Array, served: int = 0
) -> Array:
    kinds, now, entered, rows = arrival_rates.shape[1], 0.0, 0, []
    inside: list[tuple[int, int, int, float]] = []  # number, node, class, since; oldest first
    for time, u, v in randoms:
        busy = np.isin(range(len(service_rates)), [one[1] for one in inside])
        rates = np.append(arrival_rates, service_rates * busy)
        now, pair, number = now + time / rates.sum(), given.by_rate(rates, u), entered
        if pair < arrival_rates.size:
            entered += 1
        else:
            one = [one for one in inside if one[1] == pair - arrival_rates.size][served]
            inside.remove(one)
            rows.append([*one, now])
            number, pair = one[0], given.chosen(routing[one[1:3]], v)
        if pair < arrival_rates.size:
            inside.append((number, *divmod(pair, kinds), now))
    return np.array(rows)


def _draw_classes(pick: Picker) -> Givens:
    return {
        "arrival_rates": [given.decimals(pick, 0.2, 0.9, 2) for _ in range(2)],
        "routing": given.class_routing(pick),
    }


def _draw_run(pick: Picker) -> Givens:
    drawn, randoms = _draw_classes(pick), given.randoms(pick, 10)
    randoms[2][1], randoms[3][1] = 0.003, 0.997  # an arrival, so that one service surely ends
    rates = given.decimals(pick, 1.5, 3, 2)
    return {
        "arrival_rates": drawn["arrival_rates"],
        "service_rates": rates,
        "routing": drawn["routing"],
        "randoms": randoms,
    }


TASKS = [
    Task(
        "29/1a",
        _flows,
        returns="the flows, with a row for each node and a column for each class",
        worked=_WORKED,
        draw=_draw_classes,
        corners=[_THREE_CLASSES],
        slips={
            "This is transposed: rows are nodes, and columns are classes.": lambda **g: (
                _flows(**g).T
            ),
            "The routing is transposed: a pair receives from its column, as in lab 25.": (
                lambda arrival_rates, routing: _ahead(routing, arrival_rates)
            ),
        },
    ),
    Task(
        "29/1b",
        _passage,
        returns="the mean passage time of each class of entry",
        worked=_WORKED | {"sojourns": [1.35, 1.0]},
        draw=lambda pick: _draw_classes(pick) | {"sojourns": given.decimals(pick, 0.5, 3, 2, 0.05)},
        corners=[_THREE_CLASSES | {"sojourns": [2.0]}],
        slips={
            "Little's law by present class fails here, since customers change class on the way.": (
                lambda arrival_rates, routing, sojourns: (
                    sojourns @ _flows(arrival_rates, routing) / arrival_rates.sum(axis=0)
                )
            ),
            "Weigh the entrances of a class by their arrival rates.": (
                lambda arrival_rates, routing, sojourns: _ahead(routing, sojourns[:, None]).mean(0)
            ),
            "Unlike the traffic equations, (4) looks forward: do not transpose the routing.": (
                lambda arrival_rates, routing, sojourns: np.average(
                    _ahead(routing.transpose(2, 3, 0, 1), sojourns[:, None]), 0, arrival_rates
                )
            ),
        },
    ),
    Task(
        "29/1c",
        _diary,
        returns="a row for each finished visit: customer, node, class, came and left",
        worked={
            "arrival_rates": _WORKED["arrival_rates"],
            "service_rates": [2.0, 1.8],
            "routing": _ROUTING,
            "randoms": [
                [0.45, 0.317, 0.509],
                [0.88, 0.229, 0.741],
                [1.31, 0.653, 0.423],
                [0.24, 0.191, 0.887],
                [1.67, 0.907, 0.151],
                [0.72, 0.471, 0.369],
                [0.39, 0.833, 0.613],
                [2.1, 0.559, 0.937],
                [0.56, 0.977, 0.043],
                [1.14, 0.781, 0.799],
            ],
        },
        draw=_draw_run,
        slips={
            "The last to come was served first. Take customers from the front of the line.": (
                lambda **g: _diary(**g, served=-1)
            )
        },
    ),
]
