"""GI|M|m: the Markov chain of the numbers of customers that arrivals find."""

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

MAX_SERVERS = 100_000  # for the means and the law of the wait
MAX_STATES = 2_000  # for the laws of the number in system
MAX_WORK = 2e9  # ticks of the uniformized chain × states²


def _root(gap: Distribution, rate: float) -> tuple[float, float]:
    """Return δ = A*(rate·(1 − δ)) and 1 − δ, each to relative accuracy."""
    from scipy.optimize import brentq

    def surplus(x: float) -> float:
        return float(lst_complement(gap, np.array([rate * x]))[0]) / x - 1

    # By 1 − A*(s) ≥ a₁s − a₂s²/2, the root in x = 1 − δ lies above this.
    load = 1 / (rate * gap.mean)
    least = load * (1 - load) / (1 + gap.cv**2)
    if surplus(0.5) < 0:
        spare = brentq(surplus, least, 0.5, xtol=1e-300, rtol=1e-15)
        return 1 - spare, spare
    delta = brentq(lambda d: gap.lst(rate * (1 - d)) - d, 0, 0.5 + 1e-9, xtol=1e-300, rtol=1e-15)
    return delta, 1 - delta


class _Deaths:
    """The services that end during one gap, by uniformization.

    At each tick of a Poisson clock of this rate, state i falls by one with chance `falls[i]`.
    Ticks are followed until a gap has surely ended, or else until `enough` have passed.
    """

    def __init__(self, gap: Distribution, rate: float, falls: Array, servers: int) -> None:
        size = len(falls)
        enough, ticks = int(size + 2 * servers * (math.log(size) + 45)), 32
        while ticks < enough and gap.poisson_tails(rate, ticks)[-1] > 1e-60:
            ticks = min(2 * ticks, enough)
            if ticks * size**2 > MAX_WORK:
                break
        if size > MAX_STATES + 1 or ticks * size**2 > MAX_WORK:
            raise ModelError(
                f"A chain of {size - 1:,} or more states with {gap} is past the limits: "
                f"{MAX_STATES:,} states, and {MAX_WORK:,.0f} for states² × services in a long gap. "
                "Use simulate()."
            )
        self.falls, self.gap_outlasts = falls, ticks >= enough
        self.counts, self.tails = gap.poisson_counts(rate, ticks), gap.poisson_tails(rate, ticks)

    def mix(self, weights: Array, start: Array) -> Array:
        """Return Σ weights[n] · (the rows of `start` after n ticks), by Horner's rule."""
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
        matrix[:, 0] += self.gap_outlasts * self.tails[-1]
        return matrix


class GIMmSolution(QueueSolution):
    """Adds `delta`, the root δ: from m − 1 on, each arrival probability is δ times the last."""

    method = "the chain embedded at arrivals"

    def __init__(self, arrivals: Distribution, service_rate: float, servers: int) -> None:
        if servers > MAX_SERVERS:
            raise ModelError(f"servers={servers:,} is past the limit of {MAX_SERVERS:,}.")
        self._gap, self._mu, self._servers = arrivals, service_rate, servers
        self.delta, self._spare = _root(arrivals, servers * service_rate)
        self._decay_rate = servers * service_rate * self._spare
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
        j, pole = np.arange(1.0, m + 1), m * self._spare

        def slope(x: Array) -> Array:
            return (m * lst_complement(gap, self._mu * x) - x) / (pole - x)

        # At the pole the slope is 0/0; there it is the mean of its values on a circle.
        near = np.abs(j - pole) < 0.05
        slopes = np.empty(m)
        slopes[~near] = slope(j[~near])
        if near.any():
            circle = 1 + np.exp(2j * np.pi * np.arange(32) / 32) / 4
            slopes[near] = slope(j[near] * circle).mean().real
        missed = lst_complement(gap, self._mu * j)
        ways = gammaln(m + 1) - gammaln(j + 1) - gammaln(m - j + 1)
        logs = ways + np.cumsum(np.log(missed / gap.lst(self._mu * j))) + np.log(slopes / missed)
        return float(np.exp(-np.logaddexp.reduce(np.append(logs + math.log(self._spare), 0))))

    def transition_matrix(self, size: int) -> Array:
        """Return p_ij for i, j below `size`: an arrival finds i, and the next one finds j."""
        size, m = arguments.whole("size", size, least=1), self._servers
        busy = np.minimum(np.arange(min(size, MAX_STATES + 1) + 1), m)
        deaths = _Deaths(self._gap, busy[-1] * self._mu, busy / busy[-1], busy[-1])
        return deaths.matrix()[1:, :-1]

    def head_ratios(self) -> Array:
        """Return R₀ … R_{m−1}, where R_k = r_k/r_{m−1} in the law that arrivals find."""
        return self._head / self._head[-1]

    @cached_property
    def _deaths(self) -> _Deaths:
        """A geometric queue stays geometric as it is served, so state m stands for m and above."""
        m = self._servers
        return _Deaths(self._gap, m * self._mu, np.append(np.arange(m) / m, self._spare), m)

    @cached_property
    def _head(self) -> Array:
        """Return r₀ … r_{m−1} by balancing the flows across each cut, which never subtracts."""
        m = self._servers
        if m == 1:
            return np.array([self._spare])
        falls, moves = self._deaths.falls, self._deaths.matrix()
        if self._deaths.gap_outlasts and self._spare * m < 0.5:
            # A long queue outlasts the ticks too. By then its law keeps one shape as it decays.
            shape = np.cumprod(np.append(1, (falls[2:] / (falls[1:-1] - self._spare))[::-1]))[::-1]
            alive = shape * max(self.delta - moves[-1, -1], 0)
            moves[-1] += np.append(-alive.sum(), alive)
        down = np.cumsum(np.maximum(moves[1:], 0), axis=1)
        up = self._gap.lst(self._mu * np.arange(1.0, m))
        law = np.append(np.zeros(m - 1), 1.0)
        for k in range(m - 2, -1, -1):
            law[k] = law[k + 1 :] @ down[k + 1 :, k]
            law[k + 1 :] *= up[k]
            law /= law.sum()
        law[-1] *= self._spare
        return law

    @cached_property
    def variance_in_system(self) -> float:  # type: ignore[override]
        m, odds = self._servers, self.delta / self._spare
        law = self._pmf(np.arange(m + 1.0))
        law[-1] /= self._spare
        counts = np.append(np.arange(m), m + odds)
        return float(law @ (counts - self.mean_in_system) ** 2 + law[-1] * odds / self._spare)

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
        after_arrival = np.concatenate([[0], self._head[:-1], self._head[-1:] / self._spare])
        return self.utilization * float(deaths.mix(deaths.tails, after_arrival)[0])

    def _wait_cdf(self, t: Array) -> Array:
        return 1 - self.wait_probability * np.exp(-self._decay_rate * t)
