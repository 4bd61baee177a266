"""Customers who come in groups: moments and power series, computed without subtraction."""

from typing import Any

import numpy as np
from scipy.special import log1p

from labkit.arguments import Array
from labkit.distributions.batches import Batch, GeometricBatch
from labkit.progress import progress


class Groups:
    """The size of a group, with generating function θ(z).

    A customer's *place* is the number of members of the same group who are ahead.

    Parameters
    ----------
    batch : GeometricBatch, ListedBatch or None
        The law of the size. None means single customers.

    Attributes
    ----------
    mean, square : float
        E[size] and E[size²].
    place_mean, place_variance : float
        The mean and variance of the place of a random customer.
    largest : int
        The largest listed size; 1 for geometric groups, which have no list.
    """

    def __init__(self, batch: Batch | None) -> None:
        self.mean = batch.mean if batch else 1.0
        # In a geometric group, the chance that one more member follows.
        self._more = 1 - 1 / self.mean if isinstance(batch, GeometricBatch) else None
        listed = batch if batch and not isinstance(batch, GeometricBatch) else {1: 1.0}
        self._sizes = np.array(list(listed))
        self._chances = np.array(list(listed.values()))
        self.largest = int(self._sizes[-1])  # of the listed sizes
        if self._more is not None:
            self.place_mean = self.mean - 1
            self.place_variance = self.mean * (self.mean - 1)
        else:
            ahead, shares = self._sizes - 1.0, self._sizes * self._chances / self.mean
            self.place_mean = float(shares @ ahead / 2)
            self.place_variance = float(shares @ (ahead * (2 * ahead + 1)) / 6 - self.place_mean**2)
        self.square = self.mean * (2 * self.place_mean + 1)  # E[size²]

    def pmf(self, size: int) -> Array:
        """Return the law of the size of a group.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        ndarray
            The probabilities of groups of 0 … size−1 customers.
        """
        if self._more is not None:
            return np.append(0, self._more ** np.arange(size - 1) / self.mean)
        return np.bincount(np.minimum(self._sizes, size), self._chances, size + 1)[:size]

    def places(self, size: int) -> Array:
        """Return the law of a customer's place, which is P(group > place)/mean.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        ndarray
            The probabilities of places 0 … size−1.
        """
        if self._more is not None:
            return self._more ** np.arange(size) / self.mean
        chances = np.bincount(np.minimum(self._sizes, size), self._chances, size + 1)
        return np.cumsum(chances[::-1])[::-1][1:] / self.mean

    def place_pgf(self, shortfall: Any) -> Any:
        """Return the generating function of the place, (1 − θ(z))/(mean·(1 − z)).

        Parameters
        ----------
        shortfall : float, complex or ndarray
            1 − z, given in this form to keep its digits near z = 1. It must not be 0.

        Returns
        -------
        float, complex or ndarray
            The function at each point.
        """
        if self._more is not None or self.mean == 1:
            return 1 / (1 + (self.mean - 1) * shortfall)
        log_z = log1p(-np.where(shortfall == 1, 1 - 1e-16, shortfall))
        pairs = zip(progress(self._sizes, "group sizes"), self._chances, strict=True)
        complement = -sum(chance * np.expm1(size * log_z) for size, chance in pairs)  # 1 − θ(z)
        return complement / (self.mean * shortfall)

    def compound(self, groups: Array) -> Array:
        """Turn a law of the number of groups into that of the number of customers.

        Parameters
        ----------
        groups : ndarray
            Weights, 0 or more, of 0, 1, … groups.

        Returns
        -------
        ndarray
            The first `len(groups)` coefficients of Σ groups[n]·θ(z)ⁿ.
        """
        if self.mean == 1:
            return groups
        size, groups = len(groups), _trimmed(groups)
        total = np.zeros(size)
        if self._more is not None:
            # Among j customers, each after the first opens a new group with chance 1/mean.
            total[0] = groups[0]
            opened = np.zeros(len(groups) + 1)
            opened[1] = 1 / self.mean
            for j in progress(range(1, size), "terms"):
                total[j] = groups @ opened[:-1]
                opened[1:] = self._more * opened[1:] + opened[:-1] / self.mean
            return total
        most_groups = size // self._sizes[0]
        for chance in progress(groups[: most_groups + 1][::-1], "terms"):  # Horner's rule
            total, before = np.zeros(size), total
            for shift, share in zip(self._sizes[self._sizes < size], self._chances, strict=False):
                total[shift:] += share * before[:-shift]
            total[0] = chance
        return total


def _trimmed(series: Array) -> Array:
    """Drop the last terms of a series where they have underflowed."""
    return series[: np.flatnonzero(series > 1e-305).max(initial=0) + 1]


def product(first: Array, second: Array) -> Array:
    """Multiply two power series.

    Parameters
    ----------
    first, second : ndarray
        Coefficients, 0 or more, from the power 0 up.

    Returns
    -------
    ndarray
        As many coefficients of the product as `first` has.
    """
    terms = np.convolve(_trimmed(first), _trimmed(second))[: len(first)]
    return np.pad(terms, (0, len(first) - len(terms)))


def renewal(source: Array, feedback: Array, divisor: float = 1.0) -> Array:
    """Solve the renewal equation divisor·x[j] = source[j] + Σ feedback[i]·x[j − i], with i from 1.

    Parameters
    ----------
    source, feedback : ndarray
        Terms, 0 or more. `feedback[0]` is not used.
    divisor : float
        The factor of x[j], above 0.

    Returns
    -------
    ndarray
        As many terms of x as `source` has.
    """
    backwards = _trimmed(feedback)[:0:-1] / divisor
    reach = len(backwards)
    x = np.concatenate([np.zeros(reach), source / divisor])
    for j in range(len(source)):
        x[reach + j] += backwards[max(reach - j, 0) :] @ x[max(reach, j) : reach + j]
    return x[reach:]
