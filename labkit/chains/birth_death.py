"""A birth–death process with any rates, by the product formula in logarithms."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.chains.continuous import ContinuousChain
from labkit.display import Rows, Tabular
from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.progress import progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from labkit.simulation.models.chain import ChainSimulator
    from labkit.simulation.run import Run

MAX_STATES = 2**21
_PATIENCE = 2**14  # states read before a verdict that rests on samples of the far rates
_SETTLED = 1e-9  # the share of the second moment that may be in doubt at the limit
_DRAWN = 8


@dataclass(frozen=True)
class BirthDeath:
    """A count from 0 to `max_state` that rises at rate `birth(k)` and falls at rate `death(k)`.

    The count starts at 0, so states beyond a birth rate of 0 are never reached.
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
        self.__dict__["max_state"] = arguments.whole_or_infinite("max_state", self.max_state)

    def solve(self) -> "BirthDeathLaw":
        """Return the stationary law, summed until the rest of it no longer counts."""
        if MAX_STATES < self.max_state < math.inf:
            raise ModelError(
                f"max_state is {self.max_state:,}, past the limit of {MAX_STATES:,}. "
                "Use math.inf for a bound that is never met."
            )
        product = _Product(self)
        product.extend(32 if self.max_state == math.inf else MAX_STATES + 1)
        far = [] if product.ended else self._far_ratios()
        while not product.ended:
            size = len(product.births)
            beyond = [ratios for k, ratios in far if k >= size]
            if all(np.mean(ratios) < 0 for ratios in beyond) and product.rest() < 1e-17:
                break
            if far and size >= min(_PATIENCE, far[-1][0]):
                k, ratios = far[-1]
                if ratios.min() > -1.001 / k and far[-1][0] >= size:  # Raabe's test
                    raise _unstable(k, math.exp(ratios.mean()))
                # The same test for the second moment, whose terms are k² times as large.
                heavy = all(logs.min() > -3 / state for state, logs in far if state >= size)
                if heavy and k > MAX_STATES and ratios.max() < 0 and product.rest() > _SETTLED:
                    raise _unsettled()
                steady = np.concatenate([product.log_ratios()[size // 2 :], *beyond])
                if np.ptp(steady) < 1e-15 and far[-1][0] > MAX_STATES:
                    return BirthDeathLaw(product, product.births[-1] / product.deaths[-1])
            if size >= MAX_STATES:
                product.require_settled()
                break
            product.extend(2 * size)
        return BirthDeathLaw(product)

    def chain(self, last_state: int | None = None) -> ContinuousChain:
        """Return the process as a finite chain, cut at `last_state` if that is given."""
        last = self.max_state
        if last_state is not None:
            last = min(last, arguments.whole("last_state", last_state))

        def rule(k: int) -> dict[int, float]:
            return {k + 1: self.birth(k) if k < last else 0, k - 1: self.death(k) if k else 0}

        return ContinuousChain.from_rules(0, rule)

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the first states, with the rates between them."""
        from labkit.plots.diagrams.state_graph import draw_graph

        head = self.chain(_DRAWN)
        endless = _DRAWN in head.states and self.max_state > _DRAWN
        return draw_graph(head.states, head._rates, head._labelled.arrows, None, ax, endless)

    def simulate(self, cycles: int, seed: Seed = None) -> "Run":
        """Simulate returns to an often visited state."""
        from labkit.simulation.run import Run, run_length

        return Run(self.simulator(), *run_length(cycles, None), seed, self.solve)

    def simulator(self) -> "ChainSimulator":
        """Return the source of cycles behind `simulate`, over the states that can matter."""
        from scipy import sparse

        from labkit.simulation.models.chain import ChainSimulator

        law = self.solve()
        births, deaths = law._rates()
        size = len(births) + 1
        rates = sparse.diags_array([births, deaths], offsets=[1, -1], shape=(size, size)).tocsr()
        first = int(law.pmf(np.arange(size)).argmax())
        return ChainSimulator(rates, False, first, range(size), counts=True)

    def _step(self, k: int) -> tuple[float, float]:
        """Return the rates from k up and from k + 1 down."""
        up = _rate("birth", k, self.birth(k)) if k < self.max_state else 0.0
        return up, _rate("death", k + 1, self.death(k + 1)) if up else 0.0

    def _far_ratios(self) -> list[tuple[int, Array]]:
        """Sample log(birth/death) at ever farther states, while the functions make sense there."""
        samples: list[tuple[int, Array]] = []
        for k in (2**power for power in (*range(5, 21), 24, 30)):
            try:
                up, down = np.array([self._step(k + j) for j in range(12)]).T
            except (ArithmeticError, LookupError, ValueError):
                break
            if not up.all():
                return [*samples, (k, np.array([-math.inf]))]
            with np.errstate(divide="ignore", over="ignore"):
                samples.append((k, np.log(up / down)))
        return samples


def _rate(name: str, k: int, value: Any) -> float:
    if isinstance(value, float | int) and 0 <= value < math.inf:  # the usual case, quickly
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


class _Product:
    """The rates read so far: `births[k]` leads from k to k + 1, and `deaths[k]` back."""

    def __init__(self, process: BirthDeath) -> None:
        self._process, self.ended = process, False
        self.births: list[float] = []
        self.deaths: list[float] = []

    def extend(self, steps: int) -> None:
        births, deaths = self.births.copy(), self.deaths.copy()  # an interrupt changes nothing
        for k in progress(range(len(births), 0 if self.ended else steps), "states"):
            up, down = self._process._step(k)
            if not up:
                break
            births.append(up)
            deaths.append(down)
        self.births, self.deaths, self.ended = births, deaths, self.ended or len(births) < steps

    def log_ratios(self) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.divide(self.births, self.deaths)).clip(min=-1e4)

    def weights(self) -> Array:
        """Return the unscaled law, summing logarithms outwards from its peak."""
        ratios = self.log_ratios()
        # A death rate of 0 is a one-way door: the states below it are left for good.
        floor = np.flatnonzero(np.append(math.inf, ratios) == math.inf)[-1]
        ratios = ratios[floor:]
        peak = np.cumsum(np.append(0, ratios)).argmax()
        below, above = -np.cumsum(ratios[:peak][::-1])[::-1], np.cumsum(ratios[peak:])
        return np.append(np.zeros(floor), np.exp(np.concatenate([below, [0], above])))

    def rest(self) -> float:
        """Return the share of the second moment that lies in the last half of the states read."""
        moments = self.weights() * np.arange(1, len(self.births) + 2) ** 2
        return float(moments[len(moments) // 2 :].sum() / moments.sum())

    def require_settled(self) -> None:
        weights, size = self.weights(), len(self.births)
        if weights[size // 2 :].sum() >= 0.999 * weights[size // 4 : size // 2].sum() > 0:
            raise _unstable(size, math.exp(self.log_ratios()[size // 2 :].mean()))
        if self.rest() > _SETTLED:
            raise _unsettled()


class BirthDeathLaw(Tabular):
    """The stationary law of a birth–death process.

    `throughput` is the mean rate of births, and `mean_sojourn` follows from it by Little's law.
    """

    method = "the product formula"

    def __init__(self, product: _Product, decay: float = 0.0) -> None:
        """`decay` is the ratio of a geometric tail that follows the states read."""
        self._product, self._decay = product, decay
        weights, tail = product.weights(), decay / (1 - decay)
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
        last_birth = product.births[-1] if decay else 0.0
        self.throughput = float(law @ np.append(product.births, last_birth))
        self.mean_sojourn = self.mean_in_system / self.throughput if self.throughput else math.inf

    def pmf(self, k: ArrayLike) -> Any:
        """Return the share of time in state k."""
        return arguments.at_counts(self._pmf, k)

    def _pmf(self, k: Array) -> Array:
        product = self._product
        while len(self._law) <= min(k.max(), MAX_STATES) and self._law[-1] > 0:
            if self._decay or (product.ended and len(self._law) > len(product.births)):
                break
            product.extend(len(self._law) * 3 // 2)
            self._law = product.weights() / self._total
        last = len(self._law) - 1
        return self._law[np.minimum(k, last).astype(int)] * self._decay ** np.maximum(k - last, 0)

    def _rates(self) -> tuple[list[float], list[float]]:
        """Return the rates up to where the law is too small for any run to get."""
        more = int(45 / (1 - self._decay)) if self._decay else 0
        if more > MAX_STATES:
            raise ModelError(f"At load {self._decay:.9g} a run would pass {MAX_STATES:,} states.")
        births, deaths = self._product.births, self._product.deaths
        return births + births[-1:] * more, deaths + deaths[-1:] * more

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        names = "mean_in_system", "variance_in_system", "throughput", "mean_sojourn"
        rows = [(name, getattr(self, name)) for name in names]
        return f"Exact solution by {self.method}", rows, ("measure", "value")
