"""Lab 17: infinitely many servers."""

import math
from itertools import count

import numpy as np
from scipy.special import pdtrc

from labkit.arguments import Array
from labkit.workbook import timetables
from labkit.workbook.task import Task


def _busy_law(arrivals: Array, services: Array, after: bool = True) -> Array:
    ends = arrivals + services
    edges = np.unique(np.minimum([0, *arrivals, *ends], arrivals[-1]))
    moments = (edges[:-1] if after else edges[1:])[:, None]
    busy = ((arrivals <= moments) & (moments < ends)).sum(axis=1)
    shares = np.bincount(busy, np.diff(edges), minlength=len(arrivals) + 1) / arrivals[-1]
    return shares[:5]


def _to_last_departure(arrivals: Array, services: Array) -> Array:
    return _busy_law(np.append(arrivals, (arrivals + services).max()), np.append(services, 0))


def _enough_servers(traffic: float, tolerance: float) -> int:
    return next(m for m in count(1) if pdtrc(m - 1, traffic) <= tolerance)


TASKS = [
    Task(
        "17/1a",
        _busy_law,
        returns="the shares of time with 0, 1, 2, 3 and 4 busy servers",
        worked=timetables.CROWDED,
        draw=timetables.customers(5),
        corners=[timetables.WORKED],
        slips={
            "Each count was weighted by the gap before its event. It lasts for the gap after.": (
                lambda **g: _busy_law(**g, after=False)
            ),
            "Stop the clock at the last arrival, not at the last departure.": _to_last_departure,
        },
    ),
    Task(
        "17/1b",
        _enough_servers,
        returns="one whole number, the least m",
        worked={"traffic": 30.0, "tolerance": 0.01},
        draw=lambda pick: {
            "traffic": pick.decimal(5, 150, 0.5),
            "tolerance": pick.one_of([0.001, 0.005, 0.01, 0.02, 0.05]),
        },
        corners=[{"traffic": 0.5, "tolerance": 0.1}],
        slips={
            "An arrival that finds exactly m busy is not served at once either.": (
                lambda **g: _enough_servers(**g) - 1
            ),
            "This covers only the mean demand.": lambda traffic, tolerance: math.ceil(traffic),
        },
    ),
]
