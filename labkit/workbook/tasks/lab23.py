"""Lab 23: a channel with conflicts and retries."""

import math
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential, HyperErlang
from labkit.queues.retrial import RetrialQueue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _exact(
    arrival_rate: float,
    retry_rate: float,
    conflict_rate: float,
    transfer_mean: float,
    groups: Array,
) -> Array:
    rates = arrival_rate, retry_rate, conflict_rate, 1 / transfer_mean
    gap, retry, first, second = (Exponential(rate=rate) for rate in rates)
    exact = RetrialQueue(gap, retry, first, second, dict(enumerate(groups.tolist(), 1))).solve()
    return np.append(exact.state_probabilities, [exact.mean_in_orbit, exact.mean_wait])


def _with_squared_mean(**givens: Any) -> Array:
    *shares, orbit, wait = _exact(**givens)
    short = orbit - shares[2] ** 2 / (2 * (shares[0] - shares[1]))  # p0 − p1 is 1 − ρ
    return np.array([*shares, short, wait * short / orbit])


def _draw_channel(pick: Picker) -> Givens:
    return {
        "arrival_rate": pick.decimal(0.1, 0.3, 0.02),
        "retry_rate": pick.decimal(0.5, 2, 0.1),
        "conflict_rate": pick.whole(5, 10),
        "transfer_mean": pick.decimal(0.5, 1, 0.1),
        "groups": pick.one_of([[0.5, 0.5], [0.8, 0.2], [0.5, 0.3, 0.2], [0.5, 0.0, 0.5]]),
    }


def _after(orbit: int, server: int, event: int) -> tuple[int, int]:
    if event < 0:
        return orbit, 2 if server == 1 else 0
    return orbit + event + (-1, 1, 0)[server], (1, 0, 2)[server]


def _draw_event(pick: Picker) -> Givens:
    server = pick.whole(0, 2)
    return {"orbit": pick.whole(1, 80), "server": server, "event": pick.whole(-bool(server), 5)}


def _stepped(rate: float, step: float) -> list[float]:
    chance = -math.expm1(-rate * step)
    return [chance, step / chance]


def _capacity(
    attempt_rate: float, probs: Array, stages: Array, stage_rates: Array, transfer_mean: float
) -> float:
    passes = HyperErlang(probs, stages, stage_rates).lst(attempt_rate)
    return 1 / ((2 / passes - 1) / attempt_rate + transfer_mean)


def _with_whole_stages(**givens: Array) -> float:
    probs, stages, rates = givens["probs"], givens["stages"], givens["stage_rates"]
    law, rate = HyperErlang(probs, stages, rates), givens["attempt_rate"]
    return 1 / ((1 / rate + law.mean) / law.lst(rate) + givens["transfer_mean"])


_RADIO = {"arrival_rate": 0.2, "retry_rate": 0.7, "conflict_rate": 5, "transfer_mean": 0.8}

TASKS = [
    Task(
        "23/1a",
        _exact,
        returns="five numbers: p0, p1, p2, the mean orbit and the mean wait",
        worked=_RADIO | {"groups": [0.5, 0.0, 0.5]},
        draw=_draw_channel,
        corners=[_RADIO | {"groups": [1.0]}],
        slips={
            "Little's law needs the rate of customers, not of groups.": lambda **g: np.append(
                _exact(**g)[:4], _exact(**g)[3] / g["arrival_rate"]
            ),
            "An exponential transfer has the second moment 2β², not β².": _with_squared_mean,
        },
    ),
    Task(
        "23/1b",
        _after,
        returns="two numbers, the new orbit and the new state of the server",
        worked={"orbit": 4, "server": 1, "event": 3},
        draw=_draw_event,
        corners=[
            {"orbit": 2, "server": server, "event": event}
            for server in range(3)
            for event in (-1, 0, 1, 2)
            if server or event >= 0
        ],
        slips={
            "In a conflict the customer at the server goes to the orbit too.": (
                lambda **g: np.subtract(_after(**g), [g["server"] == 1 and g["event"] >= 0, 0])
            ),
            "A retry brings nobody new: that customer was in the orbit already.": (
                lambda **g: _after(**g | {"event": g["event"] or 1})
            ),
            "Nothing interrupts the second stage.": lambda **g: (
                (_after(**g)[0], 0) if g["server"] == 2 else _after(**g)
            ),
        },
    ),
    Task(
        "23/1c",
        _stepped,
        returns="two numbers, the chance in one step and the mean duration",
        worked={"rate": 6.0, "step": 0.1},
        draw=lambda pick: {"rate": pick.decimal(1, 9, 0.1), "step": pick.decimal(0.02, 0.4, 0.02)},
        slips={
            "rate × step is only the first-order form of the chance.": (
                lambda rate, step: [rate * step, 1 / rate]
            ),
            "This is the mean number of steps; multiply it by the step.": (
                lambda rate, step: np.divide(_stepped(rate, step), [1, step])
            ),
        },
    ),
    Task(
        "23/2",
        _capacity,
        returns="one number, the successes per unit time",
        worked={
            "attempt_rate": 3.0,
            "probs": [0.4, 0.6],
            "stages": [1, 2],
            "stage_rates": [12, 9],
            "transfer_mean": 0.8,
        },
        draw=lambda pick: {
            "attempt_rate": pick.decimal(1, 10, 0.5),
            "probs": pick.one_of([[0.5, 0.5], [0.2, 0.8], [0.7, 0.3]]),
            "stages": [1, pick.whole(1, 3)],
            "stage_rates": [pick.whole(8, 20), pick.whole(3, 7)],
            "transfer_mean": pick.decimal(0.5, 1, 0.1),
        },
        slips={
            "A conflict cuts the first stage short, so its full mean is too long.": (
                _with_whole_stages
            )
        },
    ),
]
