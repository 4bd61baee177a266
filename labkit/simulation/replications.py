"""Many independent runs of one model, to see how often their intervals cover the exact value."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.errors import ArgumentError, ModelError
from labkit.simulation.cycles import Ratio, Simulator, in_batches, with_progress
from labkit.simulation.estimators import METHODS, Estimate, RatioSummary, quantile
from labkit.simulation.run import exact_value, run_length, stream_seed

if TYPE_CHECKING:
    import pandas as pd

MAX_CYCLES = MAX_REPLICATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Replications:
    """The runs that `replicate` made, and the exact value that they aim at."""

    exact: float
    _summary: RatioSummary
    _batches: int

    def __repr__(self) -> str:
        return f"<{len(self._summary.ratio):,} runs aimed at {self.exact:.6g}>"

    def _intervals(self, method: str, confidence: float) -> dict[str, Array]:
        value, low, high = self._summary.interval(method, quantile(confidence, self._batches))
        rounding = 1e-12 * abs(self.exact)
        covers = (low <= self.exact + rounding) & (self.exact - rounding <= high)
        return {"value": value, "low": low, "high": high, "covers": covers}

    def intervals(self, method: str = "classical", confidence: float = 0.95) -> "pd.DataFrame":
        """Return a row per run: `value`, `low`, `high`, and whether it `covers` the exact value."""
        import pandas as pd

        return pd.DataFrame(self._intervals(method, confidence))

    def coverage(self, method: str = "classical", confidence: float = 0.95) -> Estimate:
        """Return the share of intervals that cover, with Wilson's 95% interval for that share."""
        covers = self._intervals(method, confidence)["covers"]
        share, k = float(covers.mean()), quantile(0.95) ** 2 / len(covers)
        centre, half = share + k / 2, math.sqrt(k * share * (1 - share) + k * k / 4)
        low, high = (centre - half) / (1 + k), (centre + half) / (1 + k)
        return Estimate(share, min(max(low, 0.0), share), max(min(high, 1.0), share))


def _runs(
    simulator: Simulator, ratio: Ratio, cycles: int, count: int, seed: Seed
) -> Iterator[Array]:
    """Cut one long stream into `count` runs; yield blocks of runs × cycles × columns."""
    steps = simulator.stream(stream_seed(seed), ratio.probe)
    held: list[Array] = []
    for rows in with_progress(steps, cycles * count, "cycles"):
        held.append(rows)
        if ready := min(sum(map(len, held)) // cycles, count):
            joined = np.concatenate(held)
            yield joined[: ready * cycles].reshape(ready, cycles, -1)
            held, count = [joined[ready * cycles :]], count - ready
            if not count:
                return


def replicate(
    model: Any, measure: str, *index: Any, cycles: int, replications: int, seed: Seed = None
) -> Replications:
    """Make `replications` runs of `cycles` cycles each, for a model that `solve()` can solve."""
    length = run_length(cycles, None)[0] or 0
    count = arguments.whole("replications", replications, least=1)
    if length > MAX_CYCLES or count > MAX_REPLICATIONS:
        raise ModelError(
            f"cycles={length:,} and replications={count:,}: the limit of each is {MAX_CYCLES:,}."
        )
    if not hasattr(model, "simulator"):
        raise ArgumentError(f"model must be a model such as a Queue, not {model!r:.80}.")
    simulator = model.simulator()
    ratio = simulator.ratio(measure, index)
    exact = exact_value(model.solve(), measure, index)
    batched = simulator.needs_batches(ratio)
    parts = []
    for block in _runs(simulator, ratio, length, count, seed):
        y, alpha = map(in_batches if batched else np.ascontiguousarray, ratio.split(block))
        parts.append(RatioSummary.of(y, alpha))
    summary = RatioSummary(*map(np.concatenate, zip(*parts, strict=True)))
    return Replications(exact, summary, int(summary.cycles[0]) if batched else 0)


def coverage(
    model: Any,
    measure: str,
    *index: Any,
    cycles: int,
    replications: int,
    method: str = "classical",
    confidence: float = 0.95,
    seed: Seed = None,
) -> Estimate:
    """Estimate the share of intervals from runs of `cycles` cycles that cover the exact value."""
    runs = replicate(model, measure, *index, cycles=cycles, replications=replications, seed=seed)
    return runs.coverage(method, confidence)


def coverage_table(
    model: Any,
    measure: str,
    *index: Any,
    cycles: Iterable[int],
    replications: int,
    confidences: Iterable[float] = (0.8, 0.95),
    seed: Seed = None,
) -> "pd.DataFrame":
    """Return the coverage of all five methods, with a row per confidence level and run length."""
    import pandas as pd

    for name, values in (("cycles", cycles), ("confidences", confidences)):
        if not np.iterable(values):
            raise ArgumentError(f"{name} must be a list, as in {name}=[{values!r:.80}].")
    rng = arguments.generator(seed)
    runs = {
        n: replicate(model, measure, *index, cycles=n, replications=replications, seed=rng)
        for n in cycles
    }
    rows = pd.MultiIndex.from_product([confidences, runs], names=["confidence", "cycles"])
    shares = [[runs[n].coverage(method, level).value for method in METHODS] for level, n in rows]
    return pd.DataFrame(shares, rows, METHODS)
