"""What a model supplies in order to be simulated, and how its cycles are gathered."""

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
    """Where a run is cut into cycles, and whether the process truly starts afresh there."""

    description: str
    exact: bool = True
    state: int | None = None

    @classmethod
    def at(cls, where: str, exact: bool, state: int) -> "Regeneration":
        """Return the cut at a state, which `where` describes, as in "an arrival finds 2"."""
        words = "cut where {}" if exact else "approximate regeneration where {}, with batch means"
        return cls(words.format(where), exact, state)

    def require_short_cycles(self, customers: int, cuts: int, cure: str = _OTHER_STATE) -> None:
        """Stop a run for cycles that has made too few cuts among this many customers."""
        if customers > MAX_CYCLE * (cuts + 1):
            raise ModelError(f"Cycles ({self}) take over {MAX_CYCLE:,} customers each. {cure}")

    def __repr__(self) -> str:
        return self.description


UNSTABLE = Regeneration("no stationary regime, so the batch means describe this run only", False)
NO_FREQUENT_STATE = Regeneration(
    "batch means, since no true regeneration state is visited often", False
)


class Ratio(NamedTuple):
    """A measure as E[Y]/E[α].

    `split` takes rows of per-cycle sums to Y and α. `probe` names any further columns that the
    rows must have. If `independent` is false, this measure runs over from cycle to cycle.
    """

    split: Callable[[Array], tuple[Array, Array]]
    probe: Hashable = None
    independent: bool = True


class Simulator(ABC):
    """A source of cycles. Runs, estimators and coverage studies need nothing else of a model."""

    regeneration: Regeneration
    measures: tuple[str, ...]  # those that take no index
    unit = "customers"  # what the length of a run counts, if not cycles

    @abstractmethod
    def stream(self, seed: int, probe: Hashable) -> Iterator[tuple[Array, int]]:
        """Yield, in short steps, a row for each cycle just finished and the customers just seen.

        The same seed must give the same cycles, whatever the probe.
        """

    @abstractmethod
    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        """Say how to estimate a measure."""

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
        """Return the label, the measure and the index of each row that a run shows."""
        return [(name, name, ()) for name in self.measures]

    def needs_batches(self, ratio: Ratio) -> bool:
        """Whether this measure's cycles are dependent, so that its interval takes batch means."""
        return not (self.regeneration.exact and ratio.independent)


def with_progress(steps: Iterable[tuple[Array, int]], total: int, unit: str) -> Iterator[Array]:
    """Pass the rows on, showing a bar in this unit once two seconds have gone."""

    def size(step: tuple[Array, int]) -> int:
        rows, customers = step
        return len(rows) if unit == "cycles" else customers

    return (rows for rows, _ in progress(steps, unit, total, size))


def gather(steps: Iterable[Array], cycles: int | None) -> tuple[Array, int]:
    """Return the rows of the first `cycles` cycles, or of all, in bounded memory, and a count."""
    table, group, count = None, 1, 0
    for rows in steps:
        rows = rows if cycles is None else rows[: cycles - count]
        if table is None:
            most = min(MAX_ROWS, MAX_CELLS // rows.shape[1] // 2 * 2)
            table = np.zeros((min(most, cycles or most), rows.shape[1]))
        while count + len(rows) > group * len(table):
            table[: most // 2] = table[::2] + table[1::2]
            table[most // 2 :] = 0
            group *= 2
        if len(rows):
            starts = np.maximum(np.arange(-(count % group), len(rows), group), 0)
            sums = rows if group == 1 else np.add.reduceat(rows, starts)
            table[count // group : count // group + len(sums)] += sums
        count += len(rows)
        if count == cycles:
            break
    assert table is not None
    return table[: -(-count // group)], count


def batch_size(customers: int) -> int:
    """Return the customers in each batch, where one more batch serves as the warm-up."""
    return max((customers - 1) // (BATCHES + 1), 1)


def in_batches(values: Array) -> Array:
    """Add neighbouring cycles up into at most `BATCHES` batches, along the last axis."""
    count = values.shape[-1]
    starts = np.linspace(0, count, min(BATCHES, count), endpoint=False).astype(int)
    return np.add.reduceat(values, starts, axis=-1)
