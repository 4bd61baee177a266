"""Solve a queue by a method of your choice, even where `solve()` has a simpler one."""

import math

from labkit.distributions.base import Distribution
from labkit.queues.choice import require_model, require_stable
from labkit.queues.queue import Queue, parameters_of
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.queues.solvers.solution import QueueSolution


def by_pollaczek_khinchine(queue: Queue) -> PollaczekKhinchineSolution:
    """Solve M|G|1 by the Pollaczek–Khinchine formulas (practicum §2.2).

    With single arrivals at rate λ, the mean wait is λb₂/(2(1 − ρ)), where b₂ is the second moment
    of the service.

    Parameters
    ----------
    queue : Queue
        Poisson arrivals, single or in groups, one server and unlimited room.

    Returns
    -------
    PollaczekKhinchineSolution
        The usual measures, and the steps of the method, such as `pgf` and `wait_lst`.

    Raises
    ------
    NoExactSolution
        If the queue is of another kind.
    UnstableError
        If the load is 1 or more.

    Examples
    --------
    >>> import labkit as lk
    >>> from labkit.extras import by_pollaczek_khinchine
    >>> exact = by_pollaczek_khinchine(lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1))
    >>> round(exact.mean_wait, 6)
    1.0
    >>> exact.ratios_to_empty(3).round(6).tolist()
    [1.0, 0.5, 0.25]
    """
    parameters = parameters_of(queue)
    arrivals = parameters.arrivals
    require_model(parameters, "M|G|1", queue.servers == 1 and arrivals.is_exponential)
    require_stable(parameters)
    return PollaczekKhinchineSolution(1 / arrivals.mean, parameters.service, parameters.batch)


def by_embedded_chain(queue: Queue) -> GIMmSolution:
    """Solve GI|M|m by the Markov chain of the numbers that arrivals find (practicum §2.4).

    From m − 1 customers on, this chain's law is geometric. Its ratio δ is the root in (0, 1) of
    δ = A*(mμ(1 − δ)), where A* is the Laplace–Stieltjes transform of a gap.

    Parameters
    ----------
    queue : Queue
        Single arrivals, exponential service, a finite number of servers and unlimited room.

    Returns
    -------
    GIMmSolution
        The usual measures, and the steps of the method, such as `delta` and `transition_matrix`.

    Raises
    ------
    NoExactSolution
        If the queue is of another kind.
    UnstableError
        If the load is 1 or more.

    Examples
    --------
    With Poisson arrivals, δ equals the load.

    >>> import labkit as lk
    >>> from labkit.extras import by_embedded_chain
    >>> exact = by_embedded_chain(lk.kendall("M|M|2", arrival_rate=1.6, service_rate=1))
    >>> round(exact.delta, 6)
    0.8
    """
    parameters = parameters_of(queue)
    fits = parameters.service.is_exponential and queue.servers < math.inf and not queue.batch
    require_model(parameters, "GI|M|m", fits)
    require_stable(parameters)
    return GIMmSolution(parameters.arrivals, 1 / parameters.service.mean, int(queue.servers))


def by_lindley(queue: Queue) -> QueueSolution:
    """Solve G|G|1 by Lindley's equation (practicum §2.1).

    The stationary wait w has the same law as max(0, w + service − gap).

    Parameters
    ----------
    queue : Queue
        Single arrivals, independent times, one server and unlimited room.

    Returns
    -------
    QueueSolution
        The usual measures, found numerically.

    Raises
    ------
    NoExactSolution
        If the queue is of another kind.
    UnstableError
        If the queue grows without end.

    Examples
    --------
    >>> import labkit as lk
    >>> from labkit.extras import by_lindley
    >>> exact = by_lindley(lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1))
    >>> round(exact.mean_wait, 4)
    1.0
    """
    from labkit.queues.solvers.lindley.solution import LindleySolution

    gap, service = single_server_laws(queue)
    require_stable(parameters_of(queue))
    return LindleySolution(gap, service)


def single_server_laws(queue: Queue) -> tuple[Distribution, Distribution]:
    """Check that a queue is G|G|1, and return its two laws.

    Parameters
    ----------
    queue : Queue
        Single arrivals, independent times, one server and unlimited room. It need not be stable.

    Returns
    -------
    gap, service : Distribution
        The laws of the time between arrivals and of a service.

    Raises
    ------
    NoExactSolution
        If the queue is of another kind.
    """
    parameters = parameters_of(queue)
    require_model(parameters, "G|G|1", queue.servers == 1 and not queue.batch)
    return parameters.arrivals, parameters.service
