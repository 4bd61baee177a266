"""Compiling the loops that the labs use, before a student's cell needs them."""

from collections.abc import Iterator

from labkit.chains import DiscreteChain
from labkit.distributions import Erlang, Exponential
from labkit.networks import OpenNetwork
from labkit.numerics import compiled
from labkit.queues.control import ControlledMG1
from labkit.queues.priority import PriorityQueue
from labkit.queues.queue import Queue
from labkit.queues.retrial import RetrialQueue
from labkit.queues.time_varying import TimeVaryingQueue
from labkit.queues.token_bucket import TokenBucket
from labkit.queues.vacations import VacationQueue


def small_runs() -> Iterator[object]:
    """Use every compiled loop with every signature, in the order in which the labs do.

    Yields
    ------
    object
        The result of each run, which means nothing.
    """
    slow, fast, general = Exponential(mean=2), Exponential(mean=0.5), Erlang(2, mean=1)

    queue = Queue(slow, general)  # from lab 00
    yield queue.simulate(customers=100, seed=1)
    yield Queue(slow, general, servers=2).simulate(customers=100, seed=1)
    yield queue.trace(10, seed=1)

    vacations = VacationQueue(0.5, general, 0.5, slow, 0.5, slow_threshold=2, fast_threshold=4)
    yield vacations.simulate(cycles=10, seed=1).estimate("wait_cdf", 1)  # lab 05

    yield ControlledMG1(0.5, [general, fast], thresholds=2).path(10, seed=1)  # lab 08

    retrials = RetrialQueue(slow, slow, fast, fast)  # lab 23
    run = retrials.simulate(cycles=10, seed=1)
    yield run
    yield run.estimate("pmf", 0)

    varying = TimeVaryingQueue(lambda t: 2 if t < 1 else 0.5, service_rate=1)  # lab 24
    yield varying.simulate([2], replications=10, seed=1).samples("mean_virtual_wait")
    yield varying.transient([2]).mean_in_system
    yield TimeVaryingQueue(0.5, 1, shape=general).simulate([2], replications=10, seed=1)

    network = OpenNetwork([0.5], [2], [[0.5]])  # from lab 25
    yield network.simulate(cycles=10, seed=1)
    yield network.replicate([1], [0], replications=10, seed=1)

    yield DiscreteChain([[0.5, 0.5], [0.5, 0.5]]).sample_path(10, 0, seed=1)  # lab A1
    yield TokenBucket(0.5, 0.4, bucket=3).simulate(cycles=10, seed=1)  # lab A5
    yield PriorityQueue([0.1, 0.1], [general, general]).simulate(customers=100, seed=1)  # lab A7


def compile_all() -> bool:
    """Store the machine code of every loop, and delete that of earlier releases.

    Returns
    -------
    bool
        Whether the code is stored. It is not if no folder can be written.
    """
    return compiled.compile_once(small_runs())


if __name__ == "__main__":  # as `labkit start` runs it, without the imports of the whole command
    compile_all()
