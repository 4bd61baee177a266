"""Statistics of a stream: are the times between its events independent, and alike?"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.simulation.cycles import BATCHES, in_batches
from labkit.simulation.estimators import Estimate, RatioSummary, quantile

if TYPE_CHECKING:
    import pandas as pd

LEAST_GAPS = 200
_CLASSES = 4  # for the table of neighbours
_PARTS = 8  # for the test of drift
_TIE = 1e-8  # gaps this close, against their mean, differ only by the rounding of a clock


def _checked(gaps: ArrayLike, lags: int) -> tuple[Array, int]:
    """Return the gaps in units of their mean size, and the number of lags."""
    values, lags = arguments.numbers("gaps", gaps), arguments.whole("lags", lags, least=1)
    if len(values) < max(LEAST_GAPS, 10 * lags):
        raise ModelError(
            f"gaps has {len(values)} values, but needs {LEAST_GAPS}, and 10 for each of the "
            f"{lags} lags. Take a longer stream."
        )
    values /= np.abs(values).mean() or 1.0
    if np.ptp(values) <= _TIE:
        raise ModelError("The gaps are all equal, so they have no correlation to estimate.")
    return values, lags


def autocorrelation(gaps: ArrayLike, lags: int = 10, confidence: float = 0.95) -> list[Estimate]:
    """Estimate the correlation of gaps that lie 1, 2, … `lags` places apart.

    At lag k it is Σ(xᵢ − x̄)(xᵢ₊ₖ − x̄) / Σ(xᵢ − x̄)². The intervals come from batch means, so they
    hold for dependent streams too.

    Parameters
    ----------
    gaps : array_like
        Successive times between events: at least 200, and 10 for each lag.
    lags : int
        The greatest distance, 1 or more.
    confidence : float
        The level of the interval, between 0 and 1.

    Returns
    -------
    list of Estimate
        Item 0 is for lag 1.

    Raises
    ------
    ModelError
        If there are too few gaps, or all are equal.

    Examples
    --------
    >>> from labkit.extras import autocorrelation
    >>> short_and_long = [1, 3] * 500
    >>> [round(found.value, 2) for found in autocorrelation(short_and_long, lags=2)]
    [-1.0, 1.0]
    """
    values, lags = _checked(gaps, lags)
    values -= values.mean()
    squares, z = in_batches(values * values), quantile(confidence, BATCHES)
    products, found = np.zeros(len(values)), []
    for lag in range(1, lags + 1):
        np.multiply(values[lag:], values[:-lag], out=products[:-lag])
        products[-lag:] = 0
        summary = RatioSummary.of(in_batches(products), squares, jackknife=False)
        found.append(summary.estimate("classical", z))
    return found


def renewal_tests(gaps: ArrayLike, lags: int = 10, level: float = 0.05) -> "pd.DataFrame":
    """Test whether the gaps of a stream are independent draws from one law.

    Two tests look for dependence: Ljung–Box on the correlations, and χ² on pairs of neighbours.
    Two look for a law that changes: Kolmogorov–Smirnov compares the halves of the stream, and
    Kruskal–Wallis its eighths. All four work on ranks.

    Parameters
    ----------
    gaps : array_like
        Successive times between events: at least 200, and 10 for each lag.
    lags : int
        How many correlations the Ljung–Box test takes.
    level : float
        The four tests share it equally, so a true renewal stream has some row rejected with at
        most about this probability.

    Returns
    -------
    DataFrame
        A row for each test: `hypothesis`, `statistic`, `p_value` and `rejected`.

    Raises
    ------
    ModelError
        If there are too few gaps, all are equal, or the level is not between 0 and 1.

    Examples
    --------
    >>> import labkit as lk
    >>> from labkit.extras import renewal_tests
    >>> gaps = lk.Exponential(mean=1).sample(1_000, seed=1)
    >>> int(renewal_tests(gaps).rejected.sum()), int(renewal_tests(sorted(gaps)).rejected.sum())
    (0, 4)
    """
    import pandas as pd
    from scipy import stats

    values, lags = _checked(gaps, lags)
    if not 0 < arguments.number("level", level) < 1:
        raise ModelError(f"level must lie between 0 and 1, as 0.05 does, not {level}.")
    order, n = np.argsort(values), len(values)
    ranks = np.empty(n)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=-np.inf) > _TIE)
    ranks = stats.rankdata(ranks)

    # Ranks keep the tests true to their level however heavy the tail of the gaps is.
    serial = np.array([estimate.value for estimate in autocorrelation(ranks, lags)])
    ljung_box = n * (n + 2) * np.sum(serial**2 / (n - np.arange(1, lags + 1)))
    classes = (ranks * _CLASSES / (n + 1)).astype(int)[: n - n % 2]
    neighbours = stats.contingency.crosstab(classes[::2], classes[1::2]).count
    chi_square = stats.chi2_contingency(neighbours)
    halves = stats.ks_2samp(*np.array_split(ranks, 2), method="asymp")
    parts = stats.kruskal(*np.array_split(ranks, _PARTS))
    results = {
        "Ljung–Box": ("independence", ljung_box, stats.chi2.sf(ljung_box, lags)),
        "χ² of neighbours": ("independence", chi_square.statistic, chi_square.pvalue),
        "Kolmogorov–Smirnov": ("one law", halves.statistic, halves.pvalue),
        "Kruskal–Wallis": ("one law", parts.statistic, parts.pvalue),
    }
    table = pd.DataFrame(results.values(), list(results), ["hypothesis", "statistic", "p_value"])
    return table.assign(rejected=table.p_value < level / len(table))
