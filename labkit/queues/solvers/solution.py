"""The exact measures of a queue, whichever method found them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import NOT_KNOWN, Rows, Tabular
from labkit.distributions.base import Distribution
from labkit.errors import ModelError, NoExactSolution
from labkit.measures import MEASURES
from labkit.numerics.marks import TIE
from labkit.numerics.quantiles import least_times
from labkit.queues.solvers.sojourn import (
    exponential_quantile,
    longest,
    with_exponential_service,
    with_service,
)


def measure_table(
    title: str, result: object, meanings: Mapping[str, str]
) -> tuple[str, Rows, Sequence[str]]:
    """Build the table that a result shows when it is printed.

    A measure that cannot be found is marked as not known. The reason is given once, in the first
    row to which it applies.

    Parameters
    ----------
    title : str
        The heading of the table.
    result : object
        It has an attribute for each measure.
    meanings : mapping
        The name of each measure, and the words that explain it.

    Returns
    -------
    title, rows, header
        What `Tabular._table` returns.
    """
    rows, reasons = [], set()
    for name, words in meanings.items():
        try:
            rows.append((name, getattr(result, name), words))
        except (NoExactSolution, ModelError) as refusal:
            reason = str(refusal)
            rows.append((name, NOT_KNOWN, words if reason in reasons else f"{words}. {reason}"))
            reasons.add(reason)
    return title, rows, ("measure", "value", "meaning")


def entries(law: Array, k: Array) -> Array:
    """Read a law from the array of its first probabilities.

    Parameters
    ----------
    law : numpy.ndarray
        The probabilities of 0, 1, 2, …
    k : numpy.ndarray
        Whole numbers from 0, which may be stored as floats.

    Returns
    -------
    numpy.ndarray
        law[k], with 0 past the end of the array.
    """
    return np.append(law, 0.0)[np.minimum(k, len(law)).astype(int)]


class QueueSolution(Tabular, ABC):
    """The exact measures of a queue in its stationary regime, as `solve()` returns them.

    Little's law ties the means together: `mean_in_queue` = `throughput` · `mean_wait`. A measure
    that has no exact method raises `NoExactSolution`.

    Attributes
    ----------
    method : str
        The name of the method, in words.
    mean_in_system, variance_in_system : float
        Time averages for the number of customers, those in service included.
    mean_in_queue : float
        The time average of the number who wait.
    mean_wait, mean_sojourn : float
        The mean time before service, and with service, of an accepted customer.
    wait_probability : float
        The share of all arriving customers who are accepted and wait longer than 0.
    loss_probability : float
        The share of all arriving customers who leave unserved.
    abandon_probability : float
        The share of all arriving customers who give up waiting. It is a part of the loss.
    throughput : float
        Served customers per unit of time.
    utilization : float
        The mean share of the servers that are serving; 0 with infinitely many.
    """

    method: str
    mean_in_system: float
    variance_in_system: float
    mean_in_queue: float
    mean_wait: float
    mean_sojourn: float
    wait_probability: float
    loss_probability: float
    abandon_probability: float = 0.0
    throughput: float
    utilization: float
    # Further rows of the table, with their meanings.
    _own_measures: ClassVar[Mapping[str, str]] = {}
    # The law of the service, if every sojourn is a wait plus a service that is independent of it.
    _independent_service: Distribution | None = None
    # The rates of the wait of those who wait, and of the service, if both are exponential.
    _exponential_rates: tuple[float, float] | None = None
    # The noise in the last digits of `wait_cdf` and `sojourn_cdf`.
    _cdf_rounding = 1e-15
    _wait_ignores_size = False  # whether a customer's wait is independent of their own service

    def pmf(self, k: ArrayLike) -> Any:
        """Return the law of the number in system, as a time average.

        Parameters
        ----------
        k : int or array_like
            Numbers of customers, those in service included.

        Returns
        -------
        float or numpy.ndarray
            The share of time with k customers in the system.
        """
        return arguments.at_counts(self._pmf, k)

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """Return the law of the number in system just before an arrival.

        For single Poisson arrivals it equals `pmf`.

        Parameters
        ----------
        k : int or array_like
            Numbers of customers, those in service included.

        Returns
        -------
        float or numpy.ndarray
            The chance that an arriving customer, lost or not, finds k others.
        """
        return arguments.at_counts(self._arrival_pmf, k)

    def departure_pmf(self, k: ArrayLike) -> Any:
        """Return the law of the number in system just after a departure.

        Parameters
        ----------
        k : int or array_like
            Numbers of customers, those in service included.

        Returns
        -------
        float or numpy.ndarray
            The chance that a served customer leaves k others behind.
        """
        return arguments.at_counts(self._departure_pmf, k)

    def wait_cdf(self, t: ArrayLike) -> Any:
        """Return the distribution function of the wait before service.

        Parameters
        ----------
        t : float or array_like
            Times, in the unit of the laws.

        Returns
        -------
        float or numpy.ndarray
            The chance that an accepted customer waits at most t. At t = 0 it is the chance of not
            waiting at all.
        """
        return arguments.at_times(self._wait_cdf, t)

    def sojourn_cdf(self, t: ArrayLike) -> Any:
        """Return the distribution function of the sojourn: the wait and the service together.

        Parameters
        ----------
        t : float or array_like
            Times, in the unit of the laws.

        Returns
        -------
        float or numpy.ndarray
            The chance that an accepted customer leaves within t of arriving.
        """
        return arguments.at_times(self._sojourn_cdf, t)

    def service_level(self, t: ArrayLike) -> Any:
        """Return the share of all arriving customers whose service starts within t.

        Unlike `wait_cdf`, it counts a customer who is turned away, or gives up, as a failure.

        Parameters
        ----------
        t : float or array_like
            Times, in the unit of the laws.

        Returns
        -------
        float or numpy.ndarray
            The share. As t grows, it rises to the share of arrivals whose service ever starts.
        """
        shares = arguments.at_times(self._service_level, t)
        endless = arguments.points("t", t) == np.inf
        if endless.any():
            shares = np.where(endless, self._started_share, shares)
        return shares if endless.ndim else float(shares)

    def wait_quantile(self, p: ArrayLike) -> Any:
        """Return the wait that a share p of the accepted customers do not exceed.

        Parameters
        ----------
        p : float or array_like
            Shares from 0 to 1, such as 0.95 for the 95th percentile.

        Returns
        -------
        float or numpy.ndarray
            The least t with `wait_cdf(t)` ≥ p. It is 0 if a share p does not wait at all. At
            p = 1 it is the longest wait, which is usually infinite.
        """
        return self._quantiles(p, of_sojourn=False)

    def sojourn_quantile(self, p: ArrayLike) -> Any:
        """Return the sojourn that a share p of the accepted customers do not exceed.

        Parameters
        ----------
        p : float or array_like
            Shares from 0 to 1, such as 0.95 for the 95th percentile.

        Returns
        -------
        float or numpy.ndarray
            The least t with `sojourn_cdf(t)` ≥ p.
        """
        return self._quantiles(p, of_sojourn=True)

    def mean_sojourn_given(self, x: ArrayLike) -> Any:
        """Return the mean sojourn of an accepted customer whose service takes x.

        Divided by x, it is the slowdown of a job of that size.

        Parameters
        ----------
        x : float or array_like
            Sizes, in the unit of the laws. For a size that the service law never takes, the result
            is what a single job of that size would meet.

        Returns
        -------
        float or numpy.ndarray
            The mean time from arriving to leaving.
        """
        sizes = arguments.points("x", x)
        is_size = (sizes >= 0) & (sizes < np.inf)
        arguments.require_each("x", sizes, is_size, "a finite number, 0 or more")
        times = self._mean_sojourn_given(sizes.ravel()) if sizes.size else sizes
        return times.reshape(sizes.shape) if sizes.ndim else float(times[0])

    def _mean_sojourn_given(self, x: Array) -> Array:
        if not (self._wait_ignores_size or self._independent_service):
            raise NoExactSolution(
                "labkit has no exact mean_sojourn_given for this model, in which the wait may "
                "depend on the customer's own service: use simulate()."
            )
        if not self.abandon_probability:
            return self.mean_wait + x
        # Those who give up count as accepted, and are never served.
        accepted = self._started_share + self.abandon_probability
        return self.mean_wait + x * (self._started_share / accepted)

    def _quantiles(self, p: ArrayLike, of_sojourn: bool) -> Any:
        cdf = self._sojourn_cdf if of_sojourn else self._wait_cdf
        levels = arguments.points("p", p)
        arguments.require_each("p", levels, (levels >= 0) & (levels <= 1), "a share from 0 to 1")
        at_zero, rounding = cdf(np.zeros(1))[0], self._cdf_rounding
        times = np.zeros(levels.shape)
        inside = (levels > at_zero + rounding * min(100 * at_zero, 1)) & (levels < 1)
        if inside.any():
            times[inside] = self._invert(levels[inside], of_sojourn, 1 - at_zero)
        if (levels == 1).any():
            times[levels == 1] = self._longest_sojourn if of_sojourn else self._longest_wait
        return times if times.ndim else float(times)

    def _invert(self, p: Array, of_sojourn: bool, above_zero: float) -> Array:
        """Return the quantiles at levels below 1 and above the atom at 0."""
        if self._exponential_rates:
            waiting, (decay, rate) = self.wait_probability, self._exponential_rates
            if of_sojourn:
                return np.array([exponential_quantile(waiting, decay, rate, x) for x in p.tolist()])
            return np.maximum(np.log(waiting / (1 - p)), 0) / decay
        if 1 - p.max() < 10 * self._cdf_rounding:
            raise NoExactSolution(
                f"p={p.max():.16g} is too near 1 for the digits of this law: "
                f"keep it below 1 − {10 * self._cdf_rounding:.0e}."
            )
        cdf = self._sojourn_cdf if of_sojourn else self._wait_cdf
        mean = self.mean_sojourn if of_sojourn else self.mean_wait
        scale = mean / above_zero if 0 < mean < math.inf else 1 / self.throughput
        return self._at_atoms(least_times(cdf, p, scale, self._cdf_rounding))

    def _at_atoms(self, times: Array) -> Array:
        """Return quantiles without the allowance for rounding that a law makes before an atom."""
        service = self._independent_service
        if service is None or not service.has_atoms:
            return times
        atoms = service._jumps.places
        for place, time in enumerate(times):
            likely = np.append(atoms, [float(f"{time:.9g}"), *(atoms[-1] * np.arange(2, 100))])
            times[place] = next(iter(likely[np.abs(likely - time) <= 3 * TIE * time]), time)
        return times

    @property
    def _longest_wait(self) -> float:
        return math.inf if self.wait_probability else 0.0

    @property
    def _longest_sojourn(self) -> float:
        service = self._independent_service
        return self._longest_wait + longest(service) if service else math.inf

    @abstractmethod
    def _pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _arrival_pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _departure_pmf(self, k: Array) -> Array: ...

    @abstractmethod
    def _wait_cdf(self, t: Array) -> Array: ...

    def _sojourn_cdf(self, t: Array) -> Array:
        if self._exponential_rates:
            return with_exponential_service(self.wait_probability, *self._exponential_rates, t)
        service = self._independent_service
        if service is None:
            raise NoExactSolution(
                "labkit has no exact law of the sojourn here, since it needs a known law of the "
                "wait and a service that is independent of it: use simulate(…).estimate("
                '"sojourn_cdf", t).'
            )
        if self.wait_probability == 0:
            return service.cdf(t)
        return with_service(self._wait_cdf, service, t, max(100 * self._cdf_rounding, 1e-11))

    @property
    def _started_share(self) -> float:
        """The share of all arriving customers whose service ever starts."""
        return 1 - self.loss_probability

    def _service_level(self, t: Array) -> Array:
        # This holds where every accepted customer stays until the service starts.
        return self._started_share * self._wait_cdf(t)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        meanings = {name: about.words for name, about in MEASURES.items()}
        title = f"Exact solution by {self.method}"
        return measure_table(title, self, {**meanings, **self._own_measures})
