"""Lab 09: GI|M|1 with modes of arrival."""

from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, Erlang, HyperExponential
from labkit.queues.control import ControlledGIM1
from labkit.workbook.task import Task
from labkit.workbook.tasks.lab08 import (
    CVS,
    best_rule,
    gain_task,
    laws,
    search_task,
    sojourn_and_cost,
)
from labkit.workbook.variants import Givens, Picker


def _completions(mu: float, mean: float, stages: int, probs: Array, rates: Array) -> Array:
    gaps = Deterministic(mean), Erlang(stages, mean=mean), HyperExponential(probs, rates)
    return ControlledGIM1(gaps, mu, (0, 0)).completion_counts(8)


def _model(mu: float, means: Array, cvs: Array, thresholds: Any = None) -> ControlledGIM1:
    policy = [0] * (len(means) - 1) if thresholds is None else thresholds
    return ControlledGIM1(laws(means, cvs), mu, policy)


def _omegas(size: int, **model: Any) -> Array:
    return _model(**model).switch_coefficients(size)


def _found(**model: Any) -> Array:
    return _model(**model).solve().arrival_pmf(np.arange(model["thresholds"][-1] + 2))


def _found_upwards(**model: Any) -> Array:
    """Hand the levels over from the first threshold to the last."""
    built, top = _model(**model), model["thresholds"][-1]
    delta = np.divide(*built.solve().arrival_pmf([top + 2, top + 1]))
    w = delta ** np.arange(top + 2)
    for j, omega in zip(model["thresholds"], built.switch_coefficients(top + 1), strict=True):
        w[: j + 1] = np.convolve(omega, w[j::-1])[j::-1]
    return w / (w[:-1].sum() + w[-1] / (1 - delta))


def _cost_by_arrivals(holding: float, mode_costs: Array, **model: Any) -> list[float]:
    exact = _model(**model).solve()
    shares = exact.mode_shares / model["means"] / exact.throughput
    return [exact.mean_sojourn, holding * exact.mean_sojourn + mode_costs @ shares]


def _poisson(mu: float, loads: Array, **rest: Any) -> Givens:
    return {"mu": mu, "means": 1 / (mu * loads), "cvs": [1, 1], **rest}


def _poisson_cost(j: int, **given: Any) -> float:
    return sojourn_and_cost(_model, **_poisson(**given), thresholds=j)[1]


def _draw_gaps(pick: Picker) -> Givens:
    share = pick.whole(1, 4)
    return {
        "mu": pick.decimal(0.8, 1.6, 0.1),
        "mean": pick.decimal(0.8, 2, 0.1),
        "stages": pick.whole(2, 5),
        "probs": [share / 10, (10 - share) / 10],
        "rates": [pick.decimal(0.2, 0.6, 0.1), pick.decimal(1.5, 3, 0.5)],
    }


def _modes(pick: Picker, modes: int) -> Givens:
    means = [pick.decimal(0.7, 1.1, 0.05), pick.decimal(1.15, 1.35, 0.05)][: modes - 1]
    return {
        "mu": pick.decimal(0.9, 1.1, 0.05),
        "means": [*means, pick.decimal(1.5, 2, 0.1)],
        "cvs": [pick.one_of(CVS) for _ in range(modes)],
    }


def _policy(pick: Picker) -> Givens:
    return _modes(pick, 3) | {"thresholds": [pick.whole(1, 3), pick.whole(4, 6)]}


def _prices(pick: Picker, modes: int) -> Givens:
    costs = [pick.whole(0, 1), pick.whole(4, 5)][: modes - 1]
    return {"holding": pick.decimal(0.8, 1.5, 0.1), "mode_costs": [*costs, pick.whole(8, 11)]}


def _draw_poisson(pick: Picker) -> Givens:
    loads = [pick.one_of([0.9, 0.95, 1.05, 1.1, 1.2, 1.3]), pick.decimal(0.4, 0.7, 0.05)]
    return {"mu": pick.decimal(0.9, 1.1, 0.05), "loads": loads} | _prices(pick, 2)


_TWO = {"mu": 1, "means": [0.8, 2], "cvs": [0.5, 0.5]}
_THREE = {"mu": 1, "means": [0.8, 1.2, 2], "cvs": [0, 0.5, 1]}
_TWO_PRICES = {"holding": 1, "mode_costs": [0, 15]}
_THREE_PRICES = {"holding": 1, "mode_costs": [0, 6, 15]}
_POISSON = {"mu": 1, "loads": [1.25, 0.5]} | _TWO_PRICES
_CORNERS = [_TWO | {"mu": 1.2, "thresholds": [0]}, _THREE | {"thresholds": [3, 3]}]

TASKS = [
    Task(
        "09/1",
        _completions,
        returns="three rows of φ_0 … φ_7: constant, Erlang and hyperexponential gaps",
        worked={"mu": 1, "mean": 2, "stages": 4, "probs": [0.2, 0.8], "rates": [0.2, 0.8]},
        draw=_draw_gaps,
        slips={
            "The mean is that of the whole Erlang gap, so a stage has rate stages/mean.": (
                lambda **g: [
                    _completions(**g | {"mean": g["mean"] * stretch})[row]
                    for row, stretch in enumerate([1, g["stages"], 1])
                ]
            )
        },
    ),
    Task(
        "09/2",
        _omegas,
        returns="a row of ω_0 … ω_{size−1} for each threshold",
        worked=_THREE | {"size": 6},
        draw=lambda pick: _modes(pick, 3) | {"size": 6},
        corners=[_TWO | {"size": 4}],
        slips={
            "The two modes have changed places: the later one goes in the numerator.": (
                lambda mu, means, cvs, size: _omegas(size, mu=mu, means=means[::-1], cvs=cvs[::-1])[
                    ::-1
                ]
            )
        },
    ),
    Task(
        "09/3a",
        _found,
        returns="r_0 … r_{J+1}, where J is the last threshold",
        worked=_THREE | {"thresholds": [1, 4]},
        draw=_policy,
        corners=_CORNERS,
        slips={
            "The sum to 1 must include the geometric tail above J + 1.": lambda **g: (
                _found(**g) / _found(**g).sum()
            ),
            "Take the thresholds from the last to the first.": _found_upwards,
        },
    ),
    Task(
        "09/3b",
        partial(sojourn_and_cost, _model),
        returns="two numbers, the mean sojourn T and the cost C",
        worked=_THREE | {"thresholds": [1, 4]} | _THREE_PRICES,
        draw=lambda pick: _policy(pick) | _prices(pick, 3),
        corners=[_CORNERS[0] | _TWO_PRICES, _CORNERS[1] | _THREE_PRICES],
        slips={"These are shares of arrivals: weight each by its mean gap.": _cost_by_arrivals},
    ),
    search_task(
        "09/4",
        _model,
        worked=_THREE | _THREE_PRICES | {"limit": 7},
        draw=lambda pick: _modes(pick, 3) | _prices(pick, 3) | {"limit": 7},
        corners=[_TWO | _TWO_PRICES | {"limit": 2}],
    ),
    gain_task(
        "09/5",
        _model,
        worked=_TWO | _TWO_PRICES | {"limit": 7},
        draw=lambda pick: _modes(pick, 2) | _prices(pick, 2) | {"limit": 7},
        corners=[_TWO | _TWO_PRICES | {"means": [1.1, 2], "limit": 7}],
    ),
    Task(
        "09/6a",
        _poisson_cost,
        returns="one number, the cost",
        worked=_POISSON | {"j": 3},
        draw=lambda pick: _draw_poisson(pick) | {"j": pick.whole(1, 9)},
        corners=[_POISSON | {"j": 0}, _POISSON | {"j": 200}],
        slips={
            "An arrival that finds exactly j still leaves the feed in mode 0.": (
                lambda **g: _poisson_cost(**g | {"j": max(g["j"] - 1, 0)})
            )
        },
    ),
    Task(
        "09/6b",
        lambda **given: best_rule(_model, **_poisson(**given)),
        returns="two numbers, the best threshold and its cost",
        worked=_POISSON | {"limit": 40},
        draw=lambda pick: _draw_poisson(pick) | {"limit": 40},
    ),
]
