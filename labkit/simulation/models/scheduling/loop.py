"""The event loop of a station whose servers choose whom to serve, and whose customers may give up.

Here a customer's start is not known on arrival, so the loop goes from event to event. It keeps
four heaps, and an event costs O(log n) steps for any number of servers. A discipline is just the
rank that it gives in the line. Under processor sharing all customers advance at one speed, so a
second clock counts the work that each has received. On that clock their ends never move.

At one instant, services end first, and the free servers take new customers. Then those whose
patience has ended leave, and arrivals come last.
"""

from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled_in_place
from labkit.simulation import columns
from labkit.simulation.clock import NO_INSTANT, between, later, precedes
from labkit.simulation.models.scheduling.heaps import Heaps, goes_first, insert, remove
from labkit.simulation.models.station.loop import ALWAYS

FCFS, LCFS, RANDOM, SJF, PS = range(5)  # SRPT is SJF with preemption
# The heaps: who starts next, who gives up next, who ends next, and who is interrupted next.
LINE, DEADLINES, ENDS, WEAKEST = range(4)
ARRIVES, IS_LOST, STARTS, IS_INTERRUPTED, IS_SERVED, GIVES_UP = range(6)  # the kinds of event
ABANDONED = -1  # this column follows those of `columns`
MAX_CLASSES = 2**14
_CLASS_STEP = 2**48  # in the order of the line, a class outweighs any number of arrivals

JOB = np.dtype(
    [
        ("arrived", complex),
        ("since", complex),  # the reading of `delayed` when the customer last began to wait
        ("remaining", float),  # of the service, when it last began or was interrupted
        ("service", float),
        ("wait", float),
        ("patience", float),
        ("lottery", float),
        ("number", np.int64),
        ("order", np.int64),
        ("group", np.int64),  # the row of the sums
    ]
)
POSITION = np.dtype(
    [
        ("now", complex),
        ("worked", complex),  # the service that one who never waited in the line has received
        ("delayed", complex),  # the wait of one who was never served or, when sharing, never left
        ("elapsed", float),  # unlike the three clocks, this is never set back
        ("since_event", float),
        ("arrivals", np.int64),
        ("inside", np.int64),
        ("logged", np.int64),
    ]
)
EVENT = np.dtype(
    [
        ("kind", np.int64),
        ("customer", np.int64),
        ("gap", float),  # since the event before
        ("age", float),  # since this customer came
        ("wait", float),  # of this customer so far
        ("others", np.int64),  # in the system
    ]
)


class Rules(NamedTuple):
    """What stays the same during a run.

    Attributes
    ----------
    servers, capacity : int
        The number of servers, and that of servers and waiting places together.
    discipline, preemptive : int, bool
        How the line is ranked within a class, and whether a better rank interrupts a service.
    tie : float
        Events this close in time are one instant.
    probe, probe_at : int, float
        Which further sums are kept; see `columns`.
    """

    servers: int
    capacity: int
    discipline: int
    preemptive: bool
    tie: float
    probe: int
    probe_at: float


class Customers(NamedTuple):
    """The customers of one step.

    Attributes
    ----------
    gaps, services : array
        The time before each arrival, and each service time.
    classes : array of int
        Class 0 goes first.
    patience : array
        How long each will wait; it may be infinite.
    lotteries : array
        Numbers from [0, 1). In random order, each picks the successor of its customer.
    """

    gaps: Array
    services: Array
    classes: Array
    patience: Array
    lotteries: Array


class Memory(NamedTuple):
    """All that changes during a run.

    Attributes
    ----------
    position : array of `POSITION`
        One record, with the clocks and the counters.
    jobs, free : array of `JOB`, array of int
        A slot for each customer inside. The unused slots are `free[inside:]`.
    heaps : Heaps
        `LINE`, `DEADLINES`, `ENDS` and `WEAKEST`.
    present, waiting : array of int
        How many of each class are inside, and how many of those are in the line.
    sums : array
        The sums of the open cycle, a row for each class or one for all.
    log : array of `EVENT`
        Unless it is empty, it receives the events of this step.
    """

    position: Array
    jobs: Array
    free: Array
    heaps: Heaps
    present: Array
    waiting: Array
    sums: Array
    log: Array


@compiled_in_place
def _note(memory: Memory, kind: int, job: Any) -> None:
    """Write an event into the log, if one is kept."""
    if len(memory.log):
        at = memory.position[0]
        event = memory.log[at.logged]
        event.kind, event.customer, event.wait = kind, job.number, job.wait
        event.gap, event.age = at.since_event, between(job.arrived, at.now)
        event.others = at.inside - (kind in (STARTS, IS_INTERRUPTED))
        at.logged += 1
        at.since_event = 0.0


@compiled_in_place
def _add_to_pmf(rules: Rules, memory: Memory, kind: int, group: int, weight: float) -> None:
    """Count the number present of a class, if the probe is of this kind and covers that number."""
    if rules.probe == kind:
        place = memory.present[group] - int(rules.probe_at)
        if 0 <= place < columns.WINDOW:
            memory.sums[group, columns.PROBED + place] += weight


@compiled_in_place
def _pass_time(rules: Rules, memory: Memory, event: complex) -> None:
    """Move the clocks to the next event, and count the time until then."""
    at, sums = memory.position[0], memory.sums
    span = between(at.now, event)
    at.now = event
    at.elapsed += span
    at.since_event += span
    excess = 0  # customers in service, beyond one for each server
    if rules.discipline != PS:
        at.worked = at.delayed = event
    elif at.inside <= rules.servers:
        at.worked = later(at.worked, span)
    else:
        excess = at.inside - rules.servers
        at.worked = later(at.worked, span * (rules.servers / at.inside))
        at.delayed = later(at.delayed, span * (excess / at.inside))
    for group in range(len(sums)):
        present = memory.present[group]
        sums[group, columns.TIME] += span
        sums[group, columns.AREA] += span * present
        sums[group, columns.SQUARE_AREA] += span * present * present
        sums[group, columns.QUEUE_AREA] += span * (memory.waiting[group] + excess)
        _add_to_pmf(rules, memory, columns.PMF, group, span)


@compiled_in_place
def _rank(rules: Rules, time: complex) -> complex:
    """Return the time by which a job is ranked. Only the shortest-first disciplines have one."""
    return time if rules.discipline == SJF else 0j


@compiled_in_place
def _join_line(rules: Rules, memory: Memory, slot: int) -> None:
    """Let a customer begin to wait."""
    at, job = memory.position[0], memory.jobs[slot]
    job.since = at.delayed
    memory.waiting[job.group] += 1
    insert(memory.heaps, LINE, slot, _rank(rules, complex(job.remaining)), job.order, rules.tie)
    if job.patience < np.inf:
        insert(memory.heaps, DEADLINES, slot, later(at.now, job.patience), job.number, rules.tie)


@compiled_in_place
def _leave_line(rules: Rules, memory: Memory, slot: int) -> None:
    """Let a customer stop waiting, to be served or to give up."""
    at, job = memory.position[0], memory.jobs[slot]
    job.wait += between(job.since, at.delayed)
    memory.waiting[job.group] -= 1
    remove(memory.heaps, LINE, slot, rules.tie)
    if job.patience < np.inf:
        remove(memory.heaps, DEADLINES, slot, rules.tie)


@compiled_in_place
def _start(rules: Rules, memory: Memory, slot: int) -> None:
    """Begin a service, or resume it."""
    at, job = memory.position[0], memory.jobs[slot]
    job.patience = np.inf  # one whose service has begun stays
    end = later(at.worked, job.remaining)
    insert(memory.heaps, ENDS, slot, end, job.number, rules.tie)
    if rules.preemptive:
        insert(memory.heaps, WEAKEST, slot, -_rank(rules, end), -job.order, rules.tie)
    _note(memory, STARTS, job)


@compiled_in_place
def _stop(rules: Rules, memory: Memory, slot: int) -> None:
    """Take a customer off a server."""
    remove(memory.heaps, ENDS, slot, rules.tie)
    if rules.preemptive:
        remove(memory.heaps, WEAKEST, slot, rules.tie)


@compiled_in_place
def _interrupt_for(rules: Rules, memory: Memory, newcomer: Any) -> None:
    """Send the weakest customer in service back to the line, if the newcomer ranks before them."""
    heaps = memory.heaps
    slot = heaps.items[WEAKEST, 0].slot
    job, end = memory.jobs[slot], heaps.items[ENDS, heaps.places[ENDS, slot]].time
    remaining = between(memory.position[0].worked, end)
    rank, new_rank = _rank(rules, complex(remaining)), _rank(rules, complex(newcomer.service))
    if goes_first(new_rank, newcomer.order, rank, job.order, rules.tie):
        job.remaining = remaining
        _stop(rules, memory, slot)
        _join_line(rules, memory, slot)
        _note(memory, IS_INTERRUPTED, job)


@compiled_in_place
def _depart(rules: Rules, memory: Memory, slot: int, is_served: bool) -> None:
    """Count a customer who leaves, and free their slot."""
    at, job, sums = memory.position[0], memory.jobs[slot], memory.sums
    at.inside -= 1
    memory.free[at.inside] = slot
    memory.present[job.group] -= 1
    sojourn = job.wait + job.service if is_served else job.wait
    sums[job.group, columns.SERVED if is_served else ABANDONED] += 1
    sums[job.group, columns.WAITED] += job.wait > 0
    sums[job.group, columns.WAIT] += job.wait
    sums[job.group, columns.SOJOURN] += sojourn
    if is_served:
        _add_to_pmf(rules, memory, columns.DEPARTURE_PMF, job.group, 1.0)
    if rules.probe >= columns.WAIT_CDF:
        kind, t = rules.probe, rules.probe_at
        columns.add_times(sums[job.group], kind, t, job.wait, sojourn, is_served, rules.tie)
    _note(memory, IS_SERVED if is_served else GIVES_UP, job)


@compiled_in_place
def _next_end(rules: Rules, memory: Memory) -> complex:
    """Return the instant at which a service ends, if nobody comes before then."""
    at = memory.position[0]
    if not at.inside:
        return NO_INSTANT
    end = memory.heaps.items[ENDS, 0].time
    if rules.discipline != PS:
        return end
    return later(at.now, between(at.worked, end) * max(at.inside / rules.servers, 1.0))


@compiled_in_place
def _run_until(rules: Rules, memory: Memory, arrival: complex) -> None:
    """Move the clock to an arrival, from one departure to the next."""
    at, heaps = memory.position[0], memory.heaps
    while True:
        departure, is_served = _next_end(rules, memory), True
        if heaps.sizes[DEADLINES]:
            deadline = heaps.items[DEADLINES, 0].time
            if between(deadline, departure) > rules.tie:
                departure, is_served = deadline, False
        if between(at.now, departure) <= rules.tie:
            departure = at.now
        if rules.tie and abs(between(arrival, departure)) <= rules.tie:
            arrival = departure  # one instant from here on, so that rounding does not add up
        arrives_first = not at.inside or precedes(arrival, departure)
        _pass_time(rules, memory, arrival if arrives_first else departure)
        if arrives_first:
            return

        slot = heaps.items[ENDS if is_served else DEADLINES, 0].slot
        job = memory.jobs[slot]
        if rules.discipline == PS:
            at.worked = heaps.items[ENDS, 0].time  # the same, but for rounding
            job.wait = between(job.since, at.delayed)
        if is_served:
            _stop(rules, memory, slot)
        else:
            _leave_line(rules, memory, slot)
        _depart(rules, memory, slot, is_served)

        if is_served and heaps.sizes[LINE]:
            place = int(job.lottery * heaps.sizes[LINE]) if rules.discipline == RANDOM else 0
            successor = heaps.items[LINE, place].slot
            _leave_line(rules, memory, successor)
            _start(rules, memory, successor)


@compiled_in_place
def _arrive(rules: Rules, memory: Memory, customers: Customers, i: int) -> None:
    """Let customer i be lost, start at once, or join the line."""
    at, heaps = memory.position[0], memory.heaps
    if not at.inside:
        at.now = at.worked = at.delayed = 0j
    slot = memory.free[at.inside]
    job = memory.jobs[slot]
    job.arrived, job.since, job.wait = at.now, at.delayed, 0.0
    job.service = job.remaining = customers.services[i]
    job.patience, job.lottery = customers.patience[i], customers.lotteries[i]
    job.number, job.group = at.arrivals, customers.classes[i] if len(memory.sums) > 1 else 0
    turn = -job.number if rules.discipline == LCFS else job.number
    job.order = customers.classes[i] * _CLASS_STEP + turn
    at.arrivals += 1

    memory.sums[job.group, columns.ARRIVED] += 1
    _add_to_pmf(rules, memory, columns.ARRIVAL_PMF, job.group, 1.0)
    is_lost = at.inside >= rules.capacity
    _note(memory, IS_LOST if is_lost else ARRIVES, job)
    if is_lost:
        memory.sums[job.group, columns.LOST] += 1
        return
    at.inside += 1
    memory.present[job.group] += 1
    if rules.preemptive and heaps.sizes[ENDS] == rules.servers:
        _interrupt_for(rules, memory, job)
    if rules.discipline == PS or heaps.sizes[ENDS] < rules.servers:
        _start(rules, memory, slot)
    else:
        _join_line(rules, memory, slot)


@compiled_in_place
def advance(rules: Rules, memory: Memory, customers: Customers, cut_at: Array, rows: Array) -> int:
    """Let each customer in turn arrive. Call it through `ScheduleState`, which makes the room.

    Parameters
    ----------
    rules, memory, customers : NamedTuple
        The fixed numbers, the state (changed in place), and the input of this step.
    cut_at : array of int
        As in `StationState.advance`. With one item more than there are customers, the loop
        goes on until all have left.
    rows : array
        It receives the sums of each cycle that ends.

    Returns
    -------
    int
        The number of cycles ended.
    """
    at, sums, cycles = memory.position[0], memory.sums, 0
    for i in range(len(cut_at)):
        is_closed = i == len(customers.gaps)
        _run_until(rules, memory, NO_INSTANT if is_closed else later(at.now, customers.gaps[i]))
        if is_closed:
            break
        if cut_at[i] in (ALWAYS, at.inside):
            for group in range(sums.shape[0]):
                for column in range(sums.shape[1]):
                    rows[cycles, group, column] = sums[group, column]
                    sums[group, column] = 0.0
            cycles += 1
        _arrive(rules, memory, customers, i)
    return cycles
