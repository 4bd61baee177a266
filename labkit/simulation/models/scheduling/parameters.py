"""The plain description of a queue with priority classes, and of any queue for its simulator."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labkit.distributions.base import Distribution
from labkit.distributions.gamma_mixtures import Exponential
from labkit.distributions.mixture import Mixture
from labkit.simulation.models.station.parameters import INTERRUPTING, QueueParameters


class PriorityParameters(NamedTuple):
    """The arguments of a `PriorityQueue`, which explains and checks them."""

    arrival_rates: tuple[float, ...]
    services: tuple[Distribution, ...]
    servers: float
    preemptive: bool
    classes: tuple[str, ...]  # their names, which are "0", "1", … unless the user gave others


class Schedule(NamedTuple):
    """A queue with any discipline, patience or classes, as its simulator takes it.

    Attributes
    ----------
    queue : QueueParameters
        The station, with all classes taken as one.
    shares, services : tuple
        Each class's share of the arrivals, and its law of service.
    preemptive : bool
        Whether a customer interrupts the service of a later class.
    classes : tuple of str
        The names of the classes; empty if the model has no priorities.
    """

    queue: QueueParameters
    shares: tuple[float, ...]
    services: tuple[Distribution, ...]
    preemptive: bool = False
    classes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: QueueParameters | PriorityParameters) -> "Schedule":
        """Describe either kind of model.

        Parameters
        ----------
        model : QueueParameters or PriorityParameters
            It has no sources and no dependent sequence.

        Returns
        -------
        Schedule
            A queue without priorities has one class.
        """
        if isinstance(model, QueueParameters):
            return cls(model, (1.0,), (model.service,))
        total = math.fsum(model.arrival_rates)
        shares = tuple(rate / total for rate in model.arrival_rates)
        service = _any_of(shares, model.services)
        queue = QueueParameters(
            Exponential(rate=total), service, model.servers, math.inf, sources=None, batch=None
        )
        return cls(queue, shares, model.services, model.preemptive, model.classes)

    @property
    def interrupts(self) -> bool:
        """Whether a service can be interrupted or shared."""
        return self.preemptive or self.queue.discipline in INTERRUPTING

    def down_to(self, last: int) -> QueueParameters | None:
        """Describe the station as if only the highest classes came.

        Parameters
        ----------
        last : int
            The lowest class that still comes.

        Returns
        -------
        QueueParameters or None
            None if those classes send nobody.
        """
        shares, services = self.shares[: last + 1], self.services[: last + 1]
        if not any(shares):
            return None
        gaps = self.queue.arrivals
        gaps = gaps.with_mean(gaps.mean / sum(shares)) if self.classes else gaps
        return self.queue._replace(arrivals=gaps, service=_any_of(shares, services))


def _any_of(weights: Sequence[float], laws: Sequence[Distribution]) -> Distribution:
    """Return the law of service of a customer whose class is drawn with these weights."""
    total = sum(weights)
    used = [(weight / total, law) for weight, law in zip(weights, laws, strict=True) if weight]
    chances, kept = zip(*used, strict=True)
    return kept[0] if len(kept) == 1 else Mixture(chances, kept)
