"""The cycles of a retrial queue, event by event or on a clock that moves in fixed steps."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.simulation import relaxation
from labkit.simulation.columns import WINDOW, require_index, server_state
from labkit.simulation.cycles import (
    BATCHES,
    NO_FREQUENT_STATE,
    RARE,
    Ratio,
    Regeneration,
    Simulator,
)
from labkit.simulation.models.retrial import loop
from labkit.simulation.models.retrial.loop import RetrialState
from labkit.simulation.models.retrial.parameters import RetrialParameters
from labkit.simulation.models.station.loop import NEVER
from labkit.simulation.relaxation import Relaxation, dispersion

_TIME = [loop.IDLE, loop.FIRST_STAGE, loop.SECOND_STAGE]
_BUSY = [loop.FIRST_STAGE, loop.SECOND_STAGE]

# Each measure as the columns to add up above and below the line; Little's law gives the times.
_RATIOS = {
    "mean_in_orbit": ([loop.ORBIT_AREA], _TIME),
    "mean_in_system": ([loop.ORBIT_AREA, *_BUSY], _TIME),
    "mean_wait": ([loop.ORBIT_AREA], [loop.ARRIVED]),
    "mean_sojourn": ([loop.ORBIT_AREA, *_BUSY], [loop.ARRIVED]),
    "throughput": ([loop.SERVED], _TIME),
    "utilization": (_BUSY, _TIME),
    "first_try_probability": ([loop.FIRST_TRY], [loop.ARRIVED]),
}


def _warm_up(parameters: RetrialParameters) -> int:
    """Return a number of customers after which the orbit has had time to fill."""
    groups = 2_000 + 30 * parameters.retry.mean / parameters.arrivals.mean
    return int(min(groups * (parameters.batch.mean if parameters.batch else 1), 2_000_000))


@lru_cache(maxsize=256)
def _frequent_orbit(parameters: RetrialParameters) -> int:
    """Choose by a pilot run with a fixed seed: the empty orbit, unless that is rarely found."""
    log = RetrialState(parameters, 0).follow(3 * _warm_up(parameters), stable=True)
    _, orbits, servers = log[len(log) // 3 :].T
    counts = np.bincount(orbits[servers == loop.IDLE].astype(int), minlength=1)
    enough = counts.max() / 4 if parameters.retry.is_exponential else RARE * len(orbits)
    return 0 if counts[0] >= enough else int(counts.argmax())


class RetrialSimulator(Simulator):
    """Cuts the run where a group finds the server idle and the orbit at a given size.

    Parameters
    ----------
    parameters : RetrialParameters
        The laws of the queue.
    stable : bool
        Whether it has a stationary regime.
    customers : int or None
        The length of the run, if it is not given in cycles.
    """

    measures = tuple(name for name in _RATIOS if name != "first_try_probability")

    def __init__(self, parameters: RetrialParameters, stable: bool, customers: int | None) -> None:
        self._parameters, self._stable, self._customers = parameters, stable, customers
        state = _frequent_orbit(parameters) if stable else 0
        found = f"the server idle and {state} in orbit" if state else "the system empty"
        exact = state == 0 or parameters.retry.is_exponential
        if not stable:
            found += "; the orbit may run away, and the figures describe the time before that"
        if customers and not stable:
            self.regeneration = Regeneration("batch means, since the orbit may run away", False)
        elif customers and not exact:
            self.regeneration = NO_FREQUENT_STATE
        else:
            self.regeneration = Regeneration.at(f"an arrival finds {found}", exact, state)

    def relaxations(self) -> list[Relaxation]:
        arrivals, retry, first, second, batch, _ = self._parameters
        load = self._parameters.load
        if load >= 1 or (first.mean and not first.is_exponential):  # then load is no guide
            return []
        line = relaxation.of_line(load, dispersion(arrivals, batch) + dispersion(second))
        pause = retry.mean / arrivals.mean * (batch.mean if batch else 1)
        orbit = Relaxation(pause * load / (1 - load), "the orbit empties slowly")
        return [line, orbit, relaxation.of_long_times([first, second], [1, 1])]

    def counted(self, rows: Array) -> float:
        return float(rows[:, loop.ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        probe = None
        if measure == "pmf":
            require_index(measure, index, indexed=True)
            window, place = divmod(arguments.whole("k", index[0]), WINDOW)
            top, bottom = [loop.COLUMNS + place], _TIME
            probe = window * WINDOW
        elif measure == "state_probabilities":
            top, bottom = [server_state(index, "first stage", "second stage")], _TIME
        else:
            arguments.require_measure(measure, ["state_probabilities", *_RATIOS, "pmf"])
            require_index(measure, index)
            top, bottom = _RATIOS[measure]

        def split(rows: Array) -> tuple[Array, Array]:
            return rows[..., top].sum(axis=-1), rows[..., bottom].sum(axis=-1)

        return Ratio(split, probe)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        model = RetrialState(self._parameters, seed, window_start=probe)
        state = self.regeneration.state
        left = self._customers or math.inf
        batch = max((self._customers or 0) // (BATCHES + 1), 1) if state is None else math.inf
        if state is not None and not self.regeneration.exact:
            model.follow(_warm_up(self._parameters), self._stable)
        seen = cuts = 0
        while seen < left:
            end = min(left, batch * (cuts + 1))
            rows, _, arrived = model.advance(NEVER if state is None else state, max(end - seen, 1))
            model.require_progress(self._stable)
            seen += arrived
            if arrived and seen >= batch * (cuts + 1):
                rows = model.close_row()
            yield (rows if cuts else rows[1:]), arrived  # what precedes the first cut is no cycle
            cuts += len(rows)
            if self._customers is None:
                self.regeneration.require_short_cycles(seen, cuts, "Ask for customers=.")
