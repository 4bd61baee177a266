"""The chain of arrivals in GI|M|1 with modes, and its solution.

Above the last threshold the weights are geometric, as in the plain queue of the last mode. They
start from 1 at top + 1, and step d of the recursion is the arrival that finds top − d.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammainc, xlogy

from labkit.arguments import Array
from labkit.distributions import Distribution, Exponential
from labkit.numerics.poisson import discounted_poisson_tail
from labkit.queues.control import levels
from labkit.queues.control.levels import LevelChain, cuts_passed
from labkit.queues.control.overshoots import counts_of
from labkit.queues.control.solution import ControlSolution
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.sojourn import with_service


class ArrivalChain(LevelChain):
    """The chain of the numbers that arrivals find.

    With A possible completions in a gap, the gap spends the mean time P(A > k)/μ after the k-th.

    Parameters
    ----------
    gaps, rates : sequence
        The law of a gap and the service rate μ in each mode.
    size : int
        The highest last threshold that will be asked for.
    """

    def __init__(self, gaps: Sequence[Distribution], rates: Sequence[float], size: int) -> None:
        self.rates = np.array(rates)
        self.counts = [counts_of(*mode, size + 1) for mode in zip(gaps, rates, strict=True)]
        self.delta = delta = GIMmSolution(gaps[-1], rates[-1], 1).delta
        self.tail_above, self.idle_above = self.counts[-1].discounted(delta)
        self.source = self.tail_above[1:]

        # Summing the tail 1, 2 and 3 times weights the time with n present by 1, n and C(n+1, 2).
        repeated = [np.array([counts.tail[: size + 1] for counts in self.counts])]
        above = [self.tail_above[1 : size + 2]]
        for _ in range(3):
            repeated.append(repeated[-1].cumsum(axis=1))
            above.append((repeated[-1][-1] + above[-1]) / (1 - delta))
        self._means = [law.mean for law in gaps]
        found = np.arange(size + 1)
        self._own = np.array([
            self._sums(mode, 1, found > 0, *(sums[mode] for sums in repeated[1:]))
            for mode in range(len(gaps))
        ])  # fmt: skip
        self._above = self._sums(len(gaps) - 1, 1 / (1 - delta), 1 / (1 - delta), *above[1:])
        # The area of the queue is that of the whole system with one customer fewer.
        self._own[:, 1:, levels.QUEUE_AREA] = repeated[2][:, :-1] / self.rates[:, None]
        self._above[:, levels.QUEUE_AREA] = (repeated[2][-1] + delta * above[2]) / rates[-1]

    def _sums(self, mode: int, customers: float, waited: Array | float, *repeated: Array) -> Array:
        busy, area, pairs = np.array(repeated) / self.rates[mode]
        sums = np.zeros((len(busy), levels.IN_MODE + len(self.rates)))
        sums[:, levels.CUSTOMERS], sums[:, levels.WAITED] = customers, waited
        sums[:, [levels.TIME, levels.IN_MODE + mode]] = customers * self._means[mode]
        sums[:, levels.BUSY], sums[:, levels.SQUARE_AREA] = busy, 2 * pairs - area
        return sums

    def modes(self, cuts: Array, top: int) -> Array:
        return cuts.shape[1] - cuts_passed(cuts, top + 1)

    def mirror(self, cuts: Array, top: int) -> Array:
        return top - cuts[:, ::-1]

    def rewards(self, top: int) -> tuple[Array, Array]:
        return self._above[top], self._own[:, top::-1]


class ArrivalChainSolution(ControlSolution):
    """The exact stationary measures of a `ControlledGIM1`.

    Parameters
    ----------
    chain : ArrivalChain
        The embedded chain of the model.
    thresholds : tuple of int
        The policy.

    Attributes
    ----------
    delta : float
        The ratio of the geometric tail above the last threshold.
    """

    method = "level crossings of the chain embedded at arrivals"

    def __init__(self, chain: ArrivalChain, thresholds: tuple[int, ...]) -> None:
        super().__init__(chain, thresholds)
        self._chain, self.delta = chain, chain.delta
        self._first_above = float(np.exp(-self._log_customers))

    @property
    def _has_one_rate(self) -> bool:
        return len({self._chain.rates[mode] for mode in {*self._modes, -1}}) == 1

    def _arrival_pmf(self, k: Array) -> Array:
        return self._with_tail(self._weights[::-1], self._first_above, k)

    def _pmf(self, k: Array) -> Array:
        chain, top = self._chain, self._top
        above = self._first_above / chain.rates[-1]
        times = above * np.append(chain.tail_above[1 : top + 2], chain.idle_above[top + 2])
        for mode, counts in enumerate(chain.counts):  # times[d] is at the level top + 1 − d
            weights = self._weights * (self._modes == mode) / chain.rates[mode]
            times[:-1] += np.convolve(weights, counts.tail[: top + 1])[: top + 1]
            times[-1] += weights @ counts.excess[0, top + 1 : 0 : -1]
        return self.throughput * self._with_tail(times[::-1], above, k)

    def _with_tail(self, head: Array, first: float, k: Array) -> Array:
        tail = first * np.exp(xlogy(np.maximum(k - len(head), 0), self.delta))
        return np.where(k < len(head), head[np.minimum(k, len(head) - 1).astype(int)], tail)

    def _wait_cdf(self, t: Array) -> Array:
        if not self._has_one_rate:
            return super()._wait_cdf(t)
        # With one service rate, an arrival that finds i waits for i exponential services.
        x, delta, top = self._chain.rates[-1] * t, self.delta, self._top
        below = sum(r * gammainc(i, x) if i else r for i, r in enumerate(self._weights[::-1]))
        # The geometric part: Σ_j δ^j P(N > top + j) = E[1 − δ^(N − top); N > top]/(1 − δ).
        above = gammainc(top + 1, x) - discounted_poisson_tail(top, x, delta)
        return below + self._first_above * above / (1 - delta)

    def _sojourn_cdf(self, t: Array) -> Array:
        if not self._has_one_rate:
            return super()._sojourn_cdf(t)
        return with_service(self._wait_cdf, Exponential(rate=self._chain.rates[-1]), t)
