"""A station between two steps of a run: it owns the arrays that the loop works on."""

import numpy as np

from labkit.arguments import Array
from labkit.simulation import columns
from labkit.simulation.models.scheduling import loop
from labkit.simulation.models.scheduling.heaps import ITEM, Heaps
from labkit.simulation.models.scheduling.loop import Customers
from labkit.simulation.models.station.loop import NEVER, require_finite_clock, require_room

MAX_INSIDE = 4_000_000
_UNLIMITED = 2**62
_DISCIPLINES = {
    "fcfs": loop.FCFS,
    "lcfs": loop.LCFS,
    "random": loop.RANDOM,
    "sjf": loop.SJF,
    "srpt": loop.SJF,
    "ps": loop.PS,
}


class ScheduleState:
    """A station with any discipline, between two steps of a run. It starts empty.

    Parameters
    ----------
    servers, waiting_places : float
        Whole numbers, or infinity.
    discipline : str
        As in `Queue`. It holds within each class.
    preemptive : bool
        Whether a customer interrupts the service of a later class.
    tie : float
        Events this close in time are one instant.
    classes : int
        The number of classes, or 1 to keep the sums of all together.
    probe : tuple
        Which further sums to keep; see `columns`.

    Attributes
    ----------
    rules : Rules
        These arguments, as the loop takes them.
    """

    def __init__(
        self,
        servers: float,
        waiting_places: float,
        discipline: str,
        preemptive: bool,
        tie: float,
        classes: int = 1,
        probe: tuple[int, float] = columns.PLAIN,
    ) -> None:
        self.rules = loop.Rules(
            int(min(servers, _UNLIMITED)),
            int(min(servers + waiting_places, _UNLIMITED)),
            _DISCIPLINES[discipline],
            preemptive or discipline == "srpt",
            tie,
            *probe,
        )
        self._memory = loop.Memory(
            position=np.zeros(1, loop.POSITION),
            jobs=np.empty(0, loop.JOB),
            free=np.empty(0, np.int64),
            heaps=Heaps(np.empty((4, 0), ITEM), np.empty((4, 0), np.int64), np.zeros(4, np.int64)),
            present=np.zeros(classes, np.int64),
            waiting=np.zeros(classes, np.int64),
            sums=np.zeros((classes, columns.width(probe) + 1)),
            log=np.empty(0, loop.EVENT),
        )

    @property
    def _inside(self) -> int:
        return int(self._memory.position["inside"][0])

    def advance(self, customers: Customers, cut_at: Array) -> Array:
        """Take in more customers, and cut the run into cycles.

        Parameters
        ----------
        customers : Customers
            Those of one step.
        cut_at : array of int
            As in `StationState.advance`.

        Returns
        -------
        array
            A row for each cycle that ended. It holds the sums of each class in turn.
        """
        self._make_room(len(cut_at))
        sums = self._memory.sums
        rows = np.empty((np.count_nonzero(cut_at != NEVER), *sums.shape))
        cycles = loop.advance(self.rules, self._memory, customers, cut_at, rows)
        require_finite_clock(self._memory.position["elapsed"][0])
        return rows[:cycles].reshape(cycles, sums.size)

    def follow(self, customers: Customers, is_last: bool = False) -> Array:
        """Take in more customers, and note what happens.

        Parameters
        ----------
        customers : Customers
            Those of one step.
        is_last : bool
            Whether nobody comes after them. The step then lasts until all have left.

        Returns
        -------
        array of `loop.EVENT`
            The events of this step, in their order.
        """
        count = len(customers.gaps)
        self._make_room(count + 1)
        # Each customer comes, starts and leaves, and may make one other stop and start again.
        memory = self._memory._replace(log=np.empty(5 * count + 2 * self._inside, loop.EVENT))
        memory.position["logged"] = 0
        cut_at = np.full(count + is_last, NEVER)
        loop.advance(self.rules, memory, customers, cut_at, np.empty((0, 0, 0)))
        log = memory.log[: memory.position["logged"][0]]
        with np.errstate(over="ignore"):
            require_finite_clock(log["gap"].sum())
        return log

    def _make_room(self, coming: int) -> None:
        """Enlarge the arrays so that all the coming customers could stay."""
        require_room(self._inside, MAX_INSIDE)
        old, needed = self._memory, self._inside + coming
        slots = len(old.jobs)
        if needed <= slots:
            return
        size = needed + needed // 2
        jobs = np.empty(size, loop.JOB)
        jobs[:slots] = old.jobs
        heaps = Heaps(np.empty((4, size), ITEM), np.empty((4, size), np.int64), old.heaps.sizes)
        heaps.places[:, :slots] = old.heaps.places
        for heap, used in enumerate(heaps.sizes):
            heaps.items[heap, :used] = old.heaps.items[heap, :used]
        free = np.append(old.free, np.arange(slots, size))
        self._memory = old._replace(jobs=jobs, free=free, heaps=heaps)
