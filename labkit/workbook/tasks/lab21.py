"""Lab 21: choosing a threshold by simulation."""

from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _serve(
    arrivals: Array, work: Array, means: Array, j: int, offset: int = 0, late: float = 0
) -> Array:
    """Step from event to event; `offset` and `late` miscount those whom a departure leaves."""
    coming, done = list(zip(arrivals, work, strict=True)), []
    line: list[float] = []
    now, mode = 0.0, 0
    while coming or line:
        if not line:
            now = coming[0][0]
            line.append(coming.pop(0)[1])
        now += line.pop(0) * means[mode]
        done.append((now, mode))
        while coming and coming[0][0] < now + late:
            line.append(coming.pop(0)[1])
        mode = int(bool(line) and len(line) + offset > j)
    return np.transpose(done)


def _cost(holding: float, mode_costs: Array, by_services: bool = False, **run: Any) -> list[float]:
    departures, modes = _serve(**run)
    sojourn = np.mean(departures - run["arrivals"])
    busy = np.bincount(modes.astype(int), run["work"], 2) * run["means"] / departures[-1]
    shares = np.array([1 - modes.mean(), modes.mean()]) if by_services else busy
    return [sojourn, *shares, holding * sojourn + mode_costs @ shares]


def _phase_type(uniforms: Array, share: float) -> list[Array]:
    first, second = uniforms
    branch_mean = np.where(first < share, 0.5 / share, 0.5 / (1 - share))
    return [-np.log(first * second) / 2, -np.log(second) * branch_mean]


def _paired(first: Array, second: Array, covariance: float = 1, ddof: int = 1) -> list[float]:
    (a, both), (_, b) = np.cov(first, second, ddof=ddof)
    error = np.sqrt((a + b - 2 * covariance * both) / len(first))
    return [first.mean() - second.mean(), 2.262 * error]


def _run(pick: Picker) -> Givens:
    gaps = [pick.decimal(0.25, 0.75 if i < 6 else 2.5, 0.25) for i in range(10)]
    return {
        "arrivals": np.cumsum(gaps).tolist(),
        "work": [pick.decimal(0.5, 1.5, 0.25) for _ in gaps],
        "means": [1.5, 0.5],
        "j": pick.whole(1, 2),
    }


def _batches(pick: Picker) -> Givens:
    tenths = [pick.whole(60, 110) for _ in range(10)]
    return {
        "first": [cost / 10 for cost in tenths],
        "second": [(cost + pick.whole(-2, 5)) / 10 for cost in tenths],
    }


_RUN = {
    "arrivals": [0.5, 1, 1.25, 1.75, 2.5, 3, 5.25, 9, 9.5, 10],
    "work": [1, 1.5, 0.5, 1, 1.25, 1, 0.5, 1, 1, 0.5],
    "means": [1.5, 0.5],
    "j": 2,
}
_TIES = {"arrivals": [1, 2, 3, 3, 5], "work": [1, 1, 1, 2, 1], "means": [1, 0.5], "j": 0}
_PRICES = {"holding": 1, "mode_costs": [2, 22]}

TASKS = [
    Task(
        "21/1a",
        _serve,
        returns="two arrays, each customer's departure time and mode",
        worked=_RUN,
        draw=_run,
        corners=[_TIES],
        slips={
            "The mode changes one level too early: leaving exactly j behind still means mode 0.": (
                lambda **g: _serve(**g, offset=1)
            ),
            "A job that arrives at the very moment of a departure is not left behind by it.": (
                lambda **g: _serve(**g, late=1e-9)
            ),
        },
    ),
    Task(
        "21/1b",
        _cost,
        returns="four numbers: T, the two shares of time, and the cost",
        worked=_RUN | _PRICES,
        draw=lambda pick: (
            _run(pick)
            | {"holding": pick.whole(1, 3), "mode_costs": [pick.whole(1, 3), pick.whole(15, 30)]}
        ),
        slips={
            "These are shares of services, not of time.": lambda **g: _cost(**g, by_services=True)
        },
    ),
    Task(
        "21/2a",
        _phase_type,
        returns="two arrays, the Erlang times and the hyperexponential times",
        worked={"uniforms": [[0.05, 0.62, 0.31, 0.88], [0.47, 0.09, 0.73, 0.26]], "share": 0.1},
        draw=lambda pick: {
            "uniforms": [[pick.decimal(0.01, 0.99, 0.02) for _ in range(4)] for _ in range(2)],
            "share": pick.one_of([0.1, 0.2, 0.3]),
        },
        slips={
            "Two stages of mean 1 make a mean of 2: halve them.": lambda **g: np.multiply(
                _phase_type(**g), [[2], [1]]
            )
        },
    ),
    Task(
        "21/2b",
        _paired,
        returns="two numbers, the mean of first − second and the half-width of its interval",
        worked={
            "first": [8.1, 9.4, 7.2, 8.8, 10.3, 7.9, 8.5, 9.0, 6.8, 9.7],
            "second": [8.3, 9.5, 7.6, 8.9, 10.2, 8.2, 8.7, 9.1, 7.2, 9.8],
        },
        draw=_batches,
        slips={
            "This treats the two runs as independent. Take the differences batch by batch.": (
                lambda **g: _paired(**g, covariance=0)
            ),
            "The sample variance divides by B − 1: give `std` the argument ddof=1.": (
                lambda **g: _paired(**g, ddof=0)
            ),
        },
    ),
]
