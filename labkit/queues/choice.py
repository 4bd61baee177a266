"""Which exact method applies to which queue.

`solve` tries the methods from the simplest to the most general. A method with closed formulas
comes first, because it is the fastest and the most accurate.
"""

import math

from labkit.distributions.base import Distribution
from labkit.distributions.gamma_mixtures import Exponential
from labkit.errors import NoExactSolution, UnstableError
from labkit.queues.solvers.birth_death import BirthDeathSolution, InfiniteServerSolution
from labkit.queues.solvers.erlang_a import ErlangASolution
from labkit.queues.solvers.finite_room import FiniteGIM1Solution, FiniteMG1Solution
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.phase_type.vector_birth_death import (
    VectorBirthDeathSolution,
    solve_infinite_servers,
)
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.queues.solvers.service_order.disciplines import (
    BlindOrderSolution,
    SharingSolution,
    SizeBasedSolution,
)
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.station.parameters import QueueParameters

_FEW_PHASES = 400  # with more pairs of phases, Lindley's equation solves PH|PH|1 sooner


def solve(queue: QueueParameters) -> QueueSolution:
    """Solve a queue by the best method that applies.

    Parameters
    ----------
    queue : QueueParameters
        A stable queue.

    Returns
    -------
    QueueSolution
        The stationary measures. Its `method` names the method that was chosen.

    Raises
    ------
    NoExactSolution
        If no method applies.
    """
    if queue.discipline != "fcfs":
        return _solve_in_other_order(queue)
    solution = _solve_first_come(queue)
    solution._wait_ignores_size = isinstance(queue.service, Distribution)
    return solution


def _solve_first_come(queue: QueueParameters) -> QueueSolution:
    """Solve a queue that is served in order of arrival."""
    if queue.patience is not None:
        return _solve_with_patience(queue, queue.patience)
    if queue.sequences:
        from labkit.queues.solvers.phase_type.modulated import solve_modulated

        return solve_modulated(queue)

    arrivals, service, servers = queue.arrivals, queue.service, queue.servers
    can_grow = queue.waiting_places == math.inf and servers < math.inf and not queue.sources
    is_mg1 = can_grow and servers == 1 and arrivals.is_exponential
    if is_mg1 and (queue.batch or not service.is_exponential):
        return PollaczekKhinchineSolution(1 / arrivals.mean, service, queue.batch)
    if queue.batch:
        raise _no_method(queue)
    if arrivals.is_exponential and servers == math.inf and not queue.sources:
        return InfiniteServerSolution(1 / arrivals.mean, service)

    # Where nobody ever waits, only the mean of the service law matters.
    nobody_waits = queue.waiting_places == 0 or (queue.sources or math.inf) <= servers
    if arrivals.is_exponential and (service.is_exponential or (nobody_waits and service.mean)):
        solution = BirthDeathSolution(
            1 / arrivals.mean,
            1 / service.mean,
            servers,
            queue.waiting_places,
            queue.sources,
            service,
        )
        if not service.is_exponential:
            solution.method = "insensitivity to the service law"
        return solution
    if can_grow and service.is_exponential:
        return GIMmSolution(arrivals, 1 / service.mean, int(servers))

    phases = arrivals.phase_count * service.phase_count  # 0 unless both laws are phase-type
    if can_grow and servers == 1 and not 0 < phases <= _FEW_PHASES:
        from labkit.queues.solvers.lindley.solution import LindleySolution

        return LindleySolution(arrivals, service)
    if phases and not queue.sources:
        if servers == math.inf:
            return solve_infinite_servers(arrivals, service)
        return VectorBirthDeathSolution(arrivals, service, int(servers), queue.waiting_places)
    if servers == 1 and not queue.sources:  # by now the room is finite
        if arrivals.is_exponential:
            return FiniteMG1Solution(1 / arrivals.mean, service, int(queue.waiting_places))
        if service.is_exponential:
            return FiniteGIM1Solution(arrivals, 1 / service.mean, int(queue.waiting_places))
    raise _no_method(queue)


def _solve_with_patience(queue: QueueParameters, patience: Distribution) -> QueueSolution:
    """Solve a queue whose customers may give up."""
    if queue.waiting_places == 0 or queue.servers == math.inf:  # nobody ever waits
        return solve(queue._replace(patience=None))
    laws = queue.arrivals, queue.service, patience
    if queue.batch or not all(law.is_exponential for law in laws):
        raise _no_method(queue)
    arrival_rate, service_rate, abandon_rate = (1 / law.mean for law in laws)
    return ErlangASolution(
        arrival_rate, service_rate, int(queue.servers), queue.waiting_places, abandon_rate
    )


def _solve_in_other_order(queue: QueueParameters) -> QueueSolution:
    """Solve a queue by what its discipline shares with first come first served."""
    first_come = queue._replace(discipline="fcfs")
    is_poisson = queue.arrivals.is_exponential and not queue.batch
    is_mg1 = is_poisson and queue.servers == 1 and queue.waiting_places == math.inf
    is_memoryless = queue.patience is None or queue.patience.is_exponential
    try:
        if queue.waiting_places == 0 or queue.servers == math.inf or queue.service.mean == 0:
            return solve(first_come)  # no job is ever held up, so there is no order to choose
        if queue.discipline in ("lcfs", "random") and is_memoryless:
            return BlindOrderSolution(queue, solve(first_come))
        if queue.discipline == "ps" and (is_poisson or queue.service.is_exponential):
            exponential = Exponential(mean=queue.service.mean)
            return SharingSolution(queue, solve(first_come._replace(service=exponential)))
        if queue.discipline in ("sjf", "srpt") and is_mg1 and queue.patience is None:
            return SizeBasedSolution(queue, solve(first_come))
    except NoExactSolution:
        raise _no_method(queue) from None  # under the name of the queue that the user gave
    raise _no_method(queue)


def require_stable(queue: QueueParameters) -> None:
    """Refuse a queue that has no stationary regime.

    Parameters
    ----------
    queue : QueueParameters
        Any queue.

    Raises
    ------
    UnstableError
        If the queue grows without end. The message gives the load.
    """
    if not queue.is_stable:
        raise UnstableError(
            f"At load {queue.load:.6g} the queue of {queue.notation} grows without end: "
            "bring the load below 1, add servers or limit the waiting places."
        )


def require_independent(queue: QueueParameters, method: str) -> None:
    """Refuse a queue whose gaps or services depend on earlier ones.

    Parameters
    ----------
    queue : QueueParameters
        Any queue.
    method : str
        The name of the method that the user called, for the message.

    Raises
    ------
    NoExactSolution
        If either input is a dependent sequence.
    """
    if queue.sequences:
        raise NoExactSolution(
            f"{method}() needs independent times, unlike those of {queue.notation}: "
            "use simulate(), trace() or output_gaps()."
        )


def require_classical(queue: QueueParameters) -> None:
    """Refuse a queue for which a formula of first come first served would not hold.

    Parameters
    ----------
    queue : QueueParameters
        Any queue.

    Raises
    ------
    NoExactSolution
        If the queue has another discipline, or customers who give up.
    """
    if not queue.is_classical:
        raise NoExactSolution(
            "This method is for first come first served with customers who never give up, "
            f"not for {queue.notation}: use simulate()."
        )


def as_first_come(queue: QueueParameters) -> QueueParameters:
    """Return the first-come queue whose number in system moves just as this queue's does.

    That queue has the same states, departures and mean wait, but not the same law of the wait.

    Parameters
    ----------
    queue : QueueParameters
        Any queue.

    Returns
    -------
    QueueParameters
        The same laws, servers and room.

    Raises
    ------
    NoExactSolution
        If customers give up, if the discipline looks at the sizes, or if it shares the servers
        among jobs that are not exponential.
    """
    is_shared = queue.discipline == "ps" and queue.service.is_exponential
    is_blind = queue.discipline in ("fcfs", "lcfs", "random") or is_shared
    has_no_line = queue.waiting_places == 0 or queue.servers == math.inf
    if not (has_no_line or (is_blind and queue.patience is None)):
        require_classical(queue)
    return queue._replace(discipline="fcfs", patience=None)


def require_model(queue: QueueParameters, model: str, fits: bool = True) -> None:
    """Refuse a queue that is not the classical model for which a method was made.

    Parameters
    ----------
    queue : QueueParameters
        Any queue.
    model : str
        The model in Kendall's notation, such as "M|G|1", for the message.
    fits : bool
        Whether the laws, the servers and the groups are those of the model.

    Raises
    ------
    NoExactSolution
        If `fits` is false, or the queue has dependent times, sources or a limited room.
    """
    require_classical(queue)
    if not fits or queue.sequences or queue.sources or queue.waiting_places < math.inf:
        raise NoExactSolution(
            f"This method is for {model} with independent times and unlimited room, "
            f"not for {queue.notation}: use simulate()."
        )


def _no_method(queue: QueueParameters) -> NoExactSolution:
    """Return the error for a queue that can only be simulated."""
    return NoExactSolution(f"labkit has no exact method for {queue.notation}: use simulate().")
