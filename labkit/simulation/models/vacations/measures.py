"""The cycles of one server who takes rests. A cycle ends when the system empties."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.distributions.batches import batch_law
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.simulation import columns, relaxation
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.vacations.loop import Cycles, VacationState
from labkit.simulation.models.vacations.parameters import VacationParameters
from labkit.simulation.relaxation import Relaxation, dispersion

_SERVING, _RESTS, _FAST_CYCLES = -3, -2, -1  # after the columns of an ordinary station


def _sums(cycles: Cycles, probe: Any) -> Array:
    """Return a station's columns for each cycle, and then the three of this model."""
    services, waits, spans, moves, firsts, rests, fast_cycles = cycles
    kind, at = probe or (columns.NO_PROBE, 0)
    rows = np.zeros((len(firsts) - 1, columns.width(probe) + 3))
    # A cycle of n customers has 2n events. `levels` is the number present just before each.
    levels = np.cumsum(moves) - moves

    def by_event(values: Array) -> Array:
        return np.add.reduceat(values, 2 * firsts[:-1], dtype=float)

    def by_customer(values: Array) -> Array:
        return np.add.reduceat(values, firsts[:-1], dtype=float)

    rows[:, _RESTS] = rests
    rows[:, _FAST_CYCLES] = fast_cycles
    rows[:, _SERVING] = by_customer(services)
    rows[:, columns.TIME] = by_event(spans)
    rows[:, columns.SQUARE_AREA] = by_event(spans * levels**2)
    rows[:, columns.AREA] = rows[:, columns.SOJOURN] = by_customer(waits + services)
    rows[:, columns.QUEUE_AREA] = rows[:, columns.WAIT] = by_customer(waits)
    rows[:, columns.ARRIVED] = rows[:, columns.SERVED] = np.diff(firsts)
    rows[:, columns.WAITED] = by_customer(waits > 0)
    if kind >= columns.WAIT_CDF:
        columns.add_all_times(rows, firsts, kind, at, waits, waits + services)
    elif probe:  # a level is left upwards as often as it is entered from above
        weights = spans if kind == columns.PMF else moves > 0
        for place in range(columns.WINDOW):
            rows[:, columns.PROBED + place] = by_event(weights * (levels == at + place))
    return rows


class VacationSimulator(Simulator):
    """Cuts the run where a departure leaves the system empty.

    Parameters
    ----------
    parameters : VacationParameters
        The laws and the thresholds of a stable queue.
    customers : int or None
        The length of the run, if it is not given in cycles.
    """

    regeneration = Regeneration("cut where a departure leaves the system empty", state=0)

    def __init__(self, parameters: VacationParameters, customers: int | None) -> None:
        self._parameters, self._customers = parameters, customers
        rests = ("mean_fast_cycles",) if parameters.vacation_probability else ()
        self.measures = (*MEASURES, "vacation_rate", *rests)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        state, seen = VacationState(self._parameters, seed), 0
        while self._customers is None or seen < self._customers:
            left = None if self._customers is None else self._customers - seen
            cycles, arrived = state.advance(left)
            seen += arrived
            yield _sums(cycles, probe), arrived

    def relaxations(self) -> list[Relaxation]:
        parameters, batch = self._parameters, batch_law(self._parameters.batch)
        size = batch.mean if batch else 1
        load = parameters.load
        spread = dispersion(Exponential(rate=1), batch) + dispersion(parameters.service)
        rests = parameters.vacation_probability * (1 - load) / size  # to a customer, at most
        long_times = relaxation.of_long_times(
            [parameters.service, parameters.slow_cycle], [1, rests]
        )
        return [relaxation.of_line(load, spread), long_times]

    def counted(self, rows: Array) -> float:
        return float(rows[:, columns.ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        own = {
            "utilization": (_SERVING, columns.TIME),
            "vacation_rate": (_RESTS, columns.TIME),
            "mean_fast_cycles": (_FAST_CYCLES, _RESTS),
        }
        if measure not in own:
            return columns.station_ratio(measure, index, servers=1, carried=0)
        columns.require_index(measure, index)
        if measure not in self.measures:
            raise ModelError(f"vacation_probability is 0, so a run cannot estimate {measure}.")
        return Ratio(columns.quotient(*own[measure]))
