"""M|M|1|0 with a server that can fail while it serves."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from labkit import arguments
from labkit.display import Rows
from labkit.queues.model import StationDiagram, StationModel
from labkit.queues.solvers.special.unreliable_loss import UnreliableLossSolution
from labkit.simulation.cycles import Simulator
from labkit.simulation.models.unreliable_loss.parameters import UnreliableLossParameters

if TYPE_CHECKING:
    from labkit.queues.solvers.transient.unreliable_loss import UnreliableLossTransient


@dataclass(frozen=True)
class UnreliableLossQueue(UnreliableLossParameters, StationModel):
    """M|M|1|0 whose server can fail while it serves (lab 12).

    A failure loses the customer in service, and those who arrive during the repair are lost too.
    All times are exponential, so the server is a Markov chain of three states: idle, serving and in
    repair.

    Parameters
    ----------
    arrival_rate, service_rate : float
        Arrivals per unit time, and services per unit of serving time; above 0.
    failure_rate : float
        Failures per unit of serving time; may be 0.
    repair_rate : float
        One over the mean time of a repair; above 0.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> queue = lk.UnreliableLossQueue(2, service_rate=3, failure_rate=1, repair_rate=1)
    >>> queue.solve().state_probabilities.round(3).tolist()
    [0.5, 0.25, 0.25]
    >>> round(queue.solve().loss_probability, 3)
    0.625
    """

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            check = arguments.non_negative if name == "failure_rate" else arguments.positive
            object.__setattr__(self, name, check(name, value))

    @property
    def load(self) -> float:
        """The arrival rate over the service rate."""
        return self.arrival_rate / self.service_rate

    def with_load(self, rho: float) -> "UnreliableLossQueue":
        """Change the arrival rate, to reach a given load.

        Parameters
        ----------
        rho : float
            The new `load`, above 0.

        Returns
        -------
        UnreliableLossQueue
            A copy with the same server.
        """
        return replace(self, arrival_rate=arguments.positive("load", rho) * self.service_rate)

    def solve(self) -> UnreliableLossSolution:
        """Find the exact stationary measures.

        Returns
        -------
        UnreliableLossSolution
            The measures of any queue, with `state_probabilities`.
        """
        return UnreliableLossSolution(self)

    def transient(self, times: ArrayLike, start: int = 0) -> "UnreliableLossTransient":
        """Follow the queue in time from a given start, by Kolmogorov's equations.

        Parameters
        ----------
        times : float or array_like
            The times at which the measures are wanted, 0 or later.
        start : int
            The number of customers present at time 0: 0 or 1. The server is then in working order.

        Returns
        -------
        UnreliableLossTransient
            It has `mean_in_system`, `pmf(k)` and `state_probabilities` for each time.
        """
        from labkit.queues.solvers.transient.unreliable_loss import UnreliableLossTransient

        return UnreliableLossTransient(self, times, start)

    def simulator(self, customers: int | None = None) -> Simulator:
        from labkit.simulation.models.unreliable_loss.measures import UnreliableLossSimulator

        return UnreliableLossSimulator(self, customers)

    def _diagram(self) -> StationDiagram:
        return StationDiagram(
            f"M|M|1|0 with an unreliable server at load {self.load:.3g}",
            f"Poisson, rate {self.arrival_rate:.4g}",
            f"service rate {self.service_rate:.4g}, failure rate {self.failure_rate:.4g}, "
            f"repair rate {self.repair_rate:.4g}",
            waiting_places=0,
            loss="lost unless the server is idle",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [(name.replace("_", " "), value) for name, value in asdict(self).items()]
        return "M|M|1|0 with an unreliable server", rows, ()
