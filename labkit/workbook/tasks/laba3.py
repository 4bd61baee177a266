"""Lab A3: birth–death processes."""

import numpy as np

from labkit.arguments import Array
from labkit.chains import BirthDeath
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.queues.solution import QueueSolution
from labkit.workbook.task import Task


def _law(births: Array, deaths: Array) -> Array:
    process = BirthDeath(lambda k: births[k], lambda k: deaths[k - 1], len(births))
    return process.solve().pmf(range(len(births) + 1))


def _two_speeds(arrival_rate: float, slow: float, fast: float, threshold: int) -> list[float]:
    law = BirthDeath(lambda k: arrival_rate, lambda k: slow if k <= threshold else fast).solve()
    return [law.mean_in_system, 1 - law.pmf(range(threshold + 1)).sum()]


def _discouraged(arrival_rate: float, service_rate: float) -> list[float]:
    law = BirthDeath(lambda k: arrival_rate / (k + 1), lambda k: service_rate).solve()
    return [law.throughput, law.mean_sojourn]


def _giving_up(arrival_rate: float, service_rate: float, patience: float, spared: int = 1) -> float:
    law = BirthDeath(lambda k: arrival_rate, lambda k: service_rate + (k - spared) / patience)
    return 1 - service_rate * (1 - law.solve().pmf(0)) / arrival_rate


def _shop(machines: int, uptime: float, repair: float, success: float, crew: int) -> QueueSolution:
    laws = Exponential(mean=uptime), Exponential(mean=repair / success)
    return Queue(*laws, crew, sources=machines).solve()


def _downtime(**shop: float) -> list[float]:
    exact = _shop(**shop)  # type: ignore[arg-type]
    return [exact.mean_in_system, exact.mean_sojourn]


def _best_crew(machines: int, uptime: float, repair: float, success: float, wage: float) -> int:
    crews = range(1, machines + 1)
    costs = [_shop(machines, uptime, repair, success, c).mean_in_system + wage * c for c in crews]
    return crews[int(np.argmin(costs))]


_SHOP = {"machines": 12, "uptime": 8.0, "repair": 1.5, "success": 0.8}

TASKS = [
    Task(
        "A3/1",
        _law,
        returns="the chances of the states 0 … n",
        worked={"births": [3, 2, 1], "deaths": [2, 4, 4]},
        draw=lambda pick: {
            name: [pick.decimal(0.5, 4, 0.5) for _ in range(4)] for name in ("births", "deaths")
        },
        corners=[{"births": [2, 0, 1], "deaths": [1, 1, 1]}],
        slips={
            "These are the weights. Divide them by their sum.": (
                lambda **g: _law(**g) / _law(**g)[0]
            )
        },
    ),
    Task(
        "A3/2",
        _two_speeds,
        returns="two numbers: L, and the share of time at the fast speed",
        worked={"arrival_rate": 1.2, "slow": 1.0, "fast": 2.0, "threshold": 4},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.8, 1.5, 0.05),
            "slow": pick.decimal(0.6, 1.4, 0.1),
            "fast": pick.decimal(1.8, 3, 0.2),
            "threshold": pick.whole(2, 7),
        },
        corners=[{"arrival_rate": 1.999, "slow": 1.0, "fast": 2.0, "threshold": 0}],
        slips={
            "With exactly n present the server is still slow.": lambda **g: _two_speeds(
                **g | {"threshold": max(g["threshold"] - 1, 0)}
            )
        },
    ),
    Task(
        "A3/3a",
        _discouraged,
        returns="two numbers: the throughput and the mean sojourn",
        worked={"arrival_rate": 3.0, "service_rate": 1.0},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.5, 6, 0.1),
            "service_rate": pick.decimal(0.5, 2.5, 0.1),
        },
        slips={
            "Little's law needs the rate of those who join.": lambda **g: [
                _discouraged(**g)[0],
                1 / g["service_rate"],
            ]
        },
    ),
    Task(
        "A3/3b",
        _giving_up,
        returns="one number, the share of arrivals who give up",
        worked={"arrival_rate": 2.0, "service_rate": 1.0, "patience": 4.0},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.6, 3, 0.1),
            "service_rate": pick.decimal(0.8, 2, 0.2),
            "patience": pick.decimal(1, 6, 0.5),
        },
        slips={
            "The customer in service does not give up.": lambda **g: _giving_up(**g, spared=0),
            "That is the rate of giving up. Divide it by the arrival rate.": lambda **g: (
                _giving_up(**g) * g["arrival_rate"]
            ),
        },
    ),
    Task(
        "A3/4",
        _downtime,
        returns="two numbers: the mean number of machines down, and the mean length of a stop",
        worked=_SHOP | {"crew": 2},
        draw=lambda pick: {
            "machines": pick.whole(6, 20),
            "uptime": pick.decimal(5, 12, 1),
            "repair": pick.decimal(1, 2.5, 0.5),
            "success": pick.decimal(0.6, 0.9, 0.1),
            "crew": pick.whole(1, 4),
        },
        corners=[_SHOP | {"machines": 2, "crew": 3}],
        slips={
            "Only a successful attempt moves the chain down.": lambda **g: _downtime(
                **g | {"success": 1}
            ),
            "Only running looms stop: Little's law needs the mean rate X, not Nλ.": lambda **g: [
                _downtime(**g)[0],
                _downtime(**g)[0] * g["uptime"] / g["machines"],
            ],
        },
    ),
    Task(
        "A3/5",
        _best_crew,
        returns="the number of repairers",
        worked=_SHOP | {"wage": 0.4},
        draw=lambda pick: {
            "machines": pick.whole(8, 24),
            "uptime": pick.decimal(5, 12, 1),
            "repair": pick.decimal(1, 2.5, 0.5),
            "success": pick.decimal(0.6, 0.9, 0.1),
            "wage": pick.decimal(0.1, 0.7, 0.1),
        },
        corners=[_SHOP | {"wage": 0.01}, _SHOP | {"wage": 9.0}],
    ),
]
