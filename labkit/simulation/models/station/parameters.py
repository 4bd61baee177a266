"""The plain description of a queue, which its solvers and its simulator take."""

import math
from typing import Any, NamedTuple

from labkit.arguments import FULL_LOAD
from labkit.display import readable
from labkit.distributions.base import Distribution
from labkit.distributions.batches import Batch
from labkit.distributions.dependent import DependentSequence
from labkit.errors import ModelError

DISCIPLINES = {
    "fcfs": "first come first served",
    "lcfs": "last come first served",
    "random": "random order",
    "sjf": "shortest job first",
    "ps": "processor sharing",
    "srpt": "shortest remaining processing time",
}
INTERRUPTING = ("ps", "srpt")  # the disciplines that share or interrupt a service


def checked_discipline(discipline: object) -> str:
    """Check the name of a discipline.

    Parameters
    ----------
    discipline : str
        As the user wrote it.

    Returns
    -------
    str
        A key of `DISCIPLINES`.

    Raises
    ------
    ModelError
        If there is no such discipline.
    """
    name = discipline.lower() if isinstance(discipline, str) else ""
    if name not in DISCIPLINES:
        known = ", ".join(f"{key!r} ({words})" for key, words in DISCIPLINES.items())
        raise ModelError(f"There is no discipline {discipline!r:.40}. Choose from {known}.")
    return name


class QueueParameters(NamedTuple):
    """The arguments of a `Queue`, which explains and checks them.

    A sequence that is in truth independent has been replaced by its law.
    """

    arrivals: Any  # a Distribution or a DependentSequence
    service: Any
    servers: float
    waiting_places: float
    sources: int | None
    batch: Batch | None
    discipline: str = "fcfs"
    patience: Distribution | None = None

    @property
    def is_classical(self) -> bool:
        """Whether customers are served in order of arrival, and nobody gives up."""
        return self.discipline == "fcfs" and self.patience is None

    @property
    def sequences(self) -> list[DependentSequence]:
        """Those of the two inputs that are dependent."""
        return [t for t in (self.arrivals, self.service) if isinstance(t, DependentSequence)]

    @property
    def load(self) -> float:
        """The offered load per server; with infinitely many servers, the offered traffic."""
        senders = self.batch.mean if self.batch else self.sources or 1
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
        if self.patience is not None:
            text += f"+{self.patience.symbol}"
        if self.discipline != "fcfs":
            text += f"-{self.discipline.upper()}"
        return f"⟨{self.sources}|{text}⟩" if self.sources else text

    @property
    def is_stable(self) -> bool:
        """Whether the queue has a stationary regime."""
        if self.waiting_places < math.inf or self.servers == math.inf or self.sources:
            return True
        if self.load < FULL_LOAD or self.patience is not None:
            return True
        # Constant times keep up at load exactly 1.
        is_constant = self.arrivals.variance == self.service.variance == 0 and not self.batch
        return is_constant and self.load * FULL_LOAD <= 1
