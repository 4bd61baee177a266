"""Lab 19: times between arrivals that repeat."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, Exponential, Uniform
from labkit.distributions.dependent import Repeating
from labkit.queues.queue import Queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _cycle_starts(gaps: Array, waits: Array, ending: int = 0) -> list[int]:
    """With `ending` = 1, look at the gap that ends at the arrival instead."""
    customers = range(1 + ending, len(gaps))
    return [i for i in customers if not waits[i] and gaps[i - ending] != gaps[i - ending - 1]]


def _draw_stream(pick: Picker) -> Givens:
    while True:
        gaps, waits = [pick.decimal(0.25, 3, 0.25)], [0.0]
        for _ in range(11):
            waits.append(max(waits[-1] + pick.decimal(0.25, 2, 0.25) - gaps[-1], 0.0))
            gaps.append(pick.one_of([gaps[-1], pick.decimal(0.25, 3, 0.25)]))
        right, wrong = (_cycle_starts(np.array(gaps), np.array(waits), side) for side in (0, 1))
        if right and right != wrong:
            return {"gaps": gaps, "waits": waits}


def _sum_variance(variance: float, p: float, n: int) -> float:
    places = np.arange(n)
    return variance * Repeating(Uniform(0, 1), p).autocorrelation(places - places[:, None]).sum()


def _clockwork_wait(gap: float, service_rate: float) -> float:
    if gap * service_rate <= 1:
        return math.inf
    return Queue(Deterministic(gap), Exponential(rate=service_rate)).solve().mean_wait


def _frozen(values: Array, service_rate: float) -> list[float]:
    wait = float(np.mean([_clockwork_wait(gap, service_rate) for gap in values.tolist()]))
    return [wait, wait / values.mean()]


def _queues_averaged(values: Array, service_rate: float) -> Array:
    return np.mean([_frozen(gap, service_rate) for gap in values[:, None]], axis=0)


TASKS = [
    Task(
        "19/1a",
        _cycle_starts,
        returns="the numbers of the customers who start a cycle, in order",
        worked={
            "gaps": [2.0, 2.0, 0.5, 0.5, 3.0, 3.0, 3.0, 1.0, 2.5, 2.5, 0.75, 1.5],
            "waits": [0, 0, 0, 1.0, 1.75, 0, 0, 0, 0.5, 0, 0, 0.25],
        },
        draw=_draw_stream,
        slips={
            "The gap that starts at the arrival must be fresh, not the one that ends there.": (
                lambda **g: _cycle_starts(**g, ending=1)
            ),
            "An empty system is not enough: the next gap must be fresh too.": (
                lambda gaps, waits: np.flatnonzero(waits[1:] == 0) + 1
            ),
        },
    ),
    Task(
        "19/1b",
        _sum_variance,
        returns="one number",
        worked={"variance": 4.0, "p": 0.6, "n": 10},
        draw=lambda pick: {
            "variance": pick.decimal(0.5, 6, 0.5),
            "p": pick.decimal(0.2, 0.9, 0.05),
            "n": pick.whole(5, 20),
        },
        corners=[{"variance": 2.0, "p": 0.9, "n": 1}],
        slips={
            "This leaves out the covariances.": lambda variance, p, n: n * variance,
            "Each pair of gaps counts twice.": lambda **g: (
                (_sum_variance(**g) + g["n"] * g["variance"]) / 2
            ),
            "This is the form for large n; the exact sum is asked for.": (
                lambda variance, p, n: n * variance * (1 + p) / (1 - p)
            ),
        },
    ),
    Task(
        "19/1c",
        _clockwork_wait,
        returns="one number, which may be np.inf",
        worked={"gap": 2.0, "service_rate": 1.0},
        draw=lambda pick: {
            "gap": pick.decimal(1.2, 3, 0.05),
            "service_rate": pick.decimal(1, 1.6, 0.02),
        },
        corners=[{"gap": 0.8, "service_rate": 1.0}],
        slips={
            "This is the sojourn time, not the wait.": (
                lambda **g: _clockwork_wait(**g) + 1 / g["service_rate"]
            )
        },
    ),
    Task(
        "19/1d",
        _frozen,
        returns="two numbers, W and Lq",
        worked={"values": [1.25, 2.0, 2.75], "service_rate": 1.0},
        draw=lambda pick: {
            "values": [pick.decimal(low, low + 0.5, 0.1) for low in (1.2, 1.8, 2.4)],
            "service_rate": pick.decimal(1, 1.5, 0.05),
        },
        slips={
            "Lq is an average over time, and runs of long gaps last longer.": _queues_averaged,
            "Average the waits of the frozen queues, not their gaps.": (
                lambda values, service_rate: _frozen(values.mean(keepdims=True), service_rate)
            ),
        },
    ),
]
