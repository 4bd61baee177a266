"""Lab 05: the chain at departures, with groups and with vacations."""

import math
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Erlang, GeometricBatch, HyperErlang
from labkit.queues.methods import by_pollaczek_khinchine
from labkit.queues.solution import QueueSolution
from labkit.queues.vacations import VacationQueue, VacationSolution
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.task import Task
from labkit.workbook.tasks import lab04
from labkit.workbook.variants import Givens, Picker

_FIRST = np.arange(8)


def _listed(theta: Array) -> dict[int, float]:
    return dict(enumerate(theta.tolist(), start=1))


def _groups(rate: float, law: str, theta: Array) -> QueueSolution:
    return poisson_queue(rate, LAWS[law], _listed(theta)).solve()


def _geometric(rate: float, law: str, more: float) -> QueueSolution:
    return poisson_queue(rate, LAWS[law], GeometricBatch(1 / (1 - more))).solve()


def _mean_left(theta: Array, **given: Any) -> float:
    sizes = np.arange(1, len(theta) + 1)
    ahead = theta @ (sizes * (sizes - 1)) / (2 * theta @ sizes)
    return _groups(theta=theta, **given).mean_in_system + ahead


def _draw_groups(pick: Picker) -> Givens:
    ones, twos = pick.whole(2, 6), pick.whole(0, 3)
    theta = [ones / 10, twos / 10, (10 - ones - twos) / 10]
    return {"rate": pick.decimal(0.15, 0.35, 0.01), "law": pick_law(pick), "theta": theta}


def _rests(
    rate: float,
    p: float,
    tau1: float,
    tau2: float,
    n: int,
    k: int,
    law: str = "exponential",
    slow_law: str = "exponential",
    theta: Array | None = None,
) -> VacationSolution:
    slow, batch = LAWS[slow_law].with_mean(tau1), None if theta is None else _listed(theta)
    return VacationQueue(rate, LAWS[law], p, slow, tau2, n, k, batch).solve()


def _pgf(z: float, exact: QueueSolution, at_departures: bool = True) -> float:
    k = np.arange(70)  # z is at most 0.7
    return (exact.departure_pmf(k) if at_departures else exact.pmf(k)) @ z**k


def _exponential_rests(z: float, **given: Any) -> list[float]:
    exact = _rests(**given)
    return [_pgf(z, exact), exact.pmf(0), exact.mean_sojourn]


def _rest_counts(**given: Any) -> list[float]:
    exact = _rests(**given)
    return [exact.vacation_rate, exact.mean_fast_cycles]


def _draw_rests(pick: Picker) -> Givens:
    n = pick.whole(1, 4)
    p, tau1, tau2 = pick.decimal(0.2, 1, 0.1), pick.decimal(1, 4, 0.5), pick.decimal(0.2, 1, 0.1)
    return {"p": p, "tau1": tau1, "tau2": tau2, "n": n, "k": n + pick.whole(0, 4)}


def _draw_queue(pick: Picker) -> Givens:
    return {"rate": pick.decimal(0.3, 0.9, 0.005), "law": pick_law(pick)}


def _draw_z(pick: Picker) -> Givens:
    return {"z": pick.decimal(0.2, 0.7, 0.1)}


def _plain(rate: float, law: str) -> Any:
    return by_pollaczek_khinchine(poisson_queue(rate, LAWS[law]))


_GROUPS = {"rate": 0.3, "law": "Erlang", "theta": [0.5, 0, 0.5]}
_RESTS = {"p": 0.7, "tau1": 2, "tau2": 0.5, "n": 2, "k": 4}
_TIME_AVERAGE = "This is the time average. With groups, departures leave more behind."

TASKS = [
    Task(
        "05/1",
        lambda **given: _groups(**given).departure_pmf(_FIRST),
        returns="the eight probabilities d₀ … d₇",
        worked=_GROUPS,
        draw=_draw_groups,
        corners=[{"rate": 0.8, "law": "deterministic", "theta": [1]}],
        slips={
            _TIME_AVERAGE: lambda **given: _groups(**given).pmf(_FIRST),
            "With groups, d₀ is not 1 − ρ: divide by the mean size of a group.": lambda **given: (
                _groups(**given).departure_pmf(_FIRST)
                * (given["theta"] @ np.arange(1, len(given["theta"]) + 1))
            ),
        },
    ),
    Task(
        "05/2a",
        _mean_left,
        returns="one number, the mean that a departure leaves behind",
        worked=_GROUPS,
        draw=_draw_groups,
        slips={_TIME_AVERAGE: lambda **given: _groups(**given).mean_in_system},
    ),
    Task(
        "05/2b",
        lambda **given: _geometric(**given).mean_in_system + given["more"] / (1 - given["more"]),
        returns="one number, the mean that a departure leaves behind",
        worked={"rate": 0.25, "law": "deterministic", "more": 0.6},
        draw=lambda pick: {
            "rate": pick.decimal(0.15, 0.35, 0.01),
            "law": pick_law(pick),
            "more": pick.decimal(0.2, 0.6, 0.05),
        },
        corners=[{"rate": 0.5, "law": "exponential", "more": 0}],
        slips={_TIME_AVERAGE: lambda **given: _geometric(**given).mean_in_system},
    ),
    Task(
        "05/3",
        _exponential_rests,
        returns="three numbers: Π(z), d₀ and the mean sojourn T",
        worked={"rate": 0.6, "law": "Erlang"} | _RESTS | {"z": 0.5},
        draw=lambda pick: _draw_queue(pick) | _draw_rests(pick) | _draw_z(pick),
        corners=[{"rate": 0.5, "law": "uniform"} | _RESTS | {"p": 0, "z": 0.3}],
        slips={
            "The last number is the wait. Add the service time.": lambda **given: np.subtract(
                _exponential_rests(**given), [0, 0, 1]
            )
        },
    ),
    Task(
        "05/4",
        lambda z, **given: _pgf(z, _rests(**given)),
        returns="one number, Π(z)",
        worked=_GROUPS | _RESTS | {"slow_law": "deterministic", "z": 0.5},
        draw=lambda pick: (
            _draw_groups(pick) | _draw_rests(pick) | {"slow_law": pick_law(pick)} | _draw_z(pick)
        ),
        slips={_TIME_AVERAGE: lambda z, **given: _pgf(z, _rests(**given), at_departures=False)},
    ),
    Task(
        "05/5",
        _rest_counts,
        returns="two numbers: rests per unit time, and fast cycles per rest",
        worked={"rate": 0.6} | _RESTS | {"slow_law": "deterministic"},
        draw=lambda pick: (
            {"rate": pick.decimal(0.3, 0.9, 0.05)}
            | _draw_rests(pick)
            | {"slow_law": pick_law(pick)}
        ),
        slips={
            "Only a share p of the departures that empty the system start a rest.": (
                lambda **given: np.divide(_rest_counts(**given), [given["p"], 1])
            ),
            "The rate of rests comes first.": lambda **given: _rest_counts(**given)[::-1],
        },
    ),
    Task(
        "05/6a",
        lambda arrival_rate, probs, stages, rates: HyperErlang(probs, stages, rates).poisson_counts(
            arrival_rate, len(_FIRST)
        ),
        returns="the eight probabilities f₀ … f₇",
        worked=lab04.MIXTURE,
        draw=lab04.draw_mixture,
        corners=lab04.SPECIAL_MIXTURES,
    ),
    Task(
        "05/6b",
        lambda arrival_rate, low, high: lab04.interval_law(low, high).poisson_counts(
            arrival_rate, len(_FIRST)
        ),
        returns="the eight probabilities f₀ … f₇",
        worked=lab04.INTERVAL,
        draw=lab04.draw_interval,
        corners=[lab04.CONSTANT],
    ),
    Task(
        "05/6c",
        lambda size, **given: _plain(**given).ratios_to_empty(size),
        returns="the ratios α₀ … α_{size−1}",
        worked={"rate": 0.8, "law": "deterministic", "size": 8},
        draw=lambda pick: _draw_queue(pick) | {"size": pick.whole(5, 9)},
        slips={
            "These are the probabilities. The ratios start from α₀ = 1.": (
                lambda size, **given: _plain(**given).pmf(range(size))
            )
        },
    ),
    Task(
        "05/6d",
        lambda last, **given: math.log10(_plain(**given).pmf(last)),
        returns="one number, log₁₀ of d at the index `last`",
        worked={"rate": 0.8, "law": "deterministic", "last": 200},
        draw=lambda pick: _draw_queue(pick) | {"last": 10 * pick.whole(12, 20)},
        slips={
            "Take the logarithm to base 10.": lambda last, **given: math.log(
                _plain(**given).pmf(last)
            )
        },
    ),
    Task(
        "05/7",
        lambda load, stages, k: poisson_queue(load, Erlang(stages, mean=1)).solve().pmf(k),
        returns="one number, d_k",
        worked={"load": 0.7, "stages": 4, "k": 5},
        draw=lambda pick: {
            "load": pick.decimal(0.4, 0.9, 0.01),
            "stages": pick.whole(2, 6),
            "k": pick.whole(1, 8),
        },
        corners=[{"load": 0.6, "stages": 1, "k": 3}],
        slips={
            "The sign is wrong: 1/(z − z_j) starts with −1/z_j.": lambda load, stages, k: (
                -poisson_queue(load, Erlang(stages, mean=1)).solve().pmf(k)
            )
        },
    ),
]
