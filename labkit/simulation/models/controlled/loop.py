"""The event loop of one server whose mode follows the number in system.

Three clocks run down: to the next arrival, to the end of a service, and to the next failure or
repair of an idle server. Every customer brings a gap and a service time for each mode.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation import columns
from labkit.simulation.clock import between, later, tie_between
from labkit.simulation.models.controlled.parameters import (
    AT_ARRIVAL,
    AT_DEPARTURE,
    AT_START,
    ControlledParameters,
)
from labkit.simulation.models.station.loop import require_finite_clock, require_room

SERVING, IDLE, REPAIRING, RESTING = range(4)
NO_CUT = -1
MAX_INSIDE = 2_000_000
MAX_IDLE_FAILURES = 10_000  # per customer, on average
_FIRST_STEP, _LAST_STEP = 1_024, 16_384


class Step(NamedTuple):
    """The sums of the stretches that ended, the customers who came, and the events if logged."""

    rows: Array
    customers: int
    log: Array


class Recording(NamedTuple):
    """Where the rows of a run end, and what they hold besides the usual sums.

    Attributes
    ----------
    cut_state : int
        A row ends at each decision that sees this many customers.
    batch : int
        If above 0, a row ends before each batch of this many customers instead.
    probe, probe_at : int and float
        The law to estimate and its argument, as in `labkit.simulation.columns`.
    """

    cut_state: int = NO_CUT
    batch: int = 0
    probe: int = columns.NO_PROBE
    probe_at: float = 0.0


class _Policy(NamedTuple):
    rule: int
    thresholds: Array
    means: Array  # by mode, of the time that outlasts a change of mode; it is rescaled by them
    restart_at: int
    tie: float  # events this close count as simultaneous


class _Variables(NamedTuple):
    gaps: Array  # a row per coming customer, a column per mode
    line: Array  # a row per customer not yet started: a service per mode, the instant of arrival
    idle_times: Array  # pairs of a life and a repair, if the server fails
    clocks: Array
    counters: Array


@compiled
def advance(
    policy: _Policy, recording: Recording, variables: _Variables, rows: Array, log: Array
) -> tuple[int, int, int, int]:
    """Play events until the gaps or the idle times are used up.

    Parameters
    ----------
    policy, recording : NamedTuple
        How the mode is chosen, and how the sums are kept.
    variables : NamedTuple
        The random times, and the arrays that hold the model and are changed in place.
    rows, log : array
        They receive the sums of each cycle, and the state after each event if `log` has rows.

    Returns
    -------
    tuple of int
        The numbers of services started, idle lives used, rows finished and events logged.
    """
    rule, thresholds, means, restart_at, tie = policy
    cut_state, batch, probe, probe_at = recording
    gaps, line, idle_times, clocks, counters = variables
    elapsed, gap, service, timer, repair = clocks[:5]
    now = complex(clocks[5], clocks[6])  # only waits are read from it
    stay = clocks[7]  # how long the customer in service has been here
    inside, mode, phase, seen, needs_life = counters
    modes = len(means)
    first = int(probe_at) if probe < columns.WAIT_CDF else 0  # of the probed numbers in system
    probes_sojourn = probe % columns.KINDS == columns.SOJOURN_CDF
    waiting = inside - (phase == SERVING)
    cuts_arrivals = rule == AT_ARRIVAL or (rule == AT_DEPARTURE and cut_state == 0)
    arrived = started = lives = row = logged = 0
    while arrived < len(gaps):
        if needs_life and len(idle_times):
            if lives == len(idle_times):
                break
            timer, repair = idle_times[lives, 0], idle_times[lives, 1]
            lives += 1
        needs_life = 0
        if gap < 0:
            gap = gaps[arrived, mode]

        due = service if phase == SERVING else timer
        # Make a tie exact, so that rounding does not add up.
        if tie and abs(gap - due) <= tie:
            gap = due
        arrives = gap < due
        span = min(gap, due)
        elapsed += span
        gap -= span
        service -= span
        timer -= span
        if probe >= columns.WAIT_CDF:
            stay += span
            now = later(now, span) if inside > (phase == SERVING) else 0j
        rows[row, columns.TIME] += span
        rows[row, columns.AREA] += span * inside
        rows[row, columns.SQUARE_AREA] += span * inside * inside
        rows[row, columns.QUEUE_AREA] += span * (inside - (phase == SERVING))
        if phase == SERVING or rule == AT_ARRIVAL:
            rows[row, mode - modes] += span
        if probe == columns.PMF and 0 <= inside - first < columns.WINDOW:
            rows[row, columns.PROBED + inside - first] += span

        decides = -1  # the number that sets the mode, if it is set now
        starts = False  # whether a service starts now
        if arrives:
            is_cut = seen % batch == 0 if batch else cuts_arrivals and inside == cut_state
            if is_cut:
                row += 1
            if probe == columns.ARRIVAL_PMF and 0 <= inside - first < columns.WINDOW:
                rows[row, columns.PROBED + inside - first] += 1
            if rule == AT_ARRIVAL:
                decides = inside
            line[waiting + arrived, modes] = now.real
            line[waiting + arrived, modes + 1] = now.imag
            inside += 1
            seen += 1
            arrived += 1
            gap = -1.0  # the next one is read once the mode is known
            starts = phase == IDLE or (phase == RESTING and inside >= restart_at)
            rows[row, columns.ARRIVED] += 1
            rows[row, columns.WAITED] += not starts or inside > 1
        elif phase == SERVING:
            inside -= 1
            rows[row, columns.SERVED] += 1
            if probes_sojourn:
                columns.add_times(rows[row], probe, probe_at, 0.0, stay, True, tie)
            if probe == columns.DEPARTURE_PMF and 0 <= inside - first < columns.WINDOW:
                rows[row, columns.PROBED + inside - first] += 1
            if inside == cut_state and not cuts_arrivals:
                row += 1
            if rule != AT_ARRIVAL:
                decides = inside
            phase, timer = IDLE, np.inf
            starts, needs_life = inside > 0, inside == 0
        elif phase == IDLE:
            phase, timer = REPAIRING, repair
        elif inside < restart_at:
            phase, timer = RESTING, np.inf
        else:
            phase = IDLE
            starts, needs_life = inside > 0, inside == 0

        if starts and rule == AT_START:
            decides = inside
        if decides >= 0:
            before, mode = mode, 0
            while mode < modes - 1 and decides > thresholds[mode]:
                mode += 1
            if rule == AT_ARRIVAL:
                service *= means[mode] / means[before]
            else:
                gap *= means[mode] / means[before]
        if starts:
            phase, service = SERVING, line[started, mode]
            if probe >= columns.WAIT_CDF:
                stay = between(complex(line[started, modes], line[started, modes + 1]), now)
                if not probes_sojourn:
                    columns.add_times(rows[row], probe, probe_at, stay, 0.0, True, tie)
            started += 1
        if len(log):
            log[logged, 0], log[logged, 1] = elapsed, inside
            log[logged, 2], log[logged, 3] = mode, phase >= REPAIRING
            logged += 1

    for place, time in enumerate((elapsed, gap, service, timer, repair, now.real, now.imag, stay)):
        clocks[place] = time
    for place, count in enumerate((inside, mode, phase, seen, needs_life)):
        counters[place] = count
    return started, lives, row, logged


class ControlledState:
    """A server with modes, between the steps of one run that starts empty.

    Parameters
    ----------
    parameters : ControlledParameters
        The laws and the policy.
    seed : int
        It alone fixes each customer's random numbers, whatever the thresholds.
    """

    def __init__(self, parameters: ControlledParameters, seed: int) -> None:
        rule, gaps, services, thresholds, idle, restart_at = self._parameters = parameters
        self._gap_rng, self._service_rng, self._idle_rng = np.random.default_rng(seed).spawn(3)
        means = np.array([law.mean for law in (services if rule == AT_ARRIVAL else gaps)])
        can_tie = any(law.has_atoms for law in gaps)
        tie = tie_between(*gaps, *services, *(idle or ())) if can_tie else 0.0
        self._policy = _Policy(rule, np.array(thresholds, dtype=np.int64), means, restart_at, tie)
        self._clocks = np.array([0, -1, 0, math.inf, 0, 0, 0, 0])  # in the order of `advance`
        self._counters = np.array([0, 0, IDLE, 0, 1], dtype=np.int64)
        self._gaps = np.empty((0, len(gaps)))
        self._line = np.empty((0, len(gaps) + 2))
        self._idle_times = np.empty((0, 2))
        self._size = _FIRST_STEP  # of the next draw

    def _refill(self, most: int | None) -> None:
        parameters, size = self._parameters, self._size
        if not len(self._gaps):
            self._gaps = _draw(parameters.gaps, size, self._gap_rng)[:most]
            services = _draw(parameters.services, size, self._service_rng)
            coming = np.hstack([services, np.zeros((size, 2))])
            self._line = np.concatenate([self._line, coming])
            self._size = min(2 * size, _LAST_STEP)
        if parameters.idle and not len(self._idle_times):
            times = [law.sample(self._size, self._idle_rng) for law in parameters.idle]
            self._idle_times = np.column_stack(times)

    def steps(
        self, customers: int | None, recording: Recording, logged: bool = False
    ) -> Iterator[Step]:
        """Play the run, a few thousand customers at a time.

        Parameters
        ----------
        customers : int or None
            The length of the run; None for no end.
        recording : Recording
            Where rows end, and what they hold.
        logged : bool
            Whether to keep the time, the number present, the mode and any outage at each event.

        Yields
        ------
        Step
            What happened since the step before.
        """
        open_row = np.zeros(columns.width((recording.probe, 0.0)) + len(self._parameters.gaps))
        seen = failures = 0
        while seen != customers:
            self._refill(None if customers is None else customers - seen)
            gaps, line, idle_times = self._gaps, self._line, self._idle_times
            rows = np.zeros((len(line) // (recording.batch or 1) + 3, len(open_row)))
            rows[0] = open_row
            most_events = 2 * (len(line) + len(idle_times) + 2)
            log = np.empty((most_events if logged else 0, 4))
            variables = _Variables(gaps, line, idle_times, self._clocks, self._counters)
            started, lives, ended, events = advance(self._policy, recording, variables, rows, log)
            inside, _, _, seen_now, _ = self._counters.tolist()
            arrived, seen = seen_now - seen, seen_now
            failures += lives
            open_row = rows[ended]
            self._gaps = gaps[arrived:]
            self._line = line[started:]
            self._idle_times = idle_times[lives:]
            _require_limits(self._clocks[0], inside, failures / (seen + 100))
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
