"""Lab 14: Erlang's loss system."""

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task


def _erlang(traffic: float, servers: int) -> list[float]:
    exact = Queue(Exponential(rate=traffic), Exponential(rate=1), servers, 0).solve()
    return [exact.loss_probability, exact.mean_in_system]


def _observed(arrivals: Array, services: Array, servers: int, cut: bool = True) -> list[float]:
    trace = replay(arrivals, services, servers, waiting_places=0)
    ends = np.minimum(trace.departure, arrivals[-1]) if cut else trace.departure
    return [trace.lost.mean(), (ends - trace.start).sum() / arrivals[-1]]


TASKS = [
    Task(
        "14/1a",
        _erlang,
        returns="the loss probability and the mean number of busy servers",
        worked={"traffic": 6.0, "servers": 8},
        draw=lambda pick: {"traffic": pick.decimal(4, 16, 0.1), "servers": pick.whole(6, 20)},
        corners=[{"traffic": 950.0, "servers": 1000}],
        slips={
            "Lost customers keep no server busy: the mean is below the offered traffic.": (
                lambda **g: [_erlang(**g)[0], g["traffic"]]
            ),
            "This is B(m − 1): the recursion must run up to k = m.": (
                lambda traffic, servers: [
                    lost := _erlang(traffic, servers - 1)[0],
                    traffic * (1 - lost),
                ]
            ),
        },
    ),
    Task(
        "14/1b",
        _observed,
        returns="the share of customers lost and the mean number of busy servers",
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        slips={
            "Service after the last arrival was counted.": lambda **g: _observed(**g, cut=False),
            "A server that frees at the instant of an arrival takes it.": (
                lambda **g: _observed(**g | {"services": g["services"] + 1e-11})
            ),
        },
    ),
]
