"""Lindley's equation in light traffic, to relative accuracy.

Grids cover only the short gaps and long services that make someone wait. What a customer inherits
from one who did not wait is integrated exactly, so the grids supply only the rest.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.distributions.discrete import Empirical
from labkit.errors import NoExactSolution
from labkit.numerics.marks import TIE
from labkit.progress import progress
from labkit.queues.solvers.lindley.grids import Grid, common_step, extrapolate, is_discrete
from labkit.queues.solvers.lindley.jumps import KERNEL_POINTS, WaitJumps, can_list
from labkit.queues.solvers.lindley.ladder import LadderWait, ahead, renewals
from labkit.queues.solvers.lindley.overlap import Overlap
from labkit.queues.solvers.lindley.rounding import discrete_on_grid, rounded, rounded_from_below

_MAX_POINTS = 1 << 18


def rough_wait(gap: Distribution, service: Distribution) -> tuple[float, float]:
    """Estimate quickly how light the traffic is.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service.

    Returns
    -------
    tuple of float
        The chance of waiting and the mean wait. Both are usually too low.
    """
    if service.mean >= gap.mean:  # only equal constants are stable then
        return 0.0, 0.0
    usual = service.mean + math.sqrt(service.variance) * np.linspace(-3, 3, 25)
    shorter = service.mean * (1 - 0.25 ** np.arange(1, 18))
    t = np.concatenate([usual.clip(0), shorter, np.linspace(0, 2 * gap.mean, 33), [gap.mean]])
    short_gap, overrun = gap.cdf(t), service._overrun(t)
    after_short_gap = (short_gap * service._survival(t * (1 + TIE))).max()
    behind_long_service = overrun[-1] / (gap.mean - service.mean)
    return max(after_short_gap, behind_long_service), (short_gap * overrun).max()


class LightWait:
    """The stationary wait of G|G|1 when few customers wait.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service. The mean gap must be 1.

    Attributes
    ----------
    overlap : Overlap
        The times at which a service can exceed a gap.
    """

    def __init__(self, gap: Distribution, service: Distribution) -> None:
        self._gap, self._service = gap, service
        self.overlap = Overlap(gap, service)
        self._horizon, self._solve = cache(self._find_horizon), cache(self._find_wait)

    def _first_step(self, cut: float) -> float:
        return 2.0 ** math.floor(math.log2((cut - self.overlap.shortest) / 100))

    @cached_property
    def _cuts(self) -> list[float]:
        """Falling times at which services are cut short. Each is a point of all its grids."""
        service, cuts = self._service, [self.overlap.longest]
        while not is_discrete(service) and cuts[-1] - self.overlap.shortest > 200 * service.mean:
            step = self._first_step(cuts[-1])
            cut = step * (math.ceil(self.overlap.shortest / step) + 8)
            if service._overrun(np.array([cut]))[0] > self._excess / 10:
                break
            cuts.append(cut)
        return cuts

    def _find_horizon(self, cut: float) -> float:
        """Return a wait that even those who wait practically never exceed."""
        for horizon in (cut - self.overlap.shortest) * 1.25 * 2.0 ** np.arange(16):
            wait = self._find_wait(cut, max(self._first_step(cut), horizon / 8192), horizon)[1]
            if wait.escaped < 1e-10:
                return float(horizon)
        raise NoExactSolution("These waits are too long for a grid: use simulate().")

    def _find_wait(
        self, cut: float, step: float, horizon: float, exact: bool = False, below: int = 2
    ) -> tuple[Grid, LadderWait]:
        shortest = self.overlap.shortest
        top = cut if is_discrete(self._service) else cut - step  # rounding adds a point
        services = max(shortest - horizon - 4 * step, 0), top
        gaps = shortest, cut + horizon
        if is_discrete(self._service):
            service = discrete_on_grid(self._service, step, exact, *services)
        else:
            service = rounded(self._service, step, *services)
        if is_discrete(self._gap):
            gap = discrete_on_grid(self._gap, step, exact, *gaps)
        else:
            gap = rounded_from_below(self._gap, step, *gaps)
        wait = LadderWait(service, gap, math.ceil(horizon / step) + 4, below)
        return Grid(step, service, gap, exact), wait

    @cached_property
    def _lattice(self) -> float:
        """The step of a grid that holds all the values that matter, or 0."""
        if not (is_discrete(self._gap) and is_discrete(self._service)):
            return 0.0
        values = np.append(self._gap._jumps.places, self._service._jumps.places)
        low, high = self.overlap.shortest, self.overlap.longest
        horizon = self._horizon(high)
        near = (values >= low - 2 * horizon) & (values <= high + horizon)
        step = common_step(Empirical(values[near]))
        return step if horizon <= step * _MAX_POINTS else 0.0

    @cached_property
    def _has_jumps(self) -> bool:
        """Whether the wait has jumps that no grid holds, but that can be listed."""
        return can_list(self._gap, self._service) and not self._lattice

    @cached_property
    def _jumps(self) -> WaitJumps:
        return WaitJumps(self._gap, self._service)

    def _limit(
        self, measure: Callable[[Grid, LadderWait], Array], floor: float
    ) -> tuple[Array, float]:
        """Return the limit of a measure on ever finer grids. No error below `floor` is sought.

        A long tail of services is added in stretches, each on grids of its own scale.
        """
        exact = bool(self._lattice)
        below = KERNEL_POINTS if self._has_jumps else 2

        def contributions(cuts: list[float]) -> Iterator[tuple[Array, float]]:
            """Yield, grid by grid, what the first cut gives beyond the second, if there is one."""
            horizon = self._horizon(cuts[0])
            step = self._first_step(cuts[0]) / (32 if self._has_jumps else 1)
            while horizon > step * _MAX_POINTS / 16:
                step *= 2
            steps = step / 2 ** np.arange(int(math.log2(step * _MAX_POINTS / horizon)) + 1)
            for step in [self._lattice] if exact else steps:
                solved = [self._solve(x, step, self._horizon(x), exact, below) for x in cuts]
                contribution = measure(*solved[0]) - sum(
                    measure(*shorter) for shorter in solved[1:]
                )
                yield contribution, solved[0][1].error

        total, total_error = np.zeros(()), 0.0
        for i in reversed(range(len(self._cuts))):
            contribution, error = extrapolate(contributions(self._cuts[i : i + 2]), floor)
            total_error += error * max(np.abs(contribution).max(), floor)
            total = total + contribution
            floor = max(floor, np.abs(total).min())
        return total, total_error

    @cached_property
    def chance(self) -> float:
        """P(service > gap), a lower bound on the chance of waiting."""
        return self.overlap.chance(0)

    @cached_property
    def _excess(self) -> float:
        return self.overlap.excess()

    def _chance_of_no_wait(self, grid: Grid, wait: LadderWait) -> float:
        """Return the chance of not waiting."""
        longer, first = (grid.read(x, np.zeros(1))[0] for x in (wait.longer, wait.first))
        return float((1 - longer) / (1 + self.chance - first))

    def _mean(self, grid: Grid, wait: LadderWait) -> Array:
        mean, first = (grid.step * tail(wait.points).sum() for tail in (wait.longer, wait.first))
        return np.array(mean + self._chance_of_no_wait(grid, wait) * (self._excess - first))

    def mean(self) -> tuple[Array, float]:
        """Compute the mean wait.

        Returns
        -------
        tuple of ndarray and float
            The mean, and an estimate of the absolute error.
        """
        return self._limit(self._mean, self._excess)

    def longer(self, t: Array) -> tuple[Array, float]:
        """Compute the tail of the wait.

        Parameters
        ----------
        t : ndarray
            Times, 0 or more.

        Returns
        -------
        tuple of ndarray and float
            P(wait > t), and an estimate of the absolute error.
        """
        t = np.minimum(t, 2 * self._horizon(self._cuts[0]))
        if self._has_jumps:
            return self._longer_with_jumps(t)
        first = np.array([self.overlap.chance(x) for x in progress(t, "times")])

        def measure(grid: Grid, wait: LadderWait) -> Array:
            defect = first - grid.read(wait.first, t)
            return grid.read(wait.longer, t) + self._chance_of_no_wait(grid, wait) * defect

        return self._limit(measure, self.chance)

    def _longer_with_jumps(self, t: Array) -> tuple[Array, float]:
        """Two kernels disagree where jumps that are not listed matter."""

        def measure(grid: Grid, wait: LadderWait) -> Array:
            return 1 - self._jumps.cdfs(lambda k: 1 - wait.longer(k), grid.step, t)

        (longer, wider), error = self._limit(measure, self.chance)
        return longer, max(error, 2 * np.abs(longer - wider).max(), self._jumps.unlisted)

    def _against_gaps(self, grid: Grid, wait: LadderWait, excess: bool) -> tuple[Array, Array]:
        """Return P(wait > x), or else E[max(wait − x, 0)], and the law of a gap, from x = 0 on."""
        longer = wait.longer(wait.points)
        if excess:
            longer = grid.step * np.cumsum(longer[::-1])[::-1]
        elif not grid.exact:
            longer = (longer + wait.longer(wait.points - 1)) / 2
        gap = rounded_from_below(self._gap, grid.step, 0, grid.step * len(longer))
        return longer, gap.weights[: len(longer)]

    def outlasts(self, size: int, first_is_residual: bool) -> tuple[Array, float]:
        """Compute the chances that the wait outlasts 1, 2, … gaps.

        Parameters
        ----------
        size : int
            The greatest number of gaps.
        first_is_residual : bool
            Whether the first gap is only what is left of one at a random moment.

        Returns
        -------
        tuple of ndarray and float
            The chances, of which negligible ones are 0, and an estimate of the absolute error.
        """

        def measure(grid: Grid, wait: LadderWait) -> Array:
            longer, gap = self._against_gaps(grid, wait, excess=first_is_residual)
            found = np.zeros(size + 1)
            found[0] = self._mean(grid, wait) if first_is_residual else longer[0]
            for count in progress(range(1, size + 1), "counts"):
                longer = ahead(longer, gap)
                if longer[0] <= 1e-13 * gap.sum() * found[count - 1] + 1e-100 * found[0]:
                    break
                found[count] = longer[0]
            return -np.diff(found) if first_is_residual else found[1:]

        floor = self._excess if first_is_residual else self.chance
        return self._limit(measure, floor * np.clip(1000 * self.chance, 1e-12, 1))

    def variance_in_system(self) -> tuple[Array, float]:
        """Compute the variance of the number in system.

        With Lq the number waiting, E[Lq(Lq + 1)/2] = Σ E[max(wait − S, 0)], where S runs over the
        sums of 0, 1, 2, … gaps.

        Returns
        -------
        tuple of ndarray and float
            The variance, and an estimate of the absolute error.
        """
        load = self._service.mean

        def measure(grid: Grid, wait: LadderWait) -> Array:
            excess, gap = self._against_gaps(grid, wait, excess=True)
            mean = self._mean(grid, wait)
            return np.array(load + 3 * mean + 2 * renewals(gap) @ excess - (load + mean) ** 2)

        return self._limit(measure, load * (1 - load))
