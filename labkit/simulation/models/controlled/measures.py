"""The cycles of a server with modes: where to cut them, and how its measures are read."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.labels import Names
from labkit.measures import MEASURES
from labkit.simulation import columns
from labkit.simulation.cycles import RARE, UNSTABLE, Ratio, Regeneration, Simulator, batch_size
from labkit.simulation.models.controlled.loop import NO_CUT, ControlledState, Recording
from labkit.simulation.models.controlled.parameters import (
    AT_ARRIVAL,
    AT_DEPARTURE,
    ControlledParameters,
)
from labkit.simulation.models.controlled.prices import prices
from labkit.simulation.relaxation import NEVER_SETTLES, Relaxation


def cost_sums(holding: float, costs: Array, rows: Array) -> tuple[Array, Array]:
    """Write the cost as a ratio E[Y]/E[α] of sums over a cycle.

    The sojourn is a ratio to customers and the shares are ratios to time. Expanding the first
    around the run's own value puts both over time, and to first order keeps the interval.

    Parameters
    ----------
    holding : float
        The price of a unit of the mean sojourn, 0 or more.
    costs : array
        The price of a unit of time in each mode.
    rows : array
        The sums of each cycle.

    Returns
    -------
    tuple of arrays
        Y and α of each cycle.
    """
    time, area, arrived = (rows[..., c] for c in (columns.TIME, columns.AREA, columns.ARRIVED))
    customers = arrived.sum(axis=-1, keepdims=True)
    sojourn, gap = (x.sum(axis=-1, keepdims=True) / customers for x in (area, time))
    stays = sojourn * time + gap * (area - sojourn * arrived)
    return holding * stays + rows[..., -len(costs) :] @ costs, time


def _starts_afresh(parameters: ControlledParameters, state: int) -> bool:
    return state == 0 or parameters.rule == AT_ARRIVAL or parameters.gaps[0].is_exponential


@lru_cache(maxsize=256)
def _frequent_state(parameters: ControlledParameters) -> int:
    """Choose the state by a pilot run, long enough to wander up to the last threshold."""
    top = max((*parameters.thresholds, parameters.restart_at))
    customers = 4_000 + min(top * (top + 20), 1_000_000)
    steps = ControlledState(parameters, 0).steps(customers, Recording(), logged=True)
    path = np.concatenate([step.log[:, 1].astype(int) for step in steps])
    path = path[len(path) // 3 :]
    visits = np.bincount(path[1:][np.diff(path) < 0], minlength=1)  # as many as arrivals find
    best = int(visits.argmax())
    enough = visits.max() / 4 if _starts_afresh(parameters, best) else RARE * visits.sum()
    return 0 if visits[0] >= enough else best


class ControlledSimulator(Simulator):
    """Cuts a run at the moments of decision that see a given number of customers.

    Parameters
    ----------
    parameters : ControlledParameters
        The laws and the policy.
    stable : bool
        If false, the run is cut into batches of customers.
    customers, state : int or None
        The length of the run, and the number at which to cut; None chooses a frequent one.
    relaxations_from : callable
        Gives the relaxation times for the chosen state.
    names : sequence
        The names of the modes, by which labelled costs are lined up.
    """

    measures = tuple(MEASURES)

    def __init__(
        self,
        parameters: ControlledParameters,
        stable: bool,
        customers: int | None,
        state: int | None,
        relaxations_from: Callable[[int], list[Relaxation]],
        names: Names = (),
    ) -> None:
        self._parameters, self._customers, self._batch = parameters, customers, 0
        self.modes, self._relaxations_from = len(parameters.gaps), relaxations_from
        self._names = names or range(self.modes)
        if not stable:
            self._batch, self.regeneration = batch_size(customers or 0), UNSTABLE
            return
        if state is None:
            state = _frequent_state(parameters)
        state = arguments.whole("regeneration_state", state)
        by_arrival = parameters.rule == AT_ARRIVAL or (
            parameters.rule == AT_DEPARTURE and state == 0
        )
        where = "an arrival finds" if by_arrival else "a departure leaves"
        where += f" {state} in the system" if state else " the system empty"
        self.regeneration = Regeneration.at(where, _starts_afresh(parameters, state), state)

    def listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        shares = [(f"mode_shares[{mode}]", "mode_shares", (mode,)) for mode in range(self.modes)]
        return [*super().listed(), *shares]

    def relaxations(self) -> list[Relaxation]:
        state = self.regeneration.state
        return [NEVER_SETTLES] if state is None else self._relaxations_from(state)

    def counted(self, rows: Array) -> float:
        return float(rows[:, columns.ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[Any, ...]) -> Ratio:
        modes = self.modes
        if measure == "mode_shares":
            if len(index) != 1 or (mode := arguments.whole("the mode", index[0])) >= modes:
                raise ModelError(
                    f"mode_shares was given the index {index}. Give one mode from 0 to "
                    f'{modes - 1}, as in estimate("mode_shares", 0).'
                )
            return Ratio(columns.quotient(mode - modes, columns.TIME))
        if measure == "cost":
            if len(index) != 2:
                raise ModelError(
                    'The cost needs its prices: estimate("cost", holding, mode_costs).'
                )
            return Ratio(partial(cost_sums, *prices(index[0], index[1], self._names)))
        if measure == "utilization" and not index and self._parameters.rule != AT_ARRIVAL:
            # A difference of areas would lose the services among far longer waits.
            return Ratio(lambda rows: (rows[..., -modes:].sum(axis=-1), rows[..., columns.TIME]))
        try:
            ratio = columns.station_ratio(measure, index, servers=1, carried=1)  # so, by areas
        except ModelError as error:
            raise ModelError(f"{error} This model adds mode_shares and cost.") from None
        return ratio._replace(
            independent=measure not in columns.TIMES or not self.regeneration.state
        )

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        state = NO_CUT if self.regeneration.state is None else self.regeneration.state
        recording = Recording(state, self._batch, *(probe or ()))
        skip = 2 if self._batch else 1
        seen = cuts = 0
        for step in ControlledState(self._parameters, seed).steps(self._customers, recording):
            yield step.rows[max(skip - cuts, 0) :], step.customers  # the start is no cycle
            seen, cuts = seen + step.customers, cuts + len(step.rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts)
