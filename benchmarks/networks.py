"""Networks beside their peers: simulated visits per CPU second, and an exact closed ring.

    python -m uv run --group bench python -m benchmarks.networks

labkit's time includes building the model and the mean passage time with its interval; the other
simulators give the mean alone. The ring's peers are the two textbook algorithms, vectorised.
"""

import random
import statistics
from collections.abc import Generator
from functools import partial
from itertools import accumulate
from typing import Any

import ciw
import numpy as np
import simpy
from scipy.special import logsumexp

import labkit as lk
from benchmarks.simulation import seconds
from labkit.arguments import Array

LOAD, STAYS = 0.8, 0.75  # of each node; the chance of another visit
RING = np.roll(np.eye(10), 1, axis=1)
RING_RATES, RING_SERVERS = np.linspace(1, 0.6, 10), [2, 3, 4, 8, 3, 5, 3, 6, 4, 4]


def mesh(nodes: int) -> tuple[list[float], list[list[float]]]:
    """Return the arrival rates and routing of single servers of rate 1, all linked to all."""
    return [LOAD * (1 - STAYS)] * nodes, [[STAYS / nodes] * nodes for _ in range(nodes)]


def with_labkit(visits: int, nodes: int = 5) -> float:
    arrival_rates, routing = mesh(nodes)
    network = lk.OpenNetwork(arrival_rates, [1] * nodes, routing)
    events = round(visits * (2 - STAYS))  # an arrival from outside is an event too
    return network.simulate(events=events, seed=1).estimate("network_sojourn").value


def with_simpy(visits: int, nodes: int = 5) -> float:
    env, rng, passages = simpy.Environment(), random.Random(1), []
    desks = [simpy.Resource(env) for _ in range(nodes)]

    def customer() -> Generator[Any, Any, None]:
        entered, goes_on = env.now, True
        while goes_on:
            with rng.choice(desks).request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1))
            goes_on = rng.random() < STAYS
        passages.append(env.now - entered)

    def source() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(rng.expovariate(nodes * LOAD * (1 - STAYS)))
            env.process(customer())

    env.process(source())
    env.run(until=visits / (nodes * LOAD))
    return statistics.fmean(passages)


def with_ciw(visits: int, nodes: int = 5) -> float:
    ciw.seed(1)
    arrival_rates, routing = mesh(nodes)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate) for rate in arrival_rates],
        service_distributions=[ciw.dists.Exponential(1) for _ in range(nodes)],
        routing=routing,
        number_of_servers=[1] * nodes,
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_time(visits / (nodes * LOAD))
    left = (one.data_records for one in run.nodes[-1].all_individuals)
    return statistics.fmean(records[-1].exit_date - records[0].arrival_date for records in left)


def ring_by_labkit(population: int) -> Array:
    return lk.ClosedNetwork(population, RING_RATES, RING, RING_SERVERS).solve().mean_in_system


def ring_by_plain_convolution(population: int) -> Array:
    k = np.arange(population + 1)
    speeds = RING_RATES[:, None] * np.minimum.outer(RING_SERVERS, k[1:])
    weights = np.pad(-np.log(speeds).cumsum(axis=1), [(0, 0), (1, 0)])
    lags = k[:, None] - k

    def join(a: Array, b: Array) -> Array:
        return logsumexp(np.where(lags >= 0, a + b[lags], -np.inf), axis=1)

    empty = np.where(k == 0, 0, -np.inf)
    before, after = (
        list(accumulate(w[:-1], join, initial=empty)) for w in (weights, weights[::-1])
    )
    laws = weights + [join(a, b)[::-1] for a, b in zip(before, after[::-1], strict=True)]
    return np.exp(laws - logsumexp(laws, axis=1, keepdims=True)) @ k


def ring_by_mean_values(population: int) -> Array:
    return lk.ClosedNetwork(population, RING_RATES, RING, RING_SERVERS).mean_value_analysis()[-1]


def main() -> None:
    """Print each speed beside a peer's."""
    sizes = {with_simpy: 60_000, with_ciw: 20_000, with_labkit: 5_000_000}
    speed = {run: visits / seconds(partial(run, visits)) for run, visits in sizes.items()}
    for run, rate in speed.items():
        print(
            f"5 nodes {run.__name__[5:]:7} {rate:12,.0f} visits/s {rate / speed[with_simpy]:6.1f}x "
            f"SimPy; passage {run(sizes[run]):.2f} (exact {1 / (1 - STAYS) / (1 - LOAD):.0f})"
        )
    large = 5_000_000 / seconds(partial(with_labkit, 5_000_000, 50))
    print(f"an event at 50 nodes costs {speed[with_labkit] / large:.2f}x one at 5")

    for population in (200, 1000):
        ours = seconds(partial(ring_by_labkit, population))
        print(f"ring of {population}: labkit {1000 * ours:.1f} ms")
        for peer in (ring_by_plain_convolution, ring_by_mean_values):
            ratio = seconds(partial(peer, population)) / ours
            gap = np.abs(peer(population) / ring_by_labkit(population) - 1).max()
            print(f"  {peer.__name__[8:]:18} {ratio:6.1f}x the time; means differ by {gap:.1g}")


if __name__ == "__main__":
    main()
