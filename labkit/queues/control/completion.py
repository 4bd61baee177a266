"""The time that a service takes when failures interrupt it."""

import math
from dataclasses import dataclass

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.distributions.counts import product
from labkit.errors import ModelError, NoExactSolution
from labkit.progress import progress

_MAX_DRAWS = 50_000_000


@dataclass(frozen=True)
class CompletionTime(Distribution):
    """A `service` that fails at `failure_rate` while it runs, and resumes after each `repair`."""

    service: Distribution
    failure_rate: float
    repair: Distribution

    def __post_init__(self) -> None:
        self._freeze(mean=self._moment(1))

    @property
    def variance(self) -> float:
        return self._moment(2) - self.mean**2

    def _moment(self, k: int) -> float:
        if math.inf in (self.service.moment(k), self.repair.moment(k)):
            return math.inf
        # Given the service time x, the cumulants are x · rates[j]; so expand E[exp(x · K(s))].
        rates = [
            self.failure_rate * self.repair.moment(j) / math.factorial(j) for j in range(k + 1)
        ]
        rates[:2] = 0, 1 + rates[1]
        moments = [self.service.moment(j) / math.factorial(j) for j in range(k + 1)]
        return math.factorial(k) * float(_compose(np.array(moments), np.array(rates))[k])

    def _cdf(self, t: Array) -> Array:
        raise NoExactSolution("A service with its repairs has no closed distribution function.")

    def _lst(self, s: Array) -> Array:
        return self.service.lst(s + self.failure_rate * (1 - self.repair.lst(s)))

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        group_rate, groups, _ = self._groups(rate, len(k))
        return _compose(self.service.poisson_counts(group_rate, len(k)), groups)

    def poisson_tails(self, rate: float, size: int) -> Array:
        group_rate, groups, larger = self._groups(rate, size)
        return product(_compose(self.service.poisson_tails(group_rate, size), groups), larger)

    def _groups(self, rate: float, size: int) -> tuple[float, Array, Array]:
        """Return the rate, the law and the tail of the groups that arrive while the service runs.

        Customers come singly, and in a group from each repair that sees any.
        """
        groups = self.failure_rate * self.repair.poisson_counts(rate, size + 1)
        larger = self.failure_rate * self.repair.poisson_tails(rate, size)
        groups[:2] = 0, rate + groups[1]
        larger[0] += rate
        return larger[0], groups[:-1] / larger[0], larger / larger[0]

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        times = self.service.sample(size, rng)
        if self.failure_rate * self.service.mean * size > _MAX_DRAWS:
            raise ModelError(
                f"busy_failure_rates: {self.failure_rate:g} gives too many failures in one service "
                "to simulate. Use solve()."
            )
        owners = np.repeat(np.arange(size), rng.poisson(self.failure_rate * times))
        return times + np.bincount(owners, self.repair.sample(len(owners), rng), size)

    def _with_mean(self, mean: float) -> "CompletionTime":
        factor = mean / self.mean
        service, repair = (x.with_mean(x.mean * factor) for x in (self.service, self.repair))
        return CompletionTime(service, self.failure_rate / factor, repair)


def _compose(outer: Array, inner: Array) -> Array:
    """Return the first terms of the series outer(inner(z)), for inner(0) = 0.

    Paterson and Stockmeyer's scheme takes 2√n products where Horner's takes n.
    """
    size, block = len(inner), math.isqrt(len(inner)) + 1
    powers = [np.eye(1, size)[0]]
    for _ in progress(range(block), "powers"):
        powers.append(product(powers[-1], inner))
    parts = np.pad(outer, (0, -len(outer) % block)).reshape(-1, block) @ np.array(powers[:-1])
    result = parts[-1]
    for part in progress(parts[-2::-1], "terms"):
        result = part + product(result, powers[-1])
    return result
