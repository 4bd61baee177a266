"""Walking a finite Markov chain from jump to jump."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.columns import AREA, TIME, quotient, squared_deviations
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.relaxation import Relaxation

MAX_JUMPS = 10_000_000  # of one sample path
_STEP = 16_384
_PROBED, _BIRTHS = -2, -1  # after the time and the first two areas of a station


@compiled
def _jumps(starts: Array, targets: Array, rates: Array, marks: Array, state: int) -> Array:
    """Return the states visited, one more than there are marks; an absorbing one repeats."""
    visited = np.empty(len(marks) + 1, np.int64)
    visited[0] = state
    for i, mark in enumerate(marks):
        first, end = starts[state], starts[state + 1]
        left = mark * rates[first:end].sum()
        for move in range(first, end):
            state = targets[move]
            left -= rates[move]
            if left < 0:
                break
        visited[i + 1] = state
    return visited


def _visits(
    rates: sparse.csr_array, discrete: bool, state: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield blocks of states, the time spent in each, and the state that follows it."""
    leaving = rates.sum(axis=1)
    with np.errstate(divide="ignore"):  # whole steps are an exponential time, rounded up
        scale = -1 / np.log1p(-leaving.clip(max=1)) if discrete else 1 / leaving
    moves = rates.indptr.astype(np.int64), rates.indices.astype(np.int64), rates.data
    while True:
        visited = _jumps(*moves, rng.random(_STEP), state)
        stays = rng.standard_exponential(_STEP) * np.abs(scale[visited[:-1]])
        yield visited[:-1], np.floor(stays) + 1 if discrete else stays, visited[1:]
        state = int(visited[-1])


def walk(
    rates: sparse.csr_array, discrete: bool, state: int, duration: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the times at which the state changes up to `duration`, and the states entered."""
    times, states = [np.zeros(1)], [np.array([state])]
    for _, stays, entered in _visits(rates, discrete, state, rng):
        ends = times[-1][-1] + np.cumsum(stays)
        times.append(ends[ends <= duration])
        states.append(entered[ends <= duration])
        if ends[-1] > duration:
            break
        if len(times) * _STEP > MAX_JUMPS:
            raise ModelError(
                f"A path of duration {duration:g} is past the limit of {MAX_JUMPS:,} jumps: "
                "shorten it, or use simulate()."
            )
    return np.concatenate(times), np.concatenate(states)


def cut_into_cycles(blocks: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
    """Add up rows of steps into rows of cycles. Each block comes with the steps that end one."""
    carried: Any = 0
    for rows, ends in blocks:
        rows[0] += carried
        starts = np.append(0, np.flatnonzero(ends) + 1)
        sums = np.add.reduceat(np.vstack([rows, np.zeros_like(rows[0])]), starts)
        carried = sums[-1]
        yield sums[:-1]


class ChainSimulator(Simulator):
    """Cuts a walk at each entry into its most visited state.

    With `counts` the states are numbers of customers, and the measures are those of a queue.
    """

    def __init__(
        self,
        rates: sparse.csr_array,
        discrete: bool,
        recurrent: int,
        names: Sequence[Hashable],
        counts: bool = False,
    ) -> None:
        self._chain, self._law = (rates, discrete), "pmf" if counts else "stationary"
        pilot = next(_visits(rates, discrete, recurrent, np.random.default_rng(0)))[0]
        self._home = int(np.bincount(pilot).argmax())
        self._pilot_cycles = np.diff(np.flatnonzero(pilot == self._home), append=len(pilot))
        description = f"cut where the chain enters state {names[self._home]}"
        self.regeneration = Regeneration(description, state=self._home)
        queue_measures = "mean_in_system", "variance_in_system", "throughput", "mean_sojourn"
        self.measures = queue_measures if counts else ()

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        def blocks() -> Iterator[tuple[Array, Array]]:
            rng = np.random.default_rng(seed)
            for states, stays, entered in _visits(*self._chain, self._home, rng):
                stays[stays == np.inf] = 1  # an absorbing state: any length of cycle will do
                areas = stays * states, stays * states**2, stays * (states == probe)
                yield np.column_stack([stays, *areas, entered > states]), entered == self._home

        return ((rows, 0) for rows in cut_into_cycles(blocks()))

    def relaxations(self) -> list[Relaxation]:
        jumps = self._pilot_cycles
        uneven = np.mean(jumps**2) / jumps.mean() ** 2 - 2  # beyond geometric lengths
        return [Relaxation(float(uneven), "a few cycles are far longer than the rest")]

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure == self._law and len(index) == 1:
            place, size = arguments.whole("the index", index[0]), self._chain[0].shape[0]
            if place >= size and not self.measures:
                raise ModelError(f"The index must be a place in states, below {size}, not {place}.")
            return Ratio(quotient(_PROBED, TIME), place)
        if measure not in self.measures or index:
            plain = "".join(f", {name!r}" for name in self.measures)
            raise ModelError(
                f"This run estimates {self._law!r} with one index{plain}; not {measure!r} with "
                f"{len(index)}."
            )
        if measure == "variance_in_system":
            return Ratio(squared_deviations)
        pairs = {"mean_in_system": (AREA, TIME), "throughput": (_BIRTHS, TIME)}
        return Ratio(quotient(*pairs.get(measure, (AREA, _BIRTHS))))
