"""GI|M|m: the Markov chain of the numbers of customers that arrivals find (practicum §2.4).

Exponential services have no memory, so these numbers form a Markov chain for any law of the gaps.
From m − 1 on its law is geometric, with the ratio δ that solves δ = A*(mμ(1 − δ)). The means and
the wait need only δ and one sum of m terms. The first m probabilities cost much more, and are
found only when they are asked for.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError
from labkit.progress import progress
from labkit.queues.solvers.solution import QueueSolution
from labkit.queues.solvers.transforms import lst_complement

_MAX_SERVERS = 100_000  # for the means and the law of the wait
_MAX_STATES = 2_000  # for the laws of the number in system
_MAX_WORK = 2e9  # events of the uniformized chain × states²


def _root(gap: Distribution, rate: float) -> tuple[float, float]:
    """Return δ = A*(rate·(1 − δ)) and 1 − δ, each to relative accuracy."""
    from scipy.optimize import brentq

    def surplus(x: float) -> float:
        return float(lst_complement(gap, np.array([rate * x]))[0]) / x - 1

    # By 1 − A*(s) ≥ a₁s − a₂s²/2, the root in x = 1 − δ lies above this.
    load = 1 / (rate * gap.mean)
    least = max(load * (1 - load) / (1 + gap.cv**2), 1e-150)  # cv may be infinite
    if surplus(0.5) < 0:
        complement = brentq(surplus, least, 0.5, xtol=1e-300, rtol=1e-15)
        return 1 - complement, complement
    delta = brentq(lambda d: gap.lst(rate * (1 - d)) - d, 0, 0.5 + 1e-9, xtol=1e-300, rtol=1e-15)
    return delta, 1 - delta


class _Deaths:
    """The services that end during one gap, by uniformization.

    At each event of a Poisson stream of this rate, state i falls by one with chance `falls[i]`.
    Events are followed until a gap has surely ended, or else until the servers are surely empty;
    in that case `gap_outlasts` is true.
    """

    def __init__(self, gap: Distribution, rate: float, falls: Array, servers: int) -> None:
        size = len(falls)
        enough = int(size + 2 * servers * (math.log(size) + 45))
        events = 32
        while events < enough and gap.poisson_tails(rate, events)[-1] > 1e-60:
            events = min(2 * events, enough)
            if events * size**2 > _MAX_WORK:
                break
        if size > _MAX_STATES + 1 or events * size**2 > _MAX_WORK:
            raise ModelError(
                f"A chain of {size - 1:,} or more states with {gap} is past the limits: "
                f"{_MAX_STATES:,} states, and {_MAX_WORK:,.0f} for states² × services in a long "
                "gap. Use simulate()."
            )
        self.falls, self.gap_outlasts = falls, events >= enough
        self.counts = gap.poisson_counts(rate, events)
        self.tails = gap.poisson_tails(rate, events)

    def mix(self, weights: Array, start: Array) -> Array:
        """Return Σ weights[n] · (the rows of `start` after n events), by Horner's rule."""
        total = np.zeros_like(start)
        for weight in progress(weights[::-1], "terms"):
            fallen = total[..., 1:] * self.falls[1:]
            total *= 1 - self.falls
            total[..., :-1] += fallen
            total += weight * start
        return total

    def matrix(self) -> Array:
        """Return the chances that a gap takes state i to state j."""
        matrix = self.mix(self.counts, np.eye(len(self.falls)))
        if self.gap_outlasts:
            matrix[:, 0] += self.tails[-1]
        return matrix


class GIMmSolution(QueueSolution):
    """The measures of GI|M|m: those of `QueueSolution`, and the steps of the method.

    Parameters
    ----------
    arrivals : Distribution
        The law of the time between arrivals.
    service_rate : float
        The rate μ of one server. The load must be below 1.
    servers : int
        The number m, up to 100,000; up to 2,000 for the laws of the number in system.

    Attributes
    ----------
    delta : float
        The root δ. From m − 1 on, each value of `arrival_pmf` is δ times the one before.

    Raises
    ------
    ModelError
        If there are too many servers.
    """

    method = "the chain embedded at arrivals"

    def __init__(self, arrivals: Distribution, service_rate: float, servers: int) -> None:
        if servers > _MAX_SERVERS:
            raise ModelError(f"servers={servers:,} is past the limit of {_MAX_SERVERS:,}.")
        self._gap, self._service_rate, self._servers = arrivals, service_rate, servers
        self.delta, self._one_less_delta = _root(arrivals, servers * service_rate)
        self._decay_rate = servers * service_rate * self._one_less_delta
        self._exponential_rates = self._decay_rate, service_rate
        self.throughput, self.loss_probability = 1 / arrivals.mean, 0.0
        self.utilization = self.throughput / (servers * service_rate)
        self.wait_probability = self._chance_of_waiting()
        self.mean_wait = self.wait_probability / self._decay_rate
        self.mean_sojourn = self.mean_wait + 1 / service_rate
        self.mean_in_queue = self.throughput * self.mean_wait
        self.mean_in_system = self.throughput * self.mean_sojourn

    def _chance_of_waiting(self) -> float:
        """Takács's sum of m positive terms, taken in logarithms."""
        m, gap = self._servers, self._gap
        if m == 1 or self.delta == 0:
            return self.delta
        j, pole = np.arange(1.0, m + 1), m * self._one_less_delta

        def slope(x: Array) -> Array:
            return (m * lst_complement(gap, self._service_rate * x) - x) / (pole - x)

        # At the pole the slope is 0/0; there it is the mean of its values on a circle.
        near = np.abs(j - pole) < 0.05
        slopes = np.empty(m)
        slopes[~near] = slope(j[~near])
        if near.any():
            circle = 1 + np.exp(2j * np.pi * np.arange(32) / 32) / 4
            slopes[near] = slope(j[near] * circle).mean().real
        complements = lst_complement(gap, self._service_rate * j)
        log_binomials = gammaln(m + 1) - gammaln(j + 1) - gammaln(m - j + 1)
        log_products = np.cumsum(np.log(complements / gap.lst(self._service_rate * j)))
        log_terms = log_binomials + log_products + np.log(slopes / complements)
        log_terms += math.log(self._one_less_delta)
        return float(np.exp(-np.logaddexp.reduce(np.append(log_terms, 0))))  # 1/(1 + Σ terms)

    def transition_matrix(self, size: int) -> Array:
        """Return the top left corner of the embedded chain's infinite matrix.

        Parameters
        ----------
        size : int
            The number of states to keep, from 1 to 2,000.

        Returns
        -------
        numpy.ndarray
            Entry [i, j] is the chance that an arrival finds j, if the one before found i.
        """
        size, m = arguments.whole("size", size, least=1), self._servers
        busy = np.minimum(np.arange(min(size, _MAX_STATES + 1) + 1), m)
        deaths = _Deaths(self._gap, busy[-1] * self._service_rate, busy / busy[-1], busy[-1])
        return deaths.matrix()[1:, :-1]

    def head_ratios(self) -> Array:
        """Return the first m probabilities that arrivals find, relative to the last of them.

        Returns
        -------
        numpy.ndarray
            R₀ … R_{m−1}, where R_k = r_k/r_{m−1} and r is `arrival_pmf`.
        """
        return self._head / self._head[-1]

    @cached_property
    def _deaths(self) -> _Deaths:
        """A geometric queue stays geometric as it is served, so state m stands for m and above."""
        m = self._servers
        falls = np.append(np.arange(m) / m, self._one_less_delta)
        return _Deaths(self._gap, m * self._service_rate, falls, m)

    @cached_property
    def _head(self) -> Array:
        """Return r₀ … r_{m−1} by balancing the flows across each cut, which never subtracts."""
        m = self._servers
        if m == 1:
            return np.array([self._one_less_delta])
        falls, moves = self._deaths.falls, self._deaths.matrix()
        if self._deaths.gap_outlasts and self._one_less_delta * m < 0.5:
            # A long queue outlasts the events too. By then its law keeps one shape as it decays.
            ratios = falls[2:] / (falls[1:-1] - self._one_less_delta)
            shape = np.cumprod(np.append(1, ratios[::-1]))[::-1]
            not_empty = shape * max(self.delta - moves[-1, -1], 0)
            moves[-1] += np.append(-not_empty.sum(), not_empty)
        down = np.cumsum(np.maximum(moves[1:], 0), axis=1)
        up = self._gap.lst(self._service_rate * np.arange(1.0, m))
        law = np.append(np.zeros(m - 1), 1.0)
        for k in range(m - 2, -1, -1):
            law[k] = law[k + 1 :] @ down[k + 1 :, k]
            law[k + 1 :] *= up[k]
            law /= law.sum()
        law[-1] *= self._one_less_delta
        return law

    @cached_property
    def variance_in_system(self) -> float:  # type: ignore[override]
        """The variance of the number in system, as a time average."""
        m, odds = self._servers, self.delta / self._one_less_delta
        law = self._pmf(np.arange(m + 1.0))
        law[-1] /= self._one_less_delta
        counts = np.append(np.arange(m), m + odds)
        within_tail = law[-1] * odds / self._one_less_delta
        return float(law @ (counts - self.mean_in_system) ** 2 + within_tail)

    def _arrival_pmf(self, k: Array) -> Array:
        last = self._servers - 1
        return self._head[np.minimum(k, last).astype(int)] * self.delta ** np.maximum(k - last, 0)

    _departure_pmf = _arrival_pmf

    def _pmf(self, k: Array) -> Array:
        """Arrivals that find k − 1 balance departures from k."""
        m, traffic = self._servers, self.utilization * self._servers
        law = traffic * self._arrival_pmf(np.maximum(k - 1, 0)) / np.clip(k, 1, m)
        if (k == 0).any():
            law[k == 0] = self._empty_share()
        return law

    def _empty_share(self) -> float:
        """Return the share of time with nobody present."""
        m = self._servers
        if m == 1:
            return 1 - self.utilization
        deaths = self._deaths
        if deaths.gap_outlasts:  # idle servers average m(1 − ρ)
            k = np.arange(1.0, m)
            return max(1 - self.utilization - float(self._pmf(k) @ (1 - k / m)), 0.0)
        after_arrival = np.concatenate(
            [[0], self._head[:-1], self._head[-1:] / self._one_less_delta]
        )
        return self.utilization * float(deaths.mix(deaths.tails, after_arrival)[0])

    def _wait_cdf(self, t: Array) -> Array:
        return 1 - self.wait_probability * np.exp(-self._decay_rate * t)
