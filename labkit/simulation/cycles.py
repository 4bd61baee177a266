"""What a model supplies in order to be simulated, and how its cycles are gathered."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress
from labkit.simulation.relaxation import Relaxation

MAX_ROWS = 1 << 18  # beyond this, neighbouring cycles are added up; such sums are still cycles
MAX_CELLS = 1 << 24  # wide rows are added up sooner
BATCHES = 32
MAX_CYCLE = 10_000_000  # customers in a cycle, on average
RARE = 1 / 500  # a true regeneration state that fewer customers find is not practical
_OTHER_STATE = "Choose another regeneration_state, or ask for customers=."


class Regeneration(NamedTuple):
    """Where a run is cut into cycles, and whether the process truly starts afresh there.

    Attributes
    ----------
    description : str
        The rule for a cut, in words.
    exact : bool
        Whether the cycles are independent. If not, intervals come from batch means.
    state : int or None
        The state at a cut, where one number describes it.
    """

    description: str
    exact: bool = True
    state: int | None = None

    @classmethod
    def at(cls, where: str, exact: bool, state: int) -> "Regeneration":
        """Describe a cut at a state.

        Parameters
        ----------
        where : str
            A clause such as "an arrival finds 2".
        exact, state : bool, int
            As the attributes.

        Returns
        -------
        Regeneration
            Its description also tells if the regeneration is only approximate.
        """
        words = "cut where {}" if exact else "approximate regeneration where {}, with batch means"
        return cls(words.format(where), exact, state)

    def require_short_cycles(self, customers: int, cuts: int, cure: str = _OTHER_STATE) -> None:
        """Stop a run that waits for a number of cycles and would take too long.

        Parameters
        ----------
        customers, cuts : int
            How many of each the run has seen so far.
        cure : str
            The advice that ends the message.

        Raises
        ------
        ModelError
            If a cycle takes more than `MAX_CYCLE` customers on average.
        """
        if customers > MAX_CYCLE * (cuts + 1):
            raise ModelError(f"Cycles ({self}) take over {MAX_CYCLE:,} customers each. {cure}")

    def __repr__(self) -> str:
        return self.description


UNSTABLE = Regeneration("no stationary regime, so the batch means describe this run only", False)
NO_FREQUENT_STATE = Regeneration(
    "batch means, since no true regeneration state is visited often", False
)


class Ratio(NamedTuple):
    """A measure as E[Y]/E[α], where Y and α are sums over one cycle.

    Attributes
    ----------
    split : callable
        Takes rows of per-cycle sums, and returns Y and α.
    probe : hashable
        Names any further sums that the rows must have. None stands for the usual ones.
    independent : bool
        False if this measure runs over from one cycle to the next.
    relaxations : tuple of Relaxation
        Those that hold for this ratio only, such as the times of one priority class.
    """

    split: Callable[[Array], tuple[Array, Array]]
    probe: Hashable = None
    independent: bool = True
    relaxations: tuple[Relaxation, ...] = ()


class Simulator(ABC):
    """A source of cycles. Runs, estimators and coverage studies need nothing else of a model.

    Attributes
    ----------
    regeneration : Regeneration
        Where the run is cut.
    measures : tuple of str
        The measures that take no index.
    unit : str
        What the length of a run counts, if it does not count cycles.
    """

    regeneration: Regeneration
    measures: tuple[str, ...]
    unit = "customers"

    @abstractmethod
    def stream(self, seed: int, probe: Hashable) -> Iterator[tuple[Array, int]]:
        """Simulate in short steps.

        Parameters
        ----------
        seed : int
            The same seed must give the same cycles, whatever the probe.
        probe : hashable
            That of a `Ratio`.

        Yields
        ------
        rows : array
            A row of sums for each cycle that ended in this step.
        customers : int
            The length of the step, in `unit`.
        """

    @abstractmethod
    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        """Say how to estimate a measure.

        Parameters
        ----------
        measure, index : str, tuple
            As given to `Run.estimate`.

        Returns
        -------
        Ratio
            How to get Y and α from the rows of `stream`.

        Raises
        ------
        ModelError
            If the model has no such measure, or the index does not fit it.
        """

    def relaxations(self) -> list[Relaxation]:
        """Say how long the model takes to forget its state.

        Returns
        -------
        list of Relaxation
            In the unit of `counted`. With none, a run is judged by its cycles alone.
        """
        return []

    def counted(self, rows: Array) -> float | None:
        """Measure the complete cycles of a run.

        Parameters
        ----------
        rows : array
            Their sums, from `stream` without a probe.

        Returns
        -------
        float or None
            Their length in `unit`; None where the run is measured in cycles only.
        """
        return None

    def listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        """Say which measures a run shows.

        Returns
        -------
        list of tuple
            The label, the measure and the index of each row.
        """
        return [(name, name, ()) for name in self.measures]

    def needs_batches(self, ratio: Ratio) -> bool:
        """Tell whether the interval of a measure must come from batch means.

        Parameters
        ----------
        ratio : Ratio
            The measure.

        Returns
        -------
        bool
            True if its sums in neighbouring cycles depend on each other.
        """
        return not (self.regeneration.exact and ratio.independent)


def with_progress(steps: Iterable[tuple[Array, int]], total: int, unit: str) -> Iterator[Array]:
    """Pass the rows of a stream on, and show a bar if that takes long.

    Parameters
    ----------
    steps : iterable
        What `Simulator.stream` yields.
    total, unit : int, str
        The length of the run, and what it counts: "cycles" or the simulator's unit.

    Returns
    -------
    iterator of array
        The rows alone.
    """

    def size(step: tuple[Array, int]) -> int:
        rows, customers = step
        return len(rows) if unit == "cycles" else customers

    return (rows for rows, _ in progress(steps, unit, total, size))


def cut_into_cycles(blocks: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
    """Add up rows of events into rows of cycles.

    Parameters
    ----------
    blocks : iterable of (array, array of bool)
        A row of sums for each event, and whether that event ends a cycle. The rows are changed.

    Yields
    ------
    array
        A row for each cycle that ends in a block.
    """
    carried: Any = 0
    for rows, ends in blocks:
        rows[0] += carried
        starts = np.append(0, np.flatnonzero(ends) + 1)
        sums = np.add.reduceat(np.vstack([rows, np.zeros_like(rows[0])]), starts)
        carried = sums[-1]
        yield sums[:-1]


def _add_in_groups(rows: Array, size: int, sums: Array) -> None:
    """Add up every `size` neighbouring rows into one row of `sums`. The last group may be short."""
    whole, rest = divmod(len(rows), size)
    groups = rows[: whole * size].reshape(whole, size, rows.shape[1])
    sums[:whole] = groups[:, 0] if size == 1 else np.einsum("ijk->ik", groups)  # quicker than sum
    if rest:
        sums[whole] = rows[-rest:].sum(axis=0)


def gather(
    steps: Iterable[Array], cycles: int | None, max_rows: int | None = None
) -> tuple[Array, int]:
    """Collect the rows of a run in bounded memory.

    Whenever the table is full, its rows are added up in pairs. A sum of cycles is still a cycle.

    Parameters
    ----------
    steps : iterable of array
        Blocks of rows, one row for each cycle. There must be at least one block.
    cycles : int or None
        How many cycles to take; with None, all.
    max_rows : int, optional
        An even number to use in place of `MAX_ROWS`.

    Returns
    -------
    table : array
        At most `MAX_ROWS` rows.
    count : int
        The number of cycles in them.
    """
    table = None
    group, count = 1, 0  # the cycles in one row of the table, and in all rows
    for rows in steps:
        if cycles is not None:
            rows = rows[: cycles - count]
        if table is None:
            most = min(max_rows or MAX_ROWS, MAX_CELLS // rows.shape[1] // 2 * 2)
            table = np.empty((min(most, cycles or most), rows.shape[1]))
        while count + len(rows) > group * len(table):
            _add_in_groups(table[: math.ceil(count / group)], 2, table)
            group *= 2
        used, lacking = math.ceil(count / group), -count % group
        if lacking:  # fill up the last row first
            table[used - 1] += rows[:lacking].sum(axis=0)
        _add_in_groups(rows[lacking:], group, table[used:])
        count += len(rows)
        if count == cycles:
            break
    assert table is not None
    return table[: math.ceil(count / group)], count


def batch_size(customers: int) -> int:
    """Divide a run into `BATCHES` batches, and one more as a warm-up.

    Parameters
    ----------
    customers : int
        The length of the run.

    Returns
    -------
    int
        The customers in each batch, at least 1.
    """
    return max((customers - 1) // (BATCHES + 1), 1)


def in_batches(values: Array) -> Array:
    """Add neighbouring cycles up into at most `BATCHES` batches.

    Parameters
    ----------
    values : array
        Its last axis runs over the cycles.

    Returns
    -------
    array
        Its last axis runs over the batches, whose sizes differ by at most one cycle.
    """
    count = values.shape[-1]
    starts = np.linspace(0, count, min(BATCHES, count), endpoint=False).astype(int)
    return np.add.reduceat(values, starts, axis=-1)
