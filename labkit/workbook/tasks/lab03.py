"""Lab 03: the law of the wait, from Lindley's equation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, Erlang, Exponential, HyperExponential
from labkit.queues.queue import Queue
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _roots(arrival_rate: float, probs: Array, rates: Array) -> Array:
    """The wait is phase-type, and the roots are minus the eigenvalues of its subgenerator."""
    subgenerator = np.outer(rates, arrival_rate * probs / rates) - np.diag(rates)
    return np.sort(-np.linalg.eigvals(subgenerator).real)


def _draw_mixture(pick: Picker) -> Givens:
    probs = pick.one_of([[0.3, 0.7], [0.2, 0.8], [0.1, 0.4, 0.5], [0.2, 0.3, 0.5]])
    rates = [pick.decimal(0.5, 0.9, 0.1), pick.decimal(1.5, 2.5, 0.25), pick.decimal(3, 6, 0.5)]
    rate = pick.decimal(0.3, 0.9, 0.02)
    return {"arrival_rate": rate, "probs": probs, "rates": rates[: len(probs)]}


def _draw_times(pick: Picker) -> Givens:
    return {"times": [0, pick.decimal(0.2, 1.5, 0.1), pick.decimal(2, 6, 0.5)]}


def _draw_load(pick: Picker) -> Givens:
    return {"load": pick.decimal(0.4, 0.9, 0.01)}


def _wait_task(
    number: str,
    queue: Callable[..., Queue],
    worked: Givens,
    draw: Callable[[Picker], Givens],
    corner: Givens,
    slips: dict[str, Callable[..., Queue]],
) -> Task:
    """Return the task of finding W(y) for a family of queues; a slip is a mistaken queue."""

    def law_of(build: Callable[..., Queue]) -> Callable[..., Any]:
        return lambda times, **given: build(**given).solve().wait_cdf(times)

    tail = "This is P(wait > y). The distribution function is 1 minus that."
    return Task(
        f"03/{number}",
        law_of(queue),
        returns="an array with W(y) for each y in times",
        worked=worked | {"times": [0, 1, 4]},
        draw=lambda pick: draw(pick) | _draw_times(pick),
        corners=[corner | {"times": corner.get("times", [0, 2])}],
        slips={tail: lambda **given: 1 - law_of(queue)(**given)}
        | {words: law_of(mistaken) for words, mistaken in slips.items()},
        tolerance=1e-5,
    )


_MIXTURE = {"arrival_rate": 0.7, "probs": [0.3, 0.7], "rates": [0.5, 1.75]}
_ONE_BRANCH = {"arrival_rate": 0.6, "probs": [1], "rates": [2]}

TASKS = [
    Task(
        "03/1a",
        _roots,
        returns="the k positive roots, in rising order",
        worked=_MIXTURE,
        draw=_draw_mixture,
        corners=[_ONE_BRANCH],
        slips={
            "Leave out the root γ = 0.": lambda **given: np.append(0, _roots(**given)),
            "The order is reversed: the least root comes first.": lambda **g: _roots(**g)[::-1],
        },
    ),
    _wait_task(
        "1b",
        lambda arrival_rate, probs, rates: poisson_queue(
            arrival_rate, HyperExponential(probs, rates)
        ),
        _MIXTURE,
        _draw_mixture,
        _ONE_BRANCH,
        {},
    ),
    _wait_task(
        "2",
        lambda load, stages: poisson_queue(load, Erlang(stages, mean=1)),
        {"load": 0.8, "stages": 3},
        lambda pick: _draw_load(pick) | {"stages": pick.whole(2, 6)},
        {"load": 0.5, "stages": 1},
        {},
    ),
    _wait_task(
        "3",
        lambda load: poisson_queue(load, Deterministic(1)),
        {"load": 0.8},
        _draw_load,
        {"load": 0.95, "times": [1, 20, 40]},
        {},
    ),
    _wait_task(
        "4",
        lambda load, gap_stages, stages: Queue(
            Erlang(gap_stages, mean=1 / load), Erlang(stages, mean=1)
        ),
        {"load": 0.8, "gap_stages": 2, "stages": 3},
        lambda pick: (
            _draw_load(pick) | {"gap_stages": pick.whole(2, 4), "stages": pick.whole(2, 5)}
        ),
        {"load": 0.6, "gap_stages": 5, "stages": 1},
        {
            "The stages of the gap and of the service have changed places.": (
                lambda load, gap_stages, stages: Queue(
                    Erlang(stages, mean=1 / load), Erlang(gap_stages, mean=1)
                )
            ),
            "A whole gap has the mean 1/ρ, so each of its l stages has the rate lρ.": (
                lambda load, gap_stages, stages: Queue(
                    Erlang(gap_stages, mean=gap_stages / load), Erlang(stages, mean=1)
                )
            ),
        },
    ),
    _wait_task(
        "5",
        lambda load, stages: Queue(Deterministic(1 / load), Erlang(stages, mean=1)),
        {"load": 0.8, "stages": 3},
        lambda pick: _draw_load(pick) | {"stages": pick.whole(2, 6)},
        {"load": 0.9, "stages": 1},
        {},
    ),
    _wait_task(
        "6",
        lambda load, law: Queue(LAWS[law].with_mean(1 / load), Exponential(mean=1)),
        {"load": 0.8, "law": "uniform"},
        lambda pick: _draw_load(pick) | {"law": pick_law(pick)},
        {"load": 0.7, "law": "deterministic"},
        {
            "δ equals the load for Poisson arrivals only.": (
                lambda load, law: poisson_queue(load, Exponential(mean=1))
            )
        },
    ),
]
