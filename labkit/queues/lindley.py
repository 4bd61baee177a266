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

_MAX_CUSTOMERS = 1_000


def increment_cdf(queue: Queue, t: ArrayLike) -> Any:
    """Find the law of one step in Lindley's recursion: a service less the next gap.

    With the laws A of a gap and B of a service, U(t) = ∫ B(t + x) dA(x) (practicum §2.1).

    Parameters
    ----------
    queue : Queue
        Single arrivals, independent times, one server and unlimited room. It need not be
        stable.
    t : float or array_like
        Values of the step, of either sign.

    Returns
    -------
    float or numpy.ndarray
        U(t), the chance that a service exceeds the next gap by at most t.

    Raises
    ------
    NoExactSolution
        If the queue is not G|G|1.

    Examples
    --------
    At load 0.5, a service of M|M|1 ends before the next arrival two times out of three.

    >>> import labkit as lk
    >>> from labkit.extras import increment_cdf
    >>> round(increment_cdf(lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1), 0), 4)
    0.6667
    """
    gap, service = single_server_laws(queue)
    times = arguments.points("t", t)
    bound = 2 * (extent(gap)[1] + extent(service)[1])
    result = difference_cdf(service, gap, np.clip(times, -bound, bound).ravel())
    result = arguments.never_decreasing(result, times.ravel()).reshape(times.shape)
    return result if result.ndim else float(result)


def lindley_iterates(queue: Queue, t: ArrayLike, customers: int) -> Array:
    """Find the law of the wait of each of the first customers of G|G|1.

    Customer 0 finds the system empty. Then w(n+1) = max(0, w(n) + service − gap), which is
    Lindley's recursion (practicum §2.1).

    Parameters
    ----------
    queue : Queue
        Single arrivals, independent times, one server and unlimited room. It need not be
        stable.
    t : array_like
        The waits at which each law is wanted, 0 or more.
    customers : int
        How many customers to follow, from 1 to 1,000.

    Returns
    -------
    numpy.ndarray
        Entry [n, i] is the chance that customer n waits at most t[i].

    Raises
    ------
    NoExactSolution
        If the queue is not G|G|1.
    ModelError
        If `customers` is past its limit.

    Examples
    --------
    The chance of not waiting falls from 1 towards 1 − ρ = 0.5.

    >>> import labkit as lk
    >>> from labkit.extras import lindley_iterates
    >>> queue = lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1)
    >>> lindley_iterates(queue, [0], customers=3)[:, 0].round(3).tolist()
    [1.0, 0.667, 0.593]
    """
    gap, service = single_server_laws(queue)
    times = arguments.durations("t", t)
    if arguments.whole("customers", customers, least=1) > _MAX_CUSTOMERS:
        raise ModelError(f"customers is {customers:,}, past the limit of {_MAX_CUSTOMERS:,}.")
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
            at_least = np.cumsum(weights[::-1])[::-1]
            needed = np.flatnonzero(at_least > 1e-11).max(initial=0) + 1
            wait = GridLaw(0, weights[: min(needed, int(reach / grid.step) + 3)])
        return np.array(rows)[:, 1:]

    iterates, error = grids.limit(measure)
    report_error(error, "lindley_iterates")
    return arguments.never_decreasing(iterates, times.ravel())
