"""Erlang's loss formula and the slips in its recursion, for labs 14 and 16."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, softmax

from labkit.arguments import Array


def busy_servers_law(traffic: float, servers: int) -> Array:
    """Return the law of the number of busy servers in M|G|m|0.

    Parameters
    ----------
    traffic, servers
        The offered traffic a = λ · mean service, above 0, and the number of servers m.

    Returns
    -------
    ndarray
        π₀ … π_m, where π_k is proportional to aᵏ/k!.
    """
    k = np.arange(servers + 1)
    return np.asarray(softmax(k * np.log(traffic) - gammaln(k + 1)))


def loss_probability(traffic: float, servers: int) -> float:
    """Compute Erlang's loss formula B.

    Parameters
    ----------
    traffic, servers
        The offered traffic a = λ · mean service, above 0, and the number of servers m.

    Returns
    -------
    float
        The chance that all m servers are busy, which is the share of customers lost.
    """
    return float(busy_servers_law(traffic, servers)[-1])


def _recursion(step: Callable[..., float], first: float = 1) -> Callable[[float, int], float]:
    def loss(traffic: float, servers: int) -> float:
        lost = first
        for k in range(1, servers + 1):
            lost = step(traffic, lost, k, servers)
        return lost

    return loss


# Wrong values of B, from the traffic and the number of servers.
LOSS_SLIPS: dict[str, Callable[[float, int], float]] = {
    "Your B is B(m − 1): the last step must have k = m. Check the end of the range.": (
        lambda a, m: loss_probability(a, m - 1)
    ),
    "Your B is B(m + 1): the last step must have k = m.": lambda a, m: loss_probability(a, m + 1),
    "Your B is that of the traffic a/m. The formula takes the whole traffic a.": (
        lambda a, m: loss_probability(a / m, m)
    ),
    "Each step of the recursion for B has its own k below, where you have m.": (
        _recursion(lambda a, b, k, m: a * b / (m + a * b))
    ),
    "The recursion for B has k + aB below, where you have k + B.": (
        _recursion(lambda a, b, k, m: a * b / (k + b))
    ),
    "The recursion for B has k + aB below, where you have k + a.": (
        _recursion(lambda a, b, k, m: a * b / (k + a))
    ),
    "The recursion for B has aB on top, and your a is missing.": (
        _recursion(lambda a, b, k, m: b / (k + a * b))
    ),
    "The recursion for B has k + aB below, where you have k + 1 + aB.": (
        _recursion(lambda a, b, k, m: a * b / (k + 1 + a * b))
    ),
    "Your B uses 1 in place of k, as if the weights had no factorials.": (
        _recursion(lambda a, b, k, m: a * b / (1 + a * b))
    ),
    "Your B is always 0. Start the recursion from B(0) = 1: with no server, all are lost.": (
        lambda a, m: 0
    ),
}
