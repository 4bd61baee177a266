"""A quantile of the wait or the sojourn from a run, with its confidence interval.

The interval holds each t at which the interval of the distribution function holds p. So its lower
end is where the upper limit of that function reaches p, and the other way round.

A run keeps no single times. It is played again with a `Histogram`, whose bins know their shortest
and longest time, and then with finer bins around the answer. An atom is thus found exactly.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.simulation.cycles import gather
from labkit.simulation.estimators import Estimate

QUANTILES = {
    "wait_quantile": ("wait_cdf", "mean_wait"),
    "sojourn_quantile": ("sojourn_cdf", "mean_sojourn"),
}
STEPS = 24  # the bins between the two ends of a histogram
BINS = STEPS + 3  # with one for the time 0, one below the start, and one past the end
_MAX_ROWS = 4_096  # neighbouring cycles are added up, since each bin needs an interval
_MAX_REPLAYS = 12
_SHARPNESS = 1 / 8  # the share of its width to which the interval is located


class Histogram(float):
    """Given in place of the t of `wait_cdf` or `sojourn_cdf`, it asks for `BINS` bins of times.

    As a number it is the start of the first step.

    Attributes
    ----------
    step : float
        The logarithm of the ratio between the two ends of a bin.
    """

    step: float


class Stair(NamedTuple):
    """A flat piece of the run's own distribution function.

    Attributes
    ----------
    start, end : float
        Two times that occurred, with none between them.
    share : Estimate
        The chance of a time of at most `start`.
    """

    start: float
    end: float
    share: Estimate


def _histogram(start: float, end: float) -> Histogram:
    """Return bins that run from one time above 0 to a later one."""
    histogram = Histogram(start)
    histogram.step = (math.log(end) - math.log(start)) / STEPS
    return histogram


def read_bins(blocks: Iterable[Array], cycles: int) -> Iterator[tuple[float, float, Array, Array]]:
    """Collect the histograms of a run, and go through the bins that are not empty.

    Parameters
    ----------
    blocks : iterable of array
        A row for each cycle, with the count, the shortest and the longest time of each bin.
        A middle axis may run over classes, which are then taken together.
    cycles : int
        The number of cycles to read.

    Yields
    ------
    start, end : float
        The longest time in the bin, and the next time that occurred.
    y, alpha : array
        For each group of cycles, the number of times up to `start`, and the number of all times.
    """
    shortest, longest = np.full(BINS, np.inf), np.zeros(BINS)

    def counts() -> Iterator[Array]:
        left = cycles
        for block in blocks:
            by_class = block[:left] if block.ndim == 3 else block[:left, None]
            numbers, least, most = np.split(by_class, 3, axis=2)
            left -= len(numbers)
            np.minimum(shortest, least.min((0, 1), where=numbers > 0, initial=np.inf), out=shortest)
            np.maximum(longest, most.max((0, 1), initial=0), out=longest)
            yield numbers.sum(axis=1)

    totals = gather(counts(), cycles, _MAX_ROWS)[0].T.cumsum(axis=0)
    used = np.flatnonzero(shortest < np.inf)
    ends = np.append(shortest[used], np.inf)
    yield -np.inf, float(ends[0]), np.zeros_like(totals[-1]), totals[-1]
    for place, end in zip(used, ends[1:], strict=True):
        yield float(longest[place]), float(end), totals[place], totals[-1]


def _crossings(stairs: list[Stair], p: float) -> list[tuple[Stair, Stair]]:
    """Return the stairs between which the upper limit, the share and the lower limit reach p."""
    high, value, low = np.array([(s.share.high, s.share.value, s.share.low) for s in stairs]).T
    firsts = np.argmax(high >= p), np.argmax(value >= p), np.flatnonzero(low < p)[-1] + 1
    return [(stairs[first - 1], stairs[first]) for first in firsts]


def estimate_quantile(
    replay: Callable[[Histogram], list[Stair]], p: float, mean: float
) -> Estimate:
    """Close in on a quantile and on the two ends of its interval.

    Parameters
    ----------
    replay : callable
        Plays the run with these bins, and returns a stair for each item of `read_bins`.
    p : float
        The level, between 0 and 1.
    mean : float
        The mean of the times in this run.

    Returns
    -------
    Estimate
        Its ends are times that occurred, and its note is that of the distribution function there.
    """
    scale = mean if mean > 0 else 1.0
    start, end = scale * p / 10, scale / (1 - p)  # Markov's inequality gives the end
    known: dict[float, Stair] = {}
    for _ in range(_MAX_REPLAYS):
        known.update({stair.start: stair for stair in replay(_histogram(start, end))})
        crossings = _crossings([known[time] for time in sorted(known)], p)
        brackets = [(before.end, after.start) for before, after in crossings]
        low, high = brackets[0][0], brackets[2][1]
        enough = max(_SHARPNESS * (high - low), 1e-12 * high)
        wide = [(first, last) for first, last in brackets if last - first > enough]
        if not wide:
            break
        if wide[-1][1] / wide[0][0] > (end / start) ** 0.8:  # all at once would gain too little
            wide = wide[:1]
        start, end = wide[0][0], wide[-1][1]

    before, after = crossings[1]
    value = float(np.interp(p, [before.share.value, after.share.value], brackets[1]))
    return Estimate(value, min(low, value), max(high, value), after.share.note)
