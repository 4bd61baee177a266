"""G|G|1 in its stationary regime: Lindley's equation, for any two laws.

The wait obeys W = max(W + service − gap, 0) in law (Lindley, 1952). This needs no special form of
either law, so it serves where no quicker method does. The laws of the number in system follow by
comparing the wait with sums of gaps.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy import fft

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.inversion import ACCURACY, report_error, steady
from labkit.numerics.wiener_hopf import MAX_POINTS
from labkit.progress import progress
from labkit.queues.solvers.lindley.contour import ContourWait, is_smooth
from labkit.queues.solvers.lindley.grids import FirstStep, Grid, Grids, extent
from labkit.queues.solvers.lindley.jumps import WaitJumps, can_list
from labkit.queues.solvers.lindley.light_traffic import LightWait, rough_wait
from labkit.queues.solvers.lindley.rounding import rounded
from labkit.queues.solvers.solution import QueueSolution, entries

MAX_COUNT = 5_000
_LIGHT = 0.02  # below this load or chance of waiting, errors count relative to that chance
_RARE = 1e-4  # below this chance, the grids of light traffic are tried first
_BRIEF = 0.005  # likewise if waits are below this share of the laws' own scale
_ROUNDING = 1e-14  # the least absolute error of the grids and of the integral

_Method: TypeAlias = Callable[[], tuple[Any, float]]  # gives a value and its absolute error


def _cumulants(service: Array, gap: Array) -> Array:
    """Return the parts of the wait's mean and variance that depend on these raw moments alone."""
    drift = gap[0] - service[0]
    square = service[1] - 2 * service[0] * gap[0] + gap[1]
    cube = service[2] - 3 * service[1] * gap[0] + 3 * service[0] * gap[1] - gap[2]
    return np.array([square / (2 * drift), cube / (3 * drift) + (square / (2 * drift)) ** 2])


class LindleySolution(QueueSolution):
    """The stationary measures of G|G|1. Each is computed when it is first asked for.

    The equation is solved on ever finer grids, and the results are extrapolated. Light traffic has
    grids of its own. Where the grids fall short and both laws are smooth, Cauchy's integral takes
    over. A result whose estimated error is above 10⁻⁶ comes with a warning.

    Parameters
    ----------
    arrivals, service : Distribution
        The laws of the time between arrivals and of a service. The queue must be stable.
    """

    method = "Lindley's equation"
    _cdf_rounding = 1e-10

    def __init__(self, arrivals: Distribution, service: Distribution) -> None:
        for law in arrivals, service:
            if law.variance == math.inf:
                raise NoExactSolution(
                    f"{law} has an infinite variance, which no grid can hold: use simulate()."
                )
        self.throughput, self.loss_probability = 1 / arrivals.mean, 0.0
        self.utilization = min(service.mean / arrivals.mean, 1.0)
        self._independent_service = service
        # All the work is done in units of the mean gap.
        self._unit = arrivals.mean
        self._gap = arrivals.with_mean(1.0)
        self._service = service.with_mean(self.utilization) if service.mean else service
        chance, mean = rough_wait(self._gap, self._service)
        spread = math.sqrt(self._gap.variance + self._service.variance)
        brief = mean < _BRIEF * min(chance, 1) * min(spread, self.utilization)
        self._is_very_light = self.utilization < _LIGHT or chance < _RARE or brief
        self._is_light = self._is_very_light or chance < _LIGHT
        self._nobody_waits = self._is_very_light and self._light_wait.overlap.is_empty

    @cached_property
    def _light_wait(self) -> LightWait:
        return LightWait(self._gap, self._service)

    @cached_property
    def _grids(self) -> Grids:
        return Grids(self._gap, self._service)

    @cached_property
    def _contour(self) -> ContourWait:
        return ContourWait(self._gap, self._service)

    @cached_property
    def _jumps(self) -> WaitJumps:
        return WaitJumps(self._gap, self._service)

    def _first_accurate(
        self, what: str, size: float | None, light: _Method, on_grids: _Method, by_contour: _Method
    ) -> Any:
        """Return the first result that is accurate, or else the best at_least_one with a warning.

        Errors count relative to `size`, or to the result itself if that is None.
        """
        methods = [on_grids, light] if self._is_light else [on_grids]
        if (
            self._is_very_light
        ):  # at the least loads, a grid of whole gaps does not see the services
            methods = [light, on_grids] if self.utilization > 1e-3 else [light]
        if is_smooth(self._gap) and is_smooth(self._service):
            methods.insert(1, by_contour)
        value, error = math.nan, math.inf
        for method in methods:
            with suppress(NoExactSolution):  # the next method may do
                other, other_error = method()
                if method is not light:
                    other_error += _ROUNDING
                if other_error < error:
                    value, error = other, other_error
            if error <= ACCURACY * (size or abs(value)):
                break
        report_error(error / (size or max(abs(value), 1e-300)), what)
        return value

    def _grids_for(self, reach: float) -> Grids:
        near = self._grids
        return near if reach <= near.reach else Grids(self._gap, self._service, reach)

    def _moments(self, grids: Grids, grid: Grid) -> Array:
        """Return the mean and the variance of the wait."""
        wait = grids.wait(grid)
        scales = grid.step ** np.arange(1, 4)  # turn three moments from steps into time
        found = np.array([wait.mean, wait.variance]) * scales[:2]
        if grids.is_cut:
            gap = grid.gap.moments() * scales
            whole = [self._service.moment(k) for k in (1, 2, 3)]
            found += _cumulants(np.array(whole), gap)
            found -= _cumulants(grid.service.moments() * scales, gap)
        return found

    def _at_most(self, grids: Grids, grid: Grid, k: Array) -> Array:
        wait = grids.wait(grid)
        if not grids.is_cut:
            return wait.at_most(k)
        drift = grid.gap.moments()[0] - self._service.mean / grid.step
        return wait.at_most(k) * drift / wait.drift

    @cached_property
    def mean_wait(self) -> float:  # type: ignore[override]
        """The mean wait, with an error that is relative to its own size."""
        if self._nobody_waits:
            return 0.0

        def on_grids() -> tuple[Array, float]:
            grids = self._grids
            floor = 1e-4 * min(grids.spread, self._service.mean)
            mean, error = grids.limit(lambda grid: self._moments(grids, grid)[0], floor)
            return mean, error * max(float(mean), floor)

        mean = self._first_accurate(
            "mean_wait",
            None,
            lambda: self._light_wait.mean(),
            on_grids,
            lambda: self._contour.mean(),
        )
        return max(float(mean), 0.0) * self._unit

    @cached_property
    def mean_sojourn(self) -> float:  # type: ignore[override]
        """The mean wait plus the mean service."""
        return self.mean_wait + self._service.mean * self._unit

    @cached_property
    def mean_in_queue(self) -> float:  # type: ignore[override]
        """The mean number waiting, by Little's law."""
        return self.throughput * self.mean_wait

    @cached_property
    def mean_in_system(self) -> float:  # type: ignore[override]
        """The mean number waiting plus the chance that one is in service."""
        return self.mean_in_queue + self.utilization

    @cached_property
    def wait_probability(self) -> float:  # type: ignore[override]
        """P(wait > 0). In light traffic its error is relative to its own size."""
        return float(self._longer(np.zeros(1), "wait_probability")[0])

    def _wait_cdf(self, t: Array) -> Array:
        return 1 - self._longer(np.minimum(t, 1e100 * self._unit) / self._unit, "wait_cdf")

    def _longer(self, t: Array, what: str) -> Array:
        """Return the chances of waiting longer than these numbers of mean gaps."""
        if self._nobody_waits:
            return np.zeros(len(t))

        def complement(cdf: Array, error: float) -> tuple[Array, float]:
            return 1 - cdf, error

        is_relative = self._is_light and what == "wait_probability"
        size = self._light_wait.chance if is_relative or self._is_very_light else 1.0
        longer = self._first_accurate(
            what,
            size if is_relative else 1.0,
            lambda: self._light_wait.longer(t),
            lambda: complement(*self._cdf_on_grids(t)),
            lambda: complement(*self._contour.cdf(t)),
        )
        return steady(longer, size)

    def _cdf_on_grids(self, t: Array) -> tuple[Array, float]:
        near = self._grids
        cdf, worst = np.ones(len(t)), 0.0
        # Far times need a later cut, and so a coarser grid: they are taken in bands.
        bands = np.ceil(np.log2(np.maximum(t / near.reach, 1)) / 3)
        bands[(bands > 0) & (near.long_wait(t) < 1e-10)] = -1
        for band in progress(np.unique(bands[bands >= 0]), "ranges of time"):
            times = t[bands == band]
            cdf[bands == band], error = self._cdf_on(self._grids_for(times.max()), times)
            worst = max(error, worst)
        return cdf, worst

    def _cdf_on(self, grids: Grids, t: Array) -> tuple[Array, float]:
        if can_list(self._gap, self._service) and not grids.is_exact:
            return self._cdf_with_jumps(grids, t)
        first = FirstStep(grids, t)

        def measure(grid: Grid) -> Array:
            plain = grid.read(lambda k: self._at_most(grids, grid, k), first.t)
            defect = first.defect(grid)
            return (plain + defect * plain[0] / (1 - defect[0]))[1:]

        return grids.limit(measure)

    def _cdf_with_jumps(self, grids: Grids, t: Array) -> tuple[Array, float]:
        """Two kernels disagree where jumps that are not listed matter."""

        def measure(grid: Grid) -> Array:
            return self._jumps.cdfs(grids.wait(grid).at_most, grid.step, t)

        # On a coarse grid the kernel would cover most of the jumps, at great cost.
        (cdf, wider), error = grids.limit(measure, coarsest=grids.spread / 4_000)
        return cdf, max(error, 2 * np.abs(cdf - wider).max(), self._jumps.unlisted * cdf.min())

    def _against_gaps(self, grids: Grids, grid: Grid, reach: float) -> tuple[Array, Array, Array]:
        """Return P(wait > x) on the grid, and the means to average it over sums of gaps.

        These are the transform of a gap, damped so that sums do not wrap round, and the damping.
        """
        size = min(int(reach / grid.step) + 2, grids.wait(grid).horizon)
        if size > MAX_POINTS:
            raise NoExactSolution("This law of the number in system is too wide: use simulate().")
        at_most = self._at_most(grids, grid, np.arange(-1.0, size))
        longer = 1 - (at_most[1:] if grid.exact else (at_most[1:] + at_most[:-1]) / 2)
        low, high = extent(self._gap)
        gap = grid.gap
        if not grid.exact:
            gap = rounded(self._gap, grid.step, low, max(min(high, size * grid.step), low))
        damping = 1e-3 ** (np.arange(size) / size)
        weights = np.bincount(np.minimum(gap.points, size), gap.weights, size + 1)[:size]
        transform = fft.rfft(weights * damping, 2 * fft.next_fast_len(2 * size, real=True))
        return longer, transform, damping

    @cached_property
    def variance_in_system(self) -> float:  # type: ignore[override]
        """From E[Lq(Lq + 1)/2] = λE∫₀ᵂR(x)dx, where R counts the arrivals in a time x."""
        load = self.utilization
        if self._nobody_waits:
            return load * (1 - load)
        if self._service.moment(3) == math.inf:
            return math.inf
        reach = 40 * (1 + self._gap.variance) + 2 / max(self._gap.cv, 0.05) ** 2
        offset = self._gap.moment(2) / 2

        def measure(grids: Grids, grid: Grid) -> Array:
            mean, variance = self._moments(grids, grid)
            longer, gap, damping = self._against_gaps(grids, grid, reach)
            # Σ over sums S of gaps of E[(W − S)⁺], less what the asymptote x + offset of R gives.
            x = grid.step * np.arange(len(longer))
            fading = longer * (1 - np.tanh(24 * (x / reach - 0.5))) / 2
            renewals = np.cumsum(fft.irfft(1 / (1 - gap))[: len(x)] / damping)
            rest = (renewals - x - grid.step / 2 - offset) @ grid.cells(fading)
            pairs = (variance + mean**2) / 2 + offset * mean + rest * grid.step
            return load + mean + 2 * pairs - (load + mean) ** 2

        def on_grids() -> tuple[Array, float]:
            grids, floor = self._grids_for(reach), min(10 * load, 1.0)
            variance, error = grids.limit(partial(measure, grids), floor)
            return variance, error * max(float(variance), floor)

        def by_contour() -> tuple[float, float]:
            """Sum the tail of the law, if it ends within the limit."""
            at_least, errors = self._contour.outlasts(MAX_COUNT, first_is_residual=True)
            odd = np.arange(3, 2 * MAX_COUNT + 2, 2)
            variance = load + odd @ at_least - (load + at_least.sum()) ** 2
            return variance, math.inf if at_least[-1] else float(odd @ errors)

        variance = self._first_accurate(
            "variance_in_system",
            None,
            lambda: self._light_wait.variance_in_system(),
            on_grids,
            by_contour,
        )
        return max(float(variance), 0.0)

    def _counts(self, k: Array, at_arrivals: bool) -> Array:
        """Return a law of the number in system, by comparing the wait with sums of gaps."""
        if self._nobody_waits:
            busy = 0.0 if at_arrivals else self.utilization
            return entries(np.array([1 - busy, busy]), k)
        last = int(np.clip(k.max(), 1, MAX_COUNT))
        at_least_one = self.wait_probability if at_arrivals else self.utilization

        def measure(grids: Grids, reach: float, grid: Grid) -> Array:
            longer, gap, damping = self._against_gaps(grids, grid, reach)
            if not at_arrivals:  # E[(W − x)⁺] takes its place
                cells = grid.cells(longer)
                mean = self._moments(grids, grid)[0]
                longer = mean - grid.step * (np.cumsum(cells) - cells)
            terms = np.conj(fft.rfft(longer / damping, 2 * len(gap) - 2)) / (len(gap) - 1)
            terms[[0, -1]] /= 2
            averages = np.zeros(last + 2)
            for count in progress(range(last + 2), "counts"):
                averages[count] = terms.real.sum()
                terms *= gap
                if count > 2 and abs(averages[count]) < 1e-12:
                    break
            return averages[1:-1] if at_arrivals else -np.diff(averages[:-1])

        def on_grids() -> tuple[Array, float]:
            reach = self._grids.reach_of(last + 1)
            grids = self._grids_for(reach)
            return grids.limit(partial(measure, grids, reach))

        def by_contour() -> tuple[Array, float]:
            more, errors = self._contour.outlasts(last, first_is_residual=not at_arrivals)
            return more, errors.max(initial=0)

        more = self._first_accurate(
            "the law of the number in system",
            at_least_one if self._is_light else 1.0,
            lambda: self._light_wait.outlasts(last, first_is_residual=not at_arrivals),
            on_grids,
            by_contour,
        )
        at_least = np.append([1, at_least_one], more)
        if k.max() > MAX_COUNT and at_least[-1] > 1e-9:
            raise ModelError(f"k is {k.max():,.0f}, past the limit of {MAX_COUNT:,} for this law.")
        return entries(np.maximum(-np.diff(at_least), 0), k)

    def _pmf(self, k: Array) -> Array:
        return self._counts(k, at_arrivals=False)

    def _arrival_pmf(self, k: Array) -> Array:
        return self._counts(k, at_arrivals=True)

    _departure_pmf = _arrival_pmf
