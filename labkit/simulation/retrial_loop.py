"""The event loop of a server with conflicts and an orbit, fed with pools of random values."""

import numpy as np

from labkit.arguments import Array
from labkit.simulation.compiled import compiled
from labkit.simulation.station_loop import push, replace_least

# The sums of a cycle: times with the server in each state, the area under the orbit, and counts.
IDLE, FIRST_STAGE, SECOND_STAGE, ORBIT_AREA, ARRIVED, SERVED, FIRST_TRY, COLUMNS = range(8)
GAP, RETRY, CONFLICT, TRANSFER = range(4)  # the pools; a fifth holds the size of each group
NOW, NEXT_GROUP, STAGE_END = range(3)  # the clocks
SERVER, ORBIT, FRESH = range(3)  # the state; FRESH is 1 while the server holds a newcomer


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
    server idle and `cut_at` in orbit. `log` receives each group's instant and what it found.
    """
    now, next_group, stage_end = clocks
    server, orbit, fresh = state
    row = groups = arrived = 0
    gaps, pauses, conflicts, transfers, sizes = pools
    while arrived < customers and used[GAP] < len(gaps):
        size = int(sizes[used[GAP]])
        if used[CONFLICT] == len(conflicts) or used[TRANSFER] == len(transfers):
            break
        if used[RETRY] + size >= len(pauses):
            break
        retry = retries[0] if orbit else np.inf
        attempt = min(next_group, retry)
        ends = stage_end <= attempt * (1 + tie)
        primary = not ends and next_group <= retry * (1 + tie)
        until = min(stage_end, attempt)
        rows[row, server] += until - now
        rows[row, ORBIT_AREA] += (until - now) * orbit
        now = until

        if ends and server == FIRST_STAGE:
            server, stage_end = SECOND_STAGE, now + transfers[used[TRANSFER]]
            used[TRANSFER] += 1
            rows[row, FIRST_TRY] += fresh
            continue
        if ends:
            server, stage_end = IDLE, np.inf
            rows[row, SERVED] += 1
            continue
        if primary:
            row += cut_at == orbit and server == IDLE
            log[groups, 0], log[groups, 1], log[groups, 2] = now, orbit, server
            groups, arrived = groups + 1, arrived + size
            rows[row, ARRIVED] += size
            next_group = now + gaps[used[GAP]]
            used[GAP] += 1
            turned_away = size
        elif server == SECOND_STAGE:
            # Further tries in this stage would change nothing, so skip them where the law allows.
            since = stage_end if memoryless else now
            replace_least(retries, orbit, since + pauses[used[RETRY]])
            used[RETRY] += 1
            continue
        else:
            orbit -= 1
            replace_least(retries, orbit, retries[orbit])
            turned_away = 1

        if server == IDLE:
            server, stage_end = FIRST_STAGE, now + conflicts[used[CONFLICT]]
            used[CONFLICT] += 1
            turned_away, fresh = turned_away - 1, int(primary)
        elif server == FIRST_STAGE:
            server, stage_end, turned_away = IDLE, np.inf, turned_away + 1
        for _ in range(turned_away):
            push(retries, orbit, now + pauses[used[RETRY]])
            used[RETRY] += 1
            orbit += 1

    clocks[NOW], clocks[NEXT_GROUP], clocks[STAGE_END] = now, next_group, stage_end
    state[SERVER], state[ORBIT], state[FRESH] = server, orbit, fresh
    return row, groups, arrived
