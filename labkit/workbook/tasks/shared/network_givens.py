"""Given networks and given random numbers for the network tasks.

Rates and chances are multiples of 0.05, and no fraction is a multiple of 0.002 or 0.005. So a
fraction never lies on the border between two events, where rounding would decide.
"""

import numpy as np

from labkit.arguments import Array
from labkit.workbook.variants import Picker


def decimals(pick: Picker, low: float, high: float, count: int, step: float = 0.1) -> list[float]:
    """Return a list of rates, demands or times."""
    return [pick.decimal(low, high, step) for _ in range(count)]


def wholes(pick: Picker, low: int, high: int, count: int) -> list[int]:
    """Return a list of servers or customers."""
    return [pick.whole(low, high) for _ in range(count)]


def fractions(pick: Picker, count: int) -> list[float]:
    """Return stand-ins for uniform random numbers."""
    return [(10 * pick.whole(0, 99) + pick.one_of([1, 3, 7, 9])) / 1000 for _ in range(count)]


def randoms(pick: Picker, events: int, uniforms: int = 2) -> list[list[float]]:
    """Return a row per event: a stand-in for an exponential time of mean 1, then fractions."""
    return [[pick.decimal(0.05, 2.5, 0.01), *fractions(pick, uniforms)] for _ in range(events)]


def chances(pick: Picker, count: int, closed: bool = False) -> list[float]:
    """Return a row of routing in tenths, none of them 0. An open row sums to at most 0.8."""
    tenths = [1] * count
    for _ in range((10 if closed else pick.whole(max(count, 4), 8)) - count):
        tenths[pick.whole(0, count - 1)] += 1
    return [tenth / 10 for tenth in tenths]


def routing(pick: Picker, nodes: int, closed: bool = False) -> list[list[float]]:
    """Return a routing matrix in which every node leads to every node."""
    return [chances(pick, nodes, closed) for _ in range(nodes)]


def class_routing(pick: Picker, closed: bool = False) -> list[object]:
    """Return the routing of two classes between two nodes."""
    return np.reshape(routing(pick, 4, closed), (2, 2, 2, 2)).tolist()


def chosen(weights: Array, fraction: float) -> int:
    """Return the first place at which the running sum passes `fraction`, or the length."""
    return int(np.count_nonzero(np.cumsum(weights) <= fraction))


def by_rate(rates: Array, fraction: float) -> int:
    """Return the event that a uniform number chooses."""
    return chosen(rates / rates.sum(), fraction)


def after_event(state: Array, event: int, routing: Array, fraction: float) -> Array:
    """Return the next state. Events are the arrivals at each node, then the ends of service."""
    steps = np.eye(len(state) + 1, len(state), dtype=int)
    if event < len(state):
        return state + steps[event]
    node = event - len(state)
    return state - steps[node] + steps[chosen(routing[node], fraction)]
