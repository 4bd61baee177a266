"""Walking a finite Markov chain from jump to jump."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.columns import AREA, TIME, quotient, squared_deviations
from labkit.simulation.cycles import Ratio, Regeneration, Simulator, cut_into_cycles
from labkit.simulation.relaxation import Relaxation

MAX_JUMPS = 10_000_000  # of one sample path
_STEP = 16_384
_PROBED, _BIRTHS = -2, -1  # after the time and the first two areas of a station


class ChainParameters(NamedTuple):
    """A finite chain whose states are numbered from 0.

    Attributes
    ----------
    rates : sparse array
        The rate of each jump to another state; in discrete time, its probability.
    is_discrete : bool
        Whether time counts whole steps.
    """

    rates: sparse.csr_array
    is_discrete: bool


class _Jumps(NamedTuple):
    """All possible jumps. Those out of state s are numbered from `starts[s]` to `starts[s + 1]`."""

    starts: Array
    targets: Array
    rates: Array


@compiled
def advance(jumps: _Jumps, state: int, uniforms: Array) -> Array:
    """Jump from state to state, choosing each jump in proportion to its rate.

    Parameters
    ----------
    jumps, state : NamedTuple, int
        The chain, and where it is.
    uniforms : array
        A random number between 0 and 1 for each jump.

    Returns
    -------
    array of int
        The first state, and the state after each jump. An absorbing state repeats.
    """
    starts, targets, rates = jumps
    visited = np.empty(len(uniforms) + 1, np.int64)
    visited[0] = state
    for i, uniform in enumerate(uniforms):
        first, end = starts[state], starts[state + 1]
        left = uniform * rates[first:end].sum()
        for jump in range(first, end):
            state = targets[jump]
            left -= rates[jump]
            if left < 0:
                break
        visited[i + 1] = state
    return visited


class ChainState:
    """A chain between two steps of a run.

    Parameters
    ----------
    chain : ChainParameters
        The model.
    state : int
        Where it starts.
    rng : numpy.random.Generator
        The source of its jumps and times.
    """

    def __init__(self, chain: ChainParameters, state: int, rng: np.random.Generator) -> None:
        rates, self._is_discrete = chain
        self._state, self._rng = state, rng
        starts, targets = rates.indptr.astype(np.int64), rates.indices.astype(np.int64)
        self._jumps = _Jumps(starts, targets, rates.data)
        leaving = rates.sum(axis=1)
        with np.errstate(divide="ignore"):
            if self._is_discrete:  # whole steps are an exponential time, rounded up
                leaving = np.log1p(-leaving.clip(max=1))
            self._mean_stays = np.abs(1 / leaving)

    def advance(self) -> tuple[Array, Array, Array]:
        """Make some thousands of jumps.

        Returns
        -------
        states, stays, entered : array
            For each jump: the state left, the time spent in it, and the state entered.
            The stay in an absorbing state is infinite.
        """
        visited = advance(self._jumps, self._state, self._rng.random(_STEP))
        self._state = int(visited[-1])
        states, entered = visited[:-1], visited[1:]
        stays = self._rng.standard_exponential(_STEP) * self._mean_stays[states]
        if self._is_discrete:
            stays = np.floor(stays) + 1
        return states, stays, entered


def walk(
    chain: ChainParameters, state: int, duration: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw one path of a chain.

    Parameters
    ----------
    chain, state, rng : ChainParameters, int, numpy.random.Generator
        As for `ChainState`.
    duration : float
        The time at which the path ends.

    Returns
    -------
    times, states : array
        Time 0 and each time at which the state changes, and the state from then on.

    Raises
    ------
    ModelError
        If the path has more than `MAX_JUMPS` jumps.
    """
    walker = ChainState(chain, state, rng)
    times, states = [np.zeros(1)], [np.array([state])]
    while len(times) * _STEP <= MAX_JUMPS:
        _, stays, entered = walker.advance()
        ends = times[-1][-1] + np.cumsum(stays)
        times.append(ends[ends <= duration])
        states.append(entered[ends <= duration])
        if ends[-1] > duration:
            return np.concatenate(times), np.concatenate(states)
    raise ModelError(
        f"A path of duration {duration:g} is past the limit of {MAX_JUMPS:,} jumps: "
        "shorten it, or use simulate()."
    )


class ChainSimulator(Simulator):
    """Cuts a walk at each entry into the state that a pilot run visits most often.

    Parameters
    ----------
    chain : ChainParameters
        The model.
    recurrent : int
        A recurrent state, at which the pilot run starts.
    names : sequence
        The name of each state.
    counts : bool
        Whether the states are numbers of customers. The measures are then those of a queue.
    """

    def __init__(
        self,
        chain: ChainParameters,
        recurrent: int,
        names: Sequence[Hashable],
        counts: bool = False,
    ) -> None:
        self._chain = chain
        self._law = "pmf" if counts else "stationary"
        pilot, _, _ = ChainState(chain, recurrent, np.random.default_rng(0)).advance()
        self._home = int(np.bincount(pilot).argmax())
        self._pilot_cycles = np.diff(np.flatnonzero(pilot == self._home), append=len(pilot))
        description = f"cut where the chain enters state {names[self._home]}"
        self.regeneration = Regeneration(description, state=self._home)
        queue_measures = "mean_in_system", "variance_in_system", "throughput", "mean_sojourn"
        self.measures = queue_measures if counts else ()

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        return ((rows, 0) for rows in cut_into_cycles(self._blocks(seed, probe)))

    def _blocks(self, seed: int, probed_state: int | None) -> Iterator[tuple[Array, Array]]:
        """Yield a row of sums for each jump, and whether that jump ends a cycle."""
        walker = ChainState(self._chain, self._home, np.random.default_rng(seed))
        while True:
            states, stays, entered = walker.advance()
            stays[stays == np.inf] = 1  # an absorbing state: any length of cycle will do
            probed, births = stays * (states == probed_state), entered > states
            rows = np.column_stack([stays, stays * states, stays * states**2, probed, births])
            yield rows, entered == self._home

    def relaxations(self) -> list[Relaxation]:
        jumps = self._pilot_cycles
        uneven = np.mean(jumps**2) / jumps.mean() ** 2 - 2  # beyond geometric lengths
        return [Relaxation(float(uneven), "a few cycles are far longer than the rest")]

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure == self._law and len(index) == 1:
            place, size = arguments.whole("the index", index[0]), self._chain.rates.shape[0]
            if place >= size and not self.measures:
                raise ModelError(f"The index must be a place in states, below {size}, not {place}.")
            return Ratio(quotient(_PROBED, TIME), place)
        if measure not in self.measures or index:
            plain = "".join(f", {name!r}" for name in self.measures)
            raise ModelError(
                f"This run estimates {self._law!r} with one index{plain}; not {measure!r} with "
                f"{len(index)}."
            )
        splits = {
            "mean_in_system": quotient(AREA, TIME),
            "variance_in_system": squared_deviations,
            "throughput": quotient(_BIRTHS, TIME),
            "mean_sojourn": quotient(AREA, _BIRTHS),
        }
        return Ratio(splits[measure])
