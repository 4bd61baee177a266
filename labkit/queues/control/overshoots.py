"""How far the Poisson events of one interval overshoot each level, summed from the far end."""

import math
from functools import lru_cache
from itertools import accumulate

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution

_LARGEST_KEPT = 64  # the size up to which counts are remembered


class Counts:
    """The law of the number A of events in one interval, accurate for counts up to `size`.

    Attributes
    ----------
    none
        P(A = 0).
    tail
        P(A > k), for many more than `size` values of k.
    excess
        Row r − 1 holds E[C((A − k)⁺, r)] for r = 1, 2, 3: the moments of the overshoot above k.
    """

    def __init__(self, law: Distribution, rate: float, size: int) -> None:
        for margin in (min(size, 2_048) + 64, min(7 * size, 8_192) + 256):
            self.tail = tail = law.poisson_tails(rate, size + margin)
            # If the terms have died out, what they lack of their known total is only rounding.
            self._whole = tail[-1] * len(tail) ** 3 <= 1e-17 * tail[2]
            if self._whole and tail[-1] <= 1e-17 * tail[size + 2]:
                break
        self.none = float(law.lst(rate))
        sums = [np.append(1, tail)]
        for r in (1, 2, 3):
            sums.append(
                self._suffix_sums(sums[-1][1:], rate**r * law.moment(r) / math.factorial(r))
            )
        self.excess = np.maximum([row[: size + 1] for row in sums[1:]], 0)
        self.tail.flags.writeable = self.excess.flags.writeable = False  # models share them

    def _suffix_sums(self, terms: Array, total: float) -> Array:
        beyond = 0.0 if self._whole else total - math.fsum(terms)
        return np.cumsum(terms[::-1])[::-1] + beyond

    def discounted(self, delta: float) -> tuple[Array, Array]:
        """Sum the tail and the overshoot from each level k up, with geometric weights.

        Parameters
        ----------
        delta : float
            The root of δ = E[δ^A] below 1.

        Returns
        -------
        tuple of arrays
            Σ_j δ^j P(A > k + j) and Σ_j δ^j E[(A − k − j)⁺], for each k.
        """
        mean = self.excess[0, 0]
        over = np.maximum(self._suffix_sums(self.tail, mean), 0)
        total = (mean - delta) / (1 - delta)
        return _discounted(self.tail, delta, 1.0), _discounted(over, delta, total)


def counts_of(law: Distribution, rate: float, size: int) -> Counts:
    """Return the `Counts` of an interval. Small ones are remembered, as models have many in common.

    Parameters
    ----------
    law, rate : Distribution, float
        The law of the interval, and the rate of the events.
    size : int
        The highest count that must be accurate.

    Returns
    -------
    Counts
        Its arrays cannot be changed.
    """
    return (_kept_counts if size <= _LARGEST_KEPT else Counts)(law, rate, size)


_kept_counts = lru_cache(maxsize=512)(Counts)


def _discounted(terms: Array, delta: float, total: float) -> Array:
    """Return the discounted suffix sums of falling terms, of which the first is `total`."""
    powers = delta ** np.arange(len(terms) + 1.0)
    lacking = max(total - math.fsum(powers[:-1] * terms), 0)
    most = terms[-1] / (1 - delta)
    beyond = lacking / powers[-1] if lacking < most * powers[-1] else most
    sums = accumulate(terms[::-1].tolist(), lambda ahead, t: t + delta * ahead, initial=beyond)
    return np.array(list(sums))[:0:-1]
