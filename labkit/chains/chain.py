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
_LISTED = 30  # states of a stationary law that is displayed


class Path(NamedTuple):
    """A sample path of a chain.

    Attributes
    ----------
    times : ndarray
        The moments at which a state is entered, starting with 0.
    states : list
        The chain is in `states[i]` from `times[i]` until the next time.
    """

    times: Array
    states: list[Any]


class Chain(Tabular, ABC):
    """A finite Markov chain: the base class of `DiscreteChain` and `ContinuousChain`.

    Laws over its states are arrays in the order of `states`.
    """

    _kind: str  # "generator" or "transition matrix"
    _argument: str  # the constructor's name for the matrix
    _row_sum: float

    def __init__(self, matrix: Any, states: Iterable[Hashable] | None = None) -> None:
        is_labelled = bool(labels.axes_of(matrix))
        if is_labelled:
            states = tuple(labels.names_of(matrix) if states is None else states)
            matrix = labels.aligned_matrix(self._argument, matrix, states)
        self._matrix = checked_matrix(self._argument, matrix, self._row_sum)
        self._rates = without_diagonal(self._matrix)
        size = self._matrix.shape[0]
        self._states = tuple(range(size) if states is None else states)
        try:
            self._indices = {state: index for index, state in enumerate(self._states)}
        except TypeError:
            raise ArgumentError("states must be numbers, strings or tuples, not lists.") from None
        if not len(self._indices) == len(self._states) == size:
            raise ModelError(
                f"states must hold {size} different names, one for each row, but it has "
                f"{len(self._states)}, of which {len(self._indices)} differ."
            )
        if is_labelled and self._indices.keys().isdisjoint(range(size)):
            self._indices.update((index, index) for index in range(size))  # positions still work
        self._labelled = LabelledMatrix(self._states, self._matrix, self._rates, self._row_sum, {})

    @classmethod
    def from_rules(cls, start: Hashable, rule: Rule, max_states: int = MAX_STATES) -> Self:
        """Build a chain from a rule that says what can happen next.

        Parameters
        ----------
        start : hashable
            Any one state: a number, a string or a tuple.
        rule : callable
            `rule(state)` returns `{next state: rate}`. A rate of 0 leads nowhere. In discrete time
            the rates are probabilities, and what they leave over is the probability of staying.
        max_states : int
            The search stops with an error if it finds more states than this.

        Returns
        -------
        ContinuousChain or DiscreteChain
            The chain of all states that can be reached, in the order of their discovery.

        Raises
        ------
        ModelError
            If a rate is impossible, or there are too many states.
        """
        states, moves = explore_rule(start, rule, arguments.whole("max_states", max_states, 1))
        indices = np.array([moves.sources, moves.targets], dtype=int)
        rates = np.array(moves.rates, dtype=float)
        matrix = sparse.csr_array((rates, tuple(indices)), shape=(len(states),) * 2)
        chain = cls(cls._completed(matrix, states), states)
        for source, target, rate in zip(*moves, strict=True):
            if type(rate) is Rate:
                chain._labelled.symbols[source, target] = rate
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
        """Return the communicating classes: the sets of states that can all reach one another.

        Returns
        -------
        list of list
            The states of each class. Transient classes are included.
        """
        return [self._names(members) for members, _ in self._classes]

    def closed_classes(self) -> list[list[Any]]:
        """Return the classes that cannot be left.

        Returns
        -------
        list of list
            The states of each closed class. These states are recurrent, and all others transient.
        """
        return [self._names(members) for members in self._closed]

    @property
    def is_ergodic(self) -> bool:
        """Whether the chain is irreducible and, in discrete time, aperiodic."""
        return len(self._classes) == 1

    def stationary(self) -> Array:
        """Return the stationary law π, which solves πQ = 0, or πP = π in discrete time.

        It is found by the elimination of Grassmann, Taksar and Heyman (1985). That never subtracts,
        so tiny probabilities keep their digits.

        Returns
        -------
        ndarray
            The long-run share of time in each state; 0 for a transient state.

        Raises
        ------
        ModelError
            If there are several closed classes, so that the law is not unique.
        """
        return self._stationary.copy()

    def mean(self, value: Callable[[Any], float]) -> float:
        """Return the long-run mean of a function of the state.

        Parameters
        ----------
        value : callable
            Gives a number for each state. If it gives True or False, the mean is a share of time.

        Returns
        -------
        float
            Σ π(s)·value(s).
        """
        return float(self._stationary @ self._values(value))

    def mean_hitting_time(self, start: Any, target: Any) -> float:
        """Return the mean time until the chain first enters the target.

        Parameters
        ----------
        start : state or array_like
            The first state, or a probability for each state.
        target : state, or list or set of states
            With several states, reaching any one of them is enough.

        Returns
        -------
        float
            A time, or a number of steps in discrete time. It is 0 from the target itself, and
            infinite if the target may never be reached.
        """
        passage = first_passage(self._rates, self._start_law(start), [self._targets(target)])
        return math.inf if passage is None else passage[0]

    def absorption(self, start: Any) -> Array:
        """Return the probability of ending in each closed class.

        Parameters
        ----------
        start : state or array_like
            The first state, or a probability for each state.

        Returns
        -------
        ndarray
            Probabilities in the order of `closed_classes()`.
        """
        passage = first_passage(self._rates, self._start_law(start), self._closed)
        assert passage is not None  # a finite chain always ends in a closed class
        return passage[1]

    def sample_path(self, duration: float, start: Any, seed: Seed = None) -> Path:
        """Simulate one path of the chain.

        Parameters
        ----------
        duration : float
            The length of the path, in time or in steps.
        start : state or array_like
            The first state, or a probability for each state.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.

        Returns
        -------
        Path
            `times` and `states`, with an entry for the start and for each change of state.
        """
        from labkit.simulation.models.chain import ChainParameters, walk

        rng = arguments.generator(seed)
        duration = arguments.non_negative("duration", duration)
        first = int(rng.choice(len(self._states), p=self._start_law(start)))
        chain = ChainParameters(self._rates, self._is_discrete)
        times, indices = walk(chain, first, duration, rng)
        return Path(times, self._names(indices))

    def simulate(self, cycles: int, seed: Seed = None) -> "Run":
        """Estimate the stationary law from cycles between visits to one state.

        Parameters
        ----------
        cycles : int
            The number of returns to that state, which is an often visited one.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.

        Returns
        -------
        Run
            Its `estimate("stationary", i)` is for the state at position i of `states`.
        """
        from labkit.simulation.run import Run, run_length

        return Run(self.simulator(), *run_length(cycles, None), seed, self.solve)

    def simulator(self) -> "ChainSimulator":
        """Return the object that produces the cycles for `simulate`.

        Returns
        -------
        ChainSimulator
            A source of regeneration cycles.
        """
        from labkit.simulation.models.chain import ChainParameters, ChainSimulator

        chain = ChainParameters(self._rates, self._is_discrete)
        return ChainSimulator(chain, self._recurrent[0], self._states)

    def solve(self) -> "ChainSolution":
        """Return the stationary law as a result object, as other models do.

        Returns
        -------
        ChainSolution
            It has `stationary`, `pmf(state)` and `table()`.

        Raises
        ------
        ModelError
            If the stationary law is not unique.
        """
        return ChainSolution(self)

    def table(self, symbols: bool = False) -> "pd.DataFrame":
        """Return the chain's matrix with named rows and columns.

        Parameters
        ----------
        symbols : bool
            If True, the entries are text such as "2μ", from the names of `Rate` values.

        Returns
        -------
        pandas.DataFrame
            A row for each state left, and a column for each state entered.

        Raises
        ------
        ModelError
            If there are more than 5,000 states.
        """
        import pandas as pd

        names, values = [state_label(state) for state in self._states], self._dense()
        if symbols:
            values = np.array(self._labelled.cells(len(names)), dtype=object)
        return pd.DataFrame(values, names, names)

    def equations(self) -> Equations:
        """Return the balance equations: for each state, flow out = flow in.

        Returns
        -------
        Equations
            Those of the first 40 states. They print as text, and a notebook typesets them.
        """
        return self._labelled.equations(forward=False)

    def draw(
        self, ax: "Axes | None" = None, level: Callable[[Any], float] | None = None
    ) -> "Figure":
        """Draw the state graph; of a large chain, its first levels.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        level : callable, optional
            States with equal `level(state)` share a column. By default the level is found from the
            names, such as the sum of a tuple, or from the moves.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the graph.
        """
        from labkit.plots.diagrams.state_graph import draw_graph

        levels = None if level is None else self._values(level)
        return draw_graph(self._states, self._rates, self._labelled.arrows, levels, ax)

    @classmethod
    @abstractmethod
    def _completed(cls, moves: sparse.csr_array, states: Sequence[Any]) -> sparse.csr_array:
        """Add the diagonal that a rule leaves out."""

    @property
    def _is_discrete(self) -> bool:
        return self._row_sum == 1

    def _dense(self) -> Array:
        if len(self._states) > MAX_DENSE:
            raise ModelError(
                f"The chain has {len(self._states):,} states, past the limit of {MAX_DENSE:,} for "
                "a whole matrix. Its stationary law and other results need none."
            )
        return self._matrix.toarray()

    def _names(self, indices: Iterable[int]) -> list[Any]:
        return [self._states[index] for index in indices]

    def _values(self, value: Callable[[Any], float]) -> Array:
        if not callable(value):
            raise ArgumentError(f"Give a function of a state, such as sum, not {value!r:.80}.")
        return arguments.numbers("the function's values", [value(s) for s in self._states])

    def _is_state(self, value: Any) -> bool:
        try:
            return value in self._indices
        except TypeError:
            return False

    def _unknown(self, name: str, value: Any, other: str) -> ModelError:
        first = ", ".join(map(repr, self._states[:6]))
        if len(self._states) > 6:
            first += ", …"
        return ModelError(f"{name} must be a state ({first}) or {other}, not {value!r:.80}.")

    def _start_law(self, start: Any) -> Array:
        """Return `start`, a state or a law, as a probability vector."""
        size = len(self._states)
        if self._is_state(start):
            return np.eye(1, size, self._indices[start])[0]
        start = labels.aligned("start", start, self._states, zeros=True)
        if isinstance(start, str) or not hasattr(start, "__len__") or len(start) != size:
            raise self._unknown("start", start, f"a list of {size} probabilities")
        return arguments.probabilities("start", start)

    def _targets(self, target: Any) -> Array:
        """Return the indices of the states that `target` names."""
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
        return np.unique([self._indices[member] for member in members])

    @cached_property
    def _classes(self) -> list[CommunicatingClass]:
        return communicating_classes(self._rates)

    @cached_property
    def _closed(self) -> list[Array]:
        return [members for members, closed in self._classes if closed]

    @property
    def _recurrent(self) -> Array:
        """The indices of the one closed class."""
        if len(self._closed) > 1:
            listed = ", ".join(
                f"{self._names(c[:6])}{'…' if len(c) > 6 else ''}" for c in self._closed[:6]
            )
            raise ModelError(
                f"The stationary law is not unique: the chain has {len(self._closed)} closed "
                f"classes, {listed}. Where it ends depends on the start: see absorption(start)."
            )
        return self._closed[0]

    @cached_property
    def _stationary(self) -> Array:
        members = self._recurrent
        law = np.zeros(len(self._states))
        law[members] = stationary_law(self._rates[members][:, members])
        return law

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        size = len(self._states)
        names = [state_label(state) for state in self._states[:MAX_SHOWN]]
        cells = self._labelled.cells(len(names))
        rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
        part = f", the first {MAX_SHOWN} shown" if size > MAX_SHOWN else ""
        return f"The {self._kind} of {size:,} states{part}", rows, ["from \\ to", *names]


class ChainSolution(Tabular):
    """The stationary law of a finite chain, as `solve()` returns it.

    Attributes
    ----------
    states : list
        The names of the states.
    stationary : ndarray
        The probability of each state, in the same order.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self.states = chain.states
        self.stationary = chain.stationary()

    def pmf(self, k: Any) -> Any:
        """Return the stationary probability of a state.

        Parameters
        ----------
        k : state or list of states
            A tuple is read as one state.

        Returns
        -------
        float or ndarray
            A probability for each state given.

        Raises
        ------
        ModelError
            If the chain has no such state.
        """
        chain = self._chain
        if chain._is_state(k):
            return float(self.stationary[chain._indices[k]])
        if not (isinstance(k, list | range | np.ndarray) and all(map(chain._is_state, k))):
            raise chain._unknown("k", k, "a list of states")
        return self.stationary[[chain._indices[state] for state in k]]

    def table(self) -> "pd.DataFrame":
        """Return the whole stationary law as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each state, and the column "probability".
        """
        import pandas as pd

        names = pd.Index([state_label(state) for state in self.states], name="state")
        return pd.DataFrame({"probability": self.stationary}, names)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        size = len(self.states)
        rows = list(zip(map(state_label, self.states[:_LISTED]), self.stationary, strict=False))
        part = f": the first {_LISTED} of {size:,} states" if size > _LISTED else ""
        return f"Stationary law{part}", rows, ("state", "probability")
