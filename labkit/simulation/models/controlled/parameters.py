"""The laws and numbers of a server with modes, and its run in short steps."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.errors import ModelError
from labkit.simulation.clock import tie_between
from labkit.simulation.columns import NO_PROBE, width
from labkit.simulation.models.controlled.loop import AT_ARRIVAL, IDLE, NO_CUT, advance
from labkit.simulation.models.station.loop import require_finite_clock, require_room

if TYPE_CHECKING:
    import pandas as pd

MAX_INSIDE = MAX_PATH = 2_000_000
MAX_IDLE_FAILURES = 10_000  # per customer, on average
_FIRST_STEP, _LAST_STEP = 1_024, 16_384


class Step(NamedTuple):
    """The sums of the stretches that ended, the customers who came, and the events if logged."""

    rows: Array
    customers: int
    log: Array


class ControlledParameters(NamedTuple):
    """A law of gaps and of services for each mode; `idle` holds those of life and repair."""

    rule: int
    gaps: tuple[Distribution, ...]
    services: tuple[Distribution, ...]
    thresholds: tuple[int, ...]
    idle: tuple[Distribution, Distribution] | None = None
    restart_at: int = 0

    def steps(
        self,
        seed: int,
        customers: int | None,
        cut_state: int = NO_CUT,
        batch: int = 0,
        probe: tuple[int, float] = (NO_PROBE, 0.0),
        logged: bool = False,
    ) -> Iterator[Step]:
        """Run from an empty system, and cut at a state or before each `batch` of customers.

        A customer's random numbers depend on the seed alone, whatever the thresholds.
        """
        gap_rng, service_rng, idle_rng = np.random.default_rng(seed).spawn(3)
        modes = len(self.gaps)
        stretch = [law.mean for law in (self.services if self.rule == AT_ARRIVAL else self.gaps)]
        laws = *self.gaps, *self.services, *(self.idle or ())
        tie = tie_between(*laws) if any(law.has_atoms for law in self.gaps) else 0.0
        policy = self.rule, np.array(self.thresholds, dtype=np.int64), np.array(stretch)
        clocks = np.array([0, -1, 0, math.inf, 0, 0, 0])
        counters = np.array([0, 0, IDLE, 0, 1], dtype=np.int64)
        open_row = np.zeros(width(probe) + modes)
        gaps, line, idle_times = np.empty((0, modes)), np.empty((0, modes + 2)), np.empty((0, 2))
        size, seen, failures = _FIRST_STEP, 0, 0
        while seen != customers:
            if not len(gaps):
                gaps = _draw(self.gaps, size, gap_rng)[: customers and customers - seen]
                coming = np.hstack([_draw(self.services, size, service_rng), np.zeros((size, 2))])
                line, size = np.concatenate([line, coming]), min(2 * size, _LAST_STEP)
            if self.idle and not len(idle_times):
                idle_times = np.column_stack([law.sample(size, idle_rng) for law in self.idle])
            rows = np.zeros((len(line) // (batch or 1) + 3, len(open_row)))
            rows[0] = open_row
            log = np.empty((logged * 2 * (len(line) + len(idle_times) + 2), 4))
            started, lives, ended, events = advance(
                *(*policy, self.restart_at, tie, cut_state, batch, *probe),
                *(gaps, line, idle_times, clocks, counters, rows, log),
            )
            arrived, open_row = int(counters[3]) - seen, rows[ended]
            gaps, line, idle_times = gaps[arrived:], line[started:], idle_times[lives:]
            seen, failures = seen + arrived, failures + lives
            _require_limits(clocks[0], counters[0], failures / (seen + 100))
            yield Step(rows[:ended], arrived, log[:events])


def _require_limits(now: float, inside: int, failures_each: float) -> None:
    require_finite_clock(now)
    require_room(inside, MAX_INSIDE)
    if failures_each > MAX_IDLE_FAILURES:
        raise ModelError(
            f"time_to_failure and repair are so short that over {MAX_IDLE_FAILURES:,} failures "
            "come between two customers, which is too many to simulate. Use solve()."
        )


def _draw(laws: tuple[Distribution, ...], size: int, rng: np.random.Generator) -> Array:
    """Return a time per customer and mode. Laws of one shape share a draw, stretched to each."""
    times = np.empty((size, len(laws)))
    for mode, twin in enumerate(_first_of_shape(laws)):
        if twin == mode:
            times[:, mode] = laws[mode].sample(size, rng)
        else:
            times[:, mode] = times[:, twin] * (laws[mode].mean / laws[twin].mean)
    return times


@lru_cache(maxsize=64)
def _first_of_shape(laws: tuple[Distribution, ...]) -> list[int]:
    """Return, for each law, the first that differs from it by the unit of time only."""
    points = np.logspace(-2, 2, 9)
    shapes = [law.lst(points / law.mean) if law.mean else np.nan for law in laws]
    return [
        next((i for i in range(mode) if np.allclose(shapes[i], shape, 1e-11, 0)), mode)
        for mode, shape in enumerate(shapes)
    ]


def path_of(plant: ControlledParameters, customers: object, seed: int) -> "pd.DataFrame":
    """Return the state just after each event, up to the last arrival."""
    import pandas as pd

    count = arguments.whole("customers", customers, least=1)
    if count > MAX_PATH:
        raise ModelError(f"customers={count:,} is past the limit of {MAX_PATH:,} for a path.")
    logs = [np.zeros((1, 4)), *(step.log for step in plant.steps(seed, count, logged=True))]
    table = pd.DataFrame(np.concatenate(logs), columns=["time", "in_system", "mode", "down"])
    return table.astype({"in_system": int, "mode": int, "down": bool})
