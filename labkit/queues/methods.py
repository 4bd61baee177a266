"""Which exact method solves which queue."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from labkit.distributions.base import Distribution
from labkit.errors import NoExactSolution
from labkit.queues.model import require_queue
from labkit.queues.solvers.birth_death import BirthDeathSolution, InfiniteServerSolution
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.phase_type.vector_birth_death import (
    VectorBirthDeathSolution,
    with_endless_servers,
)
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.queues.solvers.solution import QueueSolution

if TYPE_CHECKING:
    from labkit.queues.queue import Queue

FEW_PHASES = 400  # with more pairs of phases, Lindley's equation solves PH|PH|1 sooner


def solve(queue: "Queue") -> QueueSolution:
    """Solve a stable queue with independent times by the best method that applies."""
    arrivals, service, servers = queue.arrivals, queue.service, queue.servers
    unlimited = queue.waiting_places == math.inf and servers < math.inf and not queue.sources
    poisson_single = unlimited and servers == 1 and arrivals.is_exponential
    if poisson_single and (queue.batch or not service.is_exponential):
        return PollaczekKhinchineSolution(1 / arrivals.mean, service, queue._group)
    if queue.batch:
        raise _no_method(queue)
    if arrivals.is_exponential and servers == math.inf and not queue.sources:
        return InfiniteServerSolution(1 / arrivals.mean, service.mean)
    # Where nobody ever waits, only the mean of the service law matters.
    insensitive = queue.waiting_places == 0 or (queue.sources or math.inf) <= servers
    if arrivals.is_exponential and (service.is_exponential or (insensitive and service.mean)):
        solution = BirthDeathSolution(
            1 / arrivals.mean, 1 / service.mean, servers, queue.waiting_places, queue.sources
        )
        if not service.is_exponential:
            solution.method = "insensitivity to the service law"
        return solution
    if unlimited and service.is_exponential:
        return GIMmSolution(arrivals, 1 / service.mean, int(servers))
    phases = arrivals.phase_count * service.phase_count
    if unlimited and servers == 1 and not 0 < phases <= FEW_PHASES:
        from labkit.queues.solvers.lindley.solution import LindleySolution

        return LindleySolution(arrivals, service)
    if phases and not queue.sources:
        if servers == math.inf:
            return with_endless_servers(arrivals, service)
        return VectorBirthDeathSolution(arrivals, service, int(servers), queue.waiting_places)
    raise _no_method(queue)


def by_pollaczek_khinchine(queue: "Queue") -> PollaczekKhinchineSolution:
    """Solve M|G|1 by this method, even where `solve()` has a simpler one."""
    queue = as_model(queue, "M|G|1", lambda q: q.servers == 1 and q.arrivals.is_exponential)
    queue._require_stable()
    return PollaczekKhinchineSolution(1 / queue.arrivals.mean, queue.service, queue._group)


def by_embedded_chain(queue: "Queue") -> GIMmSolution:
    """Solve GI|M|m by this method, even where `solve()` has a simpler one."""
    queue = as_model(
        queue, "GI|M|m", lambda q: q.service.is_exponential and q.servers < math.inf and not q.batch
    )
    queue._require_stable()
    return GIMmSolution(queue.arrivals, 1 / queue.service.mean, int(queue.servers))


def by_lindley(queue: "Queue") -> QueueSolution:
    """Solve G|G|1 by this method, even where `solve()` has a simpler one."""
    from labkit.queues.solvers.lindley.solution import LindleySolution

    laws = single_server_laws(queue)
    queue._require_stable()
    return LindleySolution(*laws)


def single_server_laws(queue: "Queue") -> tuple[Distribution, Distribution]:
    """Return the gap and the service of a G|G|1 queue."""
    queue = as_model(queue, "G|G|1", lambda q: q.servers == 1 and not q.batch)
    return queue.arrivals, queue.service


def as_model(
    queue: "Queue", model: str, fits: Callable[["Queue"], bool] = lambda _: True
) -> "Queue":
    """Return the queue with plain laws, if it is this model and has unlimited room."""
    require_queue(queue)
    if not (queue._is_dependent or queue.sources or queue.waiting_places < math.inf):
        plain = queue._independent(model)
        if fits(plain):
            return plain
    raise NoExactSolution(
        f"This method is for {model} with independent times and unlimited room, "
        f"not for {queue.notation}: use simulate()."
    )


def _no_method(queue: "Queue") -> NoExactSolution:
    """Return the error for a queue that can only be simulated."""
    return NoExactSolution(f"labkit has no exact method for {queue.notation}: use simulate().")
