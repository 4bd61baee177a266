"""Lab 16: the multi-server queue."""

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task


def _waits(arrivals: Array, services: Array, servers: int) -> Array:
    return replay(arrivals, services, servers).wait.to_numpy()


def _in_turn(arrivals: Array, services: Array, servers: int) -> Array:
    waits = np.empty(len(arrivals))
    for desk in range(servers):
        waits[desk::servers] = _waits(arrivals[desk::servers], services[desk::servers], 1)
    return waits


def _exact(arrival_rate: float, service_rate: float, servers: int) -> list[float]:
    s = Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate), servers).solve()
    return [s.wait_probability, s.mean_in_queue, s.mean_wait, s.mean_sojourn]


def _with_loss_formula(arrival_rate: float, service_rate: float, servers: int) -> list[float]:
    laws = Exponential(rate=arrival_rate), Exponential(rate=service_rate)
    lost = Queue(*laws, servers, 0).solve().loss_probability
    wait = lost / (servers * service_rate - arrival_rate)
    return [lost, arrival_rate * wait, wait, wait + 1 / service_rate]


TASKS = [
    Task(
        "16/1a",
        _waits,
        returns="the wait of each customer",
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(7, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        slips={
            "The servers were taken in turn. Take the one that is free first.": _in_turn,
            "These are the sojourn times, not the waits.": lambda **g: _waits(**g) + g["services"],
        },
    ),
    Task(
        "16/1b",
        _exact,
        returns="the share who wait, Lq, W and T, in this order",
        worked={"arrival_rate": 48, "service_rate": 15, "servers": 4},
        draw=lambda pick: {
            "servers": (servers := pick.whole(2, 9)),
            "service_rate": (rate := pick.whole(6, 30)),
            "arrival_rate": pick.whole(2 * servers * rate // 3, servers * rate - 1),
        },
        corners=[{"arrival_rate": 0.5, "service_rate": 2, "servers": 1}],
        slips={
            "W and T are swapped: the wait comes first.": (
                lambda **g: np.array(_exact(**g))[[0, 1, 3, 2]]
            ),
            "B is the loss with no line. Turn it into the chance of waiting by (2).": (
                _with_loss_formula
            ),
        },
    ),
]
