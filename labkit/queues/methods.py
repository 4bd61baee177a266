"""Which exact method solves which queue."""

import math
from typing import TYPE_CHECKING

from labkit.errors import NoExactSolution
from labkit.queues.birth_death import BirthDeathSolution, InfiniteServerSolution
from labkit.queues.solution import QueueSolution
from labkit.queues.vector_birth_death import VectorBirthDeathSolution

if TYPE_CHECKING:
    from labkit.queues.queue import Queue


def solve(queue: "Queue") -> QueueSolution:
    """Solve a stable queue with independent times by the best method that applies."""
    arrivals, service, servers = queue.arrivals, queue.service, queue.servers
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
    if arrivals.phase_count and service.phase_count and servers < math.inf and not queue.sources:
        return VectorBirthDeathSolution(arrivals, service, int(servers), queue.waiting_places)
    raise no_method(queue)


def no_method(queue: "Queue") -> NoExactSolution:
    """Return the error for a queue that can only be simulated."""
    return NoExactSolution(f"labkit has no exact method for {queue.notation}: use simulate().")
