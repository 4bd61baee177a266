"""Disciplines other than first come first served, by what each shares with that one.

An order that ignores the sizes and never interrupts changes only who is served next. The number
in system then moves as before, and by Little's law the mean wait stays too. Processor sharing
with exponential sizes completes jobs at the same rate as well. With Poisson arrivals its law of
the number does not depend on the law of the size beyond the mean, so M|M|m answers for every law.

Each solution lists the measures that it shares, and refuses all others. So a formula of first come
first served answers only where an argument allows it.
"""

from functools import cached_property
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from labkit.arguments import Array
from labkit.errors import NoExactSolution
from labkit.queues.solvers.service_order.sizes import SizeBasedWaits
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.station.parameters import DISCIPLINES, INTERRUPTING, QueueParameters

_FLOWS = {"throughput", "utilization", "loss_probability", "abandon_probability", "_own_measures"}
_MEANS = {"mean_in_system", "mean_in_queue", "mean_wait", "mean_sojourn"}
_COUNTS = {"variance_in_system", "_pmf", "_arrival_pmf", "_departure_pmf"}


def _if_shared(name: str) -> Any:
    """Make a member that is read from the first-come solution, or else refused."""

    def read(solution: "DisciplineSolution") -> Any:
        if name not in solution._shared:
            solution._refuse()
        return getattr(solution._first_come, name)

    return cached_property(read)


class DisciplineSolution(QueueSolution):
    """The measures of `QueueSolution` that are known under another discipline.

    Any other measure raises `NoExactSolution`.

    Parameters
    ----------
    queue : QueueParameters
        A stable queue, whose discipline is not "fcfs".
    first_come : QueueSolution
        The solution under first come first served, from which the shared measures are read.
    """

    _shared: set[str]

    def __init__(self, queue: QueueParameters, first_come: QueueSolution) -> None:
        self._queue, self._first_come = queue, first_come
        self.method = f"{first_come.method}, as far as it holds for {DISCIPLINES[queue.discipline]}"

    mean_in_system = _if_shared("mean_in_system")
    variance_in_system = _if_shared("variance_in_system")
    mean_in_queue = _if_shared("mean_in_queue")
    mean_wait = _if_shared("mean_wait")
    mean_sojourn = _if_shared("mean_sojourn")
    wait_probability = _if_shared("wait_probability")
    loss_probability = _if_shared("loss_probability")
    abandon_probability = _if_shared("abandon_probability")
    throughput = _if_shared("throughput")
    utilization = _if_shared("utilization")
    _own_measures = _if_shared("_own_measures")
    _pmf = _if_shared("_pmf")
    _arrival_pmf = _if_shared("_arrival_pmf")
    _departure_pmf = _if_shared("_departure_pmf")
    _wait_cdf = _if_shared("_wait_cdf")
    _sojourn_cdf = _if_shared("_sojourn_cdf")

    def service_level(self, t: ArrayLike) -> NoReturn:
        if self._queue.discipline in INTERRUPTING:
            raise NoExactSolution(
                f"service_level has no meaning under {DISCIPLINES[self._queue.discipline]}, where "
                "a service that has begun can still be held up. Use "
                'simulate(…).estimate("wait_cdf", t).'
            )
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise NoExactSolution(
            f"labkit cannot find this measure of {self._queue.notation} exactly: use simulate()."
        )


class BlindOrderSolution(DisciplineSolution):
    """Last come first served and random order, which change only the law of the wait."""

    _shared = _FLOWS | _MEANS | _COUNTS | {"wait_probability"}

    def _mean_sojourn_given(self, x: Array) -> Array:
        return self._first_come._mean_sojourn_given(x)


class SharingSolution(DisciplineSolution):
    """Processor sharing. The first-come solution must be the one for exponential sizes."""

    _shared = _FLOWS | _MEANS | _COUNTS

    def _mean_sojourn_given(self, x: Array) -> Array:
        if not self._queue.arrivals.is_exponential or self._queue.batch:
            self._refuse()
        return x * (self.mean_sojourn / self._queue.service.mean)  # all are slowed down alike


class SizeBasedSolution(DisciplineSolution):
    """Shortest job first and shortest remaining processing time, for M|G|1."""

    def __init__(self, queue: QueueParameters, first_come: QueueSolution) -> None:
        super().__init__(queue, first_come)
        preemptive = queue.discipline in INTERRUPTING
        self._shared = _FLOWS if preemptive else _FLOWS | {"wait_probability"}
        self._waits = SizeBasedWaits(queue.load, queue.service, preemptive)
        self.method = "the residual-work argument, with a class for each size"
        self.mean_wait = self._waits.mean()
        self.mean_sojourn = self.mean_wait + queue.service.mean
        self.mean_in_queue = self.throughput * self.mean_wait
        self.mean_in_system = self.throughput * self.mean_sojourn

    def _mean_sojourn_given(self, x: Array) -> Array:
        return x + self._waits.given(x)
