"""Two-moment approximations of the mean wait. `solve()` never uses them."""

import math
from typing import TYPE_CHECKING

from labkit.distributions.counts import Groups
from labkit.errors import ModelError
from labkit.queues.methods import as_model
from labkit.queues.solvers.birth_death import BirthDeathSolution

if TYPE_CHECKING:
    from labkit.queues.queue import Queue


def allen_cunneen(queue: "Queue") -> float:
    """Approximate the mean wait of G|G|m: that of M|M|m times (cv²arrivals + cv²service)/2.

    With groups, cv²arrivals is the long-run variance of the number of customers over its mean.
    """
    queue = as_model(queue, "G|G|m")
    queue._require_stable()
    groups = Groups(queue._group)
    arrivals = groups.mean * (queue.arrivals.cv**2 - 1) + groups.square / groups.mean
    variability = (arrivals + queue.service.cv**2) / 2
    if not variability or not queue.load or queue.servers == math.inf:
        return 0.0
    rates = groups.mean / queue.arrivals.mean, 1 / queue.service.mean
    return variability * BirthDeathSolution(*rates, queue.servers, math.inf, None).mean_wait


def kingman(queue: "Queue") -> float:
    """Approximate the mean wait of G|G|1: ρ/(1 − ρ) · (cv²arrivals + cv²service)/2 · mean service.

    It is exact for M|G|1, and its relative error vanishes as the load nears 1.
    """
    if as_model(queue, "G|G|m").servers != 1:
        raise ModelError(f"kingman is for one server, not {queue.servers}: use allen_cunneen.")
    return allen_cunneen(queue)
