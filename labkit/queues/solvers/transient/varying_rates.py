"""Kolmogorov's equations of a queue whose rates vary in time, by uniformisation piece by piece.

A state is the number of customers and the phase of the present service, or of the next one if
there is none. The forward equations give its law, and the backward ones the mean virtual wait.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.distributions import Exponential
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.compiled import compiled
from labkit.numerics.rate_matrix import leaving
from labkit.progress import progress
from labkit.simulation.models.time_varying.measures import (
    MAX_VALUES,
    MEASURES,
    TimeVaryingParameters,
    shown_rows,
)
from labkit.simulation.models.time_varying.schedule import Schedule, work_to_clear

MAX_WORK = 1e10  # steps × rates
MAX_PHASES = 500
_LOST = 1e-11  # the chance that may pass the top level between two times
_PAUSE = 1e8  # steps × rates between two chances to interrupt


@compiled
def _sweep(
    vector: Array,
    moves: tuple[Array, ...],
    weights: Array,
    pieces: Array,
    places: float,
    back: bool,
    pause: float,
) -> float:
    """Carry a law forwards, or mean waits backwards, through rows of (width, λ, μ, m).

    `moves` holds each move's source, target and level; a weight of −1 marks an arrival.
    After `pause` steps × rates, return the time covered, and leave in `pieces` the widths that
    remain. At the end return 0.
    """
    sources, targets, levels = moves
    rates, stay, term, after = np.empty(len(weights)), vector.copy(), vector.copy(), vector.copy()
    waiting, work, covered = np.zeros(len(vector)), 0, 0.0
    for row in range(len(pieces)):
        width, arrival, service, servers = pieces[row]
        if width < 0:  # done before a pause
            continue
        stay[:] = 0
        for e in range(len(rates)):
            if weights[e] < 0:
                rates[e] = arrival * (levels[e] < servers + places and not back)
                waiting[sources[e]] = levels[e] >= servers
            else:
                rates[e] = service * weights[e] * min(levels[e], servers)
                rates[e] *= levels[e] >= servers or not back
            stay[sources[e]] += rates[e] * width
        ticks = max(stay.max(), 1e-30)
        parts = math.ceil(ticks / 200)  # so that exp(−ticks) does not underflow
        tick = width / ticks
        for state in range(len(vector)):
            stay[state] = 1 - stay[state] / ticks
            vector[state] *= waiting[state] if back else 1.0
        for part in range(parts):
            if vector[-1] >= _LOST:  # the levels are too few
                return 0.0
            if work > pause and covered:
                pieces[:row, 0], pieces[row, 0] = -1, width * (parts - part) / parts
                return covered
            count, chance = 0, math.exp(-ticks / parts)
            term[:] = vector
            vector *= chance
            while count < max(ticks / parts, 1) or chance > 1e-15:
                for state in range(len(vector)):
                    after[state] = term[state] * stay[state] + back * tick * waiting[state]
                for e in range(len(rates)):
                    if back:
                        after[sources[e]] += tick * rates[e] * term[targets[e]]
                    else:
                        after[targets[e]] += tick * rates[e] * term[sources[e]]
                count += 1
                chance *= ticks / parts / count
                term, after = after, term
                for state in range(len(vector)):
                    term[state] *= term[state] > 1e-200  # subnormal numbers are slow
                    vector[state] += chance * term[state]
            work, covered = work + count * len(rates), covered + width / parts
    return 0.0


def _carry(vector: Array, moves: tuple[Any, ...], pieces: Array, places: float, back: bool) -> None:
    """Sweep through all the pieces, with pauses in which an interrupt is noticed."""
    go_on = partial(_sweep, vector, *moves, pieces.copy(), places, back, _PAUSE)
    if go_on():
        for _ in progress(iter(go_on, 0.0), "units of time", pieces[:, 0].sum(), float):
            pass


class KolmogorovSolution(Tabular):
    """The exact measures at each of `times`."""

    method = "Kolmogorov's equations"

    def __init__(self, course: TimeVaryingParameters) -> None:
        shape = Exponential(mean=1) if course.shape.is_exponential else course.shape
        if not shape.is_exponential and not (shape.phase_count and course.rules.servers == 1):
            raise NoExactSolution(
                "Kolmogorov's equations need an exponential shape, or a phase-type one with one "
                f"server, not {shape} with servers={course.rules.servers}: use simulate()."
            )
        if shape.phase_count > MAX_PHASES:
            raise ModelError(f"shape has over {MAX_PHASES} phases, the limit: use simulate().")
        self.times, self._course, self._phases = course.times, course, shape.phases()
        self._schedule, self._distinct, self._places = course.tabulate()
        self._laws = self._forward()
        self._law = self._laws.sum(axis=2)[self._places]
        counts = np.arange(self._law.shape[1])
        self.mean_in_system = self._law @ counts
        self.mean_in_queue = (self._law * course.waiting(counts[:, None]).T).sum(axis=1)

    def _moves(self, levels: int, schedule: Schedule) -> tuple[tuple[Array, ...], Array]:
        """List the moves among `levels` levels; arrivals at the top lead to one more state."""
        initial, moves, exits = self._phases
        size = len(initial)
        table = np.hstack([np.outer(exits, initial), moves, -np.eye(size)])  # down, within, up
        phases, steps = np.nonzero(table)
        _, arrival, service, servers = schedule
        fastest = (exits + moves.sum(axis=1)).max() * np.minimum(servers, levels)
        ticks = schedule.integral(arrival + service * fastest)[-1] + 6 * len(arrival)
        if (
            levels * size * len(self._distinct) > MAX_VALUES
            or ticks * levels * len(steps) > MAX_WORK
        ):
            raise ModelError(
                f"Following {levels * size:,} states through {ticks:.3g} steps to "
                f"{len(self._distinct):,} times is past the limit of {MAX_WORK:.0e} steps × rates "
                f"or {MAX_VALUES:,} states × times. Shorten the times, or use simulate()."
            )
        level = np.repeat(np.arange(levels), len(steps))
        targets = np.clip((level - 1) * size + np.tile(steps, levels), 0, levels * size)
        sources = level * size + np.tile(phases, levels)
        return (sources, targets, level), np.tile(table[phases, steps], levels)

    def _forward(self) -> Array:
        """Return times × levels × phases. The top level is raised whenever it is reached."""
        start, places, size = self._course.start, self._course.waiting_places, len(self._phases[0])
        levels, laws, done = start + 32, [], 0
        moves = self._moves(levels, self._schedule)
        law, pieces = np.append(np.zeros(start * size), self._phases.initial), _rows(self._schedule)
        for end in progress(np.searchsorted(self._schedule.edges, self._distinct), "times"):
            while True:
                vector = np.zeros(levels * size + 1)
                vector[: len(law)] = law
                _carry(vector, moves, pieces[done:end], float(places), False)
                if vector[-1] < _LOST:
                    break
                levels += levels // 2
                moves = self._moves(levels, self._schedule)
            law, done = vector[:-1] / vector[:-1].sum(), end
            laws.append(law)
        table = np.zeros((len(laws), levels * size))
        for row, law in zip(table, laws, strict=True):
            row[: len(law)] = law
        return table.reshape(len(laws), levels, size)

    @cached_property
    def mean_virtual_wait(self) -> Array:
        """The mean time for which a customer who joined at each time would wait for a server."""
        levels = int(np.flatnonzero(self._law.max(axis=0) > 1e-13)[-1]) + 1
        _, moves, exits = self._phases
        slowest = np.linalg.solve(leaving(moves, exits), np.ones(len(exits))).max()
        work = levels + slowest * (work_to_clear(levels) - levels)
        schedule = self._course.rules.extend(self._schedule, work, levels - 1)
        steps, pieces = self._moves(levels, schedule), _rows(schedule)
        waits, means, done = np.zeros(levels * len(exits) + 1), [], len(pieces)
        ends = np.searchsorted(schedule.edges, self._distinct)
        for end, law in zip(progress(ends[::-1], "times"), self._laws[::-1], strict=True):
            _carry(waits, steps, pieces[end:done][::-1], 0.0, True)
            means.append(law[:levels].ravel() @ waits[:-1])
            done = end
        return np.array(means[::-1])[self._places]

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance of k customers at each time; for several k, as times × k."""
        top = self._law.shape[1]
        places = arguments.at_counts(lambda counts: np.minimum(counts, top) + 1, k)
        return np.pad(self._law, ((0, 0), (1, 1)))[:, np.asarray(places, dtype=int)]

    def warm_up(self, tolerance: float = 0.1) -> float:
        """Return when the mean queue comes within this share of its stationary value.

        The curve is taken as straight between the times; it is infinity if they end too soon.
        """
        return self._course.warm_up(tolerance, self.mean_in_queue)[0]

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        table = np.column_stack([self.times, self.mean_in_system, self.mean_in_queue])
        rows = table[shown_rows(len(table))].tolist()
        return f"Exact solution by {self.method}", rows, ["t", *MEASURES[:2]]


def _rows(schedule: Schedule) -> Array:
    return np.column_stack([np.diff(schedule.edges), *schedule[1:]])
