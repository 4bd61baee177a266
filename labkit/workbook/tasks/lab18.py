"""Lab 18: service times that repeat."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, Exponential
from labkit.queues.queue import Queue
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _repeated(draws: Array, coins: Array, p: float) -> Array:
    return draws[np.maximum.accumulate(np.arange(len(draws)) * (coins >= p))]


def _cycles(waits: Array, fresh: Array) -> list[Array]:
    cycle = np.cumsum((waits == 0) & (fresh == 1)) - 1
    return [np.bincount(cycle, waits)[:-1], np.bincount(cycle)[:-1]]


def _draw_cycles(pick: Picker) -> Givens:
    waits = [pick.one_of([0, pick.decimal(0.25, 3, 0.25)]) for _ in range(10)]
    fresh = [pick.whole(0, 1) for _ in range(10)]
    return {"waits": [0, 1.5, 0, *waits, 0, 1], "fresh": [1, 0, 0, *fresh, 1, 0]}


def _queue(load: float, second_moment: float, p: float, share: float) -> float:
    """Return Lq, in units of the mean service, if I has the value `share`."""
    inside = (1 + p) * load**2 * second_moment / 2 - p * load + share * load
    return inside / ((1 - p) * (1 - load)) - load


def _claims(load: float, cv: float, p: float, squared_mean: float = 1) -> list[float]:
    cases = (p, 0), (0, 1), (p, 1 - load)
    return [_queue(load, squared_mean + cv**2, *case) for case in cases]


def _draw_model(pick: Picker) -> Givens:
    load, cv = pick.decimal(0.3, 0.9, 0.05), pick.decimal(0.3, 2, 0.1)
    return {"load": load, "cv": cv, "p": pick.decimal(0.1, 0.9, 0.05)}


def _frozen_wait(arrival_rate: float, values: Array) -> float:
    if arrival_rate * values.max() >= 1:
        return math.inf
    queues = [Queue(Exponential(rate=arrival_rate), Deterministic(x)) for x in values.tolist()]
    return float(np.mean([queue.solve().mean_wait for queue in queues]))


_MODEL = {"load": 0.5, "cv": 1.0, "p": 0.8}

TASKS = [
    Task(
        "18/1a",
        _repeated,
        returns="the service time of each customer",
        worked={
            "draws": [1.5, 0.25, 2.0, 0.75, 1.0, 0.5, 2.75, 1.25],
            "coins": [0.15, 0.45, 0.25, 0.85, 0.05, 0.65, 0.95, 0.35],
            "p": 0.6,
        },
        draw=lambda pick: {
            "draws": timetables.times(pick, 3, 8),
            "coins": [pick.decimal(0.05, 0.95, 0.1) for _ in range(8)],
            "p": pick.decimal(0.4, 0.7, 0.1),
        },
        corners=[{"draws": [1.0, 2.0, 3.0], "coins": [0.5, 0.5, 0.5], "p": 0.0}],
        slips={
            "A coin below p means a repeat, not a fresh draw.": (
                lambda draws, coins, p: _repeated(draws, -coins, -p)
            ),
            "Repeat the last service time, which may itself be a repeat, not the last draw.": (
                lambda draws, coins, p: np.where(coins < p, np.append(draws[0], draws[:-1]), draws)
            ),
        },
    ),
    Task(
        "18/1b",
        _cycles,
        returns="two arrays, the total wait and the number of customers of each complete cycle",
        worked={
            "waits": [0, 1.0, 0, 0.75, 1.25, 0, 1.5, 0, 0, 0.5, 0, 0.25],
            "fresh": [1, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 0],
        },
        draw=_draw_cycles,
        slips={
            "An empty system is not enough: the newcomer's service must be fresh too.": (
                lambda waits, fresh: _cycles(waits, np.ones(len(fresh)))
            ),
            "The last cycle is not complete: leave it out.": (
                lambda waits, fresh: _cycles(np.append(waits, 0), np.append(fresh, 1))
            ),
        },
    ),
    Task(
        "18/1c",
        _claims,
        returns="three numbers: the claimed lower bound, upper bound and approximation",
        worked=_MODEL,
        draw=_draw_model,
        slips={
            "The second moment of service is (1 + cv²) times the squared mean.": (
                lambda **g: _claims(**g, squared_mean=0)
            )
        },
    ),
    Task(
        "18/1d",
        lambda load, cv, p: _queue(load, 1 + cv**2, p, 1),
        returns="one number, a true upper bound for Lq",
        worked=_MODEL,
        draw=_draw_model,
        slips={
            "This is the claimed bound again.": lambda **g: _claims(**g)[1],
            "This is claim A, from the least possible I.": lambda **g: _claims(**g)[0],
            "This is the approximation; a bound needs the largest possible I.": (
                lambda **g: _claims(**g)[2]
            ),
        },
    ),
    Task(
        "18/1e",
        _frozen_wait,
        returns="one number, which may be np.inf",
        worked={"arrival_rate": 0.5, "values": [0.5, 1.0, 1.5]},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.2, 0.5, 0.02),
            "values": [pick.decimal(low, low + 0.5, 0.1) for low in (0.1, 0.7, 1.3)],
        },
        corners=[{"arrival_rate": 0.5, "values": [0.2, 0.3, 2.5]}],
        slips={
            "Average the waits of the frozen queues, not their service times.": (
                lambda arrival_rate, values: _frozen_wait(arrival_rate, values.mean(keepdims=True))
            ),
            "A value that overloads the server has an infinite wait, not a negative one.": (
                lambda arrival_rate, values: np.mean(
                    arrival_rate * values**2 / (2 - 2 * arrival_rate * values)
                )
            ),
        },
    ),
]
