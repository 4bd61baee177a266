"""Given customers, served again under rules of the user's choice."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ArgumentError, ModelError
from labkit.simulation.clock import TIE
from labkit.simulation.models.scheduling.loop import MAX_CLASSES, Customers
from labkit.simulation.models.scheduling.state import ScheduleState
from labkit.simulation.models.scheduling.trace import trace_of
from labkit.simulation.models.station import trace as classical
from labkit.simulation.models.station.customers import Step
from labkit.simulation.models.station.loop import StationState
from labkit.simulation.models.station.parameters import INTERRUPTING, checked_discipline

if TYPE_CHECKING:
    import pandas as pd


def replay(
    arrivals: ArrayLike,
    services: ArrayLike,
    servers: float = 1,
    waiting_places: float = math.inf,
    *,
    discipline: str = "fcfs",
    patience: ArrayLike | None = None,
    classes: ArrayLike | None = None,
    preemptive: bool = False,
    seed: arguments.Seed = None,
) -> "pd.DataFrame":
    """Serve given customers, and tabulate what happens to each.

    This shows what observed customers would have met with another number of servers, or in
    another order. The station starts empty. At one instant, departures come before arrivals.

    Parameters
    ----------
    arrivals : array_like
        The arrival instants, from 0 up and in order; at most 2 million.
    services : array_like
        The service time of each customer, in the same unit.
    servers : int or math.inf
        The number of identical servers, 1 or more.
    waiting_places : int or math.inf
        A customer who finds them all taken is lost.
    discipline : str
        Who is served next, as in `Queue`.
    patience : array_like, optional
        How long each customer will wait; `math.inf` is allowed. A customer whose patience ends
        just as their turn comes is served.
    classes : array_like, optional
        The priority class of each customer, a whole number. Class 0 goes first, and within a
        class the order is that of arrival. An ordered pandas Categorical may name the classes.
    preemptive : bool
        Whether a customer interrupts the service of a later class, which resumes afterwards.
    seed : int or numpy.random.Generator, optional
        It fixes the order under "random". Nothing else is random.

    Returns
    -------
    DataFrame
        A row for each customer: `arrival`, `found` (the number in the system just before),
        `lost`, `wait`, `start`, `service`, `departure` and `server` (counted from 0).
        A lost customer has NaN for the wait, the start and the departure, and server −1.

        With classes there is also `class`. With patience there are `patience` and `abandoned`;
        one who gives up is not `lost`, and has a wait and a departure but no start.

        Where a service can be interrupted or shared, `wait` is the sojourn less the service, and
        `pieces` lists each stretch of service as (start, end, share of a server, server).
        Then `server` is the last one used, or −1 under "ps".

    Raises
    ------
    ModelError
        If a time is negative, the arrivals are out of order, the lists differ in length, or two
        options cannot be combined.

    Examples
    --------
    >>> import labkit as lk
    >>> lk.replay([0, 1, 2], [3, 3, 3]).wait.tolist()
    [0.0, 2.0, 4.0]
    >>> lk.replay([0, 1, 2], [3, 3, 3], servers=2).wait.tolist()
    [0.0, 0.0, 1.0]
    >>> lk.replay([0, 1, 2], [3, 3, 3], patience=[2, 2, 2]).abandoned.tolist()
    [False, False, True]
    >>> lk.replay([0, 1], [5, 1], discipline="srpt").pieces[0].tolist()
    [(0.0, 1.0, 1.0, 0), (2.0, 6.0, 1.0, 0)]
    """
    times = arguments.durations("arrivals", arrivals)
    lengths = arguments.durations("services", labels.paired("services", services, arrivals))
    arguments.same_length(arrivals=times, services=lengths)
    count = classical.trace_length(len(times))
    gaps = np.diff(times, prepend=0)
    arguments.require_each("arrivals", times, gaps >= 0, "no earlier than the instant before it")
    servers = arguments.whole_or_infinite("servers", servers, least=1)
    places = arguments.whole_or_infinite("waiting_places", waiting_places)
    discipline = checked_discipline(discipline)
    _require_compatible(discipline, patience is not None, classes is not None, preemptive)
    if discipline == "fcfs" and patience is None and classes is None:
        ties = np.minimum(TIE * times, 5e-4 * gaps)  # the instants come rounded, late ones more so
        step = Step(gaps, lengths, np.ones(count, dtype=bool))
        return classical.trace_of(StationState(servers, places, ties, np.empty(0)), [step], times)

    limits, ranks = np.full(count, math.inf), np.zeros(count, np.int64)
    if patience is not None:
        limits = _checked_patience(labels.paired("patience", patience, arrivals))
        arguments.same_length(arrivals=times, patience=limits)
    if classes is not None:
        shown, ranks = _checked_classes(labels.paired("classes", classes, arrivals))
        arguments.same_length(arrivals=times, classes=ranks)
    customers = Customers(gaps, lengths, ranks, limits, arguments.generator(seed).random(count))
    tie = _tie(times, lengths, limits)
    station = ScheduleState(servers, places, discipline, bool(preemptive), tie)
    trace = trace_of(station, customers, times)
    if classes is not None:
        trace["class"] = shown
    return trace if patience is not None else trace.drop(columns=["patience", "abandoned"])


def _require_compatible(
    discipline: str, has_patience: bool, has_classes: bool, preemptive: object
) -> None:
    """Refuse, by name, the options that cannot go together."""
    if not isinstance(preemptive, bool | np.bool_):
        raise ArgumentError(f"preemptive must be True or False, not {preemptive!r:.40}.")
    if preemptive and not has_classes:
        raise ModelError('preemptive=True needs classes. Give them, or use discipline="srpt".')
    clashes = {
        (f"discipline={discipline!r}", "classes"): has_classes and discipline != "fcfs",
        (f"discipline={discipline!r}", "patience"): has_patience and discipline in INTERRUPTING,
        ("preemptive=True", "patience"): has_patience and preemptive,
    }
    for (one, other), clash in clashes.items():
        if clash:
            raise ModelError(f"{one} cannot be combined with {other}: leave one out.")


def _checked_patience(patience: Any) -> Array:
    limits = arguments.points("patience", patience)
    if limits.ndim != 1:
        raise ArgumentError(f"patience must list a time for each customer, not {patience!r:.80}.")
    arguments.require_each("patience", limits, limits >= 0, "0 or more")
    return limits


def _checked_classes(classes: Any) -> tuple[Any, Array]:
    """Return the classes as the trace shows them, and their numbers."""
    import pandas as pd

    if getattr(getattr(classes, "dtype", None), "ordered", False):
        shown = pd.Categorical(classes)
        numbers = shown.codes
    else:
        shown = numbers = arguments.numbers("classes", classes)
    is_class = (numbers >= 0) & (numbers % 1 == 0) & (numbers < MAX_CLASSES)
    arguments.require_each("classes", numbers, is_class, f"a whole number below {MAX_CLASSES:,}")
    ranks = numbers.astype(np.int64)
    return ranks if shown is numbers else shown, ranks


def _tie(arrivals: Array, services: Array, patience: Array) -> float:
    """Return how far apart rounding alone can put two events, but far less than any given time."""
    gaps = np.diff(arrivals)
    spans = np.concatenate([gaps[gaps > TIE * arrivals[1:]], services, patience])
    shortest = spans[spans > 0].min(initial=math.inf)
    return float(min(TIE * (arrivals[-1] + services.max()), 5e-4 * shortest))
