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
    """The state in which a run starts, and the rule that cuts it into cycles.

    Attributes
    ----------
    regeneration : Regeneration
        The rule in words.
    serving, waiting_order, batch_events
        As `NetworkState` takes them.
    """

    regeneration: Regeneration
    serving: Array
    waiting_order: Array
    batch_events: int = 0


@dataclass(eq=False)
class BaseNetworkSimulator(Simulator):
    """What `NetworkRun` needs to know of either way to simulate a network.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    visited : ndarray of bool
        By node and class, whether customers go there.
    """

    network: NetworkParameters
    visited: Array

    unit = "events"


@dataclass(eq=False)
class NetworkSimulator(BaseNetworkSimulator):
    """Simulates the whole network. Waits and sojourn times are those that customers really had.

    Parameters
    ----------
    network, visited
        As in `BaseNetworkSimulator`.
    is_open : ndarray of bool
        By node and class, whether the customers there came from outside.
    cuts : Cuts
        Where the run starts and is cut.
    events : int or None
        The length of the run, or None if it is counted in cycles.
    relaxation : Relaxation
        How long the slowest node takes to forget its state.
    """

    is_open: Array
    cuts: Cuts
    events: int | None
    relaxation: Relaxation

    def __post_init__(self) -> None:
        self.regeneration = self.cuts.regeneration

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        _, serving, waiting_order, batch_events = self.cuts
        state = loop.NetworkState(
            self.network, serving, waiting_order, batch_events, probe or (-1, 0)
        )
        rng, total = np.random.default_rng(seed), self.events or math.inf
        # Customers who are there at time 0 have no past, so the cycles that they touch are dropped.
        warming_up = bool(serving.any()) and not (batch_events and self.events)
        to_drop = 1 if warming_up or batch_events else 0  # cycles, after the warm-up
        seen = 0
        while seen < total:
            step = max(seen // 4, 64) if warming_up else seen + 4096
            rows, done = state.advance(rng, int(min(step, _LONGEST_STEP, total - seen)))
            seen += done
            if warming_up:
                rows = rows[:0]
                is_open = self.is_open.ravel()
                unsettled = seen < 10 * batch_events or state.holds_first_customers(is_open)
                warming_up = unsettled and seen < min(total / BATCHES, 10 * _LONGEST_STEP)
            elif len(rows):
                rows, to_drop = rows[to_drop:], 0
            yield rows, done

    def relaxations(self) -> list[Relaxation]:
        return [self.relaxation]

    def counted(self, rows: Array) -> float:
        node_count, class_count = self.network.shape
        pair_count = node_count * class_count
        passages = 1 + loop.PER_PAIR * pair_count
        served = 1 + loop.PER_PAIR * np.arange(pair_count) + loop.SERVED
        left = passages + loop.PER_CLASS * np.arange(class_count) + loop.LEFT
        return float(rows.sum(axis=0)[np.append(served, left)].sum())  # as many came as left

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        nodes, classes, k = self.network.lookup(measure, index)
        node_count, class_count = self.network.shape
        pairs = (
            np.arange(node_count * class_count)
            .reshape(node_count, class_count)[nodes, classes]
            .ravel()
        )
        passages = 1 + loop.PER_PAIR * node_count * class_count
        if measure == "pmf":
            window, place = divmod(k, WINDOW)
            column = passages + loop.PER_CLASS * class_count + place
            return Ratio(quotient(column, 0), (nodes.start, min(window * WINDOW, 2**62)))
        first = 1 + loop.PER_PAIR * pairs
        if measure in PASSAGE_MEASURES:
            first = passages + loop.PER_CLASS * np.arange(class_count)[classes]

        def total(rows: Array, part: int | None) -> Array:
            return rows[..., 0] if part is None else rows[..., first + part].sum(axis=-1)

        if measure == "utilization":
            m = self.network.servers[nodes.start]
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
        waiting = np.bincount(self.cuts.waiting_order, minlength=self.is_open.size)
        present = waiting + self.cuts.serving.ravel()
        if measure in PASSAGE_MEASURES:
            return bool(present[self.is_open.ravel()].any())
        carried = {"mean_wait": waiting, "mean_sojourn": present}
        return measure in carried and bool(carried[measure][pairs].any())


class NetworkRun(Run):
    """A run of a network. An index is a node, then a class, by number or by name."""

    _simulator: BaseNetworkSimulator

    def estimate(
        self, measure: str, *index: Any, method: str = "classical", confidence: float = 0.95
    ) -> Estimate:
        """Estimate a measure, with a confidence interval.

        Parameters
        ----------
        measure : str
            The name that `solve()` gives it.
        *index : int or str
            The node, then the class or the k of `pmf`: `estimate("mean_wait", 0)`. Without a class,
            all classes are taken together.
        method : str
            The ratio estimator: "classical", "beale", "fieller", "tin" or "jackknife".
        confidence : float
            The level of the interval, between 0 and 1.

        Returns
        -------
        Estimate
            NaN for a class, or for a time, at a place that no customer visits.

        Raises
        ------
        ModelError
            If the measure or the index is unknown, or the run has fewer than two cycles.
        """
        network = self._simulator.network
        nodes, classes, _ = network.lookup(measure, index)
        used = network.arrivals if measure in PASSAGE_MEASURES else self._simulator.visited
        by_class = measure in VISIT_MEASURES and len(index) == 2
        if (by_class or measure.endswith(("wait", "sojourn"))) and not used[nodes, classes].any():
            return Estimate(math.nan, math.nan, math.nan, "no customer comes this way")
        return super().estimate(measure, *index, method=method, confidence=confidence)

    def _listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        network = self._simulator.network
        indices: list[tuple[str, tuple[str, ...]]] = []
        for name in ("mean_in_system", "mean_wait"):
            indices += [
                (name, network.names(i, r)) for i, r in np.argwhere(self._simulator.visited)
            ]
        if network.is_open:
            indices += [(name, ()) for name in TOTALS]
        for name in PASSAGE_MEASURES:
            for r in np.flatnonzero(network.arrivals.any(axis=0)):
                indices.append((name, (network.classes[r],) if network.multiclass else ()))
        return [
            (", ".join([name, *index]), name, index)
            for name, index in indices
            if np.count_nonzero(self.cycle_sums(name, *index)[1])
        ]
