"""Customers who come in groups: moments and power series, computed without subtraction."""

from typing import Any

import numpy as np
from scipy.special import log1p

from labkit.arguments import Array
from labkit.distributions.batches import Batch, GeometricBatch
from labkit.progress import progress


class Groups:
    """The size of a group, with generating function θ(z). `None` means single customers.

    A customer's *place* is the number of members of the same group who are ahead.
    """

    def __init__(self, batch: Batch | None) -> None:
        self.mean = batch.mean if batch else 1.0
        self._more = 1 - 1 / self.mean if isinstance(batch, GeometricBatch) else None
        listed = batch if batch and not isinstance(batch, GeometricBatch) else {1: 1.0}
        self._sizes, self._chances = np.array(list(listed)), np.array(list(listed.values()))
        self.largest = int(self._sizes[-1])  # of the listed sizes
        if self._more is not None:
            self.place_mean, self.place_variance = self.mean - 1, self.mean * (self.mean - 1)
        else:
            ahead, shares = self._sizes - 1.0, self._sizes * self._chances / self.mean
            self.place_mean = float(shares @ ahead / 2)
            self.place_variance = float(shares @ (ahead * (2 * ahead + 1)) / 6 - self.place_mean**2)
        self.square = self.mean * (2 * self.place_mean + 1)  # E[size²]

    def pmf(self, size: int) -> Array:
        """Return the chances of groups of 0 … size−1."""
        if self._more is not None:
            return np.append(0, self._more ** np.arange(size - 1) / self.mean)
        return np.bincount(np.minimum(self._sizes, size), self._chances, size + 1)[:size]

    def places(self, size: int) -> Array:
        """Return the chances of places 0 … size−1, which are P(group > place)/mean."""
        if self._more is not None:
            return self._more ** np.arange(size) / self.mean
        chances = np.bincount(np.minimum(self._sizes, size), self._chances, size + 1)
        return np.cumsum(chances[::-1])[::-1][1:] / self.mean

    def place_pgf(self, shortfall: Any) -> Any:
        """Return the place's generating function (1 − θ(z))/(mean·(1 − z)) at z = 1 − shortfall."""
        if self._more is not None or self.mean == 1:
            return 1 / (1 + (self.mean - 1) * shortfall)
        log_z = log1p(-np.where(shortfall == 1, 1 - 1e-16, shortfall))
        pairs = zip(progress(self._sizes, "group sizes"), self._chances, strict=True)
        return -sum(chance * np.expm1(size * log_z) for size, chance in pairs) / (
            self.mean * shortfall
        )

    def compound(self, groups: Array) -> Array:
        """Return as many coefficients of Σ groups[n]·θ(z)ⁿ: from groups to customers."""
        if self.mean == 1:
            return groups
        size, groups = len(groups), _trimmed(groups)
        total = np.zeros(size)
        if self._more is not None:
            # Among j customers, each after the first opens a new group with chance 1/mean.
            total[0], opened = groups[0], np.zeros(len(groups) + 1)
            opened[1] = 1 / self.mean
            for j in progress(range(1, size), "terms"):
                total[j] = groups @ opened[:-1]
                opened[1:] = self._more * opened[1:] + opened[:-1] / self.mean
            return total
        for chance in progress(
            groups[: size // self._sizes[0] + 1][::-1], "terms"
        ):  # Horner's rule
            total, before = np.zeros(size), total
            for shift, share in zip(self._sizes[self._sizes < size], self._chances, strict=False):
                total[shift:] += share * before[:-shift]
            total[0] = chance
        return total


def _trimmed(series: Array) -> Array:
    return series[: np.flatnonzero(series > 1e-305).max(initial=0) + 1]


def product(first: Array, second: Array) -> Array:
    """Return the product of two power series with no negative terms, as long as `first`."""
    terms = np.convolve(_trimmed(first), _trimmed(second))[: len(first)]
    return np.pad(terms, (0, len(first) - len(terms)))


def renewal(source: Array, feedback: Array, divisor: float = 1.0) -> Array:
    """Solve divisor·x[j] = source[j] + Σ feedback[i]·x[j − i], with i from 1."""
    backwards = _trimmed(feedback)[:0:-1] / divisor
    reach = len(backwards)
    x = np.concatenate([np.zeros(reach), source / divisor])
    for j in range(len(source)):
        x[reach + j] += backwards[max(reach - j, 0) :] @ x[max(reach, j) : reach + j]
    return x[reach:]
