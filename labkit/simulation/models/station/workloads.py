"""A shortcut for a few servers with unlimited room: follow their workloads, not the events.

A server's workload is the time until it has served all who are inside now. Each customer waits
for the least workload, and adds a service to it. That is the recursion of Kiefer and Wolfowitz
(1955), and for one server that of Lindley (1952). It never looks at a departure, so it is several
times as fast as `loop`. But it cannot count the waiting customers, or tell when two events
coincide, so `loop` does every run and every measure that needs this.
"""

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.simulation import columns
from labkit.simulation.models.station.loop import require_finite_clock

MAX_SERVERS = 32  # each customer costs time in proportion to the servers


@compiled
def _advance(
    gaps: Array, services: Array, cut_at: Array, workloads: Array, carried: Array, rows: Array
) -> int:
    """Fill a row for each cycle that ends, and count them. `workloads` stays in rising order."""
    time, arrived, waited, waits, sojourns, work_at_start, elapsed = carried
    servers, cycles = len(workloads), 0
    for i in range(len(gaps)):
        time += gaps[i]
        elapsed += gaps[i]
        busy, work = 0, 0.0
        for k in range(servers):
            workloads[k] = max(workloads[k] - gaps[i], 0.0)
            busy += workloads[k] > 0
            work += workloads[k]

        if busy == cut_at[i]:  # nobody waits now, so only services run over the cut
            rows[cycles, columns.TIME] = time
            rows[cycles, columns.AREA] = sojourns + (work_at_start - work)
            rows[cycles, columns.SQUARE_AREA] = np.nan
            rows[cycles, columns.QUEUE_AREA] = rows[cycles, columns.WAIT] = waits
            rows[cycles, columns.ARRIVED] = rows[cycles, columns.SERVED] = arrived
            rows[cycles, columns.LOST] = 0.0
            rows[cycles, columns.WAITED] = waited
            rows[cycles, columns.SOJOURN] = sojourns
            cycles += 1
            time = arrived = waited = waits = sojourns = 0.0
            work_at_start = work

        wait = workloads[0]
        sojourn = wait + services[i]
        arrived += 1
        waited += wait > 0
        waits += wait
        sojourns += sojourn

        larger = sojourn  # the first server's new workload moves up to its place in the order
        for k in range(1, servers):
            workloads[k - 1] = min(workloads[k], larger)
            larger = max(workloads[k], larger)
        workloads[servers - 1] = larger

    carried[:] = time, arrived, waited, waits, sojourns, work_at_start, elapsed
    return cycles


class WorkloadState:
    """The workloads of the servers between two steps of a run. They start at 0.

    Parameters
    ----------
    servers : int
        How many there are.
    """

    def __init__(self, servers: int) -> None:
        self._workloads = np.zeros(servers)
        self._carried = np.zeros(7)  # the sums of the open cycle, and last the time elapsed

    def advance(self, gaps: Array, services: Array, cut_at: Array) -> Array:
        """Take in more customers, and cut the run into cycles.

        Parameters
        ----------
        gaps, services : array
            The time before each arrival, and each service time.
        cut_at : array of int
            A cycle ends just before customer i if that customer finds `cut_at[i]` others.
            It is `NEVER`, or one and the same number below the number of servers.

        Returns
        -------
        array
            A row of sums for each cycle that ended, with NaN for `columns.SQUARE_AREA`.
        """
        rows = np.empty((len(gaps), columns.PROBED))
        cycles = _advance(gaps, services, cut_at, self._workloads, self._carried, rows)
        require_finite_clock(self._carried[-1])
        return rows[:cycles]
