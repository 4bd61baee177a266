"""Lab 04: the Pollaczek–Khinchine formula."""

from collections.abc import Callable
from typing import Any

from labkit.arguments import Array
from labkit.distributions import Deterministic, Distribution, HyperErlang, Uniform, fit_moments
from labkit.queues.methods import by_pollaczek_khinchine
from labkit.workbook.laws import LAWS, poisson_queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _pgf_and_term(law: str) -> Callable[..., Any]:
    def answer(load: float, z: float, k: int) -> tuple[float, float]:
        exact = by_pollaczek_khinchine(poisson_queue(load, LAWS[law]))
        return exact.pgf(z), exact.pmf(k)

    return answer


def _running_total(load: float, z: float, k: int) -> tuple[float, float]:
    exact = by_pollaczek_khinchine(poisson_queue(load, LAWS["deterministic"]))
    return exact.pgf(z), exact.pmf(range(k + 1)).sum()


def _draw_point(pick: Picker) -> Givens:
    load, z = pick.decimal(0.4, 0.9, 0.02), pick.decimal(0.1, 0.9, 0.1)
    return {"load": load, "z": z, "k": pick.whole(2, 7)}


def _from_moments(arrival_rate: float, b1: float, b2: float, b3: float) -> tuple[float, float]:
    """By way of the sojourn time T: the number in system is that of arrivals during T."""
    pressure = arrival_rate / (1 - arrival_rate * b1)
    wait = pressure * b2 / 2
    sojourn_variance = wait**2 + pressure * b3 / 3 + b2 - b1**2
    mean = arrival_rate * (wait + b1)
    return mean, mean + arrival_rate**2 * sojourn_variance


def _second_derivative(**given: float) -> tuple[float, float]:
    mean, variance = _from_moments(**given)
    return mean, variance - mean + mean**2


def _draw_moments(pick: Picker) -> Givens:
    return {
        "arrival_rate": pick.decimal(0.3, 0.75, 0.05),
        "b1": pick.decimal(0.8, 1.2, 0.1),
        "b2": pick.decimal(1.5, 2.5, 0.1),
        "b3": pick.decimal(8, 14, 0.5),
    }


def _mean_and_variance(arrival_rate: float, service: Distribution) -> tuple[float, float]:
    exact = poisson_queue(arrival_rate, service).solve()
    return exact.mean_in_system, exact.variance_in_system


def _mixture(arrival_rate: float, probs: Array, stages: Array, rates: Array) -> tuple[float, float]:
    return _mean_and_variance(arrival_rate, HyperErlang(probs, stages, rates))


def interval_law(low: float, high: float) -> Distribution:
    """Return the uniform law, or its limit when the ends meet."""
    return Uniform(low, high) if low < high else Deterministic(low)


def draw_mixture(pick: Picker) -> Givens:
    """Return the givens of a stable queue with hyper-Erlang service."""
    return {
        "arrival_rate": pick.decimal(0.3, 0.7, 0.05),
        "probs": pick.one_of([[0.2, 0.8], [0.3, 0.7], [0.4, 0.6]]),
        "stages": [pick.whole(1, 3), pick.whole(2, 4)],
        "rates": [pick.decimal(1.5, 2.5, 0.25), pick.decimal(5, 8, 0.5)],
    }


def draw_interval(pick: Picker) -> Givens:
    """Return the givens of a stable queue with uniform service."""
    rate = pick.decimal(0.3, 0.7, 0.02)
    return {
        "arrival_rate": rate,
        "low": pick.decimal(0, 0.8, 0.1),
        "high": pick.decimal(1, 1.8, 0.1),
    }


def _slope(load: float, cv: float) -> float:
    step, service = 1e-5 * (1 - load), fit_moments(1, cv)
    above, below = (_mean_and_variance(load + x, service)[0] for x in (step, -step))
    return (above - below) / (2 * step)


MIXTURE = {"arrival_rate": 0.6, "probs": [0.4, 0.6], "stages": [2, 3], "rates": [1.5, 4]}
SPECIAL_MIXTURES = [
    {"arrival_rate": 0.5, "probs": [1], "stages": [1], "rates": [2]},
    {"arrival_rate": 0.7, "probs": [1], "stages": [4], "rates": [4]},
    {"arrival_rate": 0.5, "probs": [0.2, 0.8], "stages": [1, 1], "rates": [0.4, 1.6]},
]
INTERVAL = {"arrival_rate": 0.75, "low": 0.4, "high": 1.6}
CONSTANT = {"arrival_rate": 0.8, "low": 1, "high": 1}

TASKS = [
    Task(
        "04/1",
        _pgf_and_term("exponential"),
        returns="two numbers, R(z) and π_k",
        worked={"load": 0.8, "z": 0.5, "k": 3},
        draw=_draw_point,
        corners=[{"load": 0.3, "z": 1, "k": 0}],
    ),
    Task(
        "04/2",
        _pgf_and_term("deterministic"),
        returns="two numbers, R(z) and π_k",
        worked={"load": 0.8, "z": 0.5, "k": 3},
        draw=_draw_point,
        corners=[{"load": 0.3, "z": 0, "k": 0}],
        slips={
            "These belong to exponential service.": _pgf_and_term("exponential"),
            "The second number is P(N ≤ k). Subtract P(N ≤ k − 1).": _running_total,
        },
    ),
    Task(
        "04/3",
        _from_moments,
        returns="two numbers, the mean and the variance of the number in system",
        worked={"arrival_rate": 0.8, "b1": 1, "b2": 1.5, "b3": 3},
        draw=_draw_moments,
        slips={
            "The term in b₃ has the wrong sign.": lambda **g: _from_moments(**g | {"b3": -g["b3"]}),
            "The second number is R″(1). The variance is R″(1) + L − L².": _second_derivative,
            "b₂ is the raw moment E[X²], not the variance.": lambda **g: _from_moments(
                **g | {"b2": g["b2"] + g["b1"] ** 2}
            ),
        },
    ),
    Task(
        "04/4a",
        _mixture,
        returns="two numbers, the mean and the variance of the number in system",
        worked=MIXTURE,
        draw=draw_mixture,
        corners=SPECIAL_MIXTURES,
        slips={
            "A rate belongs to one stage, so a row of l stages has the mean l/μ.": lambda **g: (
                _mixture(**g | {"rates": g["rates"] * g["stages"]})
            )
        },
    ),
    Task(
        "04/4b",
        lambda arrival_rate, low, high: _mean_and_variance(arrival_rate, interval_law(low, high)),
        returns="two numbers, the mean and the variance of the number in system",
        worked=INTERVAL,
        draw=draw_interval,
        corners=[CONSTANT],
    ),
    Task(
        "04/5",
        _slope,
        returns="one number, dL/dρ",
        worked={"load": 0.8, "cv": 0.5},
        draw=lambda pick: {"load": pick.decimal(0.3, 0.95, 0.01), "cv": pick.decimal(0, 3, 0.1)},
        slips={
            "This is the slope of Lq. The customer in service adds 1.": lambda **g: _slope(**g) - 1
        },
    ),
]
