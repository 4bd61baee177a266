"""Priority classes with Poisson arrivals: the means, by the residual-work argument.

A customer of class k first waits for the residual work R, which is what the services under way
still need. Then come the waiting customers of classes 0 … k, and those of higher classes who
arrive meanwhile. With σ_k for the load of classes 0 … k, Little's law turns this into

    W_k = R / ((1 − σ_{k−1})(1 − σ_k))    (Cobham, 1954).

The argument needs only two moments of each law, and holds for every class with σ_k < 1, even if
the classes below it starve. With preemption, R counts only classes 0 … k, and the customer's own
service is stretched by 1/(1 − σ_{k−1}).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import arguments
from labkit.arguments import FULL_LOAD, Array
from labkit.display import Rows, Tabular
from labkit.distributions.base import Distribution
from labkit.errors import NoExactSolution
from labkit.queues.solvers.birth_death import BirthDeathSolution
from labkit.queues.solvers.solution import QueueSolution
from labkit.queues.solvers.transforms import lst_complement
from labkit.simulation.models.network.parameters import position
from labkit.simulation.models.scheduling.parameters import PriorityParameters

_SHOWN = (
    "mean_in_system",
    "mean_in_queue",
    "mean_wait",
    "mean_sojourn",
    "wait_probability",
    "throughput",
    "utilization",
)
_OF_A_QUEUE = {*vars(QueueSolution), *QueueSolution.__annotations__}


def mean_residual(law: Distribution) -> float:
    """Return the mean time that a service still needs, seen at a random moment during it.

    Parameters
    ----------
    law : Distribution
        The law of the service time X.

    Returns
    -------
    float
        E[X²]/(2E[X]). It is infinite if the variance is, and 0 if X is always 0.
    """
    return law.mean * (1 + law.cv**2) / 2


class PrioritySolution(Tabular):
    """The exact measures of a `PriorityQueue`, each with one value for each class.

    A class that starves has infinite times and numbers. For a class with arrival rate 0, the
    times are those that a single customer of that class would have.

    Parameters
    ----------
    queue : PriorityParameters
        The classes and the servers, at any load.

    Attributes
    ----------
    mean_in_system, mean_in_queue : ndarray
        The mean number present, and the mean number of those who are not being served.
    mean_wait, mean_sojourn : ndarray
        The wait is the sojourn less the service, so it includes the interruptions.
    throughput : ndarray
        Served customers per unit of time. A class that starves gets what the others leave.
    utilization : ndarray
        The mean share of the servers that serve this class; 0 with infinitely many.
    loss_probability, abandon_probability : ndarray
        Zeros, since nobody is turned away or gives up.
    classes : tuple of str
        The names of the classes, from the highest priority to the lowest.
    method : str
        The name of the method, in words.

    Raises
    ------
    NoExactSolution
        If there are several servers, and either preemption or different or general laws.
    """

    method = "the residual-work argument"

    def __init__(self, queue: PriorityParameters) -> None:
        self._queue, self.classes = queue, queue.classes
        rates = np.array(queue.arrival_rates)
        means = np.array([law.mean for law in queue.services])
        loads = rates * means / queue.servers
        self._load_through = through = np.cumsum(loads)  # σ_k
        above = np.append(0.0, through[:-1])  # σ_{k−1}
        stable = through < FULL_LOAD

        left_over = np.where(above < FULL_LOAD, 1 - above, 0.0)
        self.utilization = np.minimum(loads, left_over)
        served_share = np.divide(self.utilization, loads, out=np.sign(left_over), where=loads > 0)
        self.throughput = rates * served_share
        self.loss_probability = np.zeros(len(rates))
        self.abandon_probability = np.zeros(len(rates))

        self._all_busy, residual = self._residual_work()
        interruptions = means * above if queue.preemptive else 0.0
        with np.errstate(divide="ignore", invalid="ignore"):  # only for classes that starve
            waits = (residual / (1 - through) + interruptions) / (1 - above)
        self.mean_wait = np.where(stable, waits, math.inf)
        self.mean_sojourn = self.mean_wait + means
        self.mean_in_queue = rates * np.where(rates > 0, self.mean_wait, 0.0)
        self.mean_in_system = self.mean_in_queue + rates * means

    def _residual_work(self) -> tuple[float, Array | float]:
        """Return the chance that all servers are busy, and the R that each class meets."""
        queue, load = self._queue, float(self._load_through[-1])
        if load == 0:
            return 0.0, 0.0
        if queue.servers == 1:
            each = zip(self.utilization, queue.services, strict=True)
            parts = [busy * mean_residual(law) if busy else 0.0 for busy, law in each]
            return min(load, 1.0), np.cumsum(parts) if queue.preemptive else sum(parts)

        laws = [law for rate, law in zip(queue.arrival_rates, queue.services, strict=True) if rate]
        mean = laws[0].mean
        alike = all(law.is_exponential and abs(law.mean - mean) <= 1e-12 * mean for law in laws)
        if queue.preemptive or not alike:
            raise NoExactSolution(
                "With several servers, labkit solves priorities only without preemption and with "
                "one exponential law for all classes: use simulate()."
            )
        # The total number present is that of M|M|m. While all m servers are busy, one of them
        # becomes free after a mean time b/m.
        all_busy = 1.0
        if load < FULL_LOAD:
            total = BirthDeathSolution(load * queue.servers, 1.0, queue.servers, math.inf, None)
            all_busy = total.wait_probability
        return all_busy, all_busy * mean / queue.servers

    @cached_property
    def wait_probability(self) -> Array:
        """The share of each class who cannot start at once, or who are interrupted later."""
        queue = self._queue
        if not queue.preemptive or not self._all_busy:
            return np.full(len(self.classes), self._all_busy)
        interrupted = np.zeros(len(self.classes))
        rate_above = 0.0  # of the higher customers who need any time at all
        for k, (rate, law) in enumerate(zip(queue.arrival_rates, queue.services, strict=True)):
            if rate_above:
                interrupted[k] = lst_complement(law, np.array([rate_above]))[0].real
            rate_above += rate * (1 - law.cdf(0))
        held_up = np.minimum(self._load_through, 1.0)
        return held_up + (1 - held_up) * interrupted

    def value_of(self, measure: str, *index: Any) -> float:
        """Give the number that a run's `estimate(measure, *index)` estimates.

        Parameters
        ----------
        measure : str
            The name of the measure, such as "mean_wait".
        *index : int or str
            The number or the name of a class.

        Returns
        -------
        float
            Without a class, numbers, throughputs and utilizations are added over the classes.
            Times and probabilities are averaged over all arriving customers.
        """
        values = getattr(self, measure)
        arguments.require_measure(measure, [*_SHOWN, "loss_probability", "abandon_probability"])
        if index:
            return float(values[position("class", index[0], self.classes)])
        if not measure.endswith(("wait", "sojourn", "probability")):
            return float(values.sum())
        rates = np.array(self._queue.arrival_rates)
        return float(np.average(values[rates > 0], weights=rates[rates > 0]))

    def by_place(self, measure: str) -> dict[str, float]:
        """List the values of a measure under the names of their classes.

        Parameters
        ----------
        measure : str
            The name of the measure, such as "mean_wait".

        Returns
        -------
        dict of str to float
            From the highest priority to the lowest.
        """
        return {name: self.value_of(measure, name) for name in self.classes}

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = list(zip(self.classes, *(getattr(self, name) for name in _SHOWN), strict=True))
        return f"Exact solution by {self.method}", rows, ("class", *_SHOWN)

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> Any:
            if name in _OF_A_QUEUE and not name.startswith("_"):
                raise _NotKnown(f"labkit has no exact {name} for priorities: use simulate().")
            return super().__getattr__(name)


class _NotKnown(NoExactSolution, AttributeError):
    """A measure of an ordinary queue was asked for, which this solution does not have."""
