"""Customers per CPU second at load 0.8, beside SimPy, Ciw and a bare compiled Lindley loop.

    python -m uv run --group bench python -m benchmarks.simulation

labkit's time includes the mean wait with its interval; the others give the mean alone.
"""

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

LOAD = 0.8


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
