"""Lab 20: service times chosen by a Markov chain."""

from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Gamma, fit_moments
from labkit.distributions.dependent import MarkovModulated
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_MOODS = [[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.3, 0.2, 0.5]]
_WORKED = {"transition": _MOODS, "means": [0.5, 1.0, 3.0], "cvs": [1.0, 0.5, 1.0]}
_TWO_STATES = {"transition": [[0.99, 0.01], [0.03, 0.97]], "means": [0.5, 2.0], "cvs": [1.0, 1.0]}


def _draw_transition(pick: Picker) -> list[list[float]]:
    tenths = [[pick.whole(1, 3), pick.whole(1, 3)] for _ in range(3)]
    return [(np.insert(row, i, 10 - sum(row)) / 10).tolist() for i, row in enumerate(tenths)]


def _draw_model(pick: Picker) -> Givens:
    return {
        "transition": _draw_transition(pick),
        "means": [pick.decimal(low, 2 * low, 0.1) for low in (0.3, 0.8, 2)],
        "cvs": [pick.one_of([0.5, 1.0, 1.5]) for _ in range(3)],
    }


def _walk(transition: Array, coins: Array) -> list[int]:
    states = [0]
    for coin in coins:
        states.append(int((transition[states[-1]].cumsum() <= coin).sum()))
    return states


def _sequence(transition: Array, means: Array, cvs: Array) -> MarkovModulated:
    laws = [Gamma(cv**-2, mean) for mean, cv in zip(means.tolist(), cvs.tolist(), strict=True)]
    return MarkovModulated(transition, laws)


def _moments(**model: Array) -> list[float]:
    sequence = _sequence(**model)
    return [sequence.mean, sequence.cv]


def _within_states_only(**model: Array) -> list[float]:
    sequence = _sequence(**model)
    variance = sequence.stationary() @ (model["means"] * model["cvs"]) ** 2
    return [sequence.mean, variance**0.5 / sequence.mean]


def _two_branches(mean: float, cv: float) -> Array:
    law: Any = fit_moments(mean, cv)
    return np.array([law.probs, law.rates])


def _long_run_cv(sides: int = 2, **model: Array) -> float:
    sequence = _sequence(**model)
    shares, offsets = sequence.stationary(), model["means"] - sequence.mean
    ahead = np.linalg.solve(np.eye(len(shares)) - model["transition"] + shares, offsets) - offsets
    return float(sequence.variance + sides * (shares * offsets) @ ahead) ** 0.5 / sequence.mean


TASKS = [
    Task(
        "20/1a",
        _walk,
        returns="the states, starting with 0: one more than there are coins",
        worked={"transition": _MOODS, "coins": [0.35, 0.85, 0.45, 0.95, 0.65, 0.35, 0.15, 0.75]},
        draw=lambda pick: {
            "transition": _draw_transition(pick),
            "coins": [*(pick.decimal(0.05, 0.95, 0.1) for _ in range(7)), 0.95],
        },
        slips={
            "Use the row of the present state, not always the first row.": (
                lambda transition, coins: _walk(transition[[0] * len(transition)], coins)
            ),
            "Put the starting state, 0, first.": lambda **g: _walk(**g)[1:],
        },
    ),
    Task(
        "20/1b",
        _moments,
        returns="two numbers, the mean and the coefficient of variation",
        worked=_WORKED,
        draw=_draw_model,
        corners=[_TWO_STATES],
        slips={
            "The differences between the states' means add to the variance.": _within_states_only,
            "Weight the states by their stationary shares, not equally.": lambda **g: _moments(
                **g | {"transition": np.full_like(g["transition"], 1 / len(g["means"]))}
            ),
        },
    ),
    Task(
        "20/1c",
        _two_branches,
        returns="two pairs: the probabilities, the larger first, and their rates",
        worked={"mean": 0.875, "cv": 1.45},
        draw=lambda pick: {"mean": pick.decimal(0.5, 3, 0.05), "cv": pick.decimal(1.1, 3, 0.05)},
        slips={
            "The second pair must be rates, not means.": (
                lambda **g: _two_branches(**g) ** [[1], [-1]]
            ),
            "Put the more likely branch first.": lambda **g: _two_branches(**g)[:, ::-1],
        },
    ),
    Task(
        "20/1d",
        _long_run_cv,
        returns="one number, not squared",
        worked=_WORKED,
        draw=_draw_model,
        corners=[_TWO_STATES],
        slips={
            "Each covariance counts twice.": lambda **g: _long_run_cv(1, **g),
            "Take the square root.": lambda **g: _long_run_cv(**g) ** 2,
        },
    ),
]
