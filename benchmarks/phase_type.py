"""The mean wait of Ek|Ek|k at load 0.8 beside most-queue, and the cost of a longer room.

python -m benchmarks.phase_type
"""

import math
from collections.abc import Callable
from timeit import repeat

import numpy as np
from most_queue.random.map_ph import MAPParams, PHParams
from most_queue.theory.matrix.map_phc import MapPhCCalc

import labkit as lk
from labkit.queues.solvers.phase_type import levels

LOAD = 0.8


def with_labkit(order: int, places: float = math.inf) -> float:
    levels._busy_servers.cache_clear()  # each call starts from nothing, as the peer's does
    levels._patterns.cache_clear()
    queue = lk.Queue(lk.Erlang(order, mean=1), lk.Erlang(order, mean=LOAD * order), order, places)
    return queue.solve().mean_wait


def with_most_queue(order: int) -> float:
    first, stages = np.eye(order)[0], np.eye(order, k=1) - np.eye(order)
    solver = MapPhCCalc(order)
    solver.set_sources(MAPParams(order * stages, np.outer(-order * stages.sum(axis=1), first)))
    solver.set_servers(PHParams(first, stages / LOAD))
    return float(solver.get_w()[0])


def milliseconds(function: Callable[..., float], *args: int) -> float:
    """Return the least time of as many calls as fit in about a second, and at least five."""
    first = repeat(lambda: function(*args), number=1, repeat=5)
    return 1000 * min(first + repeat(lambda: function(*args), number=1, repeat=int(1 / min(first))))


def main() -> None:
    """Print the times and their ratios."""
    for order in (3, 5):
        assert math.isclose(with_labkit(order), with_most_queue(order), rel_tol=1e-8)
        ours, theirs = milliseconds(with_labkit, order), milliseconds(with_most_queue, order)
        name = f"E{order}/E{order}/{order}"
        print(f"{name}: labkit {ours:.1f} ms, most-queue {theirs:.1f} ms, {theirs / ours:.1f}x")
    growth = milliseconds(with_labkit, 3, 2000) / milliseconds(with_labkit, 3, 200)
    print(f"E3|E3|3 with 2,000 places takes {growth:.1f} times as long as with 200")


if __name__ == "__main__":
    main()
