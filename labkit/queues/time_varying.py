"""A queue with Poisson arrivals whose rates and number of servers are functions of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Seed
from labkit.display import Rows, Tabular
from labkit.distributions import Distribution, Exponential
from labkit.distributions.base import require_law
from labkit.errors import ArgumentError, ModelError
from labkit.queues.queue import Queue
from labkit.simulation.models.time_varying.schedule import Rule, Rules
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:  # both load numba, so they are imported on first use
    from labkit.queues.solvers.transient.varying_rates import KolmogorovSolution
    from labkit.simulation.models.time_varying.measures import Paths, TimeVaryingParameters


@dataclass(frozen=True)
class TimeVaryingQueue(Tabular):
    """A first-come-first-served queue, followed through time from a given start.

    Parameters
    ----------
    arrival_rate, service_rate, servers
        Each is a number, or a plain function from one time to a number. When a server goes off
        duty, the latest customer in service returns to the head of the line.
    waiting_places
        An arrival is lost if this many, or more, are without a server.
    shape
        The law of a customer's work, scaled to mean 1. A server works at the speed `service_rate`.
    """

    arrival_rate: Rule
    service_rate: Rule
    servers: Rule = 1
    waiting_places: float = math.inf
    shape: Distribution = field(default_factory=lambda: Exponential(mean=1))

    def __post_init__(self) -> None:
        require_law("shape", self.shape)
        checks: dict[str, Any] = {
            "arrival_rate": arguments.non_negative,
            "service_rate": arguments.positive,
            "servers": lambda name, value: arguments.whole_or_infinite(name, value, least=1),
        }
        for name, check in checks.items():
            if callable(rule := getattr(self, name)):
                continue
            try:
                self.__dict__[name] = check(name, rule)
            except ArgumentError:
                raise ArgumentError(
                    f"{name} must be a number or a function of time, such as lambda t: 2, "
                    f"not {rule!r:.80}."
                ) from None
        if self.shape.mean == 0:
            raise ModelError(f"shape must have a mean above 0, but {self.shape} is always 0.")
        if callable(self.servers) and not self.shape.is_exponential:
            raise ModelError(
                f"A varying number of servers needs an exponential shape: {self.shape}."
            )
        places = arguments.whole_or_infinite("waiting_places", self.waiting_places)
        self.__dict__.update(waiting_places=places, shape=self.shape.with_mean(1))

    def transient(self, times: ArrayLike, start: int = 0) -> "KolmogorovSolution":
        """Return the exact measures at these times, with `start` customers present at time 0."""
        from labkit.queues.solvers.transient.varying_rates import KolmogorovSolution

        return KolmogorovSolution(self._course(times, start))

    def simulate(
        self, times: ArrayLike, start: int = 0, *, replications: int = 1_000, seed: Seed = None
    ) -> "Paths":
        """Estimate the same measures from independent replications."""
        from labkit.simulation.models.time_varying.measures import Paths

        count = arguments.whole("replications", replications, 2, hint=" (an interval needs two)")
        return Paths(self._course(times, start), count, stream_seed(seed))

    def at(self, t: float) -> Queue:
        """Return the ordinary queue that keeps the rates and servers of time `t` for ever."""
        time = np.array([arguments.non_negative("t", t)])
        values = {name: self._rules.values(name, time).item() for name in Rules._fields}
        for name, value in values.items():
            if value == 0:
                raise ModelError(f"{name} is 0 at t = {t:.6g}, which no ordinary queue allows.")
        arrival, service, servers = values.values()
        laws = Exponential(rate=arrival), self.shape.with_mean(1 / service)
        return Queue(*laws, servers, self.waiting_places)

    @property
    def _rules(self) -> Rules:
        return Rules(self.arrival_rate, self.service_rate, self.servers)

    def _course(self, times: ArrayLike, start: int) -> "TimeVaryingParameters":
        from labkit.simulation.models.time_varying.measures import TimeVaryingParameters

        instants = arguments.durations("times", np.atleast_1d(arguments.points("times", times)))
        start = arguments.whole("start", start)
        if start > (room := self._rules.values("servers", np.zeros(1))[0] + self.waiting_places):
            raise ModelError(f"start is {start}, but at time 0 there is room for only {room:g}.")
        given = self._rules, self.waiting_places, self.shape, start, instants
        return TimeVaryingParameters(*given, lambda: self.at(0).solve().mean_in_queue)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [
            (name.replace("_", " "), "a function of time" if callable(value) else value)
            for name, value in vars(self).items()
        ]
        return "Time-varying queue", rows, ()
