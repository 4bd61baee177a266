"""Five estimators of a ratio E[Y]/E[α] from independent cycles, each with its interval.

The classical estimate ΣY/Σα has a bias of order 1/n over n cycles. Those of Beale and Tin and
the jackknife remove that term. Fieller's interval solves a quadratic inequality for the ratio.
Iglehart (1975), "Simulating stable stochastic systems, V", compares the five.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ModelError

METHODS = ("classical", "beale", "fieller", "tin", "jackknife")


@dataclass(frozen=True, repr=False)
class Estimate:
    """A point estimate with its confidence interval.

    In an f-string, a format such as `.2f` applies to all three numbers.

    Parameters
    ----------
    value : float
        The point estimate.
    low, high : float
        The ends of the interval. Those of Fieller's can be infinite.
    note : str
        Tells of batch means, and warns if the interval should not be trusted. Otherwise empty.

    Examples
    --------
    >>> import labkit as lk
    >>> wait = lk.Estimate(4.0312, 3.8125, 4.2499)
    >>> f"{wait:.2f}"
    '4.03 [3.81, 4.25]'
    >>> wait.low < 4 < wait.high
    True
    """

    value: float
    low: float
    high: float
    note: str = ""

    def __repr__(self) -> str:
        return format(self)

    def __format__(self, spec: str) -> str:
        value, low, high = (format(x, spec or ".6g") for x in (self.value, self.low, self.high))
        text = f"{value} [{low}, {high}]"
        return f"{text} {self.note}" if self.note else text


def quantile(confidence: float, batches: int = 0) -> float:
    """Find how many standard errors an interval reaches to each side.

    Parameters
    ----------
    confidence : float
        The level of the interval, between 0 and 1.
    batches : int
        The number of batch means, or 0 for independent cycles.

    Returns
    -------
    float
        The normal quantile of (1 + confidence)/2, or Student's for batch means.

    Raises
    ------
    ModelError
        If the confidence is not between 0 and 1.
    """
    level = arguments.number("confidence", confidence)
    if not 0 < level < 1:
        raise ModelError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}.")
    return float(stdtrit(batches - 1, (1 + level) / 2) if batches else ndtri((1 + level) / 2))


class RatioSummary(NamedTuple):
    """All that the estimators need of a run, or of many runs at once.

    Second moments are of the residuals r = Y − ratio·α, not of Y, so they do not cancel.

    Attributes
    ----------
    cycles, ratio, mean_alpha : array
        n, ΣY/Σα and Σα/n.
    s_rr, s_ra, s_aa : array
        The sample variance of r, its covariance with α, and the variance of α.
    jackknife_shift, jackknife_variance : array
        The mean of the pseudo-values less the ratio, and their variance.
    """

    cycles: Array
    ratio: Array
    mean_alpha: Array
    s_rr: Array
    s_ra: Array
    s_aa: Array
    jackknife_shift: Array
    jackknife_variance: Array

    @classmethod
    def of(cls, y: Array, alpha: Array, jackknife: bool = True) -> "RatioSummary":
        """Summarise per-cycle sums.

        Parameters
        ----------
        y, alpha : array
            Their last axis runs over the cycles, and any other over runs.
        jackknife : bool
            With False, the two fields that only this method needs are NaN, which saves time.

        Returns
        -------
        RatioSummary
            Each field has a value for each run.

        Raises
        ------
        ModelError
            If there are fewer than 2 cycles.
        """
        n = y.shape[-1]
        if n < 2:
            raise ModelError(f"An interval needs at least 2 complete cycles, and there are {n}.")
        total = alpha.sum(axis=-1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = y.sum(axis=-1, keepdims=True) / total
            r, a = y - ratio * alpha, alpha - total / n
            pairs = (r, r), (r, a), (a, a)
            s_rr, s_ra, s_aa = (np.einsum("...i,...i", u, v) / (n - 1) for u, v in pairs)
            shift = spread = np.full_like(s_rr, np.nan)
            if jackknife:
                pseudo = (n - 1) * r / (total - alpha)  # each pseudo-value, less the ratio
                shift, spread = pseudo.mean(axis=-1), pseudo.var(axis=-1, ddof=1)
        cycles = np.full_like(s_rr, n)
        return cls(cycles, ratio[..., 0], total[..., 0] / n, s_rr, s_ra, s_aa, shift, spread)

    def interval(self, method: str, z: float) -> tuple[Array, Array, Array]:
        """Apply one estimator to every run.

        Parameters
        ----------
        method, z : str, float
            One of `METHODS`, and the `quantile` of the confidence level.

        Returns
        -------
        value, low, high : array
            The estimate and the two ends of its interval.

        Raises
        ------
        ModelError
            If there is no such method.
        """
        if method not in METHODS:
            raise ModelError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
        n, square = self.cycles, self.mean_alpha**2
        with np.errstate(divide="ignore", invalid="ignore"):
            if method == "jackknife":
                shift, half = self.jackknife_shift, z * np.sqrt(self.jackknife_variance / n)
            elif method == "fieller":
                k = z * z / n
                a, b = square - k * self.s_aa, -k * self.s_ra
                shift = np.where(a > 0, b / a, 0.0)  # an unbounded set has no centre of its own
                half = np.where(a > 0, np.sqrt(b * b + a * k * self.s_rr) / a, np.inf)
            else:
                damping = {"classical": np.inf, "beale": self.s_aa, "tin": 0.0}[method]
                shift = self.s_ra / (n * square + damping)
                variance = self.s_rr - 2 * shift * self.s_ra + shift**2 * self.s_aa
                half = z * np.sqrt(np.maximum(variance, 0) / (n * square))
        value = self.ratio + shift
        return value, value - half, value + half

    def estimate(self, method: str, z: float, note: str = "") -> Estimate:
        """Apply one estimator to a single run.

        Parameters
        ----------
        method, z : str, float
            As in `interval`.
        note : str
            Passed on to the result.

        Returns
        -------
        Estimate
            Its value is finite.

        Raises
        ------
        ModelError
            If the estimator would divide by 0.
        """
        value, low, high = map(float, self.interval(method, z))
        if not np.isfinite(value):
            raise ModelError(
                f"Too few cycles have a denominator (alpha) above 0 for the {method} estimate: "
                "take more cycles."
            )
        return Estimate(value, low, high, note)


def ratio_estimate(
    y: ArrayLike, alpha: ArrayLike, method: str = "classical", confidence: float = 0.95
) -> Estimate:
    """Estimate E[Y]/E[α] from the sums of independent cycles.

    With n cycles the classical estimate is r = ΣY/Σα, and its interval is r ± z·s/(ᾱ√n). Here
    s² is the sample variance of Y − rα, ᾱ the mean of α, and z the normal quantile.

    Parameters
    ----------
    y : array_like
        The sum of the quantity over each cycle, such as the total wait. At least 2 values.
    alpha : array_like
        The length of each cycle, in time or in customers. None is negative.
    method : {"classical", "beale", "fieller", "tin", "jackknife"}
        Beale's, Tin's and the jackknife reduce the bias of r in short runs. Fieller's gives
        the centre of an interval that can be unbounded. In long runs all five agree.
    confidence : float
        The level of the interval, between 0 and 1.

    Returns
    -------
    Estimate
        The value and the ends of its interval.

    Raises
    ------
    ModelError
        If there are fewer than 2 cycles, the lists differ in length, or every α is 0.

    Examples
    --------
    >>> import labkit as lk
    >>> total_waits, customers = [12, 3.5, 20, 7, 9.5, 30, 5, 14], [4, 2, 5, 3, 4, 7, 2, 5]
    >>> print(f"{lk.ratio_estimate(total_waits, customers):.2f}")
    3.16 [2.47, 3.84]
    """
    alpha = labels.paired("alpha", alpha, y)
    sums, lengths = arguments.numbers("y", y), arguments.durations("alpha", alpha)
    arguments.same_length(y=sums, alpha=lengths)
    summary = RatioSummary.of(sums, lengths, jackknife=method == "jackknife")
    return summary.estimate(method, quantile(confidence))
