"""Two-moment approximations of the mean wait. `solve()` never uses them."""

import math

from labkit.distributions.counts import Groups
from labkit.errors import ModelError
from labkit.queues.choice import as_first_come, require_model, require_stable
from labkit.queues.queue import Queue, parameters_of
from labkit.queues.solvers.birth_death import BirthDeathSolution


def allen_cunneen(queue: Queue) -> float:
    """Approximate the mean wait of a queue with several servers from two moments.

    The wait is about that of M|M|m at the same load, times (c_a² + c_s²)/2. Here c_a and c_s are
    the coefficients of variation of a gap and of a service (Allen, *Probability, Statistics, and
    Queueing Theory*). With groups, c_a² is the long-run variance of the number of arriving
    customers over its mean. The formula is exact for M|M|m and M|G|1.

    Parameters
    ----------
    queue : Queue
        Independent times, unlimited room and no `sources`.

    Returns
    -------
    float
        The mean wait, in the time unit of the laws.

    Raises
    ------
    NoExactSolution
        If the queue is of another kind.
    UnstableError
        If the queue grows without end.

    Examples
    --------
    Constant service times about halve the wait of M|M|3, which is 0.444 here.

    >>> import labkit as lk
    >>> round(lk.allen_cunneen(lk.kendall("M|D|3", arrival_rate=2, service_rate=1)), 3)
    0.222
    """
    parameters = as_first_come(parameters_of(queue))
    require_model(parameters, "G|G|m")
    require_stable(parameters)
    gap, service, groups = parameters.arrivals, parameters.service, Groups(parameters.batch)
    arrival_variability = groups.mean * (gap.cv**2 - 1) + groups.square / groups.mean
    variability = (arrival_variability + service.cv**2) / 2
    if not variability or not queue.load or queue.servers == math.inf:
        return 0.0
    arrival_rate = groups.mean / gap.mean
    markov = BirthDeathSolution(arrival_rate, 1 / service.mean, queue.servers, math.inf, None)
    return variability * markov.mean_wait


def kingman(queue: Queue) -> float:
    """Approximate the mean wait of a single-server queue from two moments.

    With load ρ and mean service b, the wait is about b · ρ/(1 − ρ) · (c_a² + c_s²)/2, where c_a
    and c_s are the coefficients of variation of a gap and of a service (Kingman, *The single
    server queue in heavy traffic*, 1961). This is exact for Poisson arrivals, and its relative
    error vanishes as ρ nears 1.

    Parameters
    ----------
    queue : Queue
        One server, independent times, unlimited room and no `sources`.

    Returns
    -------
    float
        The mean wait, in the time unit of the laws.

    Raises
    ------
    ModelError
        If there are several servers. Use `allen_cunneen` then.
    NoExactSolution
        If the queue has dependent times, sources, a limited room or patience, or a discipline that
        changes the mean wait.
    UnstableError
        If the queue grows without end.

    Examples
    --------
    >>> import labkit as lk
    >>> round(lk.kingman(lk.kendall("M|D|1", arrival_rate=0.8, service_rate=1)), 6)
    2.0
    """
    require_model(as_first_come(parameters_of(queue)), "G|G|m")
    if queue.servers != 1:
        raise ModelError(f"kingman is for one server, not {queue.servers}: use allen_cunneen.")
    return allen_cunneen(queue)
