"""M|G|1 with a server that may take a rest when the system empties."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

from labkit import arguments
from labkit.arguments import FULL_LOAD
from labkit.display import Rows
from labkit.distributions.batches import batch_law
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ModelError, UnstableError
from labkit.queues.model import StationDiagram, StationModel
from labkit.queues.solvers.special.vacations import VacationSolution
from labkit.simulation.models.vacations.parameters import VacationParameters

if TYPE_CHECKING:
    from labkit.simulation.models.vacations.measures import VacationSimulator

MAX_THRESHOLD = 10_000


@dataclass(frozen=True)
class VacationQueue(VacationParameters, StationModel):
    """M|G|1 whose server may take a rest when the system empties (practicum §2.3).

    A rest starts with one slow cycle, and ends with it if `slow_threshold` customers have come.
    Otherwise exponential fast cycles follow, up to the end of the one in which the number present
    reaches `fast_threshold`. Rests lengthen the waits, but do not change the load.

    Parameters
    ----------
    arrival_rate : float
        Poisson arrivals per unit time. With a `batch`, it counts groups.
    service : Distribution
        The time of one service.
    vacation_probability : float
        p, the chance of a rest each time that the system empties.
    slow_cycle : Distribution
        H, the length of the slow cycle.
    fast_cycle_mean : float
        τ₂, the mean length of a fast cycle, above 0.
    slow_threshold, fast_threshold : int
        n and k, with 1 ≤ n ≤ k ≤ 10,000.
    batch : mapping or GeometricBatch, optional
        The chances of the sizes of a group, as in `{1: 0.5, 3: 0.5}`. By default customers come
        singly.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> service, rest = lk.Erlang(2, mean=1), lk.Deterministic(2)
    >>> queue = lk.VacationQueue(0.6, service, 0.7, rest, 0.5, slow_threshold=2, fast_threshold=4)
    >>> round(queue.solve().mean_wait, 3)
    3.372
    >>> round(lk.Queue(lk.Exponential(rate=0.6), service).solve().mean_wait, 3)  # with no rests
    1.125
    """

    def __post_init__(self) -> None:
        service = require_law("service", self.service)
        slow_cycle = require_law("slow_cycle", self.slow_cycle)
        chance = arguments.number("vacation_probability", self.vacation_probability)
        if not 0 <= chance <= 1:
            raise ModelError(f"vacation_probability must be from 0 to 1, not {chance:g}.")
        slow = arguments.whole("slow_threshold", self.slow_threshold, least=1)
        fast = arguments.whole("fast_threshold", self.fast_threshold, least=1)
        if not slow <= fast <= MAX_THRESHOLD:
            raise ModelError(
                f"fast_threshold must be from slow_threshold ({slow:,}) to {MAX_THRESHOLD:,}, "
                f"not {fast:,}."
            )
        checked = {
            "arrival_rate": arguments.positive("arrival_rate", self.arrival_rate),
            "service": service,
            "vacation_probability": chance,
            "slow_cycle": slow_cycle,
            "fast_cycle_mean": arguments.positive("fast_cycle_mean", self.fast_cycle_mean),
            "slow_threshold": slow,
            "fast_threshold": fast,
            "batch": batch_law(self.batch),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def with_load(self, rho: float) -> "VacationQueue":
        """Change the arrival rate, to reach a given load.

        Parameters
        ----------
        rho : float
            The new `load`, above 0.

        Returns
        -------
        VacationQueue
            A copy with the same services and rests.

        Raises
        ------
        ModelError
            If a service takes no time.
        """
        if not self.load:
            raise ModelError(f"service is always 0, so no arrival rate gives load {rho}.")
        rate = self.arrival_rate * arguments.positive("load", rho) / self.load
        return replace(self, arrival_rate=rate)

    def solve(self) -> VacationSolution:
        """Find the exact stationary measures.

        Returns
        -------
        VacationSolution
            The measures of any queue, with `vacation_rate` and `mean_fast_cycles`.

        Raises
        ------
        UnstableError
            If the load is 1 or more.
        """
        self._require_stable()
        return VacationSolution(self)

    def simulator(self, customers: int | None = None) -> "VacationSimulator":
        from labkit.simulation.models.vacations.measures import VacationSimulator

        self._require_stable()
        return VacationSimulator(self, customers)

    def _require_stable(self) -> None:
        if self.load >= FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} the queue grows without end: bring the load below 1."
            )

    def _diagram(self) -> StationDiagram:
        return StationDiagram(
            f"M|G|1 with vacations at load {self.load:.3g}",
            f"Poisson, rate {self.arrival_rate:.4g}",
            f"{self.service}; rests with chance {self.vacation_probability:.4g} when all have left",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        names = [field.name for field in fields(self) if field.name != "batch"]
        rows = [(name.replace("_", " "), getattr(self, name)) for name in names]
        if self.batch:
            rows.append(("group size", repr(self.batch)))
        return "M|G|1 with vacations", [*rows, ("load", self.load)], ()
