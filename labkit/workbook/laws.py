"""The laws that labs 03–07 call by name. All have mean 1, and givens depend on them."""

from typing import Any

from labkit.distributions import (
    Deterministic,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperErlang,
    HyperExponential,
    LogNormal,
    Uniform,
)
from labkit.queues.queue import Queue
from labkit.workbook.variants import Picker

LAWS: dict[str, Distribution] = {
    "deterministic": Deterministic(1),
    "exponential": Exponential(mean=1),
    "Erlang": Erlang(3, mean=1),
    "hyperexponential": HyperExponential([0.2, 0.8], [0.4, 1.6]),
    "hyper-Erlang": HyperErlang([0.75, 0.25], [2, 3], [4, 1.2]),
    "uniform": Uniform(0.5, 1.5),
    "gamma": Gamma(1.5, mean=1),
    "lognormal": LogNormal(mean=1, cv=0.8),
    "empirical": Empirical([0.25, 0.5, 0.5, 0.75, 1, 3]),  # synthetic
}


def pick_law(pick: Picker) -> str:
    """Choose one of the named laws for a variant.

    Parameters
    ----------
    pick : Picker
        The source of the choice.

    Returns
    -------
    str
        A key of `LAWS`.
    """
    return pick.one_of(list(LAWS))


def poisson_queue(rate: float, service: Distribution, batch: Any = None) -> Queue:
    """Build the queue M|G|1.

    Parameters
    ----------
    rate : float
        The rate of arrivals, or of groups if there is a `batch`.
    service : Distribution
        The law of the service time.
    batch : object
        The law of a group's size, as for `Queue`. With None, customers come singly.

    Returns
    -------
    Queue
        One server with unlimited room.
    """
    return Queue(Exponential(rate=rate), service, batch=batch)
