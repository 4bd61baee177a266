"""One server with conflicts, and an orbit of customers who try again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from labkit import arguments
from labkit.arguments import FULL_LOAD, Seed
from labkit.display import Rows, Tabular
from labkit.distributions.base import Distribution, require_law
from labkit.distributions.batches import Batch, GeometricBatch, batch_law
from labkit.distributions.counts import Groups
from labkit.errors import ModelError, NoExactSolution, UnstableError
from labkit.progress import progress
from labkit.queues.model import StationModel
from labkit.queues.solvers.solution import measure_table
from labkit.simulation.run import Run, stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.simulation.models.retrial.measures import RetrialParameters, RetrialSimulator

MAX_ORBIT = 2**15  # sizes summed for first_try_probability
_LAWS = {
    "arrivals": "time between arrivals",
    "retry": "time between a customer's retries",
    "conflict_stage": "first stage, open to conflict",
    "transfer_stage": "second stage",
}


@dataclass(frozen=True)
class RetrialQueue(StationModel):
    """A server with two stages and no line. Whoever is turned away tries again after `retry`.

    An attempt during `conflict_stage` sends both customers to the orbit and frees the server.
    One during `transfer_stage` is only turned away. Of a group, one may take an idle server.
    """

    arrivals: Distribution
    retry: Distribution
    conflict_stage: Distribution
    transfer_stage: Distribution
    batch: Mapping[int, float] | GeometricBatch | None = None

    def __post_init__(self) -> None:
        for name in _LAWS:
            require_law(name, getattr(self, name))
        for name, law in (("arrivals", self.arrivals), ("retry", self.retry)):
            if law.mean == 0:
                raise ModelError(f"{name} must have a mean above 0, but {law} is always 0.")
        self.__dict__.update(batch=batch_law(self.batch))

    @property
    def load(self) -> float:
        """The rate of customers, times twice the mean first stage plus the mean second stage."""
        return self._rate * (2 * self.conflict_stage.mean + self.transfer_stage.mean)

    @property
    def saturation(self) -> float:
        """The load that a very large orbit sees; a stationary regime needs it below 1.

        Such an orbit lets only the briefest first stages through, so what counts is their density
        f at 0: a success costs 2/f besides its second stage. For an exponential law this is `load`.
        """
        stage = self.conflict_stage
        if stage.mean and self.retry.variance == 0:  # equal pauses repeat a conflict for ever
            return math.inf
        if stage.mean == 0 or stage.is_exponential:
            return self.load
        brief = stage.cdf(1e-12 * stage.mean)
        if brief < 1e-18:
            return math.inf
        return self._rate * (2e-12 * stage.mean / brief + self.transfer_stage.mean)

    def with_load(self, rho: float) -> "RetrialQueue":
        """Return the same system with its arrivals sped up or slowed down to load `rho`."""
        stretch = self.load / arguments.positive("load", rho)
        if stretch == 0:
            raise ModelError(f"Both stages are always 0, so no arrival rate gives load {rho}.")
        return replace(self, arrivals=self.arrivals.with_mean(self.arrivals.mean * stretch))

    def solve(self) -> "RetrialSolution":
        """Return the exact measures. Only the second stage may have a law of any shape."""
        self._refuse_overload()
        for name in list(_LAWS)[:3]:
            law = getattr(self, name)
            if law.mean and not law.is_exponential:
                raise NoExactSolution(
                    f"The formulas need {name} to be exponential, not {law}: use simulate()."
                )
        return RetrialSolution(self)

    def simulate(
        self,
        cycles: int | None = None,
        *,
        customers: int | None = None,
        seed: Seed = None,
        step: float | None = None,
    ) -> Run:
        """Simulate this many cycles, or this many arriving customers.

        With `step`, the clock moves in fixed steps, and each event waits for the end of its step.
        """
        return self._run(cycles, customers, seed, step=step)

    def simulator(
        self, customers: int | None = None, step: float | None = None
    ) -> "RetrialSimulator":
        """Return the source of cycles behind `simulate`."""
        if customers is None:
            self._refuse_overload()
        from labkit.simulation.models.retrial.measures import RetrialSimulator

        return RetrialSimulator(self._channel(step), self.load, self._is_stable(), customers)

    def trace(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Return each group's `arrival`, and the `orbit` and `server` it finds, from empty."""
        import pandas as pd

        from labkit.simulation.models.retrial.measures import Orbit
        from labkit.simulation.trace import trace_length

        orbit = Orbit(self._channel(None), stream_seed(seed))
        log = orbit.follow(trace_length(customers), self.load, self._is_stable())
        table = pd.DataFrame(log, columns=["arrival", "orbit", "server"])
        return table.astype({"orbit": int, "server": int}).rename_axis("group")

    @property
    def _group(self) -> Batch | None:
        return cast(Batch | None, self.batch)  # checked on construction

    @property
    def _rate(self) -> float:
        return (self._group.mean if self._group else 1) / self.arrivals.mean

    def _channel(self, step: float | None) -> "RetrialParameters":
        from labkit.simulation.models.retrial.measures import RetrialParameters

        laws = self.arrivals, self.retry, self.conflict_stage, self.transfer_stage
        step = None if step is None else arguments.positive("step", step)
        return RetrialParameters(*laws, self._group, step)

    def _is_stable(self) -> bool:
        return self.saturation < FULL_LOAD

    def _refuse_overload(self) -> None:
        """Refuse what is plainly unstable. Other laws may work for ages before they collapse."""
        plain = self.conflict_stage.is_exponential or self.conflict_stage.mean == 0
        if (self.load if plain else self._rate * self.transfer_stage.mean) >= FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} the orbit grows without end: bring the load below 1 "
                "with fewer arrivals or shorter stages."
            )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [(words, getattr(self, name)) for name, words in _LAWS.items()]
        rows += [("group size", repr(self.batch))] * bool(self.batch)
        return "Retrial queue with conflicts", [*rows, ("load", self.load)], ()


class RetrialSolution(Tabular):
    """`state_probabilities` are idle, first stage, second stage. A wait is all time in orbit."""

    method = "the generating function of the orbit"

    def __init__(self, model: RetrialQueue) -> None:
        self._model, self.throughput = model, model._rate
        first, second = (
            self.throughput * s.mean for s in (model.conflict_stage, model.transfer_stage)
        )
        self.utilization = first + second
        self.state_probabilities = np.array([1 - self.utilization, first, second])
        load, batch = model.load, model._group
        companions = 2 * Groups(batch).place_mean  # the others in a customer's group, on average
        pausing = model.retry.mean * (Groups(batch).mean - 1 + load) / model.arrivals.mean
        spread = second**2 * (1 + model.transfer_stage.cv**2) + load * companions
        self.mean_in_orbit = (pausing + load * first + spread / 2) / (1 - load)
        self.mean_in_system = self.mean_in_orbit + self.utilization
        self.mean_wait = self.mean_in_orbit / self.throughput
        self.mean_sojourn = self.mean_in_system / self.throughput

    @cached_property
    def first_try_probability(self) -> float:
        """The share of customers who are served without ever entering the orbit."""
        model = self._model
        if model.batch:
            raise NoExactSolution("first_try_probability is exact without batch: use simulate().")
        size = 64
        while size < 4 * self.mean_in_orbit or (found := _first_try(model, size)) is None:
            size *= 2
            if size > MAX_ORBIT:
                raise NoExactSolution(
                    f"first_try_probability needs orbits past the limit of {MAX_ORBIT:,}: "
                    "use simulate()."
                )
        return found * float(self.state_probabilities[0])

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        meanings = {
            "state_probabilities": "server idle, in the first stage, in the second",
            "mean_in_orbit": "mean number in orbit",
            "mean_in_system": "mean number in orbit or at the server",
            "mean_wait": "mean time in orbit",
            "mean_sojourn": "mean time from arrival to departure",
            "throughput": "throughput",
        }
        return measure_table(f"Exact solution by {self.method}", self, meanings)


def _first_try(model: RetrialQueue, size: int) -> float | None:
    """Return the chance that an arrival at an idle server gets through, if `size` orbits suffice.

    Cuts between orbit sizes give the weights of (n, idle), and the rates at which second stages
    start, without a subtraction. The unit of time is the mean gap between arrivals.
    """
    gap = model.arrivals.mean
    retry, first = gap / model.retry.mean, model.conflict_stage.mean / gap
    counts = model.transfer_stage.poisson_counts(1 / gap, 2 * size)
    at_least = np.cumsum(counts[::-1])[::-1]
    idle, starts = np.zeros(size), np.zeros(size + 1)  # starts[−1] stands for an orbit of −1
    idle[0], starts[0] = counts[0], 1.0
    for n in progress(range(1, size), "orbit sizes"):
        before = starts[:n][::-1]
        conflicts = first * (starts[n - 1] * (1 + (n - 1) * retry) + starts[n - 2])
        idle[n] = (conflicts + before @ at_least[1 : n + 1]) / (n * retry)
        starts[n] = (idle[n] + first * starts[n - 1] + before @ at_least[2 : n + 2]) / counts[0]
        if starts[n] > 1e100:
            idle, starts = idle / starts[n], starts / starts[n]
    if max(starts[-2] / starts.sum(), counts[size:].sum()) > 1e-15:
        return None
    return float(idle @ (1 / (1 + first * (1 + np.arange(size) * retry))) / idle.sum())
