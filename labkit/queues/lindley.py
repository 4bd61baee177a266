"""G|G|1 from one customer to the next: the steps of Lindley's recursion."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.inversion import report_error
from labkit.numerics.marks import TIE
from labkit.numerics.wiener_hopf import GridLaw
from labkit.progress import progress
from labkit.queues.methods import single_server_laws
from labkit.queues.queue import Queue
from labkit.queues.solvers.lindley.grids import FirstStep, Grid, Grids, difference_cdf, extent

MAX_CUSTOMERS = 1_000


def increment_cdf(queue: Queue, t: ArrayLike) -> Any:
    """Return U(t), the chance that a service exceeds the next gap by at most t, of either sign."""
    gap, service = single_server_laws(queue)
    times = arguments.points("t", t)
    bound = 2 * (extent(gap)[1] + extent(service)[1])
    result = difference_cdf(service, gap, np.clip(times, -bound, bound).ravel())
    result = arguments.never_decreasing(result, times.ravel()).reshape(times.shape)
    return result if result.ndim else float(result)


def lindley_iterates(queue: Queue, t: ArrayLike, customers: int) -> Array:
    """Return a row per customer 0 … customers−1: the chances of waiting at most each t.

    Customer 0 finds the system empty. The queue need not be stable.
    """
    gap, service = single_server_laws(queue)
    times = arguments.durations("t", t)
    if arguments.whole("customers", customers, least=1) > MAX_CUSTOMERS:
        raise ModelError(f"customers is {customers:,}, past the limit of {MAX_CUSTOMERS:,}.")
    if gap.variance == service.variance == 0 or service.mean == 0:
        waits = np.arange(customers)[:, None] * max(service.mean - gap.mean, 0)
        return (waits <= times + TIE * gap.mean).astype(float)
    # A wait that the remaining gaps cannot bring back down to these times need not be followed.
    reach = times.max() + customers * gap.mean + 8 * math.sqrt(customers * gap.variance)
    reach += extent(gap)[1]
    grids = Grids(gap, service, reach)
    first = FirstStep(grids, times)

    def measure(grid: Grid) -> Array:
        step, defect = grid.service.plus(grid.gap.reflected()), first.defect(grid)
        wait, rows = GridLaw(0, np.ones(1)), [np.ones(len(first.t))]
        for _ in progress(range(1, int(customers)), "customers"):
            after = wait.plus(step)
            rows.append(grid.read(after.at_most, first.t) + rows[-1][0] * defect)
            weights = np.bincount(np.maximum(after.points, 0), after.weights)
            needed = np.flatnonzero(np.cumsum(weights[::-1])[::-1] > 1e-11).max(initial=0) + 1
            wait = GridLaw(0, weights[: min(needed, int(reach / grid.step) + 3)])
        return np.array(rows)[:, 1:]

    iterates, error = grids.limit(measure)
    report_error(error, "lindley_iterates")
    return arguments.never_decreasing(iterates, times.ravel())
