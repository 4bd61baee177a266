"""Lab A2: Markov chains in continuous time."""

import numpy as np

from labkit.arguments import Array
from labkit.chains import ContinuousChain, DiscreteChain
from labkit.distributions import Erlang, Exponential
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Picker

_DESK = [[-2, 2, 0], [1, -4, 3], [0.5, 1.5, -2]]


def _still_talking(mean: float, so_far: float, more: float) -> list[float]:
    laws = Exponential(mean=mean), Erlang(2, mean=mean)
    return [(1 - law.cdf(so_far + more)) / (1 - law.cdf(so_far)) for law in laws]


def _generator(pick: Picker) -> list[list[float]]:
    rows = [[pick.decimal(0.5, 4, 0.5) for _ in range(2)] for _ in range(3)]
    return [[*row[:i], -sum(row), *row[i:]] for i, row in enumerate(rows)]


def _jump_shares(generator: Array) -> Array:
    jumps = np.eye(len(generator)) - generator / np.diag(generator)[:, None]
    return DiscreteChain(jumps).stationary()


def _busy(arrival_rate: float, service_rate: float, busy_at_start: float, times: Array) -> Array:
    line = ContinuousChain([[-arrival_rate, arrival_rate], [service_rate, -service_rate]])
    return line.transient(times, [1 - busy_at_start, busy_at_start])[:, 1]


def _euler(generator: Array, t: float, steps: int) -> Array:
    return np.linalg.matrix_power(np.eye(len(generator)) + generator * t / steps, steps)


def _two_views(arrivals: Array, services: Array) -> tuple[float, float]:
    trace = replay(arrivals, services, waiting_places=0)
    return trace.service[~trace.lost].sum() / trace.departure.max(), trace.lost.mean()


def _refused_counted(arrivals: Array, services: Array) -> tuple[float, float]:
    trace = replay(arrivals, services, waiting_places=0)
    return services.sum() / trace.departure.max(), trace.lost.mean()


TASKS = [
    Task(
        "A2/1",
        _still_talking,
        returns="two chances: for the exponential call, and for the two-stage one",
        worked={"mean": 1.25, "so_far": 2.0, "more": 1.0},
        draw=lambda pick: {
            "mean": pick.decimal(1, 4, 0.25),
            "so_far": pick.decimal(0.5, 5, 0.5),
            "more": pick.decimal(0.25, 2.5, 0.25),
        },
        corners=[{"mean": 2.0, "so_far": 0.0, "more": 1.0}],
        slips={
            "Divide by the chance that the call has lasted this long.": (
                lambda mean, so_far, more: _still_talking(mean, 0, so_far + more)
            ),
            "Each stage has half the mean, so its rate is 2/mean.": lambda mean, so_far, more: [
                _still_talking(mean, so_far, more)[0],
                _still_talking(2 * mean, so_far, more)[1],
            ],
        },
    ),
    Task(
        "A2/2",
        lambda generator: [_jump_shares(generator), ContinuousChain(generator).stationary()],
        returns="two laws: the shares of the visits, and of the time",
        worked={"generator": _DESK},
        draw=lambda pick: {"generator": _generator(pick)},
        corners=[{"generator": [[-0.1, 0.1], [0.8, -0.8]]}],
        slips={
            "A visit to state i lasts 1/qᵢ on average, so time and visits differ.": (
                lambda generator: [_jump_shares(generator)] * 2
            ),
            "Divide the weighted visits by their sum, to make them shares.": lambda generator: [
                _jump_shares(generator),
                _jump_shares(generator) / -np.diag(generator),
            ],
        },
    ),
    Task(
        "A2/3",
        _busy,
        returns="the chance of a busy line at each time",
        worked={"arrival_rate": 0.1, "service_rate": 0.8, "busy_at_start": 1, "times": [0, 1.5, 5]},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.1, 1, 0.05),
            "service_rate": pick.decimal(0.4, 2, 0.1),
            "busy_at_start": pick.one_of([0, 0.5, 1]),
            "times": [0, pick.decimal(0.5, 2, 0.5), 5],
        },
        slips={"This is the chance that the line is free.": lambda **g: 1 - _busy(**g)},
    ),
    Task(
        "A2/4",
        _euler,
        returns="the matrix P(t)",
        worked={"generator": _DESK, "t": 0.5, "steps": 10},
        draw=lambda pick: {
            "generator": _generator(pick),
            "t": pick.decimal(0.2, 1, 0.1),
            "steps": 10 * pick.whole(1, 4),
        },
        slips={
            "This is the exact exponential. The task asks for the steps.": (
                lambda generator, t, steps: [
                    ContinuousChain(generator).transient(t, i) for i in range(len(generator))
                ]
            ),
            "P * Q multiplies entry by entry. The product of matrices is P @ Q.": (
                lambda generator, t, steps: np.diag((1 + np.diag(generator) * t / steps) ** steps)
            ),
        },
    ),
    Task(
        "A2/5",
        _two_views,
        returns="two numbers: the share of time busy, and the share of calls refused",
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED, {"arrivals": [10, 20, 30], "services": [8, 8, 8]}],
        slips={
            "A call that comes just as another ends gets through.": lambda arrivals, services: (
                _two_views(arrivals, services + 1e-9)
            ),
            "A refused call does not keep the line busy.": _refused_counted,
        },
    ),
]
