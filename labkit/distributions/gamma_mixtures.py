"""Laws that pick one gamma branch at random: exponential, Erlang, gamma and their mixtures."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc, betaln, gammainc, gammaincc, log1p

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.distributions.base import Distribution, Phases
from labkit.errors import ArgumentError


class Branch(NamedTuple):
    """With probability `chance`, a gamma law of this shape and rate."""

    chance: float
    shape: float
    rate: float


class GammaMixture(Distribution):
    """The closed forms that all mixtures of gamma laws share."""

    @property
    @abstractmethod
    def branches(self) -> Sequence[Branch]:
        """The branches that have a positive chance."""

    @property
    def variance(self) -> float:
        return sum(
            chance * (shape / rate / rate + (shape / rate - self.mean) ** 2)
            for chance, shape, rate in self.branches
        )

    @property
    def is_exponential(self) -> bool:
        branches = self.branches
        return all(shape == 1 and rate == branches[0].rate for _, shape, rate in branches)

    @property
    def phase_count(self) -> int:
        shapes = [branch.shape for branch in self.branches]
        return int(sum(shapes)) if all(shape % 1 == 0 for shape in shapes) else 0

    def phases(self) -> Phases:
        if not self.phase_count:
            return super().phases()
        chances, shapes, rates = np.transpose(self.branches)
        stages = shapes.astype(int)
        ends = np.cumsum(stages)
        initial, exits = np.zeros(ends[-1]), np.zeros(ends[-1])
        initial[ends - stages] = chances
        exits[ends - 1] = rates
        to_next_stage = np.repeat(rates, stages) - exits
        return Phases(initial, np.diag(to_next_stage[:-1], k=1), exits)

    def _moment(self, k: int) -> float:
        return sum(
            chance * math.prod((shape + i) / rate for i in range(k))
            for chance, shape, rate in self.branches
        )

    def _cdf(self, t: Array) -> Array:
        return np.sum([p * gammainc(shape, rate * t) for p, shape, rate in self.branches], axis=0)

    def _lst(self, s: Array) -> Array:
        terms = [p * _inverse_power(s / rate, shape) for p, shape, rate in self.branches]
        return np.sum(terms, axis=0)

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        total = np.zeros(len(k))
        for chance, shape, own_rate in self.branches:  # each is negative binomial
            ways = -betaln(shape, k + 1) - np.log(shape + k)
            odds = rate / own_rate
            total += chance * np.exp(ways - shape * math.log1p(odds) - k * math.log1p(1 / odds))
        return total

    def _poisson_tail(self, rate: float, k: int) -> float:
        total = 0.0
        for chance, shape, own in self.branches:  # a share near 1 would lose its digits
            if rate < 1e3 * own:
                total += chance * betainc(k + 1, shape, rate / (rate + own))
            else:
                total += chance * betaincc(shape, k + 1, own / (rate + own))
        return total

    def _survival(self, t: Array) -> Array:
        return np.sum([p * gammaincc(shape, rate * t) for p, shape, rate in self.branches], axis=0)

    def _underrun(self, t: Array) -> Array:
        terms = [
            p * (t * gammainc(shape, rate * t) - shape / rate * gammainc(shape + 1, rate * t))
            for p, shape, rate in self.branches
        ]
        return np.sum(terms, axis=0)

    def _overrun(self, t: Array) -> Array:
        terms = [
            p * (shape / rate * gammaincc(shape + 1, rate * t) - t * gammaincc(shape, rate * t))
            for p, shape, rate in self.branches
        ]
        return np.sum(terms, axis=0)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        chances, shapes, rates = np.transpose(self.branches)
        picked = rng.choice(len(chances), size, p=chances) if len(chances) > 1 else 0
        if (shapes == 1).all():
            return rng.standard_exponential(size) / rates[picked]
        return rng.standard_gamma(shapes[picked], size) / rates[picked]


def _inverse_power(x: Array, shape: float) -> Array:
    """Return (1 + x)^−shape; the logarithm keeps the digits of a small x under a large shape."""
    if shape < 100:
        return (1 + x) ** -shape
    return np.exp(-shape * log1p(x))


def _mean_and_rate(
    law: str, bare: tuple[object, ...], stages: int, mean: object, rate: object, rate_name: str
) -> tuple[float, float]:
    """Complete a (mean, rate) pair of which exactly one was given, by keyword."""
    if bare or (mean is None) == (rate is None):
        example = bare[0] if bare else 2
        raise ArgumentError(
            f"Give exactly one of {rate_name} and mean, by name, since a bare number could be "
            f"either: {law}{rate_name}={example}) or {law}mean={example})."
        )
    if mean is None:
        given = arguments.positive(rate_name, rate)
        return arguments.positive(f"1/{rate_name}", stages / given), given
    given = arguments.positive("mean", mean)
    return given, arguments.positive("1/mean", stages / given)


@dataclass(frozen=True, init=False, repr=False)
class Exponential(GammaMixture):
    """The memoryless law, P(X > t) = exp(−rate·t): M in Kendall's notation.

    Give exactly one of `rate` and `mean`, by name. As the time between arrivals, this law makes a
    Poisson stream.

    Parameters
    ----------
    *bare
        Always refused, with a hint: a number without a name could be a rate or a mean.
    rate : float, optional
        Events per unit of time, above 0.
    mean : float, optional
        The mean duration, 1/rate.

    Raises
    ------
    ModelError
        Unless exactly one number above 0 is given, by name.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Exponential(rate=2)
    >>> law.mean, law.cv, round(law.cdf(0.5), 4)
    (0.5, 1.0, 0.6321)
    """

    rate: float

    def __init__(self, *bare: object, rate: float | None = None, mean: float | None = None) -> None:
        mean, rate = _mean_and_rate("Exponential(", bare, 1, mean, rate, "rate")
        self._freeze(mean=mean, rate=rate)

    def __repr__(self) -> str:
        return f"Exponential(rate={self.rate:.6g})"

    @property
    def branches(self) -> Sequence[Branch]:
        return [Branch(1.0, 1, self.rate)]

    def _with_mean(self, mean: float) -> "Exponential":
        return Exponential(mean=mean)


@dataclass(frozen=True, init=False, repr=False)
class Erlang(GammaMixture):
    """The sum of k independent exponential stages of one rate: Eₖ in Kendall's notation.

    Its coefficient of variation is 1/√k. Give exactly one of `mean` and `stage_rate`, by name.

    Parameters
    ----------
    k : int
        The number of stages, 1 or more.
    *bare
        Always refused, with a hint: a number without a name could be a rate or a mean.
    mean : float, optional
        The mean of the whole duration, above 0.
    stage_rate : float, optional
        The rate of one stage, k/mean.

    Raises
    ------
    ModelError
        If k is not a whole number above 0, or unless exactly one of the other two is given.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Erlang(4, mean=2)
    >>> law.stage_rate, law.cv
    (2.0, 0.5)
    """

    k: int
    stage_rate: float

    def __init__(
        self, k: int, *bare: object, mean: float | None = None, stage_rate: float | None = None
    ) -> None:
        k = arguments.whole("k", k, least=1)
        mean, stage_rate = _mean_and_rate(f"Erlang({k}, ", bare, k, mean, stage_rate, "stage_rate")
        self._freeze(k=k, mean=mean, stage_rate=stage_rate)

    def __repr__(self) -> str:
        return f"Erlang({self.k}, mean={self.mean:.6g})"

    @property
    def symbol(self) -> str:
        return "M" if self.k == 1 else f"E{self.k}"

    @property
    def branches(self) -> Sequence[Branch]:
        return [Branch(1.0, self.k, self.stage_rate)]

    def _with_mean(self, mean: float) -> "Erlang":
        return Erlang(self.k, mean=mean)


@dataclass(frozen=True)
class Gamma(GammaMixture):
    """The gamma law, with a density proportional to t^(shape − 1)·exp(−shape·t/mean).

    Its coefficient of variation is 1/√shape. With a whole shape it is an Erlang law, and so phase-
    type.

    Parameters
    ----------
    shape : float
        Above 0. Below 1 the law varies more than the exponential one.
    mean : float
        The mean duration, above 0.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.Gamma(0.25, mean=3)
    >>> law.cv, round(law.moment(2), 6)
    (2.0, 45.0)
    """

    shape: float
    mean: float

    def __post_init__(self) -> None:
        self._freeze(
            shape=arguments.positive("shape", self.shape),
            mean=arguments.positive("mean", self.mean),
        )

    @property
    def branches(self) -> Sequence[Branch]:
        return [Branch(1.0, self.shape, self.shape / self.mean)]

    def _with_mean(self, mean: float) -> "Gamma":
        return Gamma(self.shape, mean)


def _rates(name: str, values: ArrayLike) -> Array:
    rates = arguments.numbers(name, values)
    arguments.require_each(name, rates, rates > 0, "above 0")
    return rates


@dataclass(frozen=True, init=False)
class HyperExponential(GammaMixture):
    """A random choice among exponential laws: Hₖ in Kendall's notation.

    P(X > t) = Σ probs[i]·exp(−rates[i]·t). The coefficient of variation is 1 or more.

    Parameters
    ----------
    probs : array_like
        The probability of each branch. They sum to 1.
    rates : array_like
        The rate of each branch, above 0.

    Raises
    ------
    ModelError
        If a number is impossible, or the lists differ in length.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.HyperExponential([0.9, 0.1], [1, 0.1])
    >>> round(law.mean, 6), round(law.cv, 3)
    (1.9, 2.245)
    """

    probs: tuple[float, ...]
    rates: tuple[float, ...]

    def __init__(self, probs: ArrayLike, rates: ArrayLike) -> None:
        probs = labels.aligned("probs", probs, labels.names_of(rates, probs), zeros=True)
        chances = arguments.probabilities("probs", probs)
        rates = _rates("rates", rates)
        arguments.same_length(probs=chances, rates=rates)
        self._freeze(
            probs=tuple(chances.tolist()),
            rates=tuple(rates.tolist()),
            mean=math.fsum(chances / rates),
        )

    @property
    def symbol(self) -> str:
        return "M" if self.is_exponential else f"H{len(self.probs)}"

    @property
    def branches(self) -> Sequence[Branch]:
        return [Branch(p, 1, rate) for p, rate in zip(self.probs, self.rates, strict=True) if p]

    def _with_mean(self, mean: float) -> "HyperExponential":
        return HyperExponential(self.probs, np.multiply(self.rates, self.mean / mean))


@dataclass(frozen=True, init=False)
class HyperErlang(GammaMixture):
    """A random choice among Erlang laws.

    With enough branches and stages, it comes as close as one likes to any law of a duration.

    Parameters
    ----------
    probs : array_like
        The probability of each branch. They sum to 1.
    stages : array_like
        The number of stages in each branch, 1 or more.
    stage_rates : array_like
        The rate of one stage in each branch, above 0.

    Raises
    ------
    ModelError
        If a number is impossible, or the lists differ in length.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.HyperErlang([0.5, 0.5], stages=[2, 3], stage_rates=[2, 1])
    >>> law.mean, law.phase_count
    (2.0, 5)
    """

    probs: tuple[float, ...]
    stages: tuple[int, ...]
    stage_rates: tuple[float, ...]

    def __init__(self, probs: ArrayLike, stages: ArrayLike, stage_rates: ArrayLike) -> None:
        branches = labels.names_of(stage_rates, stages, probs)
        probs = labels.aligned("probs", probs, branches, zeros=True)
        stages = labels.aligned("stages", stages, branches)
        chances = arguments.probabilities("probs", probs)
        counts = arguments.numbers("stages", stages)
        rates = _rates("stage_rates", stage_rates)
        is_count = (counts >= 1) & (counts == np.floor(counts))
        arguments.require_each("stages", counts, is_count, "a whole number, 1 or more")
        arguments.same_length(probs=chances, stages=counts, stage_rates=rates)
        self._freeze(
            probs=tuple(chances.tolist()),
            stages=tuple(map(int, counts)),
            stage_rates=tuple(rates.tolist()),
            mean=math.fsum(chances * counts / rates),
        )

    @property
    def symbol(self) -> str:
        return "M" if self.is_exponential else "PH"

    @property
    def branches(self) -> Sequence[Branch]:
        rows = zip(self.probs, self.stages, self.stage_rates, strict=True)
        return [Branch(*row) for row in rows if row[0]]

    def _with_mean(self, mean: float) -> "HyperErlang":
        return HyperErlang(self.probs, self.stages, np.multiply(self.stage_rates, self.mean / mean))
