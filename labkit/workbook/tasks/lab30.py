"""Lab 30: closed and mixed networks with several classes."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.networks import MulticlassNetwork
from labkit.workbook import network_givens as given
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_WORKED = {"demands": [[0.4, 0.9], [0.6, 0.2]], "think_times": [3.0, 0], "populations": [3, 2]}


def _numbers(demands: Array, think_times: Array, populations: Array, loads: Array) -> Array:
    """Solve a network with these demands; the last column is the open class.

    All nodes have rate 1, so each class is routed in proportion to its demands.
    """
    times = np.vstack([demands, think_times])
    count, kinds = times.shape
    routing, (arrivals, placed) = np.zeros((count, kinds + 1) * 2), np.zeros((2, count, kinds + 1))
    for r in range(kinds):
        routing[:, r, :, r] = times[:, r] / times[:, r].sum()
    arrivals[:-1, -1], placed[0, :-1] = loads, populations
    servers = [1] * len(demands) + [math.inf]
    network = MulticlassNetwork(np.ones(count), routing, servers, arrivals, placed)
    return np.nan_to_num(network.solve().mean_in_system[:-1])


def _closed(demands: Array, think_times: Array, populations: Array) -> Array:
    return _numbers(demands, think_times, populations, np.zeros(len(demands)))[:, :-1]


def _each_alone(demands: Array, think_times: Array, populations: Array) -> Array:
    alone = [_closed(demands, think_times, own) for own in np.diag(populations) if own.any()]
    return np.sum(alone, axis=0)


def _open_alone(loads: Array, **closed: Array) -> Array:
    return np.column_stack([_numbers(loads=loads, **closed)[:, :-1], loads / (1 - loads)])


def _averages(
    population: Array, service_rates: Array, servers: Array, routing: Array, randoms: Array
) -> Array:
    inside = [pair for pair in np.ndindex(population.shape) for _ in range(population[pair])]
    areas, total = np.zeros((2, *population.shape)), 0.0
    for time, u, v in randoms:
        inside.sort(key=lambda pair: pair[0])  # stable, so each line keeps its order
        nodes = np.array([pair[0] for pair in inside])
        waits = np.arange(len(nodes)) - nodes.searchsorted(nodes) >= servers[nodes]
        rates = service_rates[nodes] * ~waits
        total += time / rates.sum()
        for pair, waiting in zip(inside, waits, strict=True):
            areas[: 1 + waiting, *pair] += time / rates.sum()
        pair = inside.pop(given.by_rate(rates, u))
        inside.append(divmod(given.chosen(routing[pair], v), population.shape[1]))
    return areas / total


def _draw_chains(pick: Picker) -> Givens:
    return {
        "demands": [given.decimals(pick, 0.1, 1, 2) for _ in range(2)],
        "think_times": [pick.decimal(1, 5, 0.5), 0],
        "populations": [pick.whole(2, 5), pick.whole(1, 3)],
    }


TASKS = [
    Task(
        "30/1a",
        _closed,
        returns="the mean numbers, with a row for each node and a column for each chain",
        worked=_WORKED,
        draw=_draw_chains,
        corners=[
            _WORKED | {"populations": [2, 0]},
            {"demands": [[0.5, 0.2, 0.3]], "think_times": [1, 2, 0], "populations": [1, 2, 1]},
        ],
        slips={
            "A newcomer queues behind customers of every chain, not only its own.": _each_alone,
            "A round includes the think time: X = N/(Z + ΣS).": (
                lambda **g: _closed(**g | {"think_times": 0 * g["think_times"]})
            ),
        },
    ),
    Task(
        "30/1b",
        _averages,
        returns="two arrays of nodes × classes: the mean numbers present, and waiting",
        worked={
            "population": [[2, 1], [0, 1]],
            "service_rates": [1.0, 1.5],
            "servers": [2, 1],
            "routing": [
                [[[0, 0], [0.7, 0.3]], [[0, 0], [0, 1]]],
                [[[0.4, 0.6], [0, 0]], [[1, 0], [0, 0]]],
            ],
            "randoms": [
                [0.93, 0.371, 0.257],
                [0.41, 0.849, 0.633],
                [1.58, 0.123, 0.891],
                [0.77, 0.667, 0.149],
                [1.22, 0.419, 0.773],
                [0.19, 0.931, 0.307],
                [2.06, 0.283, 0.561],
                [0.64, 0.597, 0.919],
            ],
        },
        draw=lambda pick: {
            "population": [given.wholes(pick, 1, 2, 2), [pick.whole(0, 1), 1]],
            "service_rates": given.decimals(pick, 0.5, 2.5, 2),
            "servers": pick.one_of([[2, 1], [1, 2]]),
            "routing": given.class_routing(pick, closed=True),
            "randoms": given.randoms(pick, 8),
        },
        slips={
            "Only the first m_i customers of a line are in service.": (
                lambda **g: _averages(**g | {"servers": np.full(2, math.inf)})
            )
        },
    ),
    Task(
        "30/1c",
        _numbers,
        returns="the mean numbers as nodes × chains, with a last column for open customers",
        worked=_WORKED | {"loads": [0.3, 0.15]},
        draw=lambda pick: _draw_chains(pick) | {"loads": given.decimals(pick, 0.1, 0.6, 2, 0.05)},
        corners=[_WORKED | {"loads": [0, 0.9]}],
        slips={
            "Open customers queue behind the closed ones too.": _open_alone,
            "The open stream slows the closed chains: divide their demands by 1 − ρ_i.": (
                lambda **g: _numbers(**g | {"demands": g["demands"] * (1 - g["loads"][:, None])})
            ),
        },
    ),
]
