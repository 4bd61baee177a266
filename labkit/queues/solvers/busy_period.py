"""The busy period of M|G|1: how long it lasts, and how many customers it serves.

The transform of the length solves π*(s) = B*(s + λ − λπ*(s)), where B* is that of a service
(Takács, *Introduction to the Theory of Queues*, 1962). Few laws give a closed solution. So the
moments come from the power series of this equation, and the distribution function comes from
solving it numerically and inverting the transform.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.distributions.base import Distribution
from labkit.distributions.counts import product, renewal
from labkit.distributions.gamma_mixtures import HyperExponential
from labkit.distributions.moment_fits import (
    GeometricMixture,
    checked_order,
    highest_order,
    positive_mixture,
)
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.inversion import MAX_TERMS, at_transform, invert_staircase
from labkit.numerics.marks import TIE, Marks, merged, sums_of
from labkit.numerics.poisson import poisson_pmf
from labkit.progress import progress
from labkit.queues.solvers.lindley.grids import common_step
from labkit.queues.solvers.solution import measure_table
from labkit.queues.solvers.transforms import invert, lst_complement

_MAX_MOMENT = 40
_MAX_SERVED = 20_000


def _lagrange(outer: Array, factor: Array) -> Array:
    """Return the power series of outer(y(x)), where y = x·factor(y), by Lagrange's theorem."""
    slope = np.arange(1, len(outer)) * outer[1:]
    series, power = outer.copy(), np.ones(1)
    for r in range(1, len(outer)):
        power = np.convolve(power, factor)[: len(slope)]
        series[r] = slope[:r] @ power[:r][::-1] / r
    return series


class BusyPeriod(Tabular):
    """The time from an arrival at an empty M|G|1 system until it is empty again.

    `Queue.busy_period()` returns it. Below, b is the mean service and ρ = λb is the load.

    Parameters
    ----------
    arrival_rate : float
        The rate λ of the Poisson arrivals. The load must be below 1.
    service : Distribution
        The law of one service time.

    Attributes
    ----------
    mean, variance : float
        Those of the length. The mean is b/(1 − ρ).
    served_mean, served_variance : float
        Those of the number served, the first customer included. The mean is 1/(1 − ρ).
    """

    def __init__(self, arrival_rate: float, service: Distribution) -> None:
        self._rate, self._service = arrival_rate, service
        self._load = load = arrival_rate * service.mean
        self._unit_service = service.with_mean(1.0) if service.mean else service
        self.mean = service.mean / (1 - load)
        self.variance = (service.variance + load * service.mean**2) / (1 - load) ** 3
        self.served_mean = 1 / (1 - load)
        self.served_variance = (load + (load * service.cv) ** 2) / (1 - load) ** 3

    def _service_series(self, size: int) -> Array:
        """Return b_r/r! for r below `size`, in units of the mean service."""
        try:
            return np.array([self._unit_service.moment(r) / math.factorial(r) for r in range(size)])
        except OverflowError:
            raise ModelError(f"Moment {size - 1} of {self._service} overflows.") from None

    def _time_series(self, size: int) -> Array:
        """Return m_r/r! for the moments m_r of the length, in units of the mean service."""
        service = self._service_series(size)
        with np.errstate(over="ignore"):
            factor = renewal(np.eye(size)[0], self._load * service[1:], 1 - self._load)
            return _lagrange(service, factor)

    def _served_series(self, size: int) -> Array:
        """Return E[(N − 1)(N − 2)…(N − r)]/r! for r below `size`."""
        arrivals = self._service_series(size) * self._load ** np.arange(size)
        with np.errstate(over="ignore"):
            return _lagrange(arrivals, renewal(arrivals, arrivals[1:], 1 - self._load))

    def moment(self, k: int) -> float:
        """Return a raw moment of the length.

        Parameters
        ----------
        k : int
            The order, from 0 to 40.

        Returns
        -------
        float
            The mean of the k-th power of the length.

        Raises
        ------
        ModelError
            If k is past its limit, or a moment of the service overflows.
        """
        order = arguments.whole("k", k)
        if order > _MAX_MOMENT:
            raise ModelError(f"k is {order:,}, past the limit of {_MAX_MOMENT} for a moment.")
        scale = math.prod(r * self._service.mean for r in range(1, order + 1))
        return float(self._time_series(order + 1)[order]) * scale

    def lst(self, s: ArrayLike) -> Any:
        """Return the Laplace–Stieltjes transform of the length.

        Parameters
        ----------
        s : complex or array_like
            Points with Re s ≥ 0.

        Returns
        -------
        float, complex or numpy.ndarray
            π*(s), the mean of exp(−s · length).
        """
        # One more step of the equation gives small values their relative accuracy.
        return at_transform(lambda x: self._service.lst(x + self._rate * self._complement(x)), s)

    def _rough_lst(self, s: Array) -> Array:
        """Return π*(s) to absolute accuracy, which is enough for an inversion."""
        return 1 - self._complement(s)

    def _complement(self, s: Array) -> Array:
        """Solve y = 1 − B*(s + λy) by secants. Only y = 1 − π* lies in the disc |1 − y| ≤ 1."""
        rate, service = self._rate, self._service
        before = np.ones_like(s)
        y = lst_complement(service, s + rate)
        residual_before = y - before
        unsolved = np.arange(len(s))
        for _ in progress(iter(range(300)), "steps"):
            now = y[unsolved]
            residual = lst_complement(service, s[unsolved] + rate * now) - now
            tolerance = 2e-15 * np.abs(now) + np.where(np.abs(now) > 1e-3, 3e-16, 0)
            going = np.abs(residual) > tolerance
            with np.errstate(all="ignore"):
                secant = now - residual * (now - before) / (residual - residual_before)
            y[unsolved] = np.where(np.abs(1 - secant) <= 1, secant, now + residual)
            y[unsolved[~going]] = now[~going]
            going &= np.abs(y[unsolved] - now) > 1e-13 * np.abs(now)
            unsolved, before, residual_before = unsolved[going], now[going], residual[going]
            if not len(unsolved):
                return y
        raise NoExactSolution("The busy period's transform did not converge: use simulate().")

    def cdf(self, t: ArrayLike) -> Any:
        """Return the distribution function of the length.

        Parameters
        ----------
        t : float or array_like
            Times, in the unit of the laws.

        Returns
        -------
        float or numpy.ndarray
            Π(t), the chance that the period lasts at most t.
        """
        return arguments.at_times(self._cdf, t)

    def _cdf(self, t: Array) -> Array:
        service, rate = self._service, self._rate
        if not service.mean:
            return np.ones(len(t))
        t = np.minimum(t, 1e16 * self.mean)
        if step := common_step(service):
            stairs = np.floor(t / step * (1 + TIE))
            if stairs.max() <= MAX_TERMS:
                cdf = invert_staircase(self._rough_lst, step, stairs)
                return np.where(service.cdf((stairs + 0.5) * step) > 0, cdf, 0)
            t = (stairs + 0.5) * step  # the inversion smooths the steps, but not their middles
        # Takács: n services that take x in all end the period with chance Poisson(n − 1; λx)/n.
        jumps = []
        for n, (places, sizes) in sums_of(service._jumps, t.max()):
            jumps.append(Marks(places, sizes * poisson_pmf(n - 1, rate * places) / n))
            if jumps[-1].sizes.max(initial=0) < 1e-10:
                break
        places, sizes = service._kinks
        kinks = Marks(places, sizes * np.exp(-rate * places))
        cdf = np.full(len(t), service.cdf(0))
        later = t > 1e-100 * service.mean
        cdf[later] = invert(
            self._rough_lst,
            t[later],
            service,
            merged(jumps),
            kinks,
            "The busy period's cdf",
        )
        return np.where(service.cdf(t) > 0, cdf, 0)

    def served_pmf(self, k: ArrayLike) -> Any:
        """Return the law of the number of customers served in one period.

        It is 1/k times the chance of k − 1 arrivals during k services.

        Parameters
        ----------
        k : int or array_like
            Numbers of customers, up to 20,000.

        Returns
        -------
        float or numpy.ndarray
            The chance that the period serves exactly k.
        """
        return arguments.at_counts(self._served_pmf, k)

    def _served_pmf(self, k: Array) -> Array:
        """Read each chance from the k-th power of the series of arrivals during a service."""
        if k.max() > _MAX_SERVED:
            raise ModelError(f"k is {k.max():,.0f}, past the limit of {_MAX_SERVED:,} served.")
        size = max(int(k.max()), 1)
        # Power n is power (n − n % stride) times power (n % stride): 2√size products give all.
        arrivals, stride = self._service.poisson_counts(self._rate, size), math.isqrt(size)
        low_powers = [np.append(1.0, np.zeros(size - 1))]
        for _ in progress(range(stride), "powers"):
            low_powers.append(product(low_powers[-1], arrivals))
        law = np.zeros(size + 1)
        high_power, strides = low_powers[0], 0
        for n in progress(np.unique(k[k > 0]).astype(int), "counts"):
            for _ in progress(range(n // stride - strides), "powers"):
                high_power = product(high_power, low_powers[-1])
                strides += 1
            law[n] = high_power[:n] @ low_powers[n % stride][:n][::-1] / n
        return law[k.astype(int)]

    def hyperexponential_fit(self, order: int) -> HyperExponential:
        """Approximate the law of the length by a mixture of exponential laws.

        Parameters
        ----------
        order : int
            The number of laws in the mixture.

        Returns
        -------
        HyperExponential
            Its moments 1 … 2·order − 1 are those of the length.

        Raises
        ------
        ModelError
            If no such mixture exists. The message gives the highest order that works.
        """
        sums = self._time_series(2 * checked_order(order))
        probs, means = positive_mixture(sums, "hyperexponential fit")
        return HyperExponential(probs, 1 / (means * self._service.mean))

    def highest_fit_order(self, limit: int = 6) -> int:
        """Find the highest order at which `hyperexponential_fit` exists.

        Parameters
        ----------
        limit : int
            The highest order to try.

        Returns
        -------
        int
            An order from 1 to `limit`.
        """
        return highest_order(self._time_series(2 * checked_order(limit)))

    def geometric_fit(self, order: int) -> GeometricMixture:
        """Approximate the law of the number served by a mixture of geometric laws.

        Parameters
        ----------
        order : int
            The number of laws in the mixture.

        Returns
        -------
        GeometricMixture
            Its moments 1 … 2·order − 1 are those of the number served.

        Raises
        ------
        ModelError
            If no such mixture exists. The message gives the highest order that works.
        """
        sums = self._served_series(2 * checked_order(order))
        probs, odds = positive_mixture(sums, "geometric-mixture fit")
        return GeometricMixture(tuple(probs.tolist()), tuple((odds / (1 + odds)).tolist()))

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        meanings = {
            "mean": "mean length",
            "variance": "variance of the length",
            "served_mean": "mean number served",
            "served_variance": "variance of the number served",
        }
        return measure_table(f"Busy period at load {self._load:.6g}", self, meanings)
