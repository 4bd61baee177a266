"""Lab 15: the single-server queue, and how long a run must be."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task


def _waits(arrivals: Array, services: Array) -> Array:
    return replay(arrivals, services).wait.to_numpy()


def _cycles(waits: Array, keep_last: bool = False) -> list[Array]:
    cycle = np.cumsum(waits == 0) - 1
    sums = np.bincount(cycle, waits), np.bincount(cycle)
    return [column if keep_last else column[:-1] for column in sums]


def _cycles_needed(cycles: int, value: float, half_width: float, precision: float) -> float:
    return cycles * (half_width / (precision * value)) ** 2


TASKS = [
    Task(
        "15/1a",
        _waits,
        returns="the wait of each customer",
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED],
        slips={
            "These are the sojourn times, not the waits.": lambda **g: _waits(**g) + g["services"],
            "A customer waits for the service of the one ahead, not for their own.": (
                lambda arrivals, services: _waits(arrivals, np.roll(services, -1))
            ),
        },
    ),
    Task(
        "15/1b",
        _cycles,
        returns="two arrays, the total wait and the number of customers of each complete cycle",
        worked={"waits": [0, 1.0, 0.75, 1.25, 0, 1.5, 0, 0, 0.75, 1.5, 0, 0.5]},
        draw=lambda pick: {
            "waits": [0, *(pick.one_of([0, pick.decimal(0.25, 3, 0.25)]) for _ in range(12)), 0, 1]
        },
        slips={"The last cycle is not complete: leave it out.": lambda waits: _cycles(waits, True)},
    ),
    Task(
        "15/1c",
        _cycles_needed,
        returns="one number, not rounded",
        worked={"cycles": 5000, "value": 4.1, "half_width": 0.6, "precision": 0.02},
        draw=lambda pick: {
            "cycles": 1000 * pick.whole(2, 9),
            "value": pick.decimal(2, 9, 0.1),
            "half_width": pick.decimal(0.5, 1.2, 0.1),
            "precision": pick.one_of([0.01, 0.02, 0.05]),
        },
        slips={
            "The width falls like 1/√n, so the ratio of widths must be squared.": (
                lambda **g: math.sqrt(_cycles_needed(**g) * g["cycles"])
            ),
            "The precision is relative to the value.": lambda **g: _cycles_needed(
                **g | {"value": 1}
            ),
        },
    ),
]
