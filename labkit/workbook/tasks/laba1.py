"""Lab A1: Markov chains in discrete time."""

import math
from itertools import pairwise

import numpy as np

from labkit.arguments import Array
from labkit.chains import DiscreteChain
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_PUMPS = [[0, 0.2, 0.5, 0.3], [0.5, 0, 0.1, 0.4], [0.5, 0, 0, 0.5], [0, 0.4, 0.6, 0]]
_SWING = [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]]


def _chances(pick: Picker, count: int) -> list[float]:
    """Draw positive tenths that sum to 1."""
    cuts: set[int] = set()
    while len(cuts) < count - 1:
        cuts.add(pick.whole(1, 9))
    return [(high - low) / 10 for low, high in pairwise([0, *sorted(cuts), 10])]


def _matrix(pick: Picker) -> list[list[float]]:
    """Draw four states, each of which leads to the other three."""
    rows = [_chances(pick, 3) for _ in range(4)]
    return [[*row[:i], 0, *row[i:]] for i, row in enumerate(rows)]


def _sparse_matrix(pick: Picker) -> Givens:
    """Draw six states with one or two ways out of each, so that classes and cycles appear."""
    matrix = np.zeros((6, 6))
    for row in matrix:
        for chance in _chances(pick, pick.whole(1, 2)):
            row[pick.whole(0, 5)] += chance
    return {"matrix": matrix.round(1).tolist()}


def _recurrent(matrix: Array) -> Array:
    return np.isin(range(len(matrix)), np.concatenate(DiscreteChain(matrix).closed_classes()))


def _periods(matrix: Array) -> Array:
    periods = np.zeros(len(matrix))
    for members in DiscreteChain(matrix).classes():
        inside = matrix[np.ix_(members, members)]
        if inside.any():
            periods[members] = DiscreteChain(inside / inside.sum(axis=1, keepdims=True)).period
    return periods


def _shortest_returns(matrix: Array) -> Array:
    lengths = range(1, len(matrix) + 1)
    possible = np.array([np.linalg.matrix_power(matrix, t).diagonal() > 0 for t in lengths])
    return np.where(possible.any(axis=0), possible.argmax(axis=0) + 1, 0)


def _with_return_time(matrix: Array, target: int) -> Array:
    times = _hitting_times(matrix, target)
    times[target] = 1 + matrix[target] @ times
    return times


def _hitting_times(matrix: Array, target: int) -> Array:
    chain = DiscreteChain(matrix)
    return np.array([chain.mean_hitting_time(start, target) for start in chain.states])


def _walk_returns(up: float, down: float) -> tuple[float, float]:
    """The chance of ever coming back to 0, and the mean time, which is 1/π₀."""
    return 1 - max(up - down, 0), down / (down - up) if up < down else math.inf


_MIXED = [
    [0.5, 0.2, 0, 0.3, 0, 0],
    [0, 0, 1, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [0, 0, 0, 0, 1, 0],
    [0, 0, 0, 0, 0, 1],
    [0, 0, 0, 1, 0, 0],
]
_NO_LOOP = [[0, 1, 0, 0], [0.5, 0, 0.5, 0], [1, 0, 0, 0], [1, 0, 0, 0]]

TASKS = [
    Task(
        "A1/1",
        lambda matrix, start, steps: DiscreteChain(matrix).transient(steps, start),
        returns="the chance of each state",
        worked={"matrix": _PUMPS, "start": [0.8, 0.2, 0, 0], "steps": 2},
        draw=lambda pick: {
            "matrix": _matrix(pick),
            "start": [*_chances(pick, 2), 0, 0],
            "steps": pick.whole(2, 5),
        },
        corners=[{"matrix": _SWING, "start": [1, 0, 0], "steps": steps} for steps in (0, 101)],
        slips={
            "P ** n raises each entry to the power. Multiply matrices with @.": (
                lambda matrix, start, steps: start @ matrix**steps
            ),
            "The law is a row, so it stands on the left of P.": (
                lambda matrix, start, steps: np.linalg.matrix_power(matrix, steps) @ start
            ),
        },
    ),
    Task(
        "A1/2a",
        _recurrent,
        returns="True or False for each state",
        worked={"matrix": _MIXED},
        draw=_sparse_matrix,
        corners=[{"matrix": _MIXED}, {"matrix": _NO_LOOP}],
        slips={
            "A state that can be returned to is still transient if it can also be left for good.": (
                lambda matrix: _periods(matrix) > 0
            )
        },
    ),
    Task(
        "A1/2b",
        _periods,
        returns="a whole number for each state",
        worked={"matrix": _MIXED},
        draw=_sparse_matrix,
        corners=[{"matrix": _SWING}, {"matrix": _NO_LOOP}],
        slips={
            "That is the shortest return. The period is the gcd of all of them.": _shortest_returns
        },
    ),
    Task(
        "A1/3",
        lambda matrix: DiscreteChain(matrix).stationary(),
        returns="the stationary chance of each state",
        worked={"matrix": _PUMPS},
        draw=lambda pick: {"matrix": _matrix(pick)},
        corners=[{"matrix": _SWING}],
        slips={
            "That solves Pπ = π, whose answer is always uniform. Transpose: πP = π.": (
                lambda matrix: np.full(len(matrix), 1 / len(matrix))
            )
        },
    ),
    Task(
        "A1/4",
        _hitting_times,
        returns="the mean number of steps from each state, with 0 for the target",
        worked={"matrix": _PUMPS, "target": 3},
        draw=lambda pick: {"matrix": _matrix(pick), "target": pick.whole(0, 3)},
        corners=[{"matrix": _SWING, "target": 0}],
        slips={
            "From the target itself no step is needed: its entry is 0.": _with_return_time,
            "The target's 0 is missing. Keep it in its place.": lambda matrix, target: np.delete(
                _hitting_times(matrix, target), target
            ),
        },
    ),
    Task(
        "A1/5",
        _walk_returns,
        returns="two numbers: the chance of a return to 0, and the mean time until it",
        worked={"up": 0.3, "down": 0.4},
        draw=lambda pick: {
            "up": pick.decimal(0.05, 0.3, 0.005),
            "down": pick.decimal(0.31, 0.6, 0.01),
        },
        corners=[{"up": 0.4, "down": 0.4}, {"up": 0.5, "down": 0.2}],
        slips={
            "That is the way down from 1. A return starts with one slot at 0.": lambda up, down: (
                min(1, down / up),
                1 / (down - up) if up < down else math.inf,
            )
        },
    ),
]
