"""A single station: one line in front of identical servers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.display import Rows
from labkit.distributions.batches import Batch, GeometricBatch, batch_law
from labkit.distributions.dependent import DependentSequence, simplest
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError
from labkit.queues import choice
from labkit.queues.model import StationDiagram, StationWithLine
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.cycles import Simulator
from labkit.simulation.models.scheduling.parameters import Schedule
from labkit.simulation.models.station.parameters import (
    DISCIPLINES,
    INTERRUPTING,
    QueueParameters,
    checked_discipline,
)
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.queues.solvers.busy_period import BusyPeriod
    from labkit.queues.solvers.transient.result import TransientSolution


@dataclass(frozen=True, repr=False)
class Queue(StationWithLine):
    """A station with one line and identical servers.

    `solve()` gives its exact stationary measures, and `simulate()` estimates the same measures
    under the same names. A queue cannot be changed; `with_load` makes a new one.

    Parameters
    ----------
    arrivals : Distribution or dependent sequence
        The law of the time between arrivals. With `sources`, it is the law of the time for which
        one idle source thinks. With `batch`, it is the law of the time between groups.
    service : Distribution or dependent sequence
        The law of one service time, in the same unit of time.
    servers : int or math.inf
        The number of servers m, at least 1.
    waiting_places : int or math.inf
        The number n of places in the line, servers not counted. A customer who finds all
        servers and all places taken is lost.
    sources : int, optional
        The size N of a finite population. A blocked source starts to think again.
    batch : dict or GeometricBatch, optional
        The law of a group's size, such as `{1: 0.5, 3: 0.5}`. It cannot go with `sources`.
    discipline : str
        Who is served next. "fcfs" is the first to come, "lcfs" the last, "random" anyone, and
        "sjf" the shortest job; these four never interrupt a service. "ps" shares the servers
        equally among all who are present. "srpt" always serves the shortest remaining jobs.
        Ties go in order of arrival.
    patience : Distribution, optional
        The law of how long a customer will wait before giving up. One whose service has begun
        stays. It cannot go with "ps" or "srpt".

    Raises
    ------
    ModelError
        If a parameter is impossible. With `sources` or a dependent sequence, the discipline
        must be "fcfs" and there can be no `patience`.

    See Also
    --------
    kendall : Build a queue from its notation, such as "M|M|2|5".

    Examples
    --------
    Three clerks serve 2.4 customers a minute, and five more customers can wait.

    >>> import labkit as lk
    >>> arrivals, service = lk.Exponential(rate=2.4), lk.Erlang(3, mean=1.0)
    >>> desk = lk.Queue(arrivals, service, servers=3, waiting_places=5)
    >>> desk.notation, round(desk.load, 6)
    ('M|E3|3|5', 0.8)
    >>> exact = desk.solve()
    >>> round(exact.mean_wait, 3), round(exact.loss_probability, 3)
    (0.418, 0.031)
    """

    arrivals: Any  # a Distribution, or a DependentSequence, which no solver is handed
    service: Any
    servers: float = 1
    waiting_places: float = math.inf
    sources: int | None = None
    batch: Mapping[int, float] | GeometricBatch | None = None
    discipline: str = "fcfs"
    patience: Any = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        for name in ("arrivals", "service"):
            times = getattr(self, name)
            is_sequence = isinstance(times, DependentSequence)
            checked[name] = times if is_sequence else require_law(name, times)
        if checked["arrivals"].mean == 0:
            raise ModelError(f"arrivals must have a mean above 0, but {self.arrivals} is always 0.")
        checked["servers"] = arguments.whole_or_infinite("servers", self.servers, least=1)
        checked["waiting_places"] = arguments.whole_or_infinite(
            "waiting_places", self.waiting_places
        )
        if self.sources is not None:
            checked["sources"] = arguments.whole("sources", self.sources, least=1)
        checked["batch"] = batch_law(self.batch)
        checked["discipline"] = checked_discipline(self.discipline)
        if self.patience is not None:
            checked["patience"] = require_law("patience", self.patience)
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the way to set a field of a frozen class
        if self.batch and self.sources:
            raise ModelError("A source sends one customer at a time: give batch or sources.")
        if self.discipline != "fcfs" or self.patience is not None:
            self._require_compatible()

    def _require_compatible(self) -> None:
        """Refuse, by name, what cannot go with another discipline or with patience."""
        option = "patience" if self.discipline == "fcfs" else f"discipline={self.discipline!r}"
        others = {
            "sources": self.sources,
            "a dependent sequence": self._parameters.sequences,
            "patience": self.patience is not None and self.discipline in INTERRUPTING,
        }
        for other, is_given in others.items():
            if is_given:
                raise ModelError(f"{option} cannot be combined with {other}: leave one out.")

    @cached_property
    def _parameters(self) -> QueueParameters:
        """The plain description that the solvers and the simulator take."""
        return QueueParameters(
            arrivals=simplest(self.arrivals),
            service=simplest(self.service),
            servers=self.servers,
            waiting_places=self.waiting_places,
            sources=self.sources,
            batch=cast(Batch | None, self.batch),  # `batch_law` has converted a mapping
            discipline=self.discipline,
            patience=self.patience,
        )

    @property
    def load(self) -> float:
        """The offered load per server, ρ = λb/m; with infinitely many servers, the traffic λb.

        Here b is the mean service, and λ counts customers, not groups. With N sources, λ is N
        over the mean think time.
        """
        return self._parameters.load

    @property
    def notation(self) -> str:
        """Kendall's notation with bars, in which the fourth symbol counts waiting places."""
        return self._parameters.notation

    def with_load(self, rho: float) -> "Queue":
        """Make the same queue with faster or slower arrivals.

        Parameters
        ----------
        rho : float
            The load wanted, above 0.

        Returns
        -------
        Queue
            Its arrival law keeps its shape and has a new mean.

        Raises
        ------
        ModelError
            If `rho` is not above 0, or if the service takes no time.
        """
        stretch = self.load / arguments.positive("load", rho)
        if stretch == 0:
            raise ModelError(f"service is always 0, so no arrival rate gives load {rho}.")
        return replace(self, arrivals=self.arrivals.with_mean(self.arrivals.mean * stretch))

    def solve(self) -> QueueSolution:
        """Find the exact stationary measures, by the simplest method that applies.

        Returns
        -------
        QueueSolution
            It has `mean_wait`, `pmf(k)` and the other measures. Its `method` names the method.

        Raises
        ------
        UnstableError
            If the queue grows without end.
        NoExactSolution
            If no exact method applies, as for M|D|2. Use `simulate` then.
        ModelError
            If the queue is too large for its method.
        """
        choice.require_stable(self._parameters)
        return choice.solve(self._parameters)

    def simulator(
        self, customers: int | None = None, regeneration_state: int | None = None
    ) -> Simulator:
        from labkit.simulation.models.scheduling.measures import ScheduleSimulator
        from labkit.simulation.models.station.measures import StationSimulator

        queue = self._parameters
        if customers is None:  # the cycles of an unstable queue may never end
            choice.require_stable(queue)
        if not queue.is_classical:
            return ScheduleSimulator(Schedule.of(queue), customers, regeneration_state)
        return StationSimulator(queue, customers, regeneration_state)

    def transient(self, times: ArrayLike, start: int = 0) -> "TransientSolution":
        """Follow the queue in time from a given start, by Kolmogorov's equations.

        The queue need not be stable.

        Parameters
        ----------
        times : float or array_like
            The times at which the measures are wanted, 0 or later.
        start : int
            The number of customers present at time 0.

        Returns
        -------
        TransientSolution
            It has `mean_in_system`, `mean_in_queue` and `pmf(k)` for each time, and `table()`.

        Raises
        ------
        NoExactSolution
            Unless the times are independent, and exponential or phase-type. With groups or
            sources they must be exponential. Nobody may give up, and the discipline must not look
            at the sizes.
        """
        from labkit.queues.solvers.transient.constant_rates import transient

        choice.require_independent(self._parameters, "transient")
        return transient(choice.as_first_come(self._parameters), times, start)

    def busy_period(self) -> "BusyPeriod":
        """Find the law of the time for which an M|G|1 server works without a break.

        The law is the same under every discipline, since the server never rests while work is left.

        Returns
        -------
        BusyPeriod
            The laws of the period's length and of the number of customers served in it.

        Raises
        ------
        UnstableError
            If the load is 1 or more.
        NoExactSolution
            If the queue is not M|G|1 with single arrivals and unlimited room, or has `patience`.
        """
        from labkit.queues.solvers.busy_period import BusyPeriod

        queue = self._parameters
        choice.require_stable(queue)
        choice.require_independent(queue, "busy_period")
        fits = queue.servers == 1 and queue.arrivals.is_exponential and not queue.batch
        choice.require_model(queue._replace(discipline="fcfs"), "M|G|1", fits)
        return BusyPeriod(1 / queue.arrivals.mean, queue.service)

    def trace(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Simulate from an empty system, and list what happens to each customer.

        Parameters
        ----------
        customers : int
            How many customers come. Nobody comes after them.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same table.

        Returns
        -------
        pandas.DataFrame
            A row for each customer, in order of arrival. `replay` describes the columns.
        """
        from labkit.simulation.models.scheduling.trace import random_trace
        from labkit.simulation.models.station.customers import start_run
        from labkit.simulation.models.station.trace import trace_length, trace_of

        queue, count = self._parameters, trace_length(customers)
        if not queue.is_classical:
            return random_trace(Schedule.of(queue), count, stream_seed(seed))
        return trace_of(*start_run(queue, stream_seed(seed), count))

    def output_gaps(self, customers: int, seed: Seed = None) -> Array:
        """Simulate successive times between departures, after a warm-up.

        Parameters
        ----------
        customers : int
            The number of gaps wanted.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same gaps.

        Returns
        -------
        numpy.ndarray
            The gaps, in their order.

        Raises
        ------
        UnstableError
            If the queue grows without end.
        """
        from labkit.simulation.models.scheduling import trace as scheduled
        from labkit.simulation.models.station.trace import departure_gaps, trace_length

        queue, count = self._parameters, trace_length(customers)
        choice.require_stable(queue)
        if not queue.is_classical:
            return scheduled.departure_gaps(Schedule.of(queue), count, stream_seed(seed))
        return departure_gaps(queue, count, stream_seed(seed))

    def output_correlation(self, lag: ArrayLike = 1) -> Any:
        """Find the exact correlation of two times between departures.

        Parameters
        ----------
        lag : int or array_like
            How many places apart the two gaps lie; 1 means neighbours.

        Returns
        -------
        float or numpy.ndarray
            The correlation at each lag.

        Raises
        ------
        UnstableError
            If the queue grows without end.
        NoExactSolution
            Unless the queue is M|G|1|n, M|M|m or M|G|∞, and its departures are those of first come
            first served. Use `output_gaps` then.
        """
        from labkit.queues.solvers.output import output_correlation

        choice.require_stable(self._parameters)
        choice.require_independent(self._parameters, "output_correlation")
        return output_correlation(choice.as_first_come(self._parameters), lag)

    def __repr__(self) -> str:
        shown = {field.name: getattr(self, field.name) for field in fields(self)}
        if self._parameters.is_classical:
            del shown["discipline"], shown["patience"]
        return f"Queue({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def _diagram(self) -> StationDiagram:
        arrivals = f"gaps {self.arrivals}"
        if self.sources:
            arrivals = f"{self.sources} sources, thinking for {self.arrivals}"
        elif self.batch:
            arrivals += f", groups {self.batch!r}"
        can_fill = self.servers + self.waiting_places < (self.sources or math.inf)
        losses = ["lost when the system is full"] if can_fill else []
        if self.patience is not None:
            losses.append(f"gives up after waiting {self.patience}")
        return StationDiagram(
            f"Queue {self.notation} at load {self.load:.3g}",
            arrivals,
            str(self.service),
            self.servers,
            self.waiting_places,
            loss=", or ".join(losses),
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
        if self.discipline != "fcfs":
            rows.append(("discipline", DISCIPLINES[self.discipline]))
        if self.patience is not None:
            rows.append(("patience", self.patience))
        rows.append(("offered traffic" if self.servers == math.inf else "load", self.load))
        return f"Queue {self.notation}", rows, ()


def parameters_of(queue: object) -> QueueParameters:
    """Return the plain description of a queue that a user passed to a function.

    Parameters
    ----------
    queue : Queue
        The user's argument, not yet checked.

    Returns
    -------
    QueueParameters
        What the solvers take.

    Raises
    ------
    ArgumentError
        If the argument is not a `Queue`.
    """
    if not isinstance(queue, Queue):
        raise ArgumentError(f"queue must be a Queue, not {queue!r:.80}.")
    return queue._parameters
