"""Customers per CPU second at load 0.8, beside SimPy, Ciw and a bare compiled Lindley loop.

    python -m uv run --group bench python -m benchmarks.simulation

labkit's time includes the mean wait with its interval; the others give the mean alone.
"""

import heapq
import random
import statistics
import time
import tracemalloc
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import ciw
import numba
import numpy as np
import simpy

import labkit as lk

LOAD, PATIENCE = 0.8, 2.0
Process = Generator[Any, Any, Any]


def with_labkit(servers: int, customers: int) -> float:
    queue = lk.Queue(lk.Exponential(rate=LOAD * servers), lk.Exponential(rate=1), servers)
    return queue.simulate(customers=customers, seed=1).estimate("mean_wait").value


def with_simpy(servers: int, customers: int) -> float:
    env, rng, waits = simpy.Environment(), random.Random(1), []
    desks = simpy.Resource(env, servers)

    def visit() -> Generator[Any, Any, None]:
        arrival = env.now
        with desks.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            yield env.timeout(rng.expovariate(1))

    def source() -> Generator[Any, Any, None]:
        for _ in range(customers):
            yield env.timeout(rng.expovariate(LOAD * servers))
            env.process(visit())

    env.process(source())
    env.run()
    return statistics.fmean(waits)


def with_ciw(servers: int, customers: int) -> float:
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD * servers)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[servers],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(customers)
    return statistics.fmean(record.waiting_time for record in run.get_all_records())


# Each peer below has one server, Poisson arrivals and services of mean 1, and gives the mean wait.
def simpy_mean(
    env: simpy.Environment, rng: random.Random, visit: Callable[[], Process], customers: int
) -> float:
    """Send Poisson arrivals through `visit`, which returns the wait, and average the waits."""
    visits: list[Any] = []

    def source() -> Process:
        for _ in range(customers):
            yield env.timeout(rng.expovariate(LOAD))
            visits.append(env.process(visit()))

    env.process(source())
    env.run()
    return statistics.fmean(done.value for done in visits)


def simpy_priorities(customers: int, preemptive: bool) -> float:
    env, rng = simpy.Environment(), random.Random(1)
    desk = simpy.PreemptiveResource(env) if preemptive else simpy.PriorityResource(env)

    def visit() -> Process:
        arrival, service = env.now, rng.expovariate(1)
        rank: Any = rng.random() < 0.5, arrival  # an interrupted customer keeps their place
        remaining = service
        while remaining:
            with desk.request(rank) as turn:
                yield turn
                start = env.now
                try:
                    yield env.timeout(remaining)
                    remaining = 0
                except simpy.Interrupt:
                    remaining -= env.now - start
        return env.now - arrival - service

    return simpy_mean(env, rng, visit, customers)


def simpy_patience(customers: int) -> float:
    env, rng = simpy.Environment(), random.Random(1)
    desk = simpy.Resource(env)

    def visit() -> Process:
        arrival = env.now
        with desk.request() as turn:
            happened = yield turn | env.timeout(rng.expovariate(1 / PATIENCE))
            wait = env.now - arrival
            if turn in happened:
                yield env.timeout(rng.expovariate(1))
        return wait

    return simpy_mean(env, rng, visit, customers)


def simpy_sharing(customers: int, shortest_first: bool) -> float:
    """SimPy has no such server, so this one keeps a heap and one timer, as labkit does."""
    env, rng = simpy.Environment(), random.Random(1)
    jobs: list[list[Any]] = []  # a heap of [work left + `worked`, the event of leaving]
    worked = updated = 0.0
    timer = None

    def catch_up() -> None:
        nonlocal worked, updated
        if jobs and shortest_first:
            jobs[0][0] -= env.now - updated
        elif jobs:
            worked += (env.now - updated) / len(jobs)
        updated = env.now

    def set_timer() -> None:
        nonlocal timer
        if jobs:
            timer = env.timeout(max(jobs[0][0] - worked, 0) * (1 if shortest_first else len(jobs)))
            timer.callbacks.append(finish)

    def finish(event: simpy.Event) -> None:
        if event is timer:
            catch_up()
            heapq.heappop(jobs)[1].succeed()
            set_timer()

    def visit() -> Process:
        arrival, service, leaves = env.now, rng.expovariate(1), env.event()
        catch_up()
        heapq.heappush(jobs, [worked + service, leaves])
        set_timer()
        yield leaves
        return env.now - arrival - service

    return simpy_mean(env, rng, visit, customers)


def compare_disciplines() -> None:
    """Print the speed and the mean wait of labkit and of SimPy, beyond first come first served."""
    service = lk.Exponential(rate=1)
    queue = partial(lk.Queue, lk.Exponential(rate=LOAD), service)
    classes = partial(lk.PriorityQueue, [LOAD / 2] * 2, [service] * 2)
    pairs: dict[str, tuple[Any, Callable[[int], float]]] = {
        "priorities": (classes(), partial(simpy_priorities, preemptive=False)),
        "preemption": (classes(preemptive=True), partial(simpy_priorities, preemptive=True)),
        "ps": (queue(discipline="ps"), partial(simpy_sharing, shortest_first=False)),
        "srpt": (queue(discipline="srpt"), partial(simpy_sharing, shortest_first=True)),
        "patience": (queue(patience=lk.Exponential(mean=PATIENCE)), simpy_patience),
    }
    for name, (model, peer) in pairs.items():
        ours = 3_000_000 / seconds(partial(mean_wait, model, 3_000_000))
        theirs = 30_000 / seconds(partial(peer, 30_000))
        waits = f"mean waits {mean_wait(model, 1_000_000):.2f} and {peer(30_000):.2f}"
        print(f"{name:16} {ours:13,.0f} /s {ours / theirs:8.1f}x SimPy; {waits}")


def mean_wait(model: Any, customers: int) -> float:
    run = model.simulate(customers=customers, seed=1)
    if isinstance(model, lk.PriorityQueue):  # its classes are equally frequent
        return statistics.fmean(run.estimate("mean_wait", k).value for k in model.classes)
    return run.estimate("mean_wait").value


@numba.njit
def lindley(rng: np.random.Generator, customers: int) -> float:
    wait = total = 0.0
    for _ in range(customers):
        wait = max(0.0, wait + rng.standard_exponential() - rng.standard_exponential() / LOAD)
        total += wait
    return total / customers


def seconds(work: Callable[[], object]) -> float:
    """Return the least CPU time of three tries, which leaves compiling out."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Print each speed beside SimPy's."""
    sizes = {with_simpy: 50_000, with_ciw: 20_000, with_labkit: 10_000_000}
    for servers in (4, 1):
        speed = {
            run.__name__[5:]: n / seconds(partial(run, servers, n)) for run, n in sizes.items()
        }
        if servers == 1:
            speed["bare loop"] = 1e7 / seconds(lambda: lindley(np.random.default_rng(1), 10**7))
        for name, rate in speed.items():
            print(f"M/M/{servers} {name:10} {rate:13,.0f} /s {rate / speed['simpy']:8.1f}x SimPy")
    compare_disciplines()

    growth = 1e7 / speed["labkit"] / seconds(partial(with_labkit, 1, 10**6))
    print(f"10 million customers take {growth:.1f}x the time of 1 million")
    tracemalloc.start()
    with_labkit(1, 10**7)
    print(f"and allocate at most {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    queue = lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1)
    study = seconds(lambda: lk.coverage(queue, "mean_wait", cycles=1000, replications=1000, seed=1))
    print(f"1,000 x 1,000 cycles: {study * speed['simpy'] / 50_000:.2f} of SimPy's time for 50,000")


if __name__ == "__main__":
    main()
