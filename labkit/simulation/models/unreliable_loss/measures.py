"""The cycles of one failing server without waiting places. They need no event loop."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.measures import MEASURES
from labkit.simulation import columns
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.unreliable_loss.parameters import UnreliableLossParameters
from labkit.simulation.relaxation import Relaxation, of_long_times

_IDLE, _SERVING, _REPAIR, _TIME, _ARRIVED, _FOUND_BUSY, _SERVED, _STARTED = range(8)
_STEP = 8_192


class UnreliableLossSimulator(Simulator):
    """A cycle is one attempt at service, any repair, and the idle time until the next attempt.

    Parameters
    ----------
    parameters : UnreliableLossParameters
        The four rates.
    customers : int or None
        The length of the run, if it is not given in cycles.
    """

    regeneration = Regeneration("cut where a service starts", state=0)
    measures = tuple(MEASURES)

    def __init__(self, parameters: UnreliableLossParameters, customers: int | None) -> None:
        self._parameters, self._customers = parameters, customers

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        rates = self._parameters
        rng, seen = np.random.default_rng(seed), 0
        while self._customers is None or seen < self._customers:
            service, life, repair, idle = rng.standard_exponential((4, _STEP))
            service /= rates.service_rate
            life = life / rates.failure_rate if rates.failure_rate else np.full(_STEP, np.inf)
            served, serving = service < life, np.minimum(service, life)
            repair = np.where(served, 0, repair / rates.repair_rate)
            idle /= rates.arrival_rate
            found_busy = rng.poisson(rates.arrival_rate * serving)
            arrived = 1 + found_busy + rng.poisson(rates.arrival_rate * repair)
            sums = idle, serving, repair, idle + serving + repair, arrived, found_busy, served
            rows = np.column_stack([*sums, np.ones(_STEP)])
            if self._customers is not None:
                rows = rows[seen + np.cumsum(arrived) <= self._customers]
            seen += int(arrived.sum())
            yield _with_times(rows, probe) if probe else rows, int(arrived.sum())

    def relaxations(self) -> list[Relaxation]:
        rates = self._parameters
        if not rates.failure_rate:
            return []
        ending = rates.service_rate + rates.failure_rate
        plain = 1 / rates.arrival_rate + 1 / ending  # the mean cycle without its repair
        fails = rates.failure_rate / ending
        laws = [Exponential(mean=plain), Exponential(rate=rates.repair_rate)]
        cycles = of_long_times(laws, [1, fails]).length
        each = rates.arrival_rate * (plain + fails / rates.repair_rate)  # customers in a cycle
        return [Relaxation(cycles * each, "repairs are rare and long")]

    def counted(self, rows: Array) -> float:
        return float(rows[:, _ARRIVED].sum())

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure == "state_probabilities":
            return Ratio(columns.quotient(columns.server_state(index, "serving", "repair"), _TIME))
        if measure == "loss_probability" and not index:
            return Ratio(lambda r: (r[..., _ARRIVED] - r[..., _SERVED], r[..., _ARRIVED]))
        station = columns.station_ratio(measure, index, servers=1, carried=0)
        if measure in columns.TIMES:
            return station
        return Ratio(lambda rows: station.split(_as_station(rows, station.probe)))


def _with_times(rows: Array, probe: tuple[int, float]) -> Array:
    """Return a station's columns with a probe of times. A row holds one customer, with no wait."""
    sums, count = _as_station(rows, probe), len(rows)
    sojourns = rows[:, _SERVING].copy()
    columns.add_all_times(sums, np.arange(count + 1), *probe, np.zeros(count), sojourns)
    return sums


def _as_station(rows: Array, probe: Any) -> Array:
    """Return the columns of an ordinary station, in which only blocked customers are lost."""
    sums = np.zeros((*rows.shape[:-1], columns.width(probe)))
    serving, time, arrived = rows[..., _SERVING], rows[..., _TIME], rows[..., _ARRIVED]
    for column in (columns.AREA, columns.SQUARE_AREA, columns.SOJOURN):
        sums[..., column] = serving
    sums[..., columns.TIME], sums[..., columns.SERVED] = time, rows[..., _SERVED]
    sums[..., columns.ARRIVED], sums[..., columns.LOST] = arrived, arrived - rows[..., _STARTED]
    kind, at = probe or (columns.NO_PROBE, 0)
    if columns.NO_PROBE < kind < columns.WAIT_CDF and at == 0:
        shares: dict[int, tuple[Array | int, Array]] = {
            columns.PMF: (serving, time),
            columns.ARRIVAL_PMF: (rows[..., _FOUND_BUSY], arrived),
            columns.DEPARTURE_PMF: (0, rows[..., _SERVED]),
        }
        one, total = shares[kind]
        sums[..., columns.PROBED], sums[..., columns.PROBED + 1] = total - one, one
    return sums
