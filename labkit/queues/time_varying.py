"""A queue with Poisson arrivals whose rates and number of servers are functions of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Seed
from labkit.display import Rows, readable
from labkit.distributions import Distribution, Exponential
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError, NoExactSolution
from labkit.queues.model import DrawnStation, StationDiagram
from labkit.queues.queue import Queue
from labkit.simulation.models.time_varying.parameters import TimeVaryingParameters
from labkit.simulation.models.time_varying.schedule import TimeFunction, TimeFunctions
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # both load numba, so they are imported on first use
    from labkit.queues.solvers.transient.varying_rates import TimeVaryingTransient
    from labkit.simulation.models.time_varying.measures import TimeVaryingSimulator


@dataclass(frozen=True)
class TimeVaryingQueue(DrawnStation):
    """A queue with Poisson arrivals whose rates and number of servers may vary in time.

    Customers are served in order of arrival. With exponential work, the number in system rises at
    the rate λ(t), and falls from k at the rate μ(t) · min(k, m(t)). Such a queue has no stationary
    regime in general, so it is followed through time from a given start.

    Parameters
    ----------
    arrival_rate, service_rate : float or callable
        λ(t) and μ(t), per unit time. Each is a number, or a plain function from one time to a
        number. A function may jump, and may be 0 for a while.
    servers : int or callable
        m(t): a whole number or `math.inf`, or a function of time. When a server goes off duty,
        the latest customer in service returns to the head of the line.
    waiting_places : int or math.inf
        An arrival is lost if this many customers, or more, are without a server.
    shape : Distribution
        The law of a customer's work, which is scaled to mean 1. A server works at the speed μ(t).
        It is exponential by default, and must be so if `servers` is a function.

    Raises
    ------
    ModelError
        If a parameter is impossible. The values of a function are checked when they are used.

    Examples
    --------
    Two customers a minute arrive for ten minutes, at a server who can serve one a minute.

    >>> import labkit as lk
    >>> rush = lk.TimeVaryingQueue(lambda t: 2 if t < 10 else 0.5, service_rate=1)
    >>> round(rush.at(20).solve().mean_in_system, 6)  # in the long run, at the quiet rates
    1.0
    >>> rush.transient([5, 10, 20, 60]).mean_in_system.round(1).tolist()
    [5.9, 11.0, 6.6, 1.2]
    """

    arrival_rate: TimeFunction
    service_rate: TimeFunction
    servers: TimeFunction = 1
    waiting_places: float = math.inf
    shape: Distribution = field(default_factory=lambda: Exponential(mean=1))

    def __post_init__(self) -> None:
        shape = require_law("shape", self.shape)
        checks: dict[str, Any] = {
            "arrival_rate": arguments.non_negative,
            "service_rate": arguments.positive,
            "servers": lambda name, value: arguments.whole_or_infinite(name, value, least=1),
        }
        for name, check in checks.items():
            value = getattr(self, name)
            if callable(value):
                continue
            try:
                object.__setattr__(self, name, check(name, value))
            except ArgumentError:
                raise ArgumentError(
                    f"{name} must be a number or a function of time, such as lambda t: 2, "
                    f"not {value!r:.80}."
                ) from None
        if shape.mean == 0:
            raise ModelError(f"shape must have a mean above 0, but {shape} is always 0.")
        if callable(self.servers) and not shape.is_exponential:
            raise ModelError(f"A varying number of servers needs an exponential shape: {shape}.")
        places = arguments.whole_or_infinite("waiting_places", self.waiting_places)
        object.__setattr__(self, "waiting_places", places)
        object.__setattr__(self, "shape", shape.with_mean(1))

    def transient(self, times: ArrayLike, start: int = 0) -> "TimeVaryingTransient":
        """Compute the exact measures over time, from Kolmogorov's equations.

        Parameters
        ----------
        times : array_like
            Times of 0 or more, in any order. A single time counts as a list of one.
        start : int
            The number of customers at time 0. Their services begin then.

        Returns
        -------
        TimeVaryingTransient
            It has `mean_in_system`, `mean_in_queue` and `mean_virtual_wait` as arrays over the
            times, and `pmf(k)`, `table()` and `warm_up()`.

        Raises
        ------
        NoExactSolution
            Unless the shape is exponential, or is phase-type and there is one server.
        ModelError
            If a function gives an impossible value, or the work would pass a limit.
        """
        from labkit.queues.solvers.transient.varying_rates import TimeVaryingTransient

        return TimeVaryingTransient(self._parameters(times, start))

    def simulate(
        self, times: ArrayLike, start: int = 0, *, replications: int = 1_000, seed: Seed = None
    ) -> "TimeVaryingSimulator":
        """Estimate the measures of `transient` from independent replications, for any shape.

        Parameters
        ----------
        times, start
            As for `transient`.
        replications : int
            How many times to run the queue from its start: 2 or more.
        seed : int or Generator, optional
            The same seed gives the same replications.

        Returns
        -------
        TimeVaryingSimulator
            Its `estimate(measure)` gives an `Estimate` for each time.
        """
        from labkit.simulation.models.time_varying.measures import TimeVaryingSimulator

        count = arguments.whole("replications", replications, 2, hint=" (an interval needs two)")
        return TimeVaryingSimulator(self._parameters(times, start), count, stream_seed(seed))

    def solve(self) -> NoReturn:
        """Refuse, because a queue that varies in time has no stationary measures.

        Raises
        ------
        NoExactSolution
            Always. Use `transient`, or solve the ordinary queue `at(t)`.
        """
        raise NoExactSolution(
            "A TimeVaryingQueue is followed through time, and has no stationary solution. Use "
            "transient(times) or simulate(times), or at(t).solve() for the queue that keeps the "
            "rates of time t for ever."
        )

    def at(self, t: float) -> Queue:
        """Return the ordinary queue that keeps the rates and servers of one time for ever.

        Parameters
        ----------
        t : float
            That time, 0 or more.

        Returns
        -------
        Queue
            Its stationary measures are near those at `t` if the rates change slowly.

        Raises
        ------
        ModelError
            If a rate or the number of servers is 0 at that time.
        """
        time = np.array([arguments.non_negative("t", t)])
        values = {name: self._functions.values(name, time).item() for name in TimeFunctions._fields}
        for name, value in values.items():
            if value == 0:
                raise ModelError(f"{name} is 0 at t = {t:.6g}, which no ordinary queue allows.")
        arrivals = Exponential(rate=values["arrival_rate"])
        service = self.shape.with_mean(1 / values["service_rate"])
        return Queue(arrivals, service, values["servers"], self.waiting_places)

    @property
    def _functions(self) -> TimeFunctions:
        return TimeFunctions(self.arrival_rate, self.service_rate, self.servers)

    def _parameters(self, times: ArrayLike, start: int) -> TimeVaryingParameters:
        times = arguments.durations("times", np.atleast_1d(arguments.points("times", times)))
        parameters = TimeVaryingParameters(
            self._functions,
            self.waiting_places,
            self.shape,
            arguments.whole("start", start),
            times,
            stationary_queue=lambda: self.at(0).solve().mean_in_queue,
        )
        room = parameters.servers_at_start + self.waiting_places
        if parameters.start > room:
            raise ModelError(
                f"start is {parameters.start}, but at time 0 there is room for only {room:g}."
            )
        return parameters

    def _advice(self, guess: str) -> str:
        return super()._advice(guess).replace(".solve()", ".at(t).solve()")

    def _diagram(self) -> StationDiagram:
        def words(value: TimeFunction) -> str:
            return "varies in time" if callable(value) else readable(value)

        servers = self.servers(0.0) if callable(self.servers) else self.servers
        return StationDiagram(
            "Time-varying queue, with the servers of time 0",
            f"Poisson, rate {words(self.arrival_rate)}",
            f"rate {words(self.service_rate)}",
            servers,
            self.waiting_places,
            loss="lost when the system is full" if self.waiting_places < math.inf else "",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [
            (name.replace("_", " "), "a function of time" if callable(value) else value)
            for name, value in vars(self).items()
        ]
        return "Time-varying queue", rows, ()
