"""The best of all thresholds: `optimize` beside solving each candidate afresh.

    python -m benchmarks.control

Three modes and thresholds up to 50 make 1,326 candidates. Each first search is of a model that
has not been seen before; a search at new prices is what a cost slider asks for.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import labkit as lk
from labkit.queues.control import ControlledGIM1, ControlledMG1, UnreliableMG1

LIMIT, COSTS, REPEATS = 50, [1.0, 12.0, 38.0], 9
SERVICES = [lk.Exponential(mean=1.1), lk.Erlang(2, mean=0.7), lk.Deterministic(0.4)]
GAPS = [lk.Uniform(0.2, 1.2), lk.Exponential(mean=1.1), lk.Deterministic(1.8)]
MODELS = [
    ControlledMG1(1, SERVICES, (0, 0)),
    ControlledGIM1(GAPS, 1, (0, 0)),
    UnreliableMG1(1, SERVICES, (0, 0), lk.Exponential(mean=3), lk.Uniform(1, 3)),
]


def seconds(work: Callable[[], object]) -> float:
    """Return the processor time of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def afresh(model: Any) -> None:
    """Solve every candidate, and require the optimum that `optimize` finds."""
    candidates = combinations_with_replacement(range(LIMIT + 1), 2)
    best = min(candidates, key=lambda j: model.with_thresholds(j).solve().cost(1, COSTS))
    assert best == model.optimize(1, COSTS, LIMIT).thresholds


def main() -> None:
    """Print the three times of each model, and the ratio of the first two."""
    for model in MODELS:
        unseen = [model.with_load(model.load + i / 1000) for i in range(1, REPEATS + 1)]
        first = statistics.median(seconds(partial(m.optimize, 1, COSTS, LIMIT)) for m in unseen)
        model.optimize(1, COSTS, LIMIT)
        prices = [1 + i / 10 for i in range(REPEATS)]
        again = statistics.median(seconds(partial(model.optimize, a, COSTS, LIMIT)) for a in prices)
        slow = seconds(partial(afresh, model))
        print(
            f"{type(model).__name__:15} afresh {slow * 1e3:5.0f} ms, optimize {first * 1e3:4.1f} ms"
            f" ({slow / first:.0f}x faster), at new prices {again * 1e3:.2f} ms"
        )


if __name__ == "__main__":
    main()
