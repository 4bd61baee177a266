"""Lab 22: the stream that leaves a queue."""

import math

import numpy as np
from scipy.special import chdtrc

from labkit.arguments import Array
from labkit.distributions import Exponential, HyperExponential
from labkit.queues.queue import Queue
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _departures(
    arrivals: Array, services: Array, servers: int = 1, places: float = math.inf
) -> Array:
    return replay(arrivals, services, servers, places).departure.dropna().to_numpy()


def _gaps(arrivals: Array, services: Array, servers: int = 1, places: float = math.inf) -> Array:
    return np.diff(np.sort(_departures(arrivals, services, servers, places)))


def _draw_gaps(pick: Picker, parts: int) -> list[float]:
    """Return groups of eight gaps, each with a lag-1 correlation that is defined and not near 0."""
    gaps: list[float] = []
    while len(gaps) < 8 * parts:
        part = timetables.times(pick, 3, 8)
        if len(set(part)) > 1 and abs(_correlations(np.array(part), 1)[0]) > 0.01:
            gaps += part
    return gaps


def _correlations(gaps: Array, lags: int) -> Array:
    offsets = gaps - gaps.mean()
    sums = np.correlate(offsets, offsets, "full")[len(gaps) - 1 :]
    return sums[1 : lags + 1] / sums[0]


def _ljung_box(correlations: Array, n: int) -> Array:
    lags = len(correlations)
    statistic = n * (n + 2) * (correlations**2 / (n - np.arange(1, lags + 1))).sum()
    return np.array([statistic, chdtrc(lags, statistic)])


def _lag_one(probs: Array, loads: Array) -> float:
    return Queue(Exponential(rate=1), HyperExponential(probs, 1 / loads)).output_correlation()


def _covariance(probs: Array, loads: Array) -> float:
    return _lag_one(probs, loads) * (1 + 2 * probs @ loads**2 - 2 * (probs @ loads) ** 2)


def _rising_transform(probs: Array, loads: Array) -> float:
    """Return the correlation that comes out if β′ is taken as positive."""
    value, slope = probs @ (1 / (1 + loads)), probs @ (loads / (1 + loads) ** 2)
    return _lag_one(probs, loads) * (value - 1 - slope / value) / (value - 1 + slope / value)


def _draw_branches(pick: Picker) -> Givens:
    slow = pick.whole(10, 45)
    loads = [pick.decimal(0.8, 1.6, 0.1), pick.decimal(0.05, 0.3, 0.05)]
    return {"probs": [slow / 100, (100 - slow) / 100], "loads": loads}


def _by_batches(gaps: Array, batches: int, ddof: int = 1) -> Array:
    values = np.array([_correlations(part, 1)[0] for part in np.split(gaps, batches)])
    return np.array([values.mean(), values.std(ddof=ddof) / math.sqrt(batches)])


_GAPS = [0.5, 0.75, 0.25, 1.0, 2.5, 2.0, 3.0, 1.5, 0.5, 1.25, 0.25, 0.5, 1.75, 2.25, 1.0, 2.75]

TASKS = [
    Task(
        "22/1a",
        _gaps,
        returns="the times between the departures of the served customers",
        worked=timetables.CROWDED | {"places": 1},
        draw=lambda pick: timetables.customers(3)(pick) | {"places": pick.whole(1, 2)},
        corners=[timetables.WORKED | {"places": 0}, timetables.CROWDED | {"places": 20}],
        slips={
            "Customers who find every waiting place taken are lost, and never depart.": (
                lambda **g: _gaps(**g | {"places": math.inf})
            ),
            "The customer in service does not take a waiting place.": (
                lambda **g: _gaps(**g | {"places": max(g["places"] - 1, 0)})
            ),
            "These are the instants of departure; return their differences.": _departures,
            "A customer who departs at the very instant of an arrival has already gone.": (
                lambda **g: _gaps(**g | {"services": g["services"] + 1e-12})
            ),
        },
    ),
    Task(
        "22/1b",
        _correlations,
        returns="the correlations at lags 1 to `lags`",
        worked={"gaps": _GAPS, "lags": 3},
        draw=lambda pick: {"gaps": _draw_gaps(pick, 2), "lags": pick.whole(2, 4)},
        slips={
            "Use the mean and the sum of squares of all the gaps, as in the formula.": (
                lambda gaps, lags: [
                    np.corrcoef(gaps[k:], gaps[:-k])[0, 1] for k in range(1, lags + 1)
                ]
            ),
            "Start at lag 1: the correlation at lag 0 is always 1.": (
                lambda gaps, lags: np.append(1, _correlations(gaps, lags - 1))
            ),
        },
    ),
    Task(
        "22/1c",
        _ljung_box,
        returns="two numbers, Q and its p-value",
        worked={"correlations": [0.04, -0.02, 0.03], "n": 2000},
        draw=lambda pick: {
            "correlations": [pick.decimal(0.01, 0.06, 0.01)]
            + [pick.decimal(-0.04, 0.04, 0.01) for _ in range(3)],
            "n": 500 * pick.whole(1, 6),
        },
        slips={
            "The p-value is the chance of a larger Q, not of a smaller one.": (
                lambda **g: np.abs(_ljung_box(**g) - [0, 1])
            )
        },
    ),
    Task(
        "22/2",
        _lag_one,
        returns="one number, the correlation",
        worked={"probs": [0.35, 0.65], "loads": [1.0, 0.1]},
        draw=_draw_branches,
        corners=[{"probs": [0.2, 0.3, 0.5], "loads": [2.0, 0.5, 0.1]}],
        slips={
            "This is the covariance: divide it by the variance of a gap.": _covariance,
            "β′ is negative: the sum in the hint is −β′(1).": _rising_transform,
        },
    ),
    Task(
        "22/3",
        _by_batches,
        returns="two numbers, the mean of the batches' correlations and its standard error",
        worked={"gaps": _GAPS, "batches": 2},
        draw=lambda pick: {"gaps": _draw_gaps(pick, 3), "batches": 3},
        slips={
            "The variance of a sample divides by one less than its size: use ddof=1.": (
                lambda **g: _by_batches(**g, ddof=0)
            )
        },
    ),
    Task(
        "22/4",
        _gaps,
        returns="the times between successive departures",
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        slips={
            "Customers overtake each other: sort the departures first.": (
                lambda **g: np.diff(_departures(**g))
            )
        },
    ),
]
