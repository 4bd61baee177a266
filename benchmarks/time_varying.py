"""Replications of a queue with varying rates, beside SimPy; its exact curve, beside SciPy's solver.

    python -m uv run --group bench python -m benchmarks.time_varying

An event is an arrival or a departure, about 500 to a replication. Both simulators look at the
queue 51 times, and labkit's time includes tabulating the rates and the intervals.
"""

import math
import random
import time
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy
from scipy.integrate import solve_ivp

import labkit as lk
from labkit.arguments import Array

TIMES = np.linspace(0, 252, 51)
PEAK = 1.5  # of both rates


def arrival_rate(t: float) -> float:
    return 1 + 0.5 * math.sin(t / 5)


def service_rate(t: float) -> float:
    return 1.25 + 0.25 * math.cos(t / 5)


MODEL = lk.TimeVaryingQueue(arrival_rate, service_rate)


def simpy_replication(rng: random.Random) -> list[int]:
    env, counts = simpy.Environment(), []
    desk = simpy.Resource(env)

    def delay(rate: Callable[[float], float]) -> float:
        """Thin outside the event list, so that rejected candidates cost SimPy no event."""
        t = env.now + rng.expovariate(PEAK)
        while rng.random() * PEAK >= rate(t):
            t += rng.expovariate(PEAK)
        return t - env.now

    def visit() -> Generator[Any, Any, None]:
        with desk.request() as turn:
            yield turn
            yield env.timeout(delay(service_rate))

    def source() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(delay(arrival_rate))
            env.process(visit())

    env.process(source())
    for t in TIMES[1:].tolist():
        env.run(t)
        counts.append(len(desk.queue))
    return counts


def with_simpy(replications: int) -> float:
    rng = random.Random(1)
    return float(np.mean([simpy_replication(rng) for _ in range(replications)], axis=0)[-1])


def with_labkit(replications: int) -> float:
    paths = MODEL.simulate(TIMES, replications=replications, seed=1)
    return paths.estimate("mean_in_queue")[-1].value


def with_scipy(tolerance: float) -> Array:
    k = np.arange(160)

    def slope(t: float, law: Array) -> Array:
        flow = arrival_rate(t) * law[:-1] - service_rate(t) * law[1:]
        return -np.diff(flow, prepend=0, append=0)

    start, span = 1.0 * (k == 0), (0, TIMES[-1])
    found = solve_ivp(slope, span, start, "DOP853", TIMES, rtol=tolerance, atol=tolerance / 100)
    return np.maximum(k - 1, 0) @ found.y


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the least CPU time of three tries, which leaves compiling out, and the result."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    """Print each time beside its peer's."""
    exact = MODEL.transient(TIMES)
    arrivals = TIMES[-1] + 2.5 * (1 - math.cos(TIMES[-1] / 5))
    events = 2 * arrivals - exact.mean_in_system[-1]
    print(f"{events:.0f} events in a replication; exact last mean {exact.mean_in_queue[-1]:.2f}")
    peer, peer_mean = timed(lambda: with_simpy(400))
    own, own_mean = timed(lambda: with_labkit(10_000))
    peer_speed, speed = 400 * events / peer, 10_000 * events / own
    print(f"SimPy  {peer_speed:12,.0f} events/s, mean {peer_mean:.2f}")
    print(f"labkit {speed:12,.0f} events/s, mean {own_mean:.2f}: {speed / peer_speed:.0f}x SimPy")
    print(f"10,000 replications take {1000 * own:.0f} ms")

    truth = with_scipy(1e-12)
    peer, peer_curve = timed(lambda: with_scipy(1e-8))
    own, curve = timed(lambda: MODEL.transient(TIMES).mean_in_queue)
    errors = [np.abs(found - truth).max() for found in (curve, peer_curve)]
    print(f"Kolmogorov's equations: {1000 * own:.0f} ms, {peer / own:.1f}x solve_ivp's speed")
    print(f"largest error of the mean queue {errors[0]:.0e}, and solve_ivp's {errors[1]:.0e}")


if __name__ == "__main__":
    main()
