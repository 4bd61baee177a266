"""The stationary wait of G|G|1 from the transforms of two smooth laws, by Cauchy's integral.

With ψ the characteristic function of service − gap and d the mean gap less the mean service,

    L(ω) = log((1 − ψ(ω)) · (1 + iωd)/(iωd))

vanishes at 0 and at infinity, and its part that is analytic above the real axis is minus the
logarithm of the wait's characteristic function (Pollaczek, 1957). The trapezoid rule in log ω
treats all time scales alike, so it suits the laws that span too many of them for a grid.
"""

import math

import numpy as np
from scipy.special import comb, log1p

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import NoExactSolution
from labkit.numerics.wiener_hopf import convolve
from labkit.progress import progress
from labkit.queues.solvers.transforms import lst_complement

_STEP = 0.01  # in log ω; leaving out every other point shows the error
_MOMENTS = 8
_NEGLIGIBLE = 1e-12
_ROUNDING = 1e-16  # of a transform, relatively
_DAMPING, _TERMS, _AVERAGED = 20.0, 32, 12  # of Abate and Whitt's inversion


def is_smooth(law: Distribution) -> bool:
    """Tell whether Cauchy's integral suits a law.

    Parameters
    ----------
    law : Distribution
        The law of a gap or of a service.

    Returns
    -------
    bool
        True if it has no jump or kink after time 0, which would make its transform oscillate.
    """
    return not (len(law._jumps.places) or len(law._kinks.places))


def _moment_series(law: Distribution, sign: int) -> Array:
    """Return the first Taylor coefficients of E[exp(sign · xX)] in x."""
    return np.array([sign**k * law.moment(k) / math.factorial(k) for k in range(_MOMENTS + 1)])


class ContourWait:
    """The stationary wait of G|G|1 for two smooth laws.

    Parameters
    ----------
    gap, service : Distribution
        The laws of the time between arrivals and of a service. The mean gap should be near 1.
    """

    def __init__(self, gap: Distribution, service: Distribution) -> None:
        if math.inf in (gap.moment(_MOMENTS), service.moment(_MOMENTS)):
            raise NoExactSolution("The integral needs laws with lighter tails: use simulate().")
        self._gap, self._service = gap, service
        self._drift = gap.mean - service.mean
        gaps, services = _moment_series(gap, sign=-1), _moment_series(service, sign=1)
        # The series of (1 − ψ)/(iωd) − 1 in iω, and the radius in which it is exact to rounding.
        self._series = np.append(0, np.convolve(gaps, services)[2 : _MOMENTS + 1] / -self._drift)
        last = np.convolve(abs(gaps), services)[_MOMENTS]
        self._radius = (_ROUNDING / last) ** (1 / (_MOMENTS - 1))
        tops = np.arange(0.0, 300.0, 10.0)
        top = next((u for u in tops if self._left_beyond(u) < _NEGLIGIBLE), tops[-1])
        self._cut_off = 100 * self._left_beyond(top)
        bottom = math.log(self._drift * self._radius) - 30
        self._omega = np.exp(_STEP * np.arange(bottom // _STEP, top // _STEP))
        self._logs = self._log(self._omega)

    def _log(self, omega: Array) -> Array:
        """Return L(ω)."""
        near, x = omega < self._radius, 1j * omega
        logs = np.empty(len(x), complex)
        logs[near] = log1p(np.polynomial.polynomial.polyval(x[near], self._series))
        logs[near] += log1p(x[near] * self._drift)
        gap, service = lst_complement(self._gap, x[~near]), lst_complement(self._service, -x[~near])
        logs[~near] = np.log((gap + service - gap * service) * (1 + 1 / (x[~near] * self._drift)))
        return logs

    def _left_beyond(self, log_omega: float) -> float:
        """Return the size that the integrands still have at this point."""
        omega = np.exp([log_omega])
        return float(abs(self._log(omega)[0]) + abs(1 - lst_complement(self._gap, 1j * omega)[0]))

    @staticmethod
    def _integral(values: Array) -> Array:
        """Return the integral in log ω over π, and that from every other point."""
        return np.array([values.sum(axis=-1), 2 * values[..., ::2].sum(axis=-1)]) * _STEP / np.pi

    def _log_lst(self, s: Array) -> Array:
        """Return the logarithm of the wait's transform for Re s > 0, as `_integral` does."""
        x = self._omega / s[:, None]
        return self._integral((self._logs.imag - x * self._logs.real) / (1 + x * x))

    def mean(self) -> tuple[float, float]:
        """Compute the mean wait in two ways, and keep the more accurate result.

        Returns
        -------
        tuple of float
            The mean, and an estimate of the absolute error.
        """
        return min(self._mean_by_integral(), self._mean_by_slope(), key=lambda found: found[1])

    def _mean_by_integral(self) -> tuple[float, float]:
        slope = self._series[1] + self._drift  # of L in iω, at 0
        fine, rough = self._integral(self._logs.real / self._omega) - slope / 2
        return fine, abs(fine - rough) + _ROUNDING / (self._drift * self._radius)

    def _mean_by_slope(self) -> tuple[float, float]:
        """Extrapolate the transform's slope to s = 0, which at light load cancels fewer digits."""
        s = 1e-3 * self._service.moment(2) / self._service.moment(3) * np.arange(1, 5)
        slopes = -self._log_lst(s) / s
        fine, rough = slopes @ [4, -6, 4, -1]  # by a cubic
        quadratic = slopes[0] @ [3, -3, 1, 0]
        noise = 10 * _ROUNDING / (self._drift * s[0])
        return fine, abs(fine - rough) + abs(fine - quadratic) + noise

    def cdf(self, t: Array) -> tuple[Array, float]:
        """Compute the distribution function of the wait, by Abate and Whitt's inversion.

        Parameters
        ----------
        t : ndarray
            Times, 0 or more.

        Returns
        -------
        tuple of ndarray and float
            P(wait ≤ t), and an estimate of the absolute error.
        """
        times = np.where(t > 0, t.clip(1e-250, 1e20), 0.0)  # so that nothing overflows
        found = [self._cdf_at(x) if x else self._no_wait() for x in progress(times, "times")]
        cdf, errors = np.transpose(found)
        return cdf, float(errors.max())

    def _no_wait(self) -> tuple[float, float]:
        fine, rough = np.exp(self._integral(self._logs.imag))
        return fine, abs(fine - rough) + self._cut_off

    def _cdf_at(self, t: float) -> tuple[float, float]:
        """Sum the Fourier series of the tail, averaging its last partial sums binomially."""
        k = np.arange(_TERMS + _AVERAGED + 1)
        s = _DAMPING / 2 + 1j * np.pi * k  # in units of 1/t
        terms = (-np.expm1(self._log_lst(s / t)) / s).real * (-1.0) ** k * np.where(k, 1, 0.5)
        sums = np.cumsum(terms, axis=1) * math.exp(_DAMPING / 2)
        weights = comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
        fine, rough = sums[:, _TERMS:] @ weights
        shorter = sums[0, _TERMS // 2 :][: len(weights)] @ weights
        error = abs(fine - rough) + abs(fine - shorter) + math.exp(-_DAMPING) + self._cut_off
        return 1 - fine, error

    def outlasts(self, size: int, first_is_residual: bool) -> tuple[Array, Array]:
        """Compute the chances that the wait outlasts 1, 2, … gaps, by Parseval's formula.

        Parameters
        ----------
        size : int
            The greatest number of gaps.
        first_is_residual : bool
            Whether the first gap is only what is left of one at a random moment.

        Returns
        -------
        tuple of ndarray
            The chances, of which negligible ones are 0, and the estimated error of each.
        """
        missed = lst_complement(self._gap, 1j * self._omega)
        first = missed / (1j * self._omega * self._gap.mean) if first_is_residual else 1 - missed
        chances = np.zeros((2, size))
        for row, stride in zip(chances, (1, 2), strict=True):
            terms = np.expm1(-self._upper_part(stride)) * first[::stride] * stride * _STEP / np.pi
            gap = 1 - missed[::stride]
            for k in range(size):
                row[k] = terms.imag.sum()
                if abs(row[k]) < _NEGLIGIBLE:
                    row[k] = 0
                    break
                terms *= gap
        return chances[0], abs(chances[0] - chances[1]) + self._cut_off * (chances[0] != 0)

    def _upper_part(self, stride: int) -> Array:
        """Return the analytic part of L on the real axis itself.

        Its principal value comes from the points that lie an odd number of steps away.
        """
        logs, step = self._logs[::stride], stride * _STEP
        offsets = np.arange(len(logs) - 1, -len(logs), -1)
        odd, v = offsets % 2, np.where(offsets, offsets, 1) * step
        real = convolve(logs.imag, odd * (1 / np.tanh(v) - 1))
        value = real - 1j * convolve(logs.real, odd / np.sinh(v))
        return logs / 2 + value[len(logs) - 1 :][: len(logs)] * step / np.pi
