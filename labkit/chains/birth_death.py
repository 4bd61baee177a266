"""A birth–death process with any rates, by the product formula in logarithms.

The balance between neighbours gives π(k + 1) = π(k)·birth(k)/death(k + 1), so no linear system is
needed, and logarithms keep the products from overflowing. On an endless range, states are read
until the rest of the law is negligible or geometric. Samples of the rates at far states show
whether the sum converges.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.chains.continuous import ContinuousChain, checked_times
from labkit.display import Rows, Tabular, readable
from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.numerics.matrices import with_diagonal
from labkit.numerics.uniformisation import propagate
from labkit.progress import progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.simulation.models.chain import ChainSimulator
    from labkit.simulation.run import Run

MAX_STATES = 2**21
_MIN_STATES_READ = 2**14  # states read before a verdict that rests on samples of the far rates
_FAR_STATES = [2**power for power in (*range(5, 21), 24, 30)]  # where those samples begin
_SAMPLE = 12  # neighbouring states in each
_SETTLED = 1e-9  # the share of the second moment that may be in doubt at the limit
_DRAWN = 8  # the last state in a picture
_NEGLIGIBLE = 1e-14  # the chance of leaving the states that a transient law covers


@dataclass(frozen=True, repr=False)
class BirthDeath(Tabular):
    """A count that rises and falls by one, at rates that depend on its value.

    The stationary law is π(k) = π(0)·Π birth(i)/death(i + 1), over i from 0 to k − 1. It is that of
    a count which starts at 0, so states beyond a birth rate of 0 are never reached.

    Parameters
    ----------
    birth, death : callable
        `birth(k)` is the rate from k to k + 1, and `death(k)` from k to k − 1. Both are finite, and
        0 or more. `death(0)` is never asked for.
    max_state : int or math.inf
        The highest state. No births happen there.

    Raises
    ------
    ModelError
        If `birth` or `death` is not a function.

    Examples
    --------
    M|M|∞ with arrivals at rate 2 has a Poisson law with mean 2:

    >>> import labkit as lk
    >>> process = lk.BirthDeath(birth=lambda k: 2, death=lambda k: k)
    >>> solution = process.solve()
    >>> round(solution.mean_in_system, 6), round(solution.pmf(0), 4)
    (2.0, 0.1353)
    >>> process.transient(1, start=0)[:3].round(4).tolist()
    [0.2825, 0.3571, 0.2257]
    """

    birth: Callable[[int], float]
    death: Callable[[int], float]
    max_state: float = math.inf

    def __post_init__(self) -> None:
        for name, rate in (("birth", self.birth), ("death", self.death)):
            if not callable(rate):
                raise ArgumentError(
                    f"{name} must be a function of the state, such as lambda k: {rate!r:.40}."
                )
        max_state = arguments.whole_or_infinite("max_state", self.max_state)
        object.__setattr__(self, "max_state", max_state)

    def solve(self) -> "BirthDeathLaw":
        """Return the stationary law, summed until the rest of it is negligible.

        Returns
        -------
        BirthDeathLaw
            It has `pmf(k)`, `table()`, and the mean and variance of the count.

        Raises
        ------
        UnstableError
            If the products have no finite sum.
        ModelError
            If a rate is impossible, or about two million states do not settle the variance.
        """
        if MAX_STATES < self.max_state < math.inf:
            raise ModelError(
                f"max_state is {self.max_state:,}, past the limit of {MAX_STATES:,}. "
                "Use math.inf for a bound that is never met."
            )
        rates = _RatesRead(self)
        rates.extend(32 if self.max_state == math.inf else MAX_STATES + 1)
        far = [] if rates.ended else self._far_ratios()
        last_rise = max((k for k, ratios in far if not ratios.sum() < 0), default=-1)
        while not rates.ended:
            size = len(rates.births)
            if size > last_rise and rates.rest() < 1e-17:
                break
            if far and size >= min(_MIN_STATES_READ, far[-1][0]):
                k, ratios = far[-1]
                if ratios.min() > -1.001 / k and far[-1][0] >= size:  # Raabe's test
                    raise _unstable(k, math.exp(ratios.mean()))
                # The same test for the second moment, whose terms are k² times as large.
                heavy = all(logs.min() > -3 / state for state, logs in far if state >= size)
                if heavy and k > MAX_STATES and ratios.max() < 0 and rates.rest() > _SETTLED:
                    raise _unsettled()
                beyond = [ratios for state, ratios in far if state >= size]
                steady = np.concatenate([rates.log_ratios()[size // 2 :], *beyond])
                if np.ptp(steady) < 1e-15 and far[-1][0] > MAX_STATES:
                    return BirthDeathLaw(rates, rates.births[-1] / rates.deaths[-1])
            if size >= MAX_STATES:
                rates.require_settled()
                break
            rates.extend(2 * size)
        return BirthDeathLaw(rates)

    def transient(self, t: ArrayLike, start: Any) -> Array:
        """Return the law of the count at time t. The process need not be stable.

        Parameters
        ----------
        t : float or array_like
            Times, finite and 0 or more.
        start : int or array_like
            The first state, or the probabilities of the states 0, 1, ….

        Returns
        -------
        ndarray
            The probabilities of the states 0, 1, …; for several times, a row for each time. They
            end at `max_state`, or at a birth rate of 0. An endless range is cut at a state that is
            reached with a probability below 1e-14.

        Raises
        ------
        ModelError
            If `start` lies past `max_state`, or the law needs too many states or too much work.
        """
        times = checked_times("t", t)
        if np.ndim(start) == 0:
            highest = arguments.whole("start", start)
            given = np.ones(1)
        else:
            given = arguments.probabilities("start", start)
            highest = len(given) - 1
        if highest > self.max_state:
            raise ModelError(f"start reaches state {highest:,}, past max_state={self.max_state}.")

        last = int(self.max_state) if self.max_state < math.inf else highest + 32
        while last <= MAX_STATES:
            generator = self._generator(highest, last)
            first_law = np.zeros(generator.shape[0])
            first_law[highest + 1 - len(given) : highest + 1] = given
            laws = propagate(generator, first_law, times.ravel())
            is_cut = len(first_law) > last and last < self.max_state
            if not is_cut or laws[:, -1].max() < _NEGLIGIBLE:
                return laws.reshape(*times.shape, len(first_law))
            last += last - highest
        raise ModelError(
            f"The law needs more than the limit of {MAX_STATES:,} states. "
            "Ask for an earlier time, or set a smaller max_state."
        )

    def _generator(self, start: int, last: int) -> sparse.csr_array:
        """Return the generator up to `last`, or to a birth rate of 0 from `start` on.

        If the process could go on, `last` absorbs it, and so holds the chance of getting that far.
        """
        births, deaths = [], []
        for k in progress(range(last), "states"):
            up = _rate("birth", k, self.birth(k))
            if not up and k >= start:
                break
            births.append(up)
            deaths.append(_rate("death", k + 1, self.death(k + 1)))
        if len(births) == last < self.max_state:
            deaths[-1] = 0.0
        return with_diagonal(_moves(births, deaths))

    def chain(self, last_state: int | None = None) -> ContinuousChain:
        """Return the process as a finite chain.

        Parameters
        ----------
        last_state : int, optional
            Cut the process here, by allowing no births in this state. An endless one needs it.

        Returns
        -------
        ContinuousChain
            The states that can be reached from 0, in order.
        """
        last = self.max_state
        if last_state is not None:
            last = min(last, arguments.whole("last_state", last_state))

        def rule(k: int) -> dict[int, float]:
            return {k + 1: self.birth(k) if k < last else 0, k - 1: self.death(k) if k else 0}

        return ContinuousChain.from_rules(0, rule)

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the states up to 8, with the rates between them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the graph.
        """
        from labkit.plots.diagrams.state_graph import draw_graph

        head = self.chain(_DRAWN)
        endless = _DRAWN in head.states and self.max_state > _DRAWN
        return draw_graph(head.states, head._rates, head._labelled.arrows, None, ax, endless)

    def simulate(self, cycles: int, seed: Seed = None) -> "Run":
        """Estimate the measures of `solve()` from cycles between visits to one state.

        Parameters
        ----------
        cycles : int
            The number of returns to that state, which is an often visited one.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result.

        Returns
        -------
        Run
            Its `estimate` takes a measure, such as "mean_in_system".
        """
        from labkit.simulation.run import Run, run_length

        return Run(self.simulator(), *run_length(cycles, None), seed, self.solve)

    def simulator(self) -> "ChainSimulator":
        """Return the object that produces the cycles for `simulate`.

        Returns
        -------
        ChainSimulator
            A source of regeneration cycles, over all the states that a run can be expected to
            reach.
        """
        from labkit.simulation.models.chain import ChainParameters, ChainSimulator

        law = self.solve()
        births, deaths = law._rates()
        size = len(births) + 1
        first = int(law.pmf(np.arange(size)).argmax())
        chain = ChainParameters(_moves(births, deaths), is_discrete=False)
        return ChainSimulator(chain, first, range(size), counts=True)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [
            (k, self.birth(k) if k < self.max_state else 0, self.death(k) if k else 0)
            for k in range(int(min(self.max_state, _DRAWN)) + 1)
        ]
        title = f"Birth–death process on the states 0 to {readable(self.max_state)}"
        return title, rows, ("state", "birth rate", "death rate")

    def _step(self, k: int) -> tuple[float, float]:
        """Return the rates from k up and from k + 1 down."""
        up = _rate("birth", k, self.birth(k)) if k < self.max_state else 0.0
        return up, _rate("death", k + 1, self.death(k + 1)) if up else 0.0

    def _far_ratios(self) -> list[tuple[int, Array]]:
        """Sample log(birth/death) at ever farther states, while the functions make sense there."""
        births: list[float] = []
        deaths: list[float] = []
        end = []
        for k in _FAR_STATES:
            try:
                up, down = zip(*map(self._step, range(k, k + _SAMPLE)), strict=True)
            except (ArithmeticError, LookupError, ValueError):
                break
            if not all(up):
                end = [(k, np.array([-math.inf]))]
                break
            births += up
            deaths += down
        with np.errstate(divide="ignore", over="ignore"):
            samples = np.log(np.divide(births, deaths)).reshape(-1, _SAMPLE)
        return [*zip(_FAR_STATES, samples, strict=False), *end]


def _moves(births: list[float], deaths: list[float]) -> sparse.csr_array:
    """Return the rates between neighbouring states as a matrix."""
    size = len(births) + 1
    return sparse.diags_array([births, deaths], offsets=[1, -1], shape=(size, size)).tocsr()


def _rate(name: str, k: int, value: Any) -> float:
    if isinstance(value, (float, int)) and 0 <= value < math.inf:  # the usual case, quickly
        return float(value)
    return arguments.non_negative(f"{name}({k})", value)


def _unstable(k: int, ratio: float) -> UnstableError:
    return UnstableError(
        f"Near state {k:,} the load birth(k)/death(k+1) is still {ratio:.6g}, so the weights have "
        "no finite sum and there is no stationary regime: slow the births, or set max_state."
    )


def _unsettled() -> ModelError:
    return ModelError(
        f"The mean and variance have not settled within the limit of {MAX_STATES:,} states, and "
        "may be infinite. Set max_state."
    )


class _RatesRead:
    """The rates read so far: `births[k]` leads from k to k + 1, and `deaths[k]` back."""

    def __init__(self, process: BirthDeath) -> None:
        self._process = process
        self.ended = False
        self.births: list[float] = []
        self.deaths: list[float] = []

    def extend(self, steps: int) -> None:
        """Read the rates of the first `steps` states, or until a birth rate is 0."""
        births, deaths = self.births.copy(), self.deaths.copy()  # an interrupt changes nothing
        for k in progress(range(len(births), 0 if self.ended else steps), "states"):
            up, down = self._process._step(k)
            if not up:
                break
            births.append(up)
            deaths.append(down)
        self.births, self.deaths = births, deaths
        self.ended = self.ended or len(births) < steps

    def log_ratios(self) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.divide(self.births, self.deaths)).clip(min=-1e4)

    def weights(self) -> Array:
        """Return the unscaled law, summing logarithms outwards from its peak."""
        ratios = self.log_ratios()
        # The process never returns below a state whose death rate is 0.
        floor = (ratios == math.inf).nonzero()[0].max(initial=-1) + 1
        ratios = ratios[floor:]
        peak = np.concatenate([[0], ratios]).cumsum().argmax()
        below = -ratios[:peak][::-1].cumsum()[::-1]
        above = ratios[peak:].cumsum()
        return np.exp(np.concatenate([np.full(floor, -math.inf), below, [0], above]))

    def rest(self) -> float:
        """Return the share of the second moment that lies in the last half of the states read."""
        moments = self.weights() * np.arange(1, len(self.births) + 2) ** 2
        return float(moments[len(moments) // 2 :].sum() / moments.sum())

    def require_settled(self) -> None:
        """At the limit of states, refuse a law whose sum or variance is still growing."""
        weights, size = self.weights(), len(self.births)
        if weights[size // 2 :].sum() >= 0.999 * weights[size // 4 : size // 2].sum() > 0:
            raise _unstable(size, math.exp(self.log_ratios()[size // 2 :].mean()))
        if self.rest() > _SETTLED:
            raise _unsettled()


class BirthDeathLaw(Tabular):
    """The stationary law of a birth–death process, as `solve()` returns it.

    Attributes
    ----------
    mean_in_system, variance_in_system : float
        The mean and variance of the count.
    throughput : float
        The mean number of births per unit of time.
    mean_sojourn : float
        `mean_in_system` over `throughput`, by Little's law; infinite if there are no births.
    method : str
        The method's name, in words.
    """

    method = "the product formula"

    def __init__(self, rates: _RatesRead, decay: float = 0.0) -> None:
        self._read = rates
        self._decay = decay  # the ratio of a geometric tail that follows the states read
        weights, tail = rates.weights(), decay / (1 - decay)
        k = np.arange(len(weights), dtype=float)
        k[-1] += tail  # the last state stands for the whole tail
        last = weights[-1]
        weights[-1] *= 1 + tail
        self._total = weights.sum()
        law = weights / self._total
        self._law = np.append(law[:-1], last / self._total)
        self.mean_in_system = float(law @ k)
        spread = law @ (k - self.mean_in_system) ** 2
        self.variance_in_system = float(spread + law[-1] * tail * (1 + tail))
        last_birth = rates.births[-1] if decay else 0.0
        self.throughput = float(law @ np.append(rates.births, last_birth))
        self.mean_sojourn = self.mean_in_system / self.throughput if self.throughput else math.inf

    def pmf(self, k: ArrayLike) -> Any:
        """Return the long-run share of time in state k.

        Parameters
        ----------
        k : int or array_like
            States. Those that are never reached have probability 0.

        Returns
        -------
        float or ndarray
            A probability for each state.
        """
        return arguments.at_counts(self._pmf, k)

    def _pmf(self, k: Array) -> Array:
        rates = self._read
        while len(self._law) <= min(k.max(), MAX_STATES) and self._law[-1] > 0:
            if self._decay or (rates.ended and len(self._law) > len(rates.births)):
                break
            rates.extend(len(self._law) * 3 // 2)
            self._law = rates.weights() / self._total
        last = len(self._law) - 1
        return self._law[np.minimum(k, last).astype(int)] * self._decay ** np.maximum(k - last, 0)

    def _rates(self) -> tuple[list[float], list[float]]:
        """Return the rates up to where the law is too small for any run to get."""
        more = int(45 / (1 - self._decay)) if self._decay else 0
        if more > MAX_STATES:
            raise ModelError(f"At load {self._decay:.9g} a run would pass {MAX_STATES:,} states.")
        births, deaths = self._read.births, self._read.deaths
        return births + births[-1:] * more, deaths + deaths[-1:] * more

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        names = "mean_in_system", "variance_in_system", "throughput", "mean_sojourn"
        rows = [(name, getattr(self, name)) for name in names]
        return f"Exact solution by {self.method}", rows, ("measure", "value")
