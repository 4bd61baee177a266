"""The event loop of one server whose mode follows the number in system.

Three clocks run down: to the next arrival, to the end of a service, and to the next failure or
repair of an idle server. Every customer brings a gap and a service time for each mode.
"""

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.simulation import columns as c
from labkit.simulation.clock import TIE, between, later

AT_DEPARTURE, AT_START, AT_ARRIVAL = range(3)  # when the mode is chosen
SERVING, IDLE, REPAIRING, RESTING = range(4)
NO_CUT = -1


@compiled
def advance(
    rule: int,
    thresholds: Array,
    stretch: Array,
    restart_at: int,
    tie: float,
    cut_state: int,
    batch: int,
    probe: int,
    probe_at: float,
    gaps: Array,
    line: Array,
    idle_times: Array,
    clocks: Array,
    counters: Array,
    rows: Array,
    log: Array,
) -> tuple[int, int, int, int]:
    """Run until `gaps` or `idle_times` is used up; return how much of each array was used.

    A row of `line` is a customer who has not started: a service time per mode, then both parts
    of the instant of arrival. `idle_times` holds pairs of a life and a repair, if the server fails.
    The clock that outlasts a change of mode is rescaled by `stretch`.
    """
    elapsed, gap, service, timer, repair = clocks[:5]
    now = complex(clocks[5], clocks[6])  # only waits are read from it
    inside, mode, phase, seen, needs_life = counters
    modes, first = len(stretch), int(probe_at) if probe != c.WAIT_CDF else 0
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
        if (
            tie and abs(gap - due) <= tie
        ):  # one instant from here on, so that rounding does not add up
            gap = due
        arrives = gap < due
        span = min(gap, due)
        elapsed, gap, service, timer = elapsed + span, gap - span, service - span, timer - span
        if probe == c.WAIT_CDF:
            now = later(now, span) if inside > (phase == SERVING) else 0j
        rows[row, c.TIME] += span
        rows[row, c.AREA] += span * inside
        rows[row, c.SQUARE_AREA] += span * inside * inside
        rows[row, c.QUEUE_AREA] += span * (inside - (phase == SERVING))
        if phase == SERVING or rule == AT_ARRIVAL:
            rows[row, mode - modes] += span
        if probe == c.PMF and 0 <= inside - first < c.WINDOW:
            rows[row, c.PROBED + inside - first] += span

        decides, starts = -1, False  # the number that sets the mode, if it is set now
        if arrives:
            if seen % batch == 0 if batch else cuts_arrivals and inside == cut_state:
                row += 1
            if probe == c.ARRIVAL_PMF and 0 <= inside - first < c.WINDOW:
                rows[row, c.PROBED + inside - first] += 1
            if rule == AT_ARRIVAL:
                decides = inside
            line[waiting + arrived, modes] = now.real
            line[waiting + arrived, modes + 1] = now.imag
            inside, seen, arrived, gap = inside + 1, seen + 1, arrived + 1, -1.0
            starts = phase == IDLE or (phase == RESTING and inside >= restart_at)
            rows[row, c.ARRIVED] += 1
            rows[row, c.WAITED] += not starts or inside > 1
        elif phase == SERVING:
            inside -= 1
            rows[row, c.SERVED] += 1
            if probe == c.DEPARTURE_PMF and 0 <= inside - first < c.WINDOW:
                rows[row, c.PROBED + inside - first] += 1
            if inside == cut_state and not cuts_arrivals:
                row += 1
            if rule != AT_ARRIVAL:
                decides = inside
            phase, timer, starts, needs_life = IDLE, np.inf, inside > 0, inside == 0
        elif phase == IDLE:
            phase, timer = REPAIRING, repair
        elif inside < restart_at:
            phase, timer = RESTING, np.inf
        else:
            phase, starts, needs_life = IDLE, inside > 0, inside == 0

        if starts and rule == AT_START:
            decides = inside
        if decides >= 0:
            before, mode = mode, 0
            while mode < modes - 1 and decides > thresholds[mode]:
                mode += 1
            if rule == AT_ARRIVAL:
                service *= stretch[mode] / stretch[before]
            else:
                gap *= stretch[mode] / stretch[before]
        if starts:
            phase, service = SERVING, line[started, mode]
            if probe == c.WAIT_CDF:
                wait = between(complex(line[started, modes], line[started, modes + 1]), now)
                rows[row, c.PROBED] += wait <= probe_at * (1 + TIE) + tie
            started += 1
        if len(log):
            log[logged, 0], log[logged, 1] = elapsed, inside
            log[logged, 2], log[logged, 3] = mode, phase >= REPAIRING
            logged += 1

    for place, time in enumerate((elapsed, gap, service, timer, repair, now.real, now.imag)):
        clocks[place] = time
    for place, count in enumerate((inside, mode, phase, seen, needs_life)):
        counters[place] = count
    return started, lives, row, logged
