"""The cycles of one server who takes rests. A cycle ends when the system empties."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions.batches import batch_law
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.simulation import columns
from labkit.simulation.compiled import compiled
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.station_loop import TIE
from labkit.simulation.vacation_rules import VacationRules

MAX_CYCLE = 5_000_000  # customers
_STEP = 8_192
_RESTS, _FAST_CYCLES = -2, -1  # after the columns of an ordinary station
_ARRIVAL, _SERVICE, _RESTING, _SLOW, _LAST_FAST = range(5)


@compiled
def _serve(customers: Array, slow_threshold: int, fast_threshold: int) -> tuple[Array, ...]:
    """Return, up to the last sure end of a cycle, each start of service and the cycles' firsts.

    For each cycle, also return the time from the end of the slow cycle to the fast threshold,
    or −1 if there was no fast cycle. A cycle's rest is drawn in the row of its first customer.
    """
    arrivals, count = customers[:, _ARRIVAL], len(customers)
    starts, firsts, hurried = np.empty(count), np.zeros(count + 1, np.int64), np.empty(count)
    clock, cycles, i = 0.0, 0, 0
    while i + fast_threshold <= count:
        hurried[cycles] = -1.0
        if not customers[i, _RESTING]:
            clock = arrivals[i]
        else:
            clock += customers[i, _SLOW]
            if arrivals[i + slow_threshold - 1] > clock:
                hurried[cycles] = arrivals[i + fast_threshold - 1] - clock
                clock = arrivals[i + fast_threshold - 1] + customers[i, _LAST_FAST]
        while i < count and arrivals[i] <= clock:
            starts[i] = clock
            clock += customers[i, _SERVICE]
            i += 1
        if i == count:
            break
        cycles += 1
        firsts[cycles] = i
    return starts[: firsts[cycles]], firsts[: cycles + 1], hurried[:cycles]


def _sums(arrivals: Array, starts: Array, ends: Array, firsts: Array, probe: Any) -> Array:
    """Return a station's columns for each cycle, with two more left empty."""
    kind, at = probe or (columns.NO_PROBE, 0)
    rows = np.zeros((len(firsts) - 1, columns.width(probe) + 2))
    # A cycle of n customers has 2n events. `levels` is the number present just before each.
    times = np.column_stack([arrivals, ends]).ravel()  # so ties fall in the customers' order
    order = np.argsort(times, kind="stable")
    moves, spans = 1 - 2 * (order % 2), np.diff(times[order], prepend=0)
    levels = np.cumsum(moves) - moves

    def by_event(values: Array) -> Array:
        return np.add.reduceat(values, 2 * firsts[:-1], dtype=float)

    def by_customer(values: Array) -> Array:
        return np.add.reduceat(values, firsts[:-1], dtype=float)

    waits = starts - arrivals
    rows[:, columns.TIME] = by_event(spans)
    rows[:, columns.SQUARE_AREA] = by_event(spans * levels**2)
    rows[:, columns.AREA] = rows[:, columns.SOJOURN] = by_customer(ends - arrivals)
    rows[:, columns.QUEUE_AREA] = rows[:, columns.WAIT] = by_customer(waits)
    rows[:, columns.ARRIVED] = rows[:, columns.SERVED] = np.diff(firsts)
    rows[:, columns.WAITED] = by_customer(waits > 0)
    if kind == columns.WAIT_CDF:
        rows[:, columns.PROBED] = by_customer(waits <= at + TIE * starts)
    elif probe:  # a level is left upwards as often as it is entered from above
        weights = spans if kind == columns.PMF else moves > 0
        for place in range(columns.WINDOW):
            rows[:, columns.PROBED + place] = by_event(weights * (levels == at + place))
    return rows


class VacationSimulator(Simulator):
    """Plays the rules on drawn customers."""

    regeneration = Regeneration("cut where a departure leaves the system empty", state=0)

    def __init__(self, rules: VacationRules, customers: int | None) -> None:
        self._rules, self._customers = rules, customers
        rests = ("mean_fast_cycles",) if rules.vacation_probability else ()
        self.measures = (*MEASURES, "vacation_rate", *rests)

    def _draw(self, size: int, clock: float, streams: list[np.random.Generator]) -> Array:
        gap_rng, service_rng, size_rng, rest_rng = streams
        rules, batch = self._rules, batch_law(self._rules.batch)
        groups = max(int(size / batch.mean), 1) if batch else size
        arrivals = clock + np.cumsum(gap_rng.exponential(1 / rules.arrival_rate, groups))
        if batch:
            arrivals = np.repeat(arrivals, batch.sample(groups, size_rng))
        size = len(arrivals)
        rests = rest_rng.random(size) < rules.vacation_probability
        slow = rules.slow_cycle.sample(size, rest_rng)
        last_fast = rest_rng.exponential(rules.fast_cycle_mean, size)
        services = rules.service.sample(size, service_rng)
        return np.column_stack([arrivals, services, rests, slow, last_fast])

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        rules = self._rules
        *streams, fast_rng = np.random.default_rng(seed).spawn(5)
        left, seen = np.empty((0, 5)), 0  # the customers of the cycle under way
        while self._customers is None or seen < self._customers:
            clock = left[-1, _ARRIVAL] if len(left) else 0.0
            drawn = self._draw(max(_STEP, len(left)), clock, streams)
            drawn = drawn if self._customers is None else drawn[: self._customers - seen]
            customers, seen = np.concatenate([left, drawn]), seen + len(drawn)
            starts, firsts, hurried = _serve(customers, rules.slow_threshold, rules.fast_threshold)
            done, left = customers[: len(starts)], customers[len(starts) :]
            ends = starts + done[:, _SERVICE]
            rows = _sums(done[:, _ARRIVAL], starts, ends, firsts, probe)
            rows[:, _RESTS] = done[firsts[:-1], _RESTING]
            # Fast cycles end as a Poisson stream; the last one runs past the threshold.
            ended = fast_rng.poisson(np.maximum(hurried, 0) / rules.fast_cycle_mean)
            rows[:, _FAST_CYCLES] = ended + (hurried >= 0)
            left[:, _ARRIVAL] -= ends[-1] if len(ends) else 0.0
            yield rows, len(drawn)
            if len(left) > MAX_CYCLE:
                raise ModelError(
                    f"A cycle has passed {MAX_CYCLE:,} customers: lower the load or the rests."
                )

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        own = {"vacation_rate": (_RESTS, columns.TIME), "mean_fast_cycles": (_FAST_CYCLES, _RESTS)}
        if measure not in own:
            return columns.station_ratio(measure, index, servers=1, carried=0)
        columns.require_index(measure, index)
        if measure not in self.measures:
            raise ModelError(f"vacation_probability is 0, so a run cannot estimate {measure}.")
        return Ratio(columns.quotient(*own[measure]))
