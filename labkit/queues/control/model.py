"""What all models with threshold control can do."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import zip_longest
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
from labkit.queues.model import StationDiagram, StationWithLine
from labkit.simulation.models.controlled.parameters import (
    ControlledParameters,
)
from labkit.simulation.models.controlled.prices import prices
from labkit.simulation.relaxation import Relaxation
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.simulation.models.controlled.measures import ControlledSimulator


class ThresholdModel(StationWithLine):
    """One server with several modes. Mode l is used when thresholds[l−1] < i ≤ thresholds[l].

    Each model says which number of customers i is. The cost of a policy is holding · `mean_sojourn`
    + Σ mode_costs[l] · `mode_shares[l]`.

    Besides a queue's measures, a run gives `estimate("mode_shares", l)` and `estimate("cost",
    holding, mode_costs)`.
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
        """Speed the arrivals of all modes up or down alike, to reach a given load.

        Parameters
        ----------
        rho : float
            The new load of the last mode, above 0.

        Returns
        -------
        model
            A copy with the same services and thresholds.

        Raises
        ------
        ModelError
            If a service of the last mode takes no time.
        """
        if self.load == 0:
            raise ModelError(f"The last service is always 0, so no arrival rate gives load {rho}.")
        return self._with_arrivals_faster(arguments.positive("load", rho) / self.load)

    def with_thresholds(self, thresholds: int | Iterable[int]) -> Self:
        """Return the same model under another policy.

        Parameters
        ----------
        thresholds : int or sequence of int
            The highest number of customers for each mode but the last.

        Returns
        -------
        model
            A copy with these thresholds.
        """
        return self._with(thresholds=thresholds)

    @abstractmethod
    def solve(self) -> ControlSolution:
        """Find the exact stationary measures.

        Returns
        -------
        ControlSolution
            The measures of any queue, with `mode_shares` and `cost`.

        Raises
        ------
        UnstableError
            If the last mode has a load of 1 or more.
        """

    def single_mode_costs(self, holding: float, mode_costs: ArrayLike) -> Array:
        """Return the cost of using each mode alone, with no switching.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.

        Returns
        -------
        array
            A cost for each mode; infinite for an overloaded one.
        """
        holding, costs = prices(holding, mode_costs, self._mode_names)
        alone = _single_mode_solutions(self._with_zero_thresholds())
        return np.array([
            one.cost(holding, [c]) if one else math.inf for one, c in zip(alone, costs, strict=True)
        ])  # fmt: skip

    def gain(self, holding: float, mode_costs: ArrayLike) -> float:
        """Return what these thresholds save, compared with the cheapest single mode.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.

        Returns
        -------
        float
            A share of that mode's cost. It is negative if the thresholds do worse.
        """
        cost = self.solve().cost(holding, mode_costs)
        return relative_gain(cost, self.single_mode_costs(holding, mode_costs))

    def search(
        self, holding: float, mode_costs: ArrayLike, max_threshold: int = 50
    ) -> ThresholdSearch:
        """Find the cost of every policy in a range. A search with new prices reuses the work.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.
        max_threshold : int, optional
            The highest threshold to try. Thresholds may be equal.

        Returns
        -------
        ThresholdSearch
            All the costs, and the best `thresholds`.

        Raises
        ------
        ModelError
            If there are too many policies to try.
        UnstableError
            If the last mode has a load of 1 or more.
        """
        holding, costs = prices(holding, mode_costs, self._mode_names)
        limit = level("max_threshold", max_threshold)
        require_searchable(len(costs), limit)
        self._require_stable()
        is_small = math.comb(limit + len(costs) - 1, limit) <= _FEW_POLICIES
        solve_all = _small_searches if is_small else _large_searches
        candidates, sojourn, shares = solve_all(self._with_zero_thresholds(), limit)
        alone = self.single_mode_costs(holding, costs)
        return ThresholdSearch(candidates, holding * sojourn + shares @ costs, alone, limit)

    def optimize(self, holding: float, mode_costs: ArrayLike, max_threshold: int = 50) -> Self:
        """Find the thresholds of least cost.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.
        max_threshold : int, optional
            The highest threshold to try. Thresholds may be equal.

        Returns
        -------
        model
            A copy with the best `thresholds`; of tied ones, the least.

        Warns
        -----
        EdgeWarning
            If they touch `max_threshold`, so that better ones may lie beyond it.
        """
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
        """Compare policies by simulation, where there may be no exact solution.

        Parameters
        ----------
        holding : float
            The price of a unit of `mean_sojourn`, 0 or more.
        mode_costs : array_like
            The price of a unit of time in each mode.
        candidates : iterable
            The thresholds of each policy to try.
        customers : int
            The length of each policy's run.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.
        common : bool, optional
            Whether all policies serve the same customers, which narrows the intervals of the
            excess.
        confidence : float, optional
            The level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each candidate: its `cost`, from `low` to `high`, and its `excess` over the
            cost of this model's own thresholds, from `excess_low` to `excess_high`.

        Raises
        ------
        ModelError
            If there is no candidate, or one does not fit the modes.
        UnstableError
            If the last mode has a load of 1 or more.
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
        """Simulate from an empty system, and record every event.

        Parameters
        ----------
        customers : int
            The path ends with this arrival; at most 2,000,000.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.

        Returns
        -------
        pandas.DataFrame
            The `time` of each event, and just after it the number `in_system`, the `mode`, and
            whether the server is `down` after an idle failure.
        """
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
        stable = self.load < FULL_LOAD
        relaxations = partial(_relaxations, self)
        return ControlledSimulator(
            self._parameters(), stable, customers, regeneration_state, relaxations, self._mode_names
        )

    def _store(self, **checked: object) -> None:
        """Put checked values in place of the arguments of this frozen instance."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _with(self: Any, **changes: object) -> Any:
        return replace(self, **changes)

    def _with_zero_thresholds(self) -> Self:
        """Return a key for results that do not depend on the thresholds."""
        return self.with_thresholds([0] * len(self.thresholds))

    def _require_stable(self) -> None:
        if self.load >= FULL_LOAD:
            raise UnstableError(
                f"The last mode has load {self.load:.6g}, so the queue grows without end: "
                "bring that load below 1. Only earlier modes may be overloaded."
            )

    def _diagram(self) -> StationDiagram:
        _, rows, header = self._table()
        modes = [f"mode {mode} at {span} (load {load:.3g})" for mode, span, *_, load in rows]
        return StationDiagram(
            f"{type(self).__name__}: the mode depends on how many customers {header[1]}",
            service=", ".join(modes),
        )

    def _mode_rows(self, *columns: Sequence[object]) -> Rows:
        """Return a table row per mode: its number, its levels, these columns and its load."""
        edges = [-1, *self.thresholds]
        spans = [_span(low, high) for low, high in zip_longest(edges, self.thresholds)]
        return list(zip(range(len(spans)), spans, *columns, self.loads, strict=True))


def _span(low: int, high: int | None) -> str:
    """Describe the numbers above `low` and up to `high`."""
    if high is None:
        return f"{low + 1} and up"
    return f"{low + 1} to {high}" if low < high else "none"


@lru_cache(maxsize=256)
def _relaxations(model: ThresholdModel, cut_state: int) -> list[Relaxation]:
    return relaxations_of(model._parameters(), model.loads, model.solve, cut_state)


@lru_cache(maxsize=64)
def _single_mode_solutions(model: ThresholdModel) -> list[ControlSolution | None]:
    return [
        model._only(mode).solve() if load < FULL_LOAD else None
        for mode, load in enumerate(model.loads)
    ]


def _all_policies(model: ThresholdModel, limit: int) -> tuple[Array, Array, Array]:
    candidates, sums = model._chain(limit).all_policies(limit)
    candidates.flags.writeable = False
    return candidates, *sojourn_and_shares(sums)


# A plot against load makes dozens of small searches, while one large search takes much memory.
_FEW_POLICIES = 1_000
_small_searches = lru_cache(maxsize=128)(_all_policies)
_large_searches = lru_cache(maxsize=4)(_all_policies)
