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
    """Return the name of one of the laws."""
    return pick.one_of(list(LAWS))


def poisson_queue(rate: float, service: Distribution, batch: Any = None) -> Queue:
    """Return M|G|1 with this rate of arrivals, or of groups."""
    return Queue(Exponential(rate=rate), service, batch=batch)
