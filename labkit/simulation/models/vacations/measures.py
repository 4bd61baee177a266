"""The cycles of one server who takes rests. A cycle ends when the system empties."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.distributions.batches import batch_law
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.numerics.compiled import compiled
from labkit.simulation import columns, relaxation
from labkit.simulation.clock import NO_INSTANT, TIE, between, later
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.vacations.parameters import VacationParameters
from labkit.simulation.relaxation import Relaxation, dispersion

MAX_CYCLE = 5_000_000  # customers
_STEP = 8_192
_SURE = 1e18  # a Poisson count with a larger mean equals it to nine digits, and cannot be drawn
_SERVING, _RESTS, _FAST_CYCLES = -3, -2, -1  # after the columns of an ordinary station
_GAP, _SERVICE, _RESTING, _SLOW, _LAST_FAST = range(5)


@compiled
def _arrival(gaps: Array, first: int, number: int) -> complex:
    """Return when a cycle's customer of this number comes, if its first comes at 0."""
    instant = 0j
    for i in range(first + 1, first + number):
        instant = later(instant, gaps[i])
    return instant


@compiled
def _serve(customers: Array, slow_threshold: int, fast_threshold: int) -> tuple[Array, ...]:
    """Play up to the last sure end of a cycle. Each has a clock that starts at its first arrival.

    Return the waits, the time before each event and its change to the number present, and each
    cycle's first customer and time from the end of the slow cycle to the fast threshold, or −1
    if there was no fast cycle. A cycle's rest is drawn in the row of its first customer, whose
    gap is cut down to the time for which the system stood empty.
    """
    gaps, count = customers[:, _GAP], len(customers)
    waits, firsts, hurried = np.empty(count), np.zeros(count + 1, np.int64), np.empty(count)
    arrivals, ends = np.empty(count + 1, np.complex128), np.empty(count, np.complex128)
    spans, moves = np.empty(2 * count), np.empty(2 * count, np.int64)
    cycles, i = 0, 0
    while i + fast_threshold <= count:
        clock, arrivals[i], hurried[cycles], first = 0j, 0j, -1.0, i
        if customers[i, _RESTING]:
            clock = later(complex(-gaps[i]), customers[i, _SLOW])
            if between(clock, _arrival(gaps, i, slow_threshold)) > 0:
                enough = _arrival(gaps, i, fast_threshold)
                hurried[cycles] = between(clock, enough)
                clock = later(enough, customers[i, _LAST_FAST])
        while i < count and between(arrivals[i], clock) >= 0:
            waits[i] = between(arrivals[i], clock)
            clock = ends[i] = later(clock, customers[i, _SERVICE])
            i += 1
            arrivals[i] = later(arrivals[i - 1], gaps[i]) if i < count else NO_INSTANT
        if i == count:
            break
        now, come, gone = complex(-gaps[first]), first, first
        for event in range(2 * first, 2 * i):
            arrives = come == gone or between(arrivals[come], ends[gone]) > 0
            until = arrivals[come] if arrives else ends[gone]
            spans[event], moves[event] = between(now, until), 2 * arrives - 1
            now, come, gone = until, come + arrives, gone + 1 - arrives
        gaps[i] = between(clock, arrivals[i])
        cycles += 1
        firsts[cycles] = i
    done = firsts[cycles]
    return (
        waits[:done],
        spans[: 2 * done],
        moves[: 2 * done],
        firsts[: cycles + 1],
        hurried[:cycles],
    )


def _sums(
    services: Array, waits: Array, spans: Array, moves: Array, firsts: Array, probe: Any
) -> Array:
    """Return a station's columns for each cycle, the time of service, and two more left empty."""
    kind, at = probe or (columns.NO_PROBE, 0)
    rows = np.zeros((len(firsts) - 1, columns.width(probe) + 3))
    # A cycle of n customers has 2n events. `levels` is the number present just before each.
    levels = np.cumsum(moves) - moves

    def by_event(values: Array) -> Array:
        return np.add.reduceat(values, 2 * firsts[:-1], dtype=float)

    def by_customer(values: Array) -> Array:
        return np.add.reduceat(values, firsts[:-1], dtype=float)

    rows[:, _SERVING] = by_customer(services)
    rows[:, columns.TIME] = by_event(spans)
    rows[:, columns.SQUARE_AREA] = by_event(spans * levels**2)
    rows[:, columns.AREA] = rows[:, columns.SOJOURN] = by_customer(waits + services)
    rows[:, columns.QUEUE_AREA] = rows[:, columns.WAIT] = by_customer(waits)
    rows[:, columns.ARRIVED] = rows[:, columns.SERVED] = np.diff(firsts)
    rows[:, columns.WAITED] = by_customer(waits > 0)
    if kind == columns.WAIT_CDF:
        rows[:, columns.PROBED] = by_customer(waits <= at * (1 + TIE))
    elif probe:  # a level is left upwards as often as it is entered from above
        weights = spans if kind == columns.PMF else moves > 0
        for place in range(columns.WINDOW):
            rows[:, columns.PROBED + place] = by_event(weights * (levels == at + place))
    return rows


class VacationSimulator(Simulator):
    """Plays the rules on drawn customers."""

    regeneration = Regeneration("cut where a departure leaves the system empty", state=0)

    def __init__(self, rules: VacationParameters, customers: int | None) -> None:
        self._rules, self._customers = rules, customers
        rests = ("mean_fast_cycles",) if rules.vacation_probability else ()
        self.measures = (*MEASURES, "vacation_rate", *rests)

    def _draw(self, size: int, streams: list[np.random.Generator]) -> Array:
        gap_rng, service_rng, size_rng, rest_rng = streams
        rules, batch = self._rules, batch_law(self._rules.batch)
        groups = max(int(size / batch.mean), 1) if batch else size
        gaps = gap_rng.exponential(1 / rules.arrival_rate, groups)
        if batch:
            sizes = batch.sample(groups, size_rng)
            leading, gaps = gaps, np.zeros(sizes.sum())
            gaps[np.cumsum(sizes) - sizes] = leading
        size = len(gaps)
        rests = rest_rng.random(size) < rules.vacation_probability
        slow = rules.slow_cycle.sample(size, rest_rng)
        last_fast = rest_rng.exponential(rules.fast_cycle_mean, size)
        services = rules.service.sample(size, service_rng)
        return np.column_stack([gaps, services, rests, slow, last_fast])

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        rules = self._rules
        *streams, fast_rng = np.random.default_rng(seed).spawn(5)
        left, seen = np.empty((0, 5)), 0  # the customers of the cycle under way
        while self._customers is None or seen < self._customers:
            drawn = self._draw(max(_STEP, len(left)), streams)
            drawn = drawn if self._customers is None else drawn[: self._customers - seen]
            customers, seen = np.concatenate([left, drawn]), seen + len(drawn)
            thresholds = rules.slow_threshold, rules.fast_threshold
            waits, spans, moves, firsts, hurried = _serve(customers, *thresholds)
            done, left = customers[: len(waits)], customers[len(waits) :]
            rows = _sums(done[:, _SERVICE], waits, spans, moves, firsts, probe)
            rows[:, _RESTS] = done[firsts[:-1], _RESTING]
            # Fast cycles end as a Poisson stream; the last one runs past the threshold.
            mean = np.maximum(hurried, 0) / rules.fast_cycle_mean
            ended = np.where(mean < _SURE, fast_rng.poisson(np.minimum(mean, _SURE)), mean)
            rows[:, _FAST_CYCLES] = ended + (hurried >= 0)
            yield rows, len(drawn)
            if len(left) > MAX_CYCLE:
                raise ModelError(
                    f"A cycle has passed {MAX_CYCLE:,} customers: lower the load or the rests."
                )

    def relaxations(self) -> list[Relaxation]:
        rules, batch = self._rules, batch_law(self._rules.batch)
        size = batch.mean if batch else 1
        load = rules.arrival_rate * size * rules.service.mean
        spread = dispersion(Exponential(rate=1), batch) + dispersion(rules.service)
        rests = rules.vacation_probability * (1 - load) / size  # to a customer, at most
        long_times = relaxation.of_long_times([rules.service, rules.slow_cycle], [1, rests])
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
