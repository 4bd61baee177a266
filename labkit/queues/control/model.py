"""What all models with threshold control can do."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import FULL_LOAD, Array, Seed
from labkit.display import Rows
from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.queues.control.checks import level, threshold_tuple
from labkit.queues.control.levels import LevelChain, require_searchable
from labkit.queues.control.regimes import relaxations_of
from labkit.queues.control.search import EdgeWarning, ThresholdSearch, relative_gain
from labkit.queues.control.solution import ControlSolution, sojourn_and_shares
from labkit.queues.model import StationWithLine
from labkit.simulation.models.controlled.parameters import (
    ControlledParameters,
)
from labkit.simulation.models.controlled.prices import prices
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.simulation.models.controlled.measures import ControlledSimulator


class ThresholdModel(StationWithLine):
    """One server with several modes. Mode l is used when thresholds[l−1] < i ≤ thresholds[l].

    Besides a queue's measures, a run gives `estimate("mode_shares", l)` and
    `estimate("cost", holding, mode_costs)`.
    """

    thresholds: tuple[int, ...]
    _mode_names: labels.Names

    @property
    @abstractmethod
    def loads(self) -> tuple[float, ...]:
        """The load of each mode, were it used alone."""

    @property
    def load(self) -> float:
        """The load of the last mode, which alone decides whether the queue is stable."""
        return self.loads[-1]

    def with_load(self, rho: float) -> Self:
        """Speed the arrivals of all modes up or down alike, so that the last has load `rho`."""
        if self.load == 0:
            raise ModelError(f"The last service is always 0, so no arrival rate gives load {rho}.")
        return self._with_arrivals_faster(arguments.positive("load", rho) / self.load)

    def with_thresholds(self, thresholds: int | Iterable[int]) -> Self:
        """Return the same model under another policy."""
        return self._with(thresholds=thresholds)

    @abstractmethod
    def solve(self) -> ControlSolution:
        """Return the exact stationary measures."""

    def single_mode_costs(self, holding: float, mode_costs: ArrayLike) -> Array:
        """Return the cost of using each mode alone; it is infinite for an overloaded one."""
        holding, costs = prices(holding, mode_costs, self._mode_names)
        alone = _alone(self._unswitched())
        return np.array([
            one.cost(holding, [c]) if one else math.inf for one, c in zip(alone, costs, strict=True)
        ])  # fmt: skip

    def gain(self, holding: float, mode_costs: ArrayLike) -> float:
        """Return the share of the cheapest single mode's cost that these thresholds save."""
        cost = self.solve().cost(holding, mode_costs)
        return relative_gain(cost, self.single_mode_costs(holding, mode_costs))

    def search(
        self, holding: float, mode_costs: ArrayLike, max_threshold: int = 50
    ) -> ThresholdSearch:
        """Cost every policy with thresholds up to `max_threshold`. New prices reuse the work."""
        holding, costs = prices(holding, mode_costs, self._mode_names)
        limit = level("max_threshold", max_threshold)
        require_searchable(len(costs), limit)
        self._require_stable()
        candidates, sojourn, shares = _all_policies(self._unswitched(), limit)
        alone = self.single_mode_costs(holding, costs)
        return ThresholdSearch(candidates, holding * sojourn + shares @ costs, alone, limit)

    def optimize(self, holding: float, mode_costs: ArrayLike, max_threshold: int = 50) -> Self:
        """Return the model with the best thresholds, and warn if they touch `max_threshold`."""
        best = self.search(holding, mode_costs, max_threshold)
        if best.on_edge:
            message = (
                f"The best thresholds, {best.thresholds}, lie on the edge of the range: "
                f"raise max_threshold={max_threshold} to look beyond it."
            )
            warnings.warn(message, EdgeWarning, stacklevel=2)
        return self.with_thresholds(best.thresholds)

    def compare_thresholds(
        self,
        holding: float,
        mode_costs: ArrayLike,
        candidates: Iterable[int | Iterable[int]],
        *,
        customers: int,
        seed: Seed = None,
        common: bool = True,
        confidence: float = 0.95,
    ) -> "pd.DataFrame":
        """Simulate each candidate policy, all on the same customers if `common` is true.

        A row holds the `cost` from `low` to `high`, and its `excess` over the cost of this
        model's own thresholds, from `excess_low` to `excess_high`.
        """
        from labkit.simulation.models.controlled.comparison import compare

        priced = prices(holding, mode_costs, self._mode_names)
        given = labels.rows_of(candidates) if np.iterable(candidates) else []
        if not given:
            raise ArgumentError(f"candidates must list at least one policy, not {candidates!r}.")
        self._require_stable()
        policies = [threshold_tuple(policy, len(self.loads)) for policy in given]
        return compare(self._parameters(), policies, priced, customers, seed, common, confidence)

    def path(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Simulate from an empty system; return `time`, `in_system`, `mode` and `down` by event."""
        from labkit.simulation.models.controlled.path import path_of

        return path_of(self._parameters(), customers, stream_seed(seed))

    @abstractmethod
    def _chain(self, size: int) -> LevelChain: ...

    @abstractmethod
    def _parameters(self) -> ControlledParameters: ...

    @abstractmethod
    def _only(self, mode: int) -> Self: ...

    @abstractmethod
    def _with_arrivals_faster(self, factor: float) -> Self: ...

    def simulator(
        self, customers: int | None = None, regeneration_state: int | None = None
    ) -> "ControlledSimulator":
        from labkit.simulation.models.controlled.measures import ControlledSimulator

        if customers is None:  # the cycles of an unstable station may never end
            self._require_stable()
        stable, slow = self.load < FULL_LOAD, partial(relaxations_of, self)
        return ControlledSimulator(
            self._parameters(), stable, customers, regeneration_state, slow, self._mode_names
        )

    def _with(self: Any, **changes: object) -> Any:
        return replace(self, **changes)

    def _unswitched(self) -> Self:
        """Return a key for results that do not depend on the thresholds."""
        return self.with_thresholds([0] * len(self.thresholds))

    def _require_stable(self) -> None:
        if self.load >= FULL_LOAD:
            raise UnstableError(
                f"The last mode has load {self.load:.6g}, so the queue grows without end: "
                "bring that load below 1. Only earlier modes may be overloaded."
            )

    def _mode_rows(self, *columns: Sequence[object]) -> Rows:
        """Return a table row per mode: its number, its levels, these columns and its load."""
        spans = [
            f"{low + 1} and up"
            if high is None
            else f"{low + 1} to {high}"
            if low < high
            else "none"
            for low, high in zip((-1, *self.thresholds), (*self.thresholds, None), strict=True)
        ]
        return list(zip(range(len(spans)), spans, *columns, self.loads, strict=True))


@lru_cache(maxsize=64)
def _alone(model: ThresholdModel) -> list[ControlSolution | None]:
    return [
        model._only(mode).solve() if load < FULL_LOAD else None
        for mode, load in enumerate(model.loads)
    ]


@lru_cache(maxsize=4)
def _all_policies(model: ThresholdModel, limit: int) -> tuple[Array, Array, Array]:
    candidates, sums = model._chain(limit).all_policies(limit)
    candidates.flags.writeable = False
    return candidates, *sojourn_and_shares(sums)
