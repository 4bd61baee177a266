"""A single station: one line in front of identical servers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import FULL_LOAD, Array, Seed
from labkit.display import Rows, readable
from labkit.distributions.base import require_law
from labkit.distributions.batches import Batch, GeometricBatch, batch_law
from labkit.distributions.dependent import DependentSequence, Times, simplest
from labkit.errors import ModelError, NoExactSolution, UnstableError
from labkit.queues import methods
from labkit.queues.model import StationWithLine
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.queues.solvers.busy_period import BusyPeriod
    from labkit.queues.solvers.transient.constant_rates import QueueTransient
    from labkit.simulation.models.station.measures import StationSimulator
    from labkit.simulation.models.station.parameters import QueueParameters


@dataclass(frozen=True)
class Queue(StationWithLine):
    """A first-come-first-served queue.

    Parameters
    ----------
    arrivals
        The law of the time between arrivals; with `sources`, of one idle source's think time.
    service
        The law of one service time. Either law may be a dependent sequence.
    servers, waiting_places
        Whole numbers or `math.inf`. An arrival that finds all of both taken is lost.
    sources
        The size of a finite population. A blocked source starts to think again.
    batch
        The law of a group's size: a mapping to probabilities, or a `GeometricBatch`.
    """

    arrivals: Any  # a Distribution, or a DependentSequence, which no solver is handed
    service: Any
    servers: float = 1
    waiting_places: float = math.inf
    sources: int | None = None
    batch: Mapping[int, float] | GeometricBatch | None = None

    def __post_init__(self) -> None:
        for name, times in (("arrivals", self.arrivals), ("service", self.service)):
            if not isinstance(times, DependentSequence):
                require_law(name, times)
        if self.arrivals.mean == 0:
            raise ModelError(f"arrivals must have a mean above 0, but {self.arrivals} is always 0.")
        self.__dict__.update(
            servers=arguments.whole_or_infinite("servers", self.servers, least=1),
            waiting_places=arguments.whole_or_infinite("waiting_places", self.waiting_places),
            sources=None if self.sources is None else arguments.whole("sources", self.sources, 1),
            batch=batch_law(self.batch),
        )
        if self.batch and self.sources:
            raise ModelError("A source sends one customer at a time: give batch or sources.")

    @property
    def load(self) -> float:
        """The offered load per server; with infinitely many servers, the offered traffic."""
        senders = self._group.mean if self._group else self.sources or 1
        traffic = senders * self.service.mean / self.arrivals.mean
        return traffic if self.servers == math.inf else traffic / self.servers

    @property
    def notation(self) -> str:
        """Kendall's notation with bars, in which the fourth symbol counts waiting places."""
        symbols = [self.arrivals.symbol, self.service.symbol, readable(self.servers)]
        if max(self.servers, self.waiting_places) < math.inf:
            symbols.append(readable(self.waiting_places))
        symbols[0] += "[X]" if self.batch else ""
        text = "|".join(symbols)
        return f"⟨{self.sources}|{text}⟩" if self.sources else text

    def with_load(self, rho: float) -> "Queue":
        """Return the same queue with its arrivals sped up or slowed down to load `rho`."""
        stretch = self.load / arguments.positive("load", rho)
        if stretch == 0:
            raise ModelError(f"service is always 0, so no arrival rate gives load {rho}.")
        return replace(self, arrivals=self.arrivals.with_mean(self.arrivals.mean * stretch))

    def solve(self) -> QueueSolution:
        """Return the exact stationary measures."""
        self._require_stable()
        if self._is_dependent:
            from labkit.queues.solvers.phase_type.modulated import solve_modulated

            return solve_modulated(self)
        return methods.solve(self._independent("solve"))

    def transient(self, times: ArrayLike, start: int = 0) -> "QueueTransient":
        """Return the measures at these times, with `start` customers present at time 0.

        The laws must be exponential or phase-type. The queue need not be stable.
        """
        from labkit.queues.solvers.transient.constant_rates import transient

        return transient(self._independent("transient"), times, start)

    def busy_period(self) -> "BusyPeriod":
        """Return the law of the time for which an M|G|1 server works without a break."""
        from labkit.queues.solvers.busy_period import busy_period

        self._require_stable()
        return busy_period(self._independent("busy_period"))

    def trace(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Simulate from an empty system, and return a row for each customer."""
        from labkit.simulation.models.station.customers import start_run
        from labkit.simulation.trace import trace_length, trace_of

        return trace_of(*start_run(self._traffic(), stream_seed(seed), trace_length(customers)))

    def output_gaps(self, customers: int, seed: Seed = None) -> Array:
        """Simulate this many successive times between departures, after a warm-up."""
        from labkit.simulation.trace import departure_gaps, trace_length

        self._require_stable()
        return departure_gaps(self._traffic(), trace_length(customers), stream_seed(seed))

    def output_correlation(self, lag: ArrayLike = 1) -> Any:
        """Return the exact correlation of times between departures that lie `lag` places apart."""
        from labkit.queues.solvers.output import output_correlation

        self._require_stable()
        return output_correlation(self._independent("output_correlation"), lag)

    @property
    def _group(self) -> Batch | None:
        return cast(Batch | None, self.batch)  # checked on construction

    @property
    def _inputs(self) -> tuple[Times, Times]:
        return simplest(self.arrivals), simplest(self.service)

    @property
    def _is_dependent(self) -> bool:
        return any(isinstance(times, DependentSequence) for times in self._inputs)

    def _independent(self, method: str) -> "Queue":
        """Return this queue with plain laws, which is all that the exact methods know."""
        if self._is_dependent:
            raise NoExactSolution(
                f"{method}() needs independent times, unlike those of {self.notation}: "
                "use simulate(), trace() or output_gaps()."
            )
        arrivals, service = self._inputs
        if arrivals is self.arrivals and service is self.service:
            return self
        return replace(self, arrivals=arrivals, service=service)

    def _simulator(self, customers: int | None, state: int | None) -> "StationSimulator":
        from labkit.simulation.models.station.measures import StationSimulator

        return StationSimulator(self._traffic(), self.load, self._is_stable(), customers, state)

    def _traffic(self) -> "QueueParameters":
        from labkit.simulation.models.station.parameters import QueueParameters

        return QueueParameters(
            *self._inputs, self.servers, self.waiting_places, self.sources, self._group
        )

    def _is_stable(self) -> bool:
        if self.waiting_places < math.inf or self.servers == math.inf or self.sources:
            return True
        if self.load < FULL_LOAD:
            return True
        # Clockwork keeps up at load exactly 1.
        steady = self.arrivals.variance == self.service.variance == 0 and not self.batch
        return steady and self.load * FULL_LOAD <= 1

    def _require_stable(self) -> None:
        if not self._is_stable():
            raise UnstableError(
                f"At load {self.load:.6g} the queue of {self.notation} grows without end: "
                "bring the load below 1, add servers or limit the waiting places."
            )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows: list[tuple[str, object]] = [
            ("think time of a source" if self.sources else "time between arrivals", self.arrivals),
            ("service time", self.service),
            ("servers", self.servers),
            ("waiting places", self.waiting_places),
        ]
        if self.sources:
            rows.append(("sources", self.sources))
        if self.batch:
            rows.append(("group size", repr(self.batch)))
        rows.append(("offered traffic" if self.servers == math.inf else "load", self.load))
        return f"Queue {self.notation}", rows, ()
