"""Which exact method solves which queue."""

import math
from typing import TYPE_CHECKING

from labkit.distributions.base import Distribution
from labkit.distributions.batches import batch_law
from labkit.errors import ArgumentError, NoExactSolution
from labkit.queues.birth_death import BirthDeathSolution, InfiniteServerSolution
from labkit.queues.gi_m_m import GIMmSolution
from labkit.queues.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.queues.solution import QueueSolution
from labkit.queues.vector_birth_death import VectorBirthDeathSolution

if TYPE_CHECKING:
    from labkit.queues.queue import Queue

FEW_PHASES = 400  # with more pairs of phases, Lindley's equation solves PH|PH|1 sooner


def solve(queue: "Queue") -> QueueSolution:
    """Solve a stable queue with independent times by the best method that applies."""
    arrivals, service, servers = queue.arrivals, queue.service, queue.servers
    unlimited = queue.waiting_places == math.inf and servers < math.inf and not queue.sources
    poisson_single = unlimited and servers == 1 and arrivals.is_exponential
    if poisson_single and (queue.batch or not service.is_exponential):
        return PollaczekKhinchineSolution(1 / arrivals.mean, service, batch_law(queue.batch))
    if queue.batch:
        raise no_method(queue)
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
        from labkit.queues.lindley import LindleySolution

        return LindleySolution(arrivals, service)
    if phases and servers < math.inf and not queue.sources:
        return VectorBirthDeathSolution(arrivals, service, int(servers), queue.waiting_places)
    raise no_method(queue)


def require_plain(queue: "Queue", what: str) -> None:
    """Refuse all but a queue with independent times, unlimited room and endless sources."""
    if not hasattr(queue, "waiting_places"):
        raise ArgumentError(f"queue must be a Queue, not {queue!r:.80}.")
    independent = all(isinstance(law, Distribution) for law in (queue.arrivals, queue.service))
    if queue.sources or queue.waiting_places < math.inf or not independent:
        raise NoExactSolution(
            f"{what} needs independent times, unlimited room and no sources, "
            f"unlike this {queue.notation}: use simulate()."
        )


def no_method(queue: "Queue") -> NoExactSolution:
    """Return the error for a queue that can only be simulated."""
    return NoExactSolution(f"labkit has no exact method for {queue.notation}: use simulate().")
