"""The event loop of a server with conflicts and an orbit, fed with pools of random values."""

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.simulation.clock import (
    NO_INSTANT,
    between,
    counted_from,
    drowns,
    later,
    precedes,
    set_back,
)
from labkit.simulation.models.station.loop import push, replace_least

# The sums of a cycle: times with the server in each state, the area under the orbit, and counts.
IDLE, FIRST_STAGE, SECOND_STAGE, ORBIT_AREA, ARRIVED, SERVED, FIRST_TRY, COLUMNS = range(8)
GAP, RETRY, CONFLICT, TRANSFER = range(4)  # the pools; a fifth holds the size of each group
NOW, NEXT_GROUP, STAGE_END = range(3)  # the clocks
SERVER, ORBIT, FRESH = range(3)  # the state; FRESH is 1 while the server holds a newcomer


@compiled
def _no_later(first: complex, second: complex, tie: float) -> bool:
    return between(second, first) <= tie if tie else not precedes(second, first)


@compiled
def advance(
    pools: tuple[Array, ...],
    used: Array,
    clocks: Array,
    state: Array,
    retries: Array,
    memoryless: bool,
    tie: float,
    cut_at: int,
    customers: int,
    rows: Array,
    log: Array,
) -> tuple[int, int, int]:
    """Run until a pool is spent or `customers` have come; return the rows, groups and customers.

    `retries` is a heap of the orbit's next attempts. A row ends just before a group that finds the
    server idle and `cut_at` in orbit. `log` receives each group's next gap and what it found.
    """
    now, next_group, stage_end = clocks
    server, orbit, fresh = state
    gap, pause, conflict, transfer = used  # the next place in each pool
    row = groups = arrived = 0
    gaps, pauses, conflicts, transfers, sizes = pools
    while arrived < customers and gap < len(gaps):
        size = int(sizes[gap])
        if conflict == len(conflicts) or transfer == len(transfers):
            break
        if pause + size >= len(pauses):
            break
        primary = not orbit or _no_later(next_group, retries[0], tie)
        attempt = next_group if primary else retries[0]
        ends = _no_later(stage_end, attempt, tie)
        until = stage_end if ends else attempt
        span = between(now, until)
        if span > tie:  # else it is the same instant, so that rounding does not add up
            rows[row, server] += span
            rows[row, ORBIT_AREA] += span * orbit
            now = until

        if ends and server == FIRST_STAGE:
            server, stage_end = SECOND_STAGE, later(now, transfers[transfer])
            transfer += 1
            rows[row, FIRST_TRY] += fresh
            continue
        if ends:
            server, stage_end = IDLE, NO_INSTANT
            rows[row, SERVED] += 1
            continue
        if server == IDLE:
            stages = conflicts[conflict] + transfers[transfer]
            if drowns(stages, now):
                set_back(retries, orbit, now)
                next_group, now = counted_from(now, next_group), 0j
        if primary:
            row += cut_at == orbit and server == IDLE
            log[groups, 0], log[groups, 1], log[groups, 2] = gaps[gap], orbit, server
            groups, arrived = groups + 1, arrived + size
            rows[row, ARRIVED] += size
            next_group = later(now, gaps[gap])
            gap += 1
            turned_away = size
        elif server == SECOND_STAGE:
            # Further tries in this stage would change nothing, so skip them where the law allows.
            since = stage_end if memoryless else now
            replace_least(retries, orbit, later(since, pauses[pause]))
            pause += 1
            continue
        else:
            orbit -= 1
            replace_least(retries, orbit, retries[orbit])
            turned_away = 1

        if server == IDLE:
            server, stage_end = FIRST_STAGE, later(now, conflicts[conflict])
            conflict += 1
            turned_away, fresh = turned_away - 1, int(primary)
        elif server == FIRST_STAGE:
            server, stage_end, turned_away = IDLE, NO_INSTANT, turned_away + 1
        for _ in range(turned_away):
            push(retries, orbit, later(now, pauses[pause]))
            pause += 1
            orbit += 1

    clocks[NOW], clocks[NEXT_GROUP], clocks[STAGE_END] = now, next_group, stage_end
    state[SERVER], state[ORBIT], state[FRESH] = server, orbit, fresh
    used[GAP], used[RETRY], used[CONFLICT], used[TRANSFER] = gap, pause, conflict, transfer
    return row, groups, arrived
