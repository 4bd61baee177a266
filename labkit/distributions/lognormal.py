"""The lognormal law."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaln, ndtr, wrightomega

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError
from labkit.progress import progress


@dataclass(frozen=True, init=False, repr=False)
class LogNormal(Distribution):
    """The law whose logarithm is normal, often a good fit to observed service times.

    The logarithm has the variance σ² = log(1 + cv²) and the mean log(mean) − σ²/2. The transform
    has no closed form, and is integrated numerically.

    Parameters
    ----------
    mean : float
        The mean of the duration itself, not of its logarithm; above 0.
    cv : float
        The duration's standard deviation over its mean, above 0.

    Examples
    --------
    >>> import labkit as lk
    >>> law = lk.LogNormal(mean=1, cv=2)
    >>> law.variance, round(law.cdf(1), 3)  # most values are below the mean
    (4.0, 0.737)
    """

    mean: float
    _cv: float

    def __init__(self, mean: float, cv: float) -> None:
        self._freeze(mean=arguments.positive("mean", mean), _cv=arguments.positive("cv", cv))

    def __repr__(self) -> str:
        return f"LogNormal(mean={self.mean:.6g}, cv={self.cv:.6g})"

    @property
    def cv(self) -> float:
        return self._cv

    @property
    def variance(self) -> float:
        return (self.mean * self.cv) ** 2

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p(self.cv**2))

    @property
    def _mu(self) -> float:
        return math.log(self.mean) - self._sigma**2 / 2

    def _moment(self, k: int) -> float:
        return self.mean**k * (1 + self.cv**2) ** (k * (k - 1) / 2)

    def _cdf(self, t: Array) -> Array:
        with np.errstate(divide="ignore"):
            return ndtr((np.log(t) - self._mu) / self._sigma)

    def _lst(self, s: Array) -> Array:
        if (s.real < 0).any():
            raise ModelError("The lognormal transform is infinite where Re s is below 0.")
        return np.array([self._poisson_chance(x, 0) if x else 1.0 for x in progress(s, "points")])

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        return np.array([self._poisson_chance(rate, count) for count in progress(k, "counts")])

    def _poisson_chance(self, rate: complex, k: float) -> complex:
        """Return E[(rate·X)^k exp(−rate·X)]/k! by the trapezoid rule through the saddle point.

        In the normal variable z the integrand is smooth with one peak, so the rule converges
        geometrically, and centring on the peak keeps relative accuracy far into the tail.
        """
        sigma, shift = self._sigma, np.log(rate) + self._mu
        sharpness = wrightomega(shift + 2 * math.log(sigma) + k * sigma**2)
        width = 1 / math.sqrt(1 + abs(sharpness))
        step = min(width / 4, 0.1 / sigma) / (8 if np.iscomplexobj(rate) else 1)
        reach = math.ceil(min(40 * width, 10) / step)
        z = k * sigma - sharpness / sigma + step * np.arange(-reach, reach + 1)
        log_mean = shift + sigma * z
        terms = np.exp(k * log_mean - np.exp(log_mean) - gammaln(k + 1) - z * z / 2)
        return terms.sum() * step / math.sqrt(2 * math.pi)

    def _poisson_tail(self, rate: float, k: int) -> float:
        # The trapezoid rule in the normal variable, fine enough for the step in the Poisson tail.
        step = min(0.25, 0.25 / (self._sigma * math.sqrt(k + 1)))
        z = np.arange(-10, 39, step)
        tails = gammainc(k + 1, rate * np.exp(self._mu + self._sigma * z))
        return float(tails @ np.exp(-z * z / 2) * (z[1] - z[0]) / math.sqrt(2 * math.pi))

    def _lst_complement(self, s: Array) -> Array:
        sigma = self._sigma
        if sigma < 0.5:  # the shift below would magnify rounding
            return super()._lst_complement(s)
        # Shifting the normal variable by i·arg(s)/σ makes s·X real, so nothing oscillates fast.
        step = 0.2 / sigma
        z = step * np.arange(-math.ceil(9.5 / step), (9.5 + sigma) / step)
        shift = 1j * np.angle(s)[:, None] / sigma if np.iscomplexobj(s) else 0.0
        lost = -np.expm1(-np.abs(s)[:, None] * np.exp(self._mu + sigma * z))
        return (lost * np.exp(-((z - shift) ** 2) / 2)).sum(axis=1) * step / math.sqrt(2 * math.pi)

    def _survival(self, t: Array) -> Array:
        with np.errstate(divide="ignore"):
            return ndtr((self._mu - np.log(t)) / self._sigma)

    def _underrun(self, t: Array) -> Array:
        with np.errstate(divide="ignore"):
            z = (np.log(t) - self._mu) / self._sigma
        return t * ndtr(z) - self.mean * ndtr(z - self._sigma)

    def _overrun(self, t: Array) -> Array:
        with np.errstate(divide="ignore"):
            z = (self._mu - np.log(t)) / self._sigma
        return self.mean * ndtr(z + self._sigma) - t * ndtr(z)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.lognormal(self._mu, self._sigma, size)

    def _with_mean(self, mean: float) -> "LogNormal":
        return LogNormal(mean, self.cv)
