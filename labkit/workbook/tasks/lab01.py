"""Lab 01: simple Markov queues. The mean service time is the unit of time, except in 1b."""

import math
from bisect import bisect
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.queues.solution import QueueSolution
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

DESIGNS = list(product(range(1, 13), range(16)))  # the (m, n) that tasks 5 and 6 search


@lru_cache(maxsize=10_000)  # a class asks for the same designs again and again
def _solve(rate: float, servers: int, places: float, sources: int | None = None) -> QueueSolution:
    return Queue(Exponential(rate=rate), Exponential(rate=1), servers, places, sources).solve()


def _states(load: float, servers: int, places: int, sources: int | None = None) -> Array:
    solution = _solve(load * servers / (sources or 1), servers, places, sources)
    return solution.pmf(np.arange(servers + places + 1))


def _characteristics(
    arrival_rate: float, service_rate: float, servers: int, places: int
) -> list[float]:
    queue = Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate), servers, places)
    s = queue.solve()
    return [s.mean_in_system, s.mean_in_queue, s.wait_probability, s.mean_wait, s.mean_sojourn]


def _lost_counted(**givens: Any) -> list[float]:
    in_system, in_queue, waiting, _, _ = _characteristics(**givens)
    wait = in_queue / givens["arrival_rate"]
    return [in_system, in_queue, waiting, wait, wait + 1 / givens["service_rate"]]


def _full_state_waits(**givens: Any) -> list[float]:
    result = _characteristics(**givens)
    result[2] += 1 - result[0] / result[4] / givens["arrival_rate"]
    return result


def _least_sources(load: float, servers: int, places: int, tolerance: float) -> int:
    poisson = _states(load, servers, places)
    k = np.arange(servers + places)
    sources = servers + places + np.arange(500)[:, None]  # tried a block at a time
    while True:
        ratios = load * servers * (1 - k / sources) / np.minimum(k + 1, servers)
        weights = np.insert(ratios.cumprod(axis=1), 0, 1, axis=1)
        gaps = np.abs(weights / weights.sum(axis=1, keepdims=True) - poisson).sum(axis=1)
        if (gaps <= tolerance).any():
            return int(sources[gaps <= tolerance].min())
        sources += len(sources)


def _least_places(load: float, servers: int, tolerance: float, conditions: int = 4) -> int:
    unlimited = _solve(load * servers, servers, math.inf)

    def gaps(places: int) -> list[float]:
        limited, k = _solve(load * servers, servers, places), np.arange(servers + places + 1)
        return [
            np.abs(limited.pmf(k) - unlimited.pmf(k)).sum(),
            limited.loss_probability,
            abs(limited.mean_wait - unlimited.mean_wait),
            abs(limited.mean_in_queue - unlimited.mean_in_queue),
        ]

    # Every gap shrinks as the room grows.
    return bisect(range(1024), False, key=lambda n: max(gaps(n)[:conditions]) <= tolerance)


def _little_gaps(load: float, servers: int, places: int, sources: int | None) -> list[float]:
    offered = load * servers
    s = _solve(offered / (sources or 1), servers, places, sources)
    return [s.mean_in_system - offered * s.mean_sojourn, s.mean_in_queue - offered * s.mean_wait]


def _gaps_by_time_shares(
    load: float, servers: int, places: int, sources: int | None
) -> list[float]:
    law, k = _states(load, servers, places, sources), np.arange(servers + places + 1)
    wait = law[servers:-1] @ np.arange(1, places + 1) / servers / (1 - law[-1])
    offered = load * servers
    return [law @ k - offered * (wait + 1), law @ np.maximum(k - servers, 0) - offered * wait]


def _best_design(
    traffic: float, server_cost: float, place_cost: float, delay: Callable[[QueueSolution], float]
) -> tuple[int, int]:
    def relative_loss(design: tuple[int, int]) -> float:
        s = _solve(traffic, *design)
        upkeep = design[0] * server_cost + design[1] * place_cost
        return traffic * s.loss_probability + delay(s) + upkeep

    # m servers lose at least traffic − m, so most designs need not be solved.
    bounds = [max(traffic - m, 0) + m * server_cost + n * place_cost for m, n in DESIGNS]
    best = math.inf, DESIGNS[0]
    for bound, design in sorted(zip(bounds, DESIGNS, strict=True)):
        if bound <= best[0]:
            best = min(best, (relative_loss(design), design))
    return best[1]


def _best_with_waiting_cost(
    traffic: float, waiting_cost: float, server_cost: float, place_cost: float
) -> tuple[int, int]:
    return _best_design(traffic, server_cost, place_cost, lambda s: waiting_cost * s.mean_in_queue)


def _best_with_fine(
    traffic: float, fine: float, deadline: float, server_cost: float, place_cost: float
) -> tuple[int, int]:
    def fines(s: QueueSolution) -> float:
        return fine * s.throughput * (1 - s.wait_cdf(deadline))

    return _best_design(traffic, server_cost, place_cost, fines)


def _station(pick: Picker) -> Givens:
    return {
        "load": pick.decimal(0.5, 1.5, 0.02),
        "servers": pick.whole(1, 6),
        "places": pick.whole(1, 8),
    }


def _rates(pick: Picker) -> Givens:
    servers, service_rate = pick.whole(2, 6), pick.whole(4, 20)
    capacity = servers * service_rate
    return {
        "arrival_rate": pick.whole(2 * capacity // 3, 4 * capacity // 3),
        "service_rate": service_rate,
        "servers": servers,
        "places": pick.whole(2, 8),
    }


def _upkeep(pick: Picker) -> Givens:
    return {
        "server_cost": pick.decimal(0.2, 0.5, 0.05),
        "place_cost": pick.decimal(0.01, 0.04, 0.01),
    }


TASKS = [
    Task(
        "01/1a",
        _states,
        returns="the probabilities of 0 … m + n customers",
        worked={"load": 0.75, "servers": 2, "places": 2},
        draw=_station,
        corners=[
            {"load": 1.0, "servers": 2, "places": 3},
            {"load": 0.8, "servers": 4, "places": 0},
        ],
        slips={
            "The load is per server: the arrival rate is load × servers.": (
                lambda load, servers, places: _states(load / servers, servers, places)
            ),
            "These are the weights. Divide them by their sum.": (
                lambda **g: _states(**g) / _states(**g)[0]
            ),
        },
    ),
    Task(
        "01/1b",
        _characteristics,
        returns="L, Lq, the share who wait, W and T, in this order",
        worked={"arrival_rate": 24, "service_rate": 10, "servers": 3, "places": 5},
        draw=_rates,
        corners=[
            {"arrival_rate": 4, "service_rate": 2, "servers": 2, "places": 3},
            {"arrival_rate": 3, "service_rate": 0.5, "servers": 5, "places": 0},
        ],
        slips={
            "Lost customers were counted: W and T are means over accepted ones.": _lost_counted,
            "An arrival that finds the system full is lost, and does not wait.": _full_state_waits,
        },
    ),
    Task(
        "01/2",
        _least_sources,
        returns="one whole number, the least N",
        worked={"load": 0.75, "servers": 2, "places": 3, "tolerance": 0.01},
        draw=lambda pick: _station(pick) | {"tolerance": pick.one_of([0.02, 0.03, 0.04, 0.05])},
        corners=[{"load": 0.2, "servers": 1, "places": 2, "tolerance": 0.3}],
        slips={
            "This is the last N that fails; return the first that passes.": (
                lambda **g: _least_sources(**g) - 1
            ),
            "One too many: the N before this one passes too.": lambda **g: _least_sources(**g) + 1,
        },
    ),
    Task(
        "01/3",
        _least_places,
        returns="one whole number, the least n",
        worked={"load": 0.75, "servers": 2, "tolerance": 0.01},
        draw=lambda pick: {
            "load": pick.decimal(0.51, 0.89, 0.01),
            "servers": pick.whole(1, 8),
            "tolerance": pick.one_of([0.001, 0.002, 0.005, 0.01, 0.02]),
        },
        corners=[{"load": 0.1, "servers": 6, "tolerance": 0.01}],
        slips={
            "This n meets the first condition, but all four must hold.": partial(
                _least_places, conditions=1
            ),
            "The mean queues still differ too much at this n.": partial(
                _least_places, conditions=3
            ),
            "This is m + n. Return the waiting places alone.": (
                lambda **g: _least_places(**g) + g["servers"]
            ),
        },
    ),
    Task(
        "01/4",
        _little_gaps,
        returns="the two gaps f₁ and f₂",
        worked={"load": 0.75, "servers": 2, "places": 2, "sources": 6},
        draw=lambda pick: _station(pick) | {"sources": pick.whole(15, 40)},
        corners=[
            {"load": 0.75, "servers": 2, "places": 2, "sources": None},
            {"load": 1.2, "servers": 2, "places": 3, "sources": 5},
        ],
        slips={
            "With the throughput both gaps vanish. This task asks for the offered rate.": (
                lambda **_: [0, 0]
            ),
            "With sources, arrivals do not see πₖ: equation (4) needs qₖ.": _gaps_by_time_shares,
            "The signs are reversed: subtract λT from L.": lambda **g: np.negative(
                _little_gaps(**g)
            ),
        },
    ),
    Task(
        "01/5",
        _best_with_waiting_cost,
        returns="the pair (m, n)",
        worked={"traffic": 4.0, "waiting_cost": 0.1, "server_cost": 0.3, "place_cost": 0.02},
        draw=lambda pick: {
            "traffic": pick.decimal(2.1, 7.0, 0.1),
            "waiting_cost": pick.decimal(0.05, 0.3, 0.05),
            **_upkeep(pick),
        },
        corners=[{"traffic": 3.0, "waiting_cost": 2.0, "server_cost": 0.3, "place_cost": 0.2}],
        slips={
            "The pair is reversed: return servers first.": (
                lambda **g: _best_with_waiting_cost(**g)[::-1]
            ),
        },
    ),
    Task(
        "01/6",
        _best_with_fine,
        returns="the pair (m, n)",
        worked={
            "traffic": 4.0,
            "fine": 0.5,
            "deadline": 0.5,
            "server_cost": 0.3,
            "place_cost": 0.02,
        },
        draw=lambda pick: {
            "traffic": pick.decimal(2.1, 7.0, 0.1),
            "fine": pick.decimal(0.3, 1.0, 0.1),
            "deadline": pick.decimal(0.2, 1.0, 0.1),
            **_upkeep(pick),
        },
        corners=[
            {"traffic": 6.0, "fine": 3.0, "deadline": 0.1, "server_cost": 0.4, "place_cost": 0.01}
        ],
        slips={
            "Each late customer is fined, so the fine term needs the factor a.": (
                lambda **g: _best_with_fine(**g | {"fine": g["fine"] / g["traffic"]})
            ),
            "The pair is reversed: return servers first.": lambda **g: _best_with_fine(**g)[::-1],
        },
    ),
]
