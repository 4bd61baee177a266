"""Lab 24: queues that change in time."""

import math
from itertools import accumulate

import numpy as np

from labkit.arguments import Array
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _look(
    arrivals: Array, services: Array, times: Array, leaves: str = "start", least: float = 0
) -> Array:
    trace = replay(arrivals, services)
    come = arrivals <= times[:, None]
    queue = (come & (trace[leaves].to_numpy() > times[:, None])).sum(axis=1)
    free = (come * trace.departure.to_numpy()).max(axis=1)
    return np.array([queue, np.maximum(free - times, least)])


def _draw_look(pick: Picker) -> Givens:
    customers = timetables.customers(3)(pick)
    return customers | {"times": [t + 0.125 for t in customers["arrivals"][1::2]]}


def _band(samples: Array, ddof: int = 1) -> Array:
    half = 1.96 * np.sqrt(samples.var(axis=0, ddof=ddof) / len(samples))
    return np.array([samples.mean(axis=0), half])


def _thinned(candidates: Array, coins: Array, rates: Array, bound: float) -> Array:
    return candidates[coins * bound < rates]


def _growth(early: Array, late: Array, span: float, ddof: int = 1) -> list[float]:
    mean, half = _band((late - early) / span, ddof)
    return [mean, 1.96 * mean / half]


def _unpaired(early: Array, late: Array, span: float) -> list[float]:
    rise = late.mean() - early.mean()
    return [rise / span, rise / math.sqrt((early.var(ddof=1) + late.var(ddof=1)) / len(late))]


def _draw_pairs(pick: Picker) -> Givens:
    early = [pick.whole(0, 9) for _ in range(8)]
    rises = [1, 6, *(pick.whole(0, 7) for _ in range(6))]
    return {"early": early, "late": np.add(early, rises).tolist(), "span": 10 * pick.whole(1, 5)}


def _mean_load(durations: Array, arrival_rates: Array, service_rates: Array) -> float:
    return np.average(arrival_rates, weights=durations) / np.average(
        service_rates, weights=durations
    )


def _warm_up(times: Array, curve: Array, limit: float, tolerance: float) -> float:
    level = (1 - tolerance) * limit
    if curve.max() < level:
        return math.inf
    end = int(np.argmax(curve >= level)) + 1
    return float(np.interp(level, curve[end - 2 : end], times[end - 2 : end]))


def _draw_curve(pick: Picker) -> Givens:
    # The last digit keeps every point off the level that is sought.
    rises = [pick.whole(*ends) for ends in [(30, 45), (15, 25), (5, 12)]]
    shares = [*accumulate(rises), pick.whole(83, 94), pick.whole(96, 99)]
    limit, step = pick.whole(2, 9), pick.whole(2, 12)
    return {
        "times": [step * k for k in range(6)],
        "curve": [0, *((10 * share * limit + 1) / 1000 for share in shares)],
        "limit": limit,
        "tolerance": pick.one_of([0.05, 0.1, 0.2]),
    }


_CURVE = {"times": [0, 10, 20, 30, 40, 50], "limit": 3.2, "tolerance": 0.1}

TASKS = [
    Task(
        "24/1a",
        _look,
        returns="two arrays, the number waiting and the virtual wait at each time",
        worked=timetables.WORKED | {"times": [0.125, 1.125, 2.625, 5.125, 8.375, 10.625]},
        draw=_draw_look,
        corners=[timetables.CROWDED | {"times": [3.125, 9.125, 40.0]}],
        slips={
            "The customer in service is not waiting.": lambda **g: _look(**g, leaves="departure"),
            "With an idle server the virtual wait is 0, not negative.": (
                lambda **g: _look(**g, least=-math.inf)
            ),
        },
    ),
    Task(
        "24/1b",
        _band,
        returns="two arrays, the mean and the half-width at each time",
        worked={"samples": [[0, 2, 5], [1, 1, 0], [0, 4, 3], [2, 0, 7], [1, 3, 2]]},
        draw=lambda pick: {
            "samples": [[pick.whole(k, 3 * k + 2) for k in range(3)] for _ in range(5)]
        },
        slips={
            "The variance of a sample divides by R − 1: use ddof=1.": lambda samples: _band(
                samples, 0
            ),
            "Average over the replications (axis 0), not over time.": lambda samples: _band(
                samples.T
            ),
        },
    ),
    Task(
        "24/2a",
        _thinned,
        returns="the instants that are kept",
        worked={
            "candidates": [0.5, 1.0, 2.0, 2.5, 4.5, 5.0, 7.5, 8.0],
            "coins": [0.35, 0.95, 0.65, 0.15, 0.45, 0.05, 0.75, 0.55],
            "rates": [1.4, 1.8, 1.8, 1.6, 0.0, 0.2, 1.8, 2.0],
            "bound": 2.0,
        },
        draw=lambda pick: {
            "candidates": timetables.instants(pick),
            "coins": [0.05, *(pick.decimal(0.05, 0.95, 0.1) for _ in range(9))],
            "rates": [pick.decimal(0.4, 4, 0.4) for _ in range(10)],
            "bound": 4.0,
        },
        slips={
            "Compare the coin with the rate divided by the bound.": (
                lambda **g: _thinned(**g | {"bound": 1})
            )
        },
    ),
    Task(
        "24/2b",
        _growth,
        returns="two numbers, the growth per unit time and z",
        worked={"early": [3, 0, 7, 2, 5, 1], "late": [6, 1, 9, 8, 4, 5], "span": 20},
        draw=_draw_pairs,
        slips={
            "The two looks belong to one replication: take the differences first.": _unpaired,
            "The variance of a sample divides by R − 1: use ddof=1.": (
                lambda **g: _growth(**g, ddof=0)
            ),
        },
    ),
    Task(
        "24/2c",
        _mean_load,
        returns="one number, which is below 1 if the queue stays bounded",
        worked={"durations": [6, 2, 4], "arrival_rates": [1, 5, 2], "service_rates": [2, 3, 2.5]},
        draw=lambda pick: {
            "durations": [pick.whole(5, 9), pick.whole(1, 3), 4],
            "arrival_rates": [pick.decimal(low, low + 2, 0.5) for low in (0.5, 4, 1)],
            "service_rates": [pick.decimal(low, low + 1, 0.5) for low in (1.5, 3, 2)],
        },
        slips={
            "Average each rate first, and divide afterwards.": lambda **g: np.average(
                g["arrival_rates"] / g["service_rates"], weights=g["durations"]
            ),
            "Weight each rate by how long it lasts.": lambda **g: _mean_load(
                **g | {"durations": np.ones(len(g["durations"]))}
            ),
        },
    ),
    Task(
        "24/3",
        _warm_up,
        returns="one time, which may be np.inf",
        worked=_CURVE | {"curve": [0, 1.4, 2.2, 2.7, 3.0, 3.1]},
        draw=_draw_curve,
        corners=[
            _CURVE | {"curve": [0, 1.8, 3.0, 2.8, 3.3, 3.1]},
            _CURVE | {"curve": [0, 0.9, 1.5, 1.9, 2.2, 2.4]},
        ],
        slips={
            "Interpolate between the two times around the crossing.": lambda **g: g["times"][
                np.argmax(g["curve"] >= (1 - g["tolerance"]) * g["limit"])
            ]
        },
    ),
]
