"""The cycles of a whole network, and each measure as a ratio of their sums."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.simulation.columns import WINDOW, quotient
from labkit.simulation.cycles import BATCHES, Ratio, Regeneration, Simulator
from labkit.simulation.estimators import Estimate
from labkit.simulation.models.network import loop
from labkit.simulation.models.network.parameters import (
    PASSAGE_MEASURES,
    TOTALS,
    VISIT_MEASURES,
    NetworkParameters,
)
from labkit.simulation.relaxation import Relaxation
from labkit.simulation.run import Run

_LONGEST_STEP = 1 << 20  # events between two chances to interrupt

# The sum on top and the sum below; None stands for the time.
_SUMS = {
    "throughput": (loop.SERVED, None),
    "mean_in_system": (loop.AREA, None),
    "mean_in_queue": (loop.QUEUE_AREA, None),
    "mean_wait": (loop.WAIT, loop.STARTED),
    "mean_sojourn": (loop.SOJOURN, loop.SERVED),
    "network_in_system": (loop.AREA, None),
    "network_in_queue": (loop.QUEUE_AREA, None),
    "network_sojourn": (loop.PASSAGE, loop.LEFT),
    "network_wait": (loop.TOTAL_WAIT, loop.LEFT),
}


class Cuts(NamedTuple):
    """Where a run starts and is cut: in the state of `serving` and `lines`, or by `stretch`."""

    regeneration: Regeneration
    serving: Array
    lines: Array
    stretch: int = 0


@dataclass(eq=False)
class NetworkSource(Simulator):
    """A simulator of a network. `visited` marks the nodes and classes that customers reach."""

    wiring: NetworkParameters
    visited: Array

    unit = "events"


@dataclass(eq=False)
class NetworkSimulator(NetworkSource):
    """Runs the whole network. Waits and passage times are those that customers really had."""

    is_open: Array  # by node and class: whether the customers there came from outside
    cuts: Cuts
    events: int | None
    slowest: Relaxation

    def __post_init__(self) -> None:
        self.regeneration = self.cuts.regeneration

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        _, serving, lines, stretch = self.cuts
        network = loop.RunningNetwork(self.wiring, serving, lines, stretch, probe or (-1, 0))
        rng, total = np.random.default_rng(seed), self.events or math.inf
        # Customers who are there at time 0 have no past, so the cycles that they touch are dropped.
        warming = bool(serving.any()) and not (stretch and self.events)
        spoiled, seen = int(warming or stretch > 0), 0
        while seen < total:
            step = min(max(seen // 4, 64) if warming else seen + 4096, _LONGEST_STEP, total - seen)
            rows, done = network.advance(rng, int(step))
            seen += done
            if warming:
                rows = rows[:0]
                unsettled = seen < 10 * stretch or network.remembers_start(self.is_open.ravel())
                warming = unsettled and seen < min(total / BATCHES, 10 * _LONGEST_STEP)
            elif len(rows):
                rows, spoiled = rows[spoiled:], 0
            yield rows, done

    def relaxations(self) -> list[Relaxation]:
        return [self.slowest]

    def counted(self, rows: Array) -> float:
        count, kinds = self.wiring.shape
        served = 1 + loop.PER_PAIR * np.arange(count * kinds) + loop.SERVED
        left = 1 + loop.PER_PAIR * count * kinds + loop.PER_CLASS * np.arange(kinds) + loop.LEFT
        return float(rows.sum(axis=0)[np.append(served, left)].sum())  # as many came as left

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        nodes, classes, k = self.wiring.lookup(measure, index)
        count, kinds = self.wiring.shape
        pairs = np.arange(count * kinds).reshape(count, kinds)[nodes, classes].ravel()
        passages = 1 + loop.PER_PAIR * count * kinds
        if measure == "pmf":
            window, place = divmod(k, WINDOW)
            column = passages + loop.PER_CLASS * kinds + place
            return Ratio(quotient(column, 0), (nodes.start, min(window * WINDOW, 2**62)))
        first = 1 + loop.PER_PAIR * pairs
        if measure in PASSAGE_MEASURES:
            first = passages + loop.PER_CLASS * np.arange(kinds)[classes]

        def total(rows: Array, part: int | None) -> Array:
            return rows[..., 0] if part is None else rows[..., first + part].sum(axis=-1)

        if measure == "utilization":
            m = self.wiring.servers[nodes.start]
            return Ratio(
                lambda r: ((total(r, loop.AREA) - total(r, loop.QUEUE_AREA)) / m, r[..., 0])
            )
        top, bottom = _SUMS[measure]
        return Ratio(
            lambda rows: (total(rows, top), total(rows, bottom)),
            independent=not self._runs_over_cuts(measure, pairs),
        )

    def _runs_over_cuts(self, measure: str, pairs: Array) -> bool:
        """Whether a time that this measure observes may start in one cycle and end in another."""
        waiting = np.bincount(self.cuts.lines, minlength=self.is_open.size)
        present = waiting + self.cuts.serving.ravel()
        if measure in PASSAGE_MEASURES:
            return bool(present[self.is_open.ravel()].any())
        carried = {"mean_wait": waiting, "mean_sojourn": present}
        return measure in carried and bool(carried[measure][pairs].any())


class NetworkRun(Run):
    """A run of a network. An index is a node, then a class, by number or by name."""

    _simulator: NetworkSource

    def estimate(
        self, measure: str, *index: Any, method: str = "classical", confidence: float = 0.95
    ) -> Estimate:
        """Estimate a measure under the name that `solve()` gives it: `estimate("mean_wait", 0)`."""
        wiring = self._simulator.wiring
        nodes, classes, _ = wiring.lookup(measure, index)
        used = wiring.arrivals if measure in PASSAGE_MEASURES else self._simulator.visited
        by_class = measure in VISIT_MEASURES and len(index) == 2
        if (by_class or measure.endswith(("wait", "sojourn"))) and not used[nodes, classes].any():
            return Estimate(math.nan, math.nan, math.nan, "no customer comes this way")
        return super().estimate(measure, *index, method=method, confidence=confidence)

    def _listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        wiring = self._simulator.wiring
        indices: list[tuple[str, tuple[str, ...]]] = [
            (name, (wiring.nodes[i], wiring.classes[r])[: 1 + wiring.multiclass])
            for name in ("mean_in_system", "mean_wait")
            for i, r in np.argwhere(self._simulator.visited)
        ]
        indices += [(name, ()) for name in TOTALS if wiring.is_open]
        indices += [
            (name, (wiring.classes[r],) * wiring.multiclass)
            for name in PASSAGE_MEASURES
            for r in np.flatnonzero(wiring.arrivals.any(axis=0))
        ]
        return [
            (", ".join([name, *index]), name, index)
            for name, index in indices
            if np.count_nonzero(self.cycle_sums(name, *index)[1])
        ]
