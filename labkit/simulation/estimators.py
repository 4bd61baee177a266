"""Five estimators of a ratio E[Y]/E[α] from independent cycles, each with its interval."""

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
    """A point estimate with its confidence interval. `note` warns where the interval is weak."""

    value: float
    low: float
    high: float
    note: str = ""

    def __repr__(self) -> str:
        return f"{self.value:.6g} [{self.low:.6g}, {self.high:.6g}] {self.note}".rstrip()


def quantile(confidence: float, batches: int = 0) -> float:
    """Return the two-sided normal quantile, or Student's for this many batches."""
    level = arguments.number("confidence", confidence)
    if not 0 < level < 1:
        raise ModelError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}.")
    return float(stdtrit(batches - 1, (1 + level) / 2) if batches else ndtri((1 + level) / 2))


class RatioSummary(NamedTuple):
    """All that the estimators need of a run, or of many runs at once.

    Second moments are of the residuals r = Y − ratio·α, not of Y, so they do not cancel.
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
    def of(cls, y: Array, alpha: Array) -> "RatioSummary":
        """Summarise per-cycle sums, whose last axis runs over the cycles."""
        n = y.shape[-1]
        if n < 2:
            raise ModelError(f"An interval needs at least 2 complete cycles, and there are {n}.")
        total = alpha.sum(axis=-1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = y.sum(axis=-1, keepdims=True) / total
            r, a = y - ratio * alpha, alpha - total / n
            pseudo = (n - 1) * r / (total - alpha)  # each pseudo-value, less the ratio
            pairs = (r, r), (r, a), (a, a)
            s_rr, s_ra, s_aa = (np.einsum("...i,...i", u, v) / (n - 1) for u, v in pairs)
            shift, spread = pseudo.mean(axis=-1), pseudo.var(axis=-1, ddof=1)
        cycles = np.full_like(s_rr, n)
        return cls(cycles, ratio[..., 0], total[..., 0] / n, s_rr, s_ra, s_aa, shift, spread)

    def interval(self, method: str, z: float) -> tuple[Array, Array, Array]:
        """Return the estimate and the two ends of its interval."""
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
        """Return the estimate of a single run."""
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
    """Estimate E[Y]/E[α] from the sums `y` and the lengths `alpha` of independent cycles."""
    alpha = labels.paired("alpha", alpha, y)
    sums, lengths = arguments.numbers("y", y), arguments.durations("alpha", alpha)
    arguments.same_length(y=sums, alpha=lengths)
    return RatioSummary.of(sums, lengths).estimate(method, quantile(confidence))
