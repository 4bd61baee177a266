"""Ever finer grids for Lindley's equation, and the limit of what they give.

On a grid, the wait is the maximum of a random walk, which a Wiener–Hopf factorization finds at any
load. Rounding to the grid makes an error that falls like the square of the step, so Richardson's
extrapolation removes most of it and shows the size of the rest.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError
from labkit.numerics.marks import TIE
from labkit.numerics.wiener_hopf import MAX_POINTS, GridLaw, WalkMaximum
from labkit.progress import progress
from labkit.queues.solvers.lindley.rounding import discrete_on_grid, rounded

MAX_WIDTH = MAX_POINTS // 4  # grid points under the two laws together
_MULTIPLES = 2.0 ** np.arange(0, 40, 0.125)


def _first_negligible(matters: Array, times: Array) -> float:
    """Return the first of the rising times at which something no longer matters."""
    return float(times[min(int(matters.sum()), len(times) - 1)])


def is_discrete(law: Distribution) -> bool:
    """Tell whether a law has finitely many values.

    Parameters
    ----------
    law : Distribution
        The law of a gap or of a service.

    Returns
    -------
    bool
        True if its distribution function has jumps.
    """
    return len(law._jumps.places) > 0


def common_step(*laws: Distribution) -> float:
    """Find the largest step of which all the values of some laws are multiples.

    Parameters
    ----------
    *laws : Distribution
        One law or several.

    Returns
    -------
    float
        The step. It is 0 if a law is not discrete, or if a grid of that step would be too long.
    """
    if not all(map(is_discrete, laws)):
        return 0.0
    values = np.concatenate([law._jumps.places for law in laws])
    shares, parts = values / values.max(), 1
    while True:
        off_grid = np.abs(shares * parts - np.rint(shares * parts)) > TIE / 1000 * parts
        if not off_grid.any():
            return values.max() / parts
        fraction = Fraction(shares[off_grid][0]).limit_denominator(4 * MAX_POINTS)
        more_parts = math.lcm(parts, fraction.denominator)
        if more_parts == parts or more_parts > 4 * MAX_POINTS:
            return 0.0
        parts = more_parts


@lru_cache(maxsize=64)
def extent(law: Distribution) -> tuple[float, float]:
    """Find two times between which a law lies, wholly or up to rounding.

    Parameters
    ----------
    law : Distribution
        The law of a gap or of a service.

    Returns
    -------
    tuple of float
        The lower and the upper time.
    """
    places = np.append(law._jumps.places, law._kinks.places)
    if len(places) and law._survival(places * (1 + TIE)).min() == 0:
        return places.min(), places.max()
    spread = math.sqrt(law.variance)
    times = law.mean + spread * _MULTIPLES
    high = _first_negligible(law._overrun(times) > 1e-15 * spread, times)
    low = law.mean - 12 * spread
    return (low if low > 0 and law.cdf(low) < 1e-18 else 0.0), high


def difference_cdf(service: Distribution, gap: Distribution, t: Array) -> Array:
    """Compute U(t) = P(service − gap ≤ t), the kernel of Lindley's equation.

    Parameters
    ----------
    service, gap : Distribution
        The laws of a service and of the time between arrivals.
    t : ndarray
        Points, which may be negative.

    Returns
    -------
    ndarray
        U at each point.
    """
    tie = TIE * (service.mean + gap.mean) if is_discrete(service) else 0.0
    if is_discrete(gap):
        places, sizes = gap._jumps
        return np.array([service.cdf(x + places + tie) @ sizes for x in t])
    if is_discrete(service):
        places, sizes = service._jumps
        return np.array([1 - gap.cdf(places - x) @ sizes for x in t])
    return np.array([_difference_integral(service, gap, x) for x in progress(t, "times")])


@lru_cache(maxsize=256)
def _difference_integral(service: Distribution, gap: Distribution, t: float) -> float:
    """Integrate B(y + t) against dA(y), on meshes that crowd towards every rough spot."""
    low, high = extent(gap)
    rough = np.append([gap.mean, service.mean - t], np.subtract(extent(service), t))
    ends = np.unique(np.clip([low, high, *rough], low, high))
    x = np.linspace(-4.5, 4.5, 513)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(x)))
    offsets = np.diff(ends)[:, None] * shares
    a = gap.cdf(ends[:-1, None] + offsets)
    b = service.cdf((ends[:-1, None] + t) + offsets)
    sums = [(np.diff(a[:, ::k]) * (b[:, :-1:k] + b[:, k::k])).sum() / 2 for k in (4, 2, 1)]
    return float(np.dot([1, -20, 64], sums) / 45)  # Romberg's rule


class Grid(NamedTuple):
    """The two laws on one grid.

    Attributes
    ----------
    step : float
        The time between two points.
    service, gap : GridLaw
        The laws, in whole steps.
    exact : bool
        Whether all values lay on the grid, so that nothing was rounded.
    """

    step: float
    service: GridLaw
    gap: GridLaw
    exact: bool

    def cells(self, values: Array) -> Array:
        """Average a function over each cell of the grid.

        Parameters
        ----------
        values : ndarray
            Its values at successive points. On an exact grid it is constant between them.

        Returns
        -------
        ndarray
            The mean from each point to the next.
        """
        return values if self.exact else (values + np.append(values[1:], values[-1])) / 2

    def read(self, at_most: Callable[[Array], Array], t: Array) -> Array:
        """Read a distribution function between the points, by a cubic through four of them.

        Parameters
        ----------
        at_most : callable
            Gives the function at whole numbers of steps.
        t : ndarray
            Times.

        Returns
        -------
        ndarray
            The function at those times. An exact grid is read without a cubic.
        """
        if self.exact:
            return at_most(np.floor(t / self.step * (1 + TIE)))
        below, x = np.divmod(t / self.step - 0.5, 1)
        weights = [-x * (x - 1) * (x - 2), 3 * (x * x - 1) * (x - 2)]
        weights += [-3 * (x + 1) * x * (x - 2), (x * x - 1) * x]
        return (np.array(weights) * at_most(below + np.arange(-1, 3)[:, None])).sum(axis=0) / 6


class Grids:
    """Ever finer grids for one pair of laws.

    A long tail is cut off. That does not change where the random walk of service − gap comes back
    down to, so the effect of the cut is known exactly, and the solver undoes it.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service.
    reach : float
        The grids must be good for waits up to this time.

    Attributes
    ----------
    drift, spread : float
        The mean and the standard deviation of gap − service.
    is_cut : bool
        Whether the tail of the service is cut off.
    reach : float
        The longest wait for which the grids are good, which may be infinity.
    """

    def __init__(self, gap: Distribution, service: Distribution, reach: float = 0.0) -> None:
        self.gap, self.service = gap, service
        self.drift = gap.mean - service.mean
        self.spread = math.sqrt(gap.variance + service.variance)
        cut = max(self._cut(), 2 * reach + 40 * gap.mean)
        self.is_cut = not is_discrete(service) and extent(service)[1] > cut
        self.reach = (cut - 40 * gap.mean) / 2 if self.is_cut else math.inf
        self._spans = []  # the times that the grids cover, for the service and for the gap
        for law in service, gap:
            low, high = extent(law)
            self._spans.append((low, high if is_discrete(law) else min(high, cut)))
        if not is_discrete(gap) and self.drift > 2 * service.mean:
            self._shorten_gaps()
        self._width = sum(high - low for low, high in self._spans)
        self._solved: dict[float, WalkMaximum] = {}

    def _shorten_gaps(self) -> None:
        """At light load, cut gaps where a coarse solution shows that the system is surely empty."""
        (least, longest), (low, high) = self._spans
        step = max(self.service.mean / 4, longest / 4096)
        service = rounded(self.service, step, least, longest)
        for cut in low + 4 * longest * 2.0 ** np.arange(8):
            if 2 * cut > high:
                return
            gap = rounded(self.gap, step, low, cut)
            if gap.moments()[0] > 2 * service.moments()[0]:
                wait = WalkMaximum(service, gap)
                if wait.at_most(np.array((cut - longest) // step)) > 1 - 1e-12:
                    self._spans[1] = low, cut
                    return

    def long_wait(self, t: Array) -> Array:
        """Estimate the tail of the wait roughly, and on the high side.

        Parameters
        ----------
        t : ndarray
            Times.

        Returns
        -------
        ndarray
            About P(wait > t), or more.
        """
        scale = (self.service.moment(2) + self.spread**2) / self.drift
        return np.exp(-t / scale) + self.service._overrun(t / 2) / self.drift

    def reach_of(self, gaps: int) -> float:
        """Find how far a grid must go to compare the wait with a sum of gaps.

        Parameters
        ----------
        gaps : int
            The number of gaps in the sum.

        Returns
        -------
        float
            A time that the wait and the sum seldom both exceed.
        """
        usual = gaps * self.gap.mean + 10 * math.sqrt(gaps * self.gap.variance)
        times = self.gap.mean * _MULTIPLES
        long_sum = np.minimum(
            gaps * self.gap._overrun(np.maximum(times - usual, 0)) / self.drift, 1
        )
        matters = np.where(times < usual, 1, long_sum) * self.long_wait(times) > 1e-9
        return _first_negligible(matters, times)

    def _cut(self) -> float:
        """Return a time that a gap and a wait so seldom both exceed that it does not matter."""
        times = 60 * self.gap.mean * _MULTIPLES
        if self.drift <= 0:
            return math.inf
        matters = self.gap._overrun(times / 2) / self.drift * self.long_wait(times) > 1e-8
        return _first_negligible(matters, times)

    @cached_property
    def _steps(self) -> tuple[list[float], bool]:
        """The steps to try, from coarse to fine, and whether they need no rounding."""
        step = common_step(self.gap, self.service)
        if step and self._width / step <= MAX_WIDTH:
            return [step], True
        finest = self._width / MAX_WIDTH
        step = max(min(self.spread, self.service.mean) / 16, 8 * finest)
        for law in (self.gap, self.service):  # corners at multiples of a constant stay on the grid
            if law.variance == 0 and law.mean > step:
                step = law.mean / math.floor(law.mean / step)
        return [step / 2**i for i in range(int(math.log2(step / finest) + 1e-9) + 1)], False

    @property
    def is_exact(self) -> bool:
        """Whether one grid holds both laws without rounding."""
        return self._steps[1]

    def grid(self, step: float) -> Grid:
        """Put the two laws on a grid.

        Parameters
        ----------
        step : float
            One of the steps that `limit` tries.

        Returns
        -------
        Grid
            The rounded laws.
        """
        steps, exact = self._steps
        laws = []
        for law, (low, high) in zip((self.service, self.gap), self._spans, strict=True):
            if is_discrete(law):
                laws.append(discrete_on_grid(law, step, exact))
            else:  # the last point is the same on every grid
                top = (math.ceil(high / steps[0]) + 1) * steps[0] - 1.5 * step
                laws.append(rounded(law, step, low, top))
        return Grid(step, laws[0], laws[1], exact)

    def wait(self, grid: Grid) -> WalkMaximum:
        """Solve Lindley's equation on a grid, or recall its solution.

        Parameters
        ----------
        grid : Grid
            One of these grids.

        Returns
        -------
        WalkMaximum
            The stationary wait, in steps.

        Raises
        ------
        ModelError
            If the load on that grid is not below 1.
        """
        if grid.step not in self._solved:
            if grid.gap.moments()[0] <= grid.service.moments()[0]:
                raise ModelError("The load is too near 1 for Lindley's equation on a grid.")
            self._solved[grid.step] = WalkMaximum(grid.service, grid.gap)
        return self._solved[grid.step]

    def limit(
        self, measure: Callable[[Grid], Array], floor: float = 1.0, coarsest: float = math.inf
    ) -> tuple[Array, float]:
        """Halve the step until the extrapolated value of a measure stops changing.

        Parameters
        ----------
        measure : callable
            Gives a number or an array from a `Grid`.
        floor : float
            The error is relative to the size of the result, or to this if that is larger.
        coarsest : float
            Larger steps are skipped, as long as three remain.

        Returns
        -------
        tuple of ndarray and float
            The limit, and its estimated relative error.
        """

        def values() -> Iterator[tuple[Array, float]]:
            steps = self._steps[0]
            for step in [step for step in steps[:-3] if step <= coarsest] + steps[-3:]:
                value = measure(self.grid(step))
                yield value, self._solved[step].error / 4 if step in self._solved else 0.0

        return extrapolate(values(), floor)


def extrapolate(values: Iterator[tuple[Array, float]], floor: float) -> tuple[Array, float]:
    """Find the limit of values on grids whose step is halved each time, by Richardson's rule.

    Parameters
    ----------
    values : iterator of tuple
        Each grid's value and its own error. No more are taken than are needed.
    floor : float
        The error is relative to the size of the result, or to this if that is larger.

    Returns
    -------
    tuple of ndarray and float
        The limit, and its estimated relative error.
    """
    found: list[Array] = []
    grid_error = 0.0
    for value, error in progress(values, "grids"):
        if error > 3e-6 and len(found) > 2:
            break  # this grid is past what the longest series can hold
        found.append(np.atleast_1d(value))
        grid_error, scale = error, np.maximum(np.abs(found[-1]), floor)
        limits = np.array(found)[1:] + np.diff(found, axis=0) / 3
        changes = np.abs(np.diff(limits, axis=0)) / scale
        if len(changes) > 1 and changes[-1].max() < 3e-8 and changes[-2].max() < 3e-6:
            break
    if len(found) == 1:
        return value, grid_error
    best, errors = limits[-1], changes[-1]
    # An infinite density makes the error a broken power of the step, which Aitken's rule finds.
    while len(limits) > 4 and errors.max() > 3e-8:
        moves = np.diff(limits, axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = limits[2:] + moves[1:] ** 2 / (moves[:-1] - moves[1:])
            change = np.abs(np.diff(limits[-3:], axis=0)).max(axis=0) / scale
        best, errors = np.where(change < errors, limits[-1], best), np.fmin(change, errors)
    return best.reshape(np.shape(value)), max(float(errors.max()), grid_error)


class FirstStep:
    """Puts back the sharp corners that the wait inherits from U, which a grid rounds off.

    They come from customers who follow one that did not wait, so they are U times that chance.

    Parameters
    ----------
    grids : Grids
        The grids to correct.
    t : ndarray
        The times at which the wait's law is wanted.

    Attributes
    ----------
    t : ndarray
        0, followed by those times.
    """

    def __init__(self, grids: Grids, t: Array) -> None:
        laws = grids.service, grids.gap
        peaked = all(law.cdf(1e-12 * law.mean) > 1e-11 for law in laws)  # densities infinite at 0
        self.t = np.append(0, t)
        self._rough = any(map(is_discrete, laws)) | (peaked & (self.t < grids.service.mean / 20))
        self._true = difference_cdf(*laws, self.t[self._rough])

    def defect(self, grid: Grid) -> Array:
        """Find what a grid loses of U(t) = P(service − gap ≤ t).

        Parameters
        ----------
        grid : Grid
            One of the grids.

        Returns
        -------
        ndarray
            The true U less the grid's U, at each of `t`. It is taken as 0 where U is smooth.
        """
        defect = np.zeros(len(self.t))
        if self._rough.any() and not grid.exact:
            at_most = grid.service.plus(grid.gap.reflected()).at_most
            defect[self._rough] = self._true - grid.read(at_most, self.t[self._rough])
        return defect
