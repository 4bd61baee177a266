"""Lab 11: the regenerative method, on M|M|1|0."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.simulation.estimators import ratio_estimate
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _cycles(arrivals: Array, services: Array, busy: bool = False) -> list[Array]:
    served = replay(arrivals, services, waiting_places=0).dropna()
    start, end = served.start.to_numpy(), served.departure.to_numpy()
    return [(end - start)[:-1] if busy else start[1:] - end[:-1], np.diff(start)]


def _by(*methods: str, level: Callable[[float], float] = float) -> Callable[..., Any]:
    def answer(y: Array, alpha: Array, confidence: float) -> Array:
        found = [ratio_estimate(y, alpha, method, level(confidence)) for method in methods]
        return np.squeeze([(e.value, e.low, e.high) for e in found])

    return answer


def _divisor_n(*methods: str) -> Callable[..., Any]:
    def answer(y: Array, alpha: Array, confidence: float) -> Array:
        triples = _by(*methods)(y, alpha, confidence)
        value = triples[..., :1]
        return np.asarray(value + (triples - value) * np.sqrt(1 - 1 / len(y)))

    return answer


def _classical_width(y: Array, alpha: Array, confidence: float) -> Array:
    classical = _by("classical")(y, alpha, confidence)
    return np.asarray(_by("beale", "tin")(y, alpha, confidence)[:, :1] + classical - classical[0])


def _draw_cycles(pick: Picker) -> Givens:
    idle, busy = timetables.times(pick, 2, 12), timetables.times(pick, 3, 12)
    alpha = [a + b for a, b in zip(idle, busy, strict=True)]
    return {"y": idle, "alpha": alpha, "confidence": pick.one_of([0.8, 0.9, 0.95, 0.99])}


def _interval_task(number: str, *methods: str) -> Task:
    one_sided = _by(*methods, level=lambda confidence: 2 * confidence - 1)
    slips = {
        "This z is one-sided. Take the quantile of level (1 + confidence)/2.": one_sided,
    }
    if "fieller" not in methods:
        slips["The divisor is n − 1, so np.std needs ddof=1."] = _divisor_n(*methods)
    if "beale" in methods:
        slips["Each estimate replaces the classical one inside σ too."] = _classical_width
    return Task(
        f"11/{number}",
        _by(*methods),
        returns="the estimate, the low end and the high end"
        + " of each method" * (len(methods) > 1),
        worked={
            "y": [0.5, 1.5, 1.0, 2.25, 0.25, 0.75, 3.0, 0.5],
            "alpha": [1.5, 2.5, 3.0, 3.5, 0.75, 2.75, 4.0, 1.0],
            "confidence": 0.95,
        },
        draw=_draw_cycles,
        slips=slips,
    )


TASKS = [
    Task(
        "11/1a",
        _cycles,
        returns="two arrays, the idle time and the length of each complete cycle",
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED],
        slips={
            "These are the busy times. Y is the idle time.": lambda **g: _cycles(**g, busy=True),
            "A customer who arrives just as the server frees is served.": (
                lambda arrivals, services: _cycles(arrivals, services + 1e-11)
            ),
        },
    ),
    _interval_task("1b", "classical"),
    _interval_task("2a", "beale", "tin"),
    _interval_task("2b", "fieller"),
    _interval_task("2c", "jackknife"),
]
