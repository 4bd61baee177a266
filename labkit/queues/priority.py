"""A station at which some classes of customers go before others."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import arguments, labels
from labkit.arguments import Seed
from labkit.display import Rows, readable
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.queues.model import StationDiagram, StationModel
from labkit.queues.solvers.service_order.priority import PrioritySolution
from labkit.simulation.cycles import Simulator
from labkit.simulation.models.scheduling.parameters import PriorityParameters, Schedule
from labkit.simulation.run import stream_seed

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PriorityQueue(StationModel):
    """A station with unlimited room, at which a free server takes the highest class that waits.

    Each class arrives as a Poisson stream. Class 0 is the highest, and within a class customers
    are served in order of arrival. Every measure has one value for each class.

    Parameters
    ----------
    arrival_rates : list or mapping
        The arrival rate of each class, from the highest priority to the lowest. A mapping such as
        `{"urgent": 1, "routine": 4}`, or a pandas Series, also names the classes.
    services : list or mapping
        The law of the service time of each class.
    servers : int or math.inf
        The number of servers m, at least 1.
    preemptive : bool
        Whether a customer who finds all servers busy interrupts one of a lower class. The
        interrupted service later resumes where it stopped.
    classes : list of str, optional
        The names, from the highest priority to the lowest. By default they are the keys or the
        labels of `arrival_rates`, or else of `services`.

    Raises
    ------
    ModelError
        If a parameter is impossible, or the rates and the laws are not of the same classes.

    Examples
    --------
    One patient in four is urgent, and goes first. A visit takes a fifth of an hour.

    >>> import labkit as lk
    >>> visit = lk.Exponential(mean=0.2)
    >>> clinic = lk.PriorityQueue({"urgent": 1, "routine": 3}, [visit, visit])
    >>> clinic.classes, round(clinic.load, 6)
    (('urgent', 'routine'), 0.8)
    >>> clinic.solve().mean_wait.round(3).tolist()
    [0.2, 1.0]
    """

    arrival_rates: Any
    services: Any
    servers: float = 1
    preemptive: bool = False
    classes: Any = None

    def __post_init__(self) -> None:
        _require_list("arrival_rates", self.arrival_rates, "rate")
        _require_list("services", self.services, "law")
        classes = _class_names(self.classes, self.arrival_rates, self.services)
        rates = _by_class("arrival_rates", self.arrival_rates, classes, zeros=True)
        laws = _by_class("services", self.services, classes, zeros=False)
        if not isinstance(self.preemptive, bool | np.bool_):
            raise ArgumentError(f"preemptive must be True or False, not {self.preemptive!r:.40}.")
        checked: dict[str, Any] = {
            "arrival_rates": tuple(arguments.non_negative(*entry) for entry in rates.items()),
            "services": tuple(require_law(*entry) for entry in laws.items()),
            "servers": arguments.whole_or_infinite("servers", self.servers, least=1),
            "preemptive": bool(self.preemptive),
            "classes": classes,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the way to set a field of a frozen class
        if not any(self.arrival_rates):
            raise ModelError("Nobody arrives: give arrival_rates at least one rate above 0.")

    @cached_property
    def _parameters(self) -> PriorityParameters:
        """The plain description that the solver and the simulator take."""
        return PriorityParameters(
            self.arrival_rates, self.services, self.servers, self.preemptive, self.classes
        )

    @property
    def _class_loads(self) -> list[float]:
        """What each class adds to the `load`."""
        servers = 1 if self.servers == math.inf else self.servers
        each = zip(self.arrival_rates, self.services, strict=True)
        return [rate * law.mean / servers for rate, law in each]

    @property
    def load(self) -> float:
        """The load that all classes offer per server; with infinitely many, their traffic."""
        return math.fsum(self._class_loads)

    def with_load(self, rho: float) -> "PriorityQueue":
        """Multiply all arrival rates by one factor.

        Parameters
        ----------
        rho : float
            The load wanted, above 0. From 1 on, the lowest classes starve.

        Returns
        -------
        PriorityQueue
            Each class keeps its share of the arrivals.

        Raises
        ------
        ModelError
            If `rho` is not above 0, or if no service takes any time.
        """
        wanted, load = arguments.positive("load", rho), self.load
        if load == 0:
            raise ModelError(f"services are always 0, so no arrival rates give load {rho}.")
        return replace(self, arrival_rates=[rate / load * wanted for rate in self.arrival_rates])

    def solve(self) -> PrioritySolution:
        """Find the exact stationary measures of each class.

        Overload is no error. A class keeps finite measures if its load, together with that of the
        classes above it, is below 1. The other classes wait for ever.

        Returns
        -------
        PrioritySolution
            Its `mean_wait[k]` is the mean wait of class k, and likewise for the other measures.

        Raises
        ------
        NoExactSolution
            With several servers, unless there is no preemption and all classes have the same
            exponential law. Use `simulate` then.
        """
        return PrioritySolution(self._parameters)

    def simulator(self, customers: int | None = None) -> Simulator:
        from labkit.simulation.models.scheduling.measures import ScheduleSimulator

        schedule = Schedule.of(self._parameters)
        if customers is None and not schedule.queue.is_stable:
            raise UnstableError(
                f"At load {self.load:.6g} the lowest classes starve, so a cycle may never end. "
                "Use simulate(customers=…), which still estimates the higher classes."
            )
        return ScheduleSimulator(schedule, customers)

    def trace(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Simulate from an empty system, and list what happens to each customer.

        Parameters
        ----------
        customers : int
            How many customers come, of all classes. Nobody comes after them.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same customers, with and without preemption.

        Returns
        -------
        pandas.DataFrame
            A row for each customer, in order of arrival. `replay` describes the columns.
        """
        from labkit.simulation.models.scheduling.trace import random_trace
        from labkit.simulation.models.station.trace import trace_length

        schedule = Schedule.of(self._parameters)
        return random_trace(schedule, trace_length(customers), stream_seed(seed))

    @property
    def _title(self) -> str:
        return f"Priority queue {'with' if self.preemptive else 'without'} preemption"

    def _diagram(self) -> StationDiagram:
        return StationDiagram(
            f"{self._title} at load {self.load:.3g}",
            f"Poisson, rates {readable(self.arrival_rates)}",
            ", ".join(
                map(str, self.services if len(set(self.services)) > 1 else self.services[:1])
            ),
            self.servers,
            line=f"class {' before '.join(self.classes)}",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        columns = self.classes, self.arrival_rates, self.services, self._class_loads
        servers = "1 server" if self.servers == 1 else f"{readable(self.servers)} servers"
        load = "offered traffic" if self.servers == math.inf else "load"
        header = "class", "arrival rate", "service time", load
        return f"{self._title}, {servers}", list(zip(*columns, strict=True)), header


def _is_list(values: Any) -> bool:
    """Tell whether `values` has items in a fixed order."""
    is_other = isinstance(values, str | bytes | set | frozenset) or getattr(values, "ndim", 1) != 1
    return isinstance(values, Iterable) and hasattr(values, "__len__") and not is_other


def _require_list(name: str, values: Any, item: str) -> None:
    if not _is_list(values) or len(values) == 0:
        raise ArgumentError(
            f"{name} must be a list with one {item} for each class, not {values!r:.80}."
        )


def _class_names(given: Any, rates: Any, services: Any) -> tuple[str, ...]:
    """Return the names that were given, or else those that the rates or the laws carry."""
    if given is not None:
        _require_list("classes", given, "name")
        names = labels.as_text(list(given))
    elif isinstance(rates, Mapping):
        is_counted = set(rates) == set(range(len(rates)))  # then class 0 is first, wherever it is
        names = labels.as_text(range(len(rates)) if is_counted else list(rates))
    else:
        found = labels.names_of(rates, services)
        if isinstance(found, range) and isinstance(services, Mapping):
            found = labels.first_names(found, [list(services)])
        names = labels.as_text(found)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ModelError(f"Two classes have the name {twice!r:.40}. Make the names differ.")
    return tuple(names)


def _by_class(name: str, values: Any, classes: tuple[str, ...], zeros: bool) -> dict[str, Any]:
    """Return the entry of each class, under its name in messages. With `zeros`, some may lack."""
    known = f"{len(classes)} classes ({', '.join(classes):.80})"
    if isinstance(values, Mapping):
        named = dict(zip(labels.as_text(list(values)), values.values(), strict=True))
        if unknown := [key for key in named if key not in classes]:
            raise ModelError(f"{name} has the key {unknown[0]!r:.40}, not one of the {known}.")
        items = [named.get(key, 0) for key in classes if zeros or key in named]
    else:
        items = list(labels.aligned(name, values, classes, zeros))
    if len(items) != len(classes):
        raise ModelError(f"{name} has {len(items)} entries, but needs one for each of the {known}.")
    return {f"{name} of class {key}": item for key, item in zip(classes, items, strict=True)}
