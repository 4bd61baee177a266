"""Given networks and given random numbers for the network tasks.

Rates and chances are multiples of 0.05, and no fraction is a multiple of 0.002 or 0.005. So a
fraction never lies on the border between two events, where rounding would decide.
"""

import numpy as np

from labkit.arguments import Array
from labkit.workbook.variants import Picker


def decimals(pick: Picker, low: float, high: float, count: int, step: float = 0.1) -> list[float]:
    """Draw rates, demands or times.

    Parameters
    ----------
    pick : Picker
        The source of the choices.
    low, high, count, step
        The limits of each number, how many to draw, and the spacing of the possible values.

    Returns
    -------
    list[float]
        Independent choices from low, low + step, … up to `high`.
    """
    return [pick.decimal(low, high, step) for _ in range(count)]


def wholes(pick: Picker, low: int, high: int, count: int) -> list[int]:
    """Draw numbers of servers or customers.

    Parameters
    ----------
    pick : Picker
        The source of the choices.
    low, high, count : int
        The limits of each number, and how many to draw.

    Returns
    -------
    list[int]
        Independent choices, with both limits included.
    """
    return [pick.whole(low, high) for _ in range(count)]


def fractions(pick: Picker, count: int) -> list[float]:
    """Draw given numbers that take the place of uniform random ones.

    Parameters
    ----------
    pick, count
        The source of the choices, and how many to draw.

    Returns
    -------
    list[float]
        Numbers between 0 and 1 whose third and last decimal is 1, 3, 7 or 9.
    """
    return [(10 * pick.whole(0, 99) + pick.one_of([1, 3, 7, 9])) / 1000 for _ in range(count)]


def randoms(pick: Picker, events: int, uniforms: int = 2) -> list[list[float]]:
    """Draw the given "random" numbers of a simulation.

    Parameters
    ----------
    pick : Picker
        The source of the choices.
    events, uniforms : int
        The number of events, and how many uniform numbers each needs.

    Returns
    -------
    list[list[float]]
        A row per event: a number in place of an exponential time of mean 1, then the `fractions`.
    """
    return [[pick.decimal(0.05, 2.5, 0.01), *fractions(pick, uniforms)] for _ in range(events)]


def chances(pick: Picker, count: int, closed: bool = False) -> list[float]:
    """Draw one row of a routing matrix.

    Parameters
    ----------
    pick, count
        The source of the choices, and the length of the row.
    closed : bool
        Whether the row sums to 1. If not, it sums to at most 0.8.

    Returns
    -------
    list[float]
        Probabilities in tenths, none of them 0.
    """
    tenths = [1] * count
    for _ in range((10 if closed else pick.whole(max(count, 4), 8)) - count):
        tenths[pick.whole(0, count - 1)] += 1
    return [tenth / 10 for tenth in tenths]


def routing(pick: Picker, nodes: int, closed: bool = False) -> list[list[float]]:
    """Draw a routing matrix in which every node leads to every node.

    Parameters
    ----------
    pick, nodes
        The source of the choices, and the number of nodes.
    closed : bool
        Whether no customer leaves the network.

    Returns
    -------
    list[list[float]]
        A row of `chances` for each node.
    """
    return [chances(pick, nodes, closed) for _ in range(nodes)]


def class_routing(pick: Picker, closed: bool = False) -> list[object]:
    """Draw the routing of two classes between two nodes.

    Parameters
    ----------
    pick, closed
        The source of the choices, and whether no customer leaves the network.

    Returns
    -------
    list[object]
        A 4 × 4 `routing`, as nested lists of shape 2 × 2 × 2 × 2.
    """
    return np.reshape(routing(pick, 4, closed), (2, 2, 2, 2)).tolist()


def chosen(weights: Array, fraction: float) -> int:
    """Choose an outcome with a uniform number.

    Parameters
    ----------
    weights, fraction
        The probability of each outcome, and a number between 0 and 1.

    Returns
    -------
    int
        The first place at which the running sum passes `fraction`, or the length if it never does.
    """
    return int(np.count_nonzero(np.cumsum(weights) <= fraction))


def by_rate(rates: Array, fraction: float) -> int:
    """Choose the next event with a uniform number.

    Parameters
    ----------
    rates, fraction
        The rate of each event, and a number between 0 and 1.

    Returns
    -------
    int
        The event's index. Its chance is proportional to its rate.
    """
    return chosen(rates / rates.sum(), fraction)


def after_event(state: Array, event: int, routing: Array, fraction: float) -> Array:
    """Move a network on by one event.

    Parameters
    ----------
    state : ndarray
        The number of customers at each node.
    event : int
        An index into the arrivals at each node, followed by the ends of service at each.
    routing, fraction
        The routing matrix, and the uniform number that chooses where a served customer goes.

    Returns
    -------
    ndarray
        The next state, as a new array.
    """
    steps = np.eye(len(state) + 1, len(state), dtype=int)
    if event < len(state):
        return state + steps[event]
    node = event - len(state)
    return state - steps[node] + steps[chosen(routing[node], fraction)]
