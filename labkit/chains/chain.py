"""What finite chains in discrete and in continuous time have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from labkit import arguments, labels
from labkit.arguments import Array, Seed
from labkit.chains.equations import Equations
from labkit.chains.labelled import LabelledMatrix, state_label
from labkit.chains.rates import Rate
from labkit.chains.rules import Rule, explore_rule
from labkit.display import Rows, Tabular
from labkit.errors import ArgumentError, ModelError
from labkit.numerics.first_passage import first_passage
from labkit.numerics.gth import stationary_law
from labkit.numerics.matrices import checked_matrix, without_diagonal
from labkit.numerics.reachability import CommunicatingClass, communicating_classes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.simulation.models.chain import ChainSimulator
    from labkit.simulation.run import Run

MAX_STATES = 200_000  # that a rule may produce, unless asked for more
MAX_DENSE = 5_000  # states of a matrix that is handed out whole
MAX_SHOWN = 12  # states of a matrix that is displayed


class Path(NamedTuple):
    """A sample path: the chain is in `states[i]` from `times[i]` until the next time."""

    times: Array
    states: list[Any]


class Chain(Tabular, ABC):
    """A finite Markov chain. Laws over its states are arrays in the order of `states`."""

    _kind: str  # "generator" or "transition matrix"
    _row_sum: float

    def __init__(self, name: str, matrix: Any, states: Iterable[Hashable] | None) -> None:
        is_labelled = bool(labels.axes_of(matrix))
        if is_labelled:
            states = tuple(labels.names_of(matrix) if states is None else states)
            matrix = labels.aligned_matrix(name, matrix, states)
        self._matrix = checked_matrix(name, matrix, self._row_sum)
        self._rates = without_diagonal(self._matrix)
        size = self._matrix.shape[0]
        self._states = tuple(range(size) if states is None else states)
        try:
            self._places = {state: place for place, state in enumerate(self._states)}
        except TypeError:
            raise ArgumentError("states must be numbers, strings or tuples, not lists.") from None
        if not len(self._places) == len(self._states) == size:
            raise ModelError(
                f"states must hold {size} different names, one for each row, but it has "
                f"{len(self._states)}, of which {len(self._places)} differ."
            )
        if is_labelled and self._places.keys().isdisjoint(range(size)):
            self._places.update((place, place) for place in range(size))  # positions still work
        self._labelled = LabelledMatrix(self._states, self._matrix, self._rates, self._row_sum, {})

    @classmethod
    def from_rules(cls, start: Hashable, rule: Rule, max_states: int = MAX_STATES) -> Self:
        """Build the chain of the states that `rule(state) -> {next state: rate}` reaches.

        States are listed in the order of their discovery. A rate of 0 leads nowhere. In discrete
        time the rates are chances, and whatever they leave over is the chance of staying.
        """
        states, moves = explore_rule(start, rule, arguments.whole("max_states", max_states, 1))
        places = np.array([moves.sources, moves.targets], dtype=int)
        rates = np.array(moves.rates, dtype=float)
        matrix = sparse.csr_array((rates, tuple(places)), shape=(len(states),) * 2)
        chain = cls(cls._completed(matrix, states), states)  # type: ignore[call-arg]
        chain._labelled.symbols.update(
            ((i, j), rate) for i, j, rate in zip(*moves, strict=True) if type(rate) is Rate
        )
        return chain

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chain) or self._states != other._states:
            return False
        return self._kind == other._kind and (self._matrix != other._matrix).nnz == 0

    def __hash__(self) -> int:
        return hash((self._kind, self._states))

    @property
    def states(self) -> list[Any]:
        """The names of the states."""
        return list(self._states)

    def classes(self) -> list[list[Any]]:
        """Return the communicating classes, transient ones too."""
        return [self._names(members) for members, _ in self._classes]

    def closed_classes(self) -> list[list[Any]]:
        """Return the classes that cannot be left. Their states are recurrent, all others not."""
        return [self._names(members) for members in self._closed]

    @property
    def is_ergodic(self) -> bool:
        """Whether the chain is irreducible and, in discrete time, aperiodic."""
        return len(self._classes) == 1

    def stationary(self) -> Array:
        """Return the stationary law, which is unique if there is one closed class."""
        return self._stationary.copy()

    def mean(self, value: Callable[[Any], float]) -> float:
        """Return the long-run mean of `value(state)`; of a condition, its share of the time."""
        return float(self._stationary @ self._values(value))

    def mean_hitting_time(self, start: Any, target: Any) -> float:
        """Return the mean time to reach `target`, a state or a list or set of states.

        It is infinite if the target may never be reached, and 0 from the target itself.
        """
        passage = first_passage(self._rates, self._law(start), [self._targets(target)])
        return math.inf if passage is None else passage[0]

    def absorption(self, start: Any) -> Array:
        """Return the chance of ending in each of `closed_classes()`."""
        passage = first_passage(self._rates, self._law(start), self._closed)
        assert passage is not None  # a finite chain always ends in a closed class
        return passage[1]

    def sample_path(self, duration: float, start: Any, seed: Seed = None) -> Path:
        """Return one random path up to time `duration`, with an entry for each change of state."""
        from labkit.simulation.models.chain import walk

        rng, duration = arguments.generator(seed), arguments.non_negative("duration", duration)
        first = int(rng.choice(len(self._states), p=self._law(start)))
        times, places = walk(self._rates, self._row_sum == 1, first, duration, rng)
        return Path(times, self._names(places))

    def simulate(self, cycles: int, seed: Seed = None) -> "Run":
        """Simulate returns to an often visited state. `estimate("stationary", i)` takes a place."""
        from labkit.simulation.run import Run, run_length

        return Run(self.simulator(), *run_length(cycles, None), seed, self.solve)

    def simulator(self) -> "ChainSimulator":
        """Return the source of cycles behind `simulate`."""
        from labkit.simulation.models.chain import ChainSimulator

        return ChainSimulator(self._rates, self._row_sum == 1, self._recurrent[0], self._states)

    def solve(self) -> "ChainSolution":
        """Return the stationary law under the name that `simulate` estimates it by."""
        return ChainSolution(self.states, self.stationary())

    def table(self, symbols: bool = False) -> "pd.DataFrame":
        """Return the matrix with named rows and columns; with `symbols`, as text like "2μ"."""
        import pandas as pd

        names, values = [state_label(state) for state in self._states], self._dense()
        if symbols:
            values = np.array(self._labelled.cells(len(names)), dtype=object)
        return pd.DataFrame(values, names, names)

    def equations(self) -> Equations:
        """Return the balance equations, flow out = flow in, which a notebook typesets."""
        return self._labelled.equations(forward=False)

    def draw(
        self, ax: "Axes | None" = None, level: Callable[[Any], float] | None = None
    ) -> "Figure":
        """Draw the state graph; of a large chain, its first levels.

        States with equal `level(state)` share a column. By default the level is found from the
        names, such as the sum of a tuple, or from the moves.
        """
        from labkit.plots.diagrams.state_graph import draw_graph

        levels = None if level is None else self._values(level)
        return draw_graph(self._states, self._rates, self._labelled.arrows, levels, ax)

    @classmethod
    @abstractmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        """Add the diagonal that a rule leaves out."""

    def _dense(self) -> Array:
        if len(self._states) > MAX_DENSE:
            raise ModelError(
                f"The chain has {len(self._states):,} states, past the limit of {MAX_DENSE:,} for "
                "a whole matrix. Its stationary law and other results need none."
            )
        return self._matrix.toarray()

    def _names(self, places: Iterable[int]) -> list[Any]:
        return [self._states[place] for place in places]

    def _values(self, value: Callable[[Any], float]) -> Array:
        if not callable(value):
            raise ArgumentError(f"Give a function of a state, such as sum, not {value!r:.80}.")
        return arguments.numbers("the function's values", [value(s) for s in self._states])

    def _is_state(self, value: Any) -> bool:
        try:
            return value in self._places
        except TypeError:
            return False

    def _unknown(self, name: str, value: Any, other: str) -> ModelError:
        first = ", ".join(map(repr, self._states[:6])) + ", …" * (len(self._states) > 6)
        return ModelError(f"{name} must be a state ({first}) or {other}, not {value!r:.80}.")

    def _law(self, start: Any) -> Array:
        size = len(self._states)
        if self._is_state(start):
            return np.eye(1, size, self._places[start])[0]
        start = labels.aligned("start", start, self._states, zeros=True)
        if isinstance(start, str) or not hasattr(start, "__len__") or len(start) != size:
            raise self._unknown("start", start, f"a list of {size} probabilities")
        return arguments.probabilities("start", start)

    def _targets(self, target: Any) -> Array:
        if labels.is_pandas(target, "Series") and target.dtype.kind == "b":  # a condition
            chosen = labels.aligned("target", target, self._states, zeros=True)
            arguments.same_length(target=chosen, states=np.arange(len(self._states)))
            target = self._names(np.flatnonzero(chosen))
        elif labels.is_pandas(target, "Series", "Index"):
            target = target.tolist()
        several = isinstance(target, list | set | frozenset | range | np.ndarray)
        members = target if several and not self._is_state(target) else [target]
        if not (len(members) and all(map(self._is_state, members))):
            raise self._unknown("target", target, "a list of states")
        return np.unique([self._places[member] for member in members])

    @cached_property
    def _classes(self) -> list[CommunicatingClass]:
        return communicating_classes(self._rates)

    @cached_property
    def _closed(self) -> list[Array]:
        return [members for members, closed in self._classes if closed]

    @property
    def _recurrent(self) -> Array:
        if len(self._closed) > 1:
            listed = ", ".join(
                f"{self._names(c[:6])}{'…' * (len(c) > 6)}" for c in self._closed[:6]
            )
            raise ModelError(
                f"The stationary law is not unique: the chain has {len(self._closed)} closed "
                f"classes, {listed}. Where it ends depends on the start: see absorption(start)."
            )
        return self._closed[0]

    @cached_property
    def _stationary(self) -> Array:
        members, law = self._recurrent, np.zeros(len(self._states))
        law[members] = stationary_law(self._rates[members][:, members])
        return law

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        size = len(self._states)
        names = [state_label(state) for state in self._states[:MAX_SHOWN]]
        cells = self._labelled.cells(len(names))
        rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
        part = f", the first {MAX_SHOWN} shown" * (size > MAX_SHOWN)
        return f"The {self._kind} of {size:,} states{part}", rows, ["from \\ to", *names]


class ChainSolution(Tabular):
    """The stationary law of a chain, in the order of its states."""

    def __init__(self, states: list[Any], stationary: Array) -> None:
        self.states, self.stationary = states, stationary

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = list(zip(map(state_label, self.states[:30]), self.stationary, strict=False))
        part = f": the first 30 of {len(self.states):,} states" * (len(self.states) > 30)
        return f"Stationary law{part}", rows, ("state", "probability")
