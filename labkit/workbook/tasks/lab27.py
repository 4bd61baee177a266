"""Lab 27: a closed network over time, by power series and by replications."""

from typing import Any

import numpy as np
from scipy.linalg import expm

from labkit.arguments import Array
from labkit.networks import ClosedNetwork
from labkit.workbook import network_givens as given
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_CHAIN = {
    "generator": [[-1.5, 1.5, 0], [1.0, -2.5, 1.5], [0, 2.0, -2.0]],
    "start": [1, 0, 0],
}


def _generator(population: int, service_rates: Array, servers: Array) -> Array:
    return (
        ClosedNetwork(population, service_rates, [[0, 1], [1, 0]], servers).generator()[1].toarray()
    )


def approximations(generator: Array, start: Array, guess: Array, rounds: int, time: float) -> Array:
    """Return rounds 0 … `rounds` at `time`. Together they solve one linear equation: no series."""
    staying = np.diag(np.diag(generator))
    system = np.kron(np.diag([0] + [1] * rounds), staying)
    system += np.kron(np.eye(rounds + 1, k=1), generator - staying)
    return (np.concatenate([guess, *[start] * rounds]) @ expm(system * time)).reshape(
        rounds + 1, -1
    )


def _approximation(**givens: Any) -> Array:
    return approximations(**givens)[-1]


def _law(generator: Array, start: Array, time: float) -> Array:
    return start @ expm(generator * time)


def _observe(
    start: Array, service_rates: Array, servers: Array, randoms: Array, times: Array, late: int = 0
) -> Array:
    ring, states, instants = np.roll(np.eye(len(start)), 1, 1), [start], [0.0]
    for time, u in randoms:
        rates = service_rates * np.minimum(states[-1], servers)
        instants.append(instants[-1] + time / rates.sum())
        states.append(given.after_event(states[-1], len(start) + given.by_rate(rates, u), ring, 0))
    return np.take(states, np.searchsorted(instants, times) - 1 + late, axis=0, mode="clip")


def _band(counts: Array, servers: int, service_rate: float, own: int = 1) -> list[Array]:
    waits = (counts - servers + own).clip(0) / (servers * service_rate)
    return [waits.mean(axis=0), 1.96 * np.sqrt(waits.var(axis=0) / (len(waits) - 1))]


def _draw_chain(pick: Picker) -> Givens:
    a, b, c, d = given.decimals(pick, 0.5, 2, 4)
    generator = [[-a, a, 0], [b, -round(b + c, 1), c], [0, d, -d]]
    return {"generator": generator, "start": pick.one_of([[1, 0, 0], [0, 1, 0], [0, 0, 1]])}


TASKS = [
    Task(
        "27/1a",
        _generator,
        returns="the generator, whose state k is the number at node 0",
        worked={"population": 3, "service_rates": [1.0, 2.5], "servers": [2, 1]},
        draw=lambda pick: {
            "population": pick.whole(3, 4),
            "service_rates": given.decimals(pick, 0.5, 3, 2),
            "servers": given.wholes(pick, 1, 3, 2),
        },
        corners=[{"population": 2, "service_rates": [1.0, 0.5], "servers": [5, 5]}],
        slips={
            "This is transposed: row k holds the rates out of state k.": lambda **g: (
                _generator(**g).T
            ),
            "The diagonal must hold minus the leaving rate.": lambda **g: _generator(**g).clip(0),
            "The states are in reverse order: k counts the customers at node 0.": (
                lambda **g: _generator(**g)[::-1, ::-1]
            ),
        },
    ),
    Task(
        "27/1b",
        _approximation,
        returns="the approximate probability of each state",
        worked=_CHAIN | {"guess": [0.3, 0.4, 0.3], "rounds": 3, "time": 1.2},
        draw=lambda pick: (
            _draw_chain(pick)
            | {
                "guess": given.chances(pick, 3, closed=True),
                "rounds": pick.whole(2, 5),
                "time": pick.decimal(0.8, 1.5, 0.1),
            }
        ),
        corners=[_CHAIN | {"guess": [0.3, 0.4, 0.3], "rounds": 1, "time": 0.5}],
        slips={
            "This is the limit. A round takes its inflow from the round before, not from itself.": (
                lambda generator, start, time, **_: _law(generator, start, time)
            ),
            "Round 0 is the guess, not the starting law.": (
                lambda **g: _approximation(**g | {"guess": g["start"]})
            ),
            "That is one round too few: the guess is round 0.": lambda **g: approximations(**g)[-2],
        },
    ),
    Task(
        "27/1c",
        _law,
        returns="the probability of each state",
        worked=_CHAIN | {"time": 2.7},
        draw=lambda pick: _draw_chain(pick) | {"time": pick.decimal(1.5, 3, 0.1)},
        corners=[
            _CHAIN | {"time": 0},
            {
                "generator": [[-20, 20, 0], [20, -20.5, 0.5], [0, 0.2, -0.2]],
                "start": [1, 0, 0],
                "time": 3,
            },
        ],
        slips={
            "The law is a row: multiply it by the generator from the left.": (
                lambda **g: _law(**g | {"generator": g["generator"].T})
            )
        },
    ),
    Task(
        "27/2a",
        _observe,
        returns="the state at each of the times, a row each",
        worked={
            "start": [0, 4, 0],
            "service_rates": [0.6, 2.0, 1.1],
            "servers": [3, 1, 2],
            "randoms": [
                [0.71, 0.443],
                [1.26, 0.829],
                [0.38, 0.117],
                [1.93, 0.571],
                [0.54, 0.963],
                [0.87, 0.239],
                [1.49, 0.687],
                [0.95, 0.301],
            ],
            "times": [0.109, 0.917, 1.513, 2.011],
        },
        draw=lambda pick: {
            "start": [pick.whole(0, 1), pick.whole(3, 5), pick.whole(0, 1)],
            "service_rates": given.decimals(pick, 0.6, 2.1, 3),
            "servers": [3, 1, 2],
            "randoms": given.randoms(pick, 8, uniforms=1),
            "times": [0.109, 0.917, 1.513, 2.011],
        },
        slips={
            "These are the states after the next move. Record the state before you change it.": (
                lambda **g: _observe(**g, late=1)
            )
        },
    ),
    Task(
        "27/2b",
        _band,
        returns="two arrays over the times, the mean virtual wait and its half-width",
        worked={
            "counts": [[4, 3, 1], [5, 2, 2], [3, 3, 0], [4, 1, 3], [5, 4, 1]],
            "servers": 2,
            "service_rate": 1.5,
        },
        draw=lambda pick: {
            "counts": [[pick.whole(3, 6), *given.wholes(pick, 0, 5, 2)] for _ in range(5)],
            "servers": pick.whole(2, 3),
            "service_rate": pick.decimal(0.5, 2.5, 0.1),
        },
        slips={
            "A newcomer needs one more departure than there are customers waiting.": (
                lambda **g: _band(**g, own=0)
            ),
            "While all servers are busy, departures come at rate m·μ, not μ.": (
                lambda **g: np.multiply(_band(**g), g["servers"])
            ),
            "The standard deviation needs ddof=1.": lambda **g: np.multiply(
                _band(**g), [[1], [np.sqrt(1 - 1 / len(g["counts"]))]]
            ),
        },
    ),
]
