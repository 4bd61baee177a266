"""Lab 28: an open network over time."""

import numpy as np

from labkit.arguments import Array
from labkit.networks import OpenNetwork
from labkit.workbook import network_givens as given
from labkit.workbook.task import Task
from labkit.workbook.tasks.lab27 import approximations
from labkit.workbook.variants import Givens, Picker

_NETWORK = {
    "arrival_rates": [0.8, 0.2],
    "service_rates": [1.0, 2.0],
    "servers": [2, 1],
    "routing": [[0, 0.7], [0.2, 0.1]],
}
_STATES = [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [2, 0]]


def _generator(states: Array, **network: Array) -> Array:
    known, matrix = OpenNetwork(**network).generator(states.sum(axis=1).max())
    order = [known.tolist().index(state) for state in states.tolist()]
    return matrix.toarray()[np.ix_(order, order)]


def _without_leak(**givens: Array) -> Array:
    matrix = _generator(**givens)
    return matrix - np.diag(matrix.sum(axis=1))


def _rounds(generator: Array, guess: Array, rounds: int, time: float) -> Array:
    return approximations(generator, np.eye(len(guess))[0], guess, rounds, time)[1:]


def _step(
    states: Array,
    arrival_rates: Array,
    service_rates: Array,
    servers: Array,
    routing: Array,
    randoms: Array,
) -> Array:
    fastest, after = arrival_rates.sum() + service_rates @ servers, []
    for state, (u, v) in zip(states, randoms, strict=True):
        rates = np.append(arrival_rates, service_rates * np.minimum(state, servers))
        event = given.chosen(rates / fastest, u)
        after.append(given.after_event(state, event, routing, v) if event < len(rates) else state)
    return np.array(after)


def _never_idle(states: Array, routing: Array, randoms: Array, **network: Array) -> list[Array]:
    after = []
    for state, (u, v) in zip(states, randoms, strict=True):
        busy = network["service_rates"] * np.minimum(state, network["servers"])
        event = given.by_rate(np.append(network["arrival_rates"], busy), u)
        after.append(given.after_event(state, event, routing, v))
    return after


def _sojourn(counts: Array, visits: Array, service_rates: Array, servers: Array) -> list[float]:
    waits = (counts - servers + 1).clip(0) / (servers * service_rates)
    variance = visits @ np.cov(waits.T) @ visits / len(counts)
    return [visits @ (waits.mean(axis=0) + 1 / service_rates), 1.96 * np.sqrt(variance)]


def _as_independent(
    counts: Array, visits: Array, service_rates: Array, servers: Array
) -> list[float]:
    parts = visits * (counts - servers + 1).clip(0) / (servers * service_rates)
    half = 1.96 * np.sqrt(parts.var(axis=0, ddof=1).sum() / len(counts))
    return [_sojourn(counts, visits, service_rates, servers)[0], half]


def _draw_network(pick: Picker) -> Givens:
    return {
        "arrival_rates": given.decimals(pick, 0.2, 1.2, 2),
        "service_rates": given.decimals(pick, 0.8, 2.5, 2),
        "servers": pick.one_of([[2, 1], [1, 2]]),
        "routing": given.routing(pick, 2),
    }


def _draw_leaky_chain(pick: Picker) -> Givens:
    birth, death = pick.decimal(0.5, 1.5, 0.1), pick.decimal(1, 2.5, 0.1)
    both = -round(birth + death, 1)
    return {
        "generator": [[-birth, birth, 0], [death, both, birth], [0, death, both]],
        "guess": given.chances(pick, 3),
        "rounds": pick.whole(3, 5),
        "time": pick.decimal(0.8, 1.5, 0.1),
    }


TASKS = [
    Task(
        "28/1a",
        _generator,
        returns="the generator, with rows and columns in the order of the states",
        worked={"states": _STATES} | _NETWORK,
        draw=lambda pick: {"states": _STATES} | _draw_network(pick),
        corners=[{"states": _STATES[::-1]} | _NETWORK],
        slips={
            "An arrival that leads outside the list must still count in the leaving rate.": (
                _without_leak
            ),
            "This is transposed: a row holds the rates out of its state.": lambda **g: (
                _generator(**g).T
            ),
        },
    ),
    Task(
        "28/1b",
        _rounds,
        returns="the approximate law after each round, a row each",
        worked={
            "generator": [[-1.0, 1.0, 0], [1.5, -2.5, 1.0], [0, 1.5, -2.5]],
            "guess": [0.3, 0.2, 0.1],
            "rounds": 4,
            "time": 1.2,
        },
        draw=_draw_leaky_chain,
        slips={
            "Do not rescale the rows: what they lack of 1 is the point.": (
                lambda **g: _rounds(**g) / _rounds(**g).sum(axis=1, keepdims=True)
            ),
            "Leave out round 0, the guess: the first row is round 1.": (
                lambda **g: np.vstack([g["guess"], _rounds(**g)])
            ),
        },
    ),
    Task(
        "28/2a",
        _step,
        returns="the state of each run after one tick, a row each",
        worked={"states": [[0, 0], [3, 0], [1, 2], [1, 2], [0, 1], [2, 2], [0, 0]]}
        | _NETWORK
        | {
            "randoms": [
                [0.103, 0.551],
                [0.487, 0.349],
                [0.313, 0.907],
                [0.629, 0.163],
                [0.871, 0.431],
                [0.953, 0.257],
                [0.741, 0.679],
            ]
        },
        draw=lambda pick: (
            {"states": [[1, 2], *(given.wholes(pick, 0, 3, 2) for _ in range(9))]}
            | _draw_network(pick)
            | {"randoms": [given.fractions(pick, 2) for _ in range(10)]}
        ),
        slips={
            "Scale u by the fastest rate, not by the present one: some ticks idle.": _never_idle
        },
    ),
    Task(
        "28/2b",
        _sojourn,
        returns="two numbers, the estimate and its half-width",
        worked={
            "counts": [[0, 1], [4, 3], [2, 0], [5, 6], [1, 2], [3, 2]],
            "visits": [1.2, 1.0],
            "service_rates": [1.0, 2.0],
            "servers": [2, 1],
        },
        draw=lambda pick: {
            "counts": [[0, 0], [4, 3], *(given.wholes(pick, 0, 6, 2) for _ in range(4))],
            "visits": given.decimals(pick, 0.5, 2, 2),
            "service_rates": given.decimals(pick, 0.8, 2.5, 2),
            "servers": pick.one_of([[2, 1], [1, 2], [2, 3]]),
        },
        slips={
            "The nodes of one run are dependent. Total each run first, then take the spread.": (
                _as_independent
            ),
            "This is the wait. The sojourn includes the services.": lambda **g: np.subtract(
                _sojourn(**g), [g["visits"] @ (1 / g["service_rates"]), 0]
            ),
            "The standard deviation needs ddof=1.": lambda **g: np.multiply(
                _sojourn(**g), [1, np.sqrt(1 - 1 / len(g["counts"]))]
            ),
        },
    ),
]
