"""GI|M|1 whose mode is chosen when a customer arrives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows
from labkit.distributions import Distribution, Exponential
from labkit.errors import ModelError
from labkit.queues.control.arrival_chain import ArrivalChain, ArrivalChainSolution
from labkit.queues.control.checks import (
    ModeLaws,
    laws,
    level,
    per_mode,
    rate_or_rates,
    threshold_tuple,
)
from labkit.queues.control.model import ThresholdModel
from labkit.queues.control.overshoots import counts_of
from labkit.simulation.models.controlled.parameters import (
    AT_ARRIVAL,
    ControlledParameters,
)


@dataclass(frozen=True)
class ControlledGIM1(ThresholdModel):
    """GI|M|1 whose mode is chosen each time that a customer arrives (practicum §2.7).

    If an arrival finds i customers, mode l sets the next gap and the service rate during it, where
    thresholds[l−1] < i ≤ thresholds[l]. In a solution, `mode_shares[l]` is the share of all time in
    mode l.

    Parameters
    ----------
    arrivals : sequence of Distribution
        The law of a gap in each mode. Only the last mode needs a load below 1.
    service_rate : float or sequence of float
        The rate of the exponential service: one number, or one for each mode.
    thresholds : int or sequence of int
        The highest i for each mode but the last. They must not decrease.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> gaps = [lk.Exponential(mean=0.5), lk.Exponential(mean=4)]  # slow the arrivals above 3
    >>> solution = lk.ControlledGIM1(gaps, service_rate=1, thresholds=3).solve()
    >>> solution.mode_shares.round(3).tolist()
    [0.285, 0.715]
    """

    arrivals: Sequence[Distribution]
    service_rate: Any
    thresholds: Any

    def __post_init__(self) -> None:
        arrivals = laws("arrivals", self.arrivals, self.service_rate)
        for mode, gap in enumerate(arrivals):
            if gap.mean == 0:
                raise ModelError(f"arrivals[{mode}] must have a mean above 0, unlike {gap}.")
        self._store(
            arrivals=arrivals,
            _mode_names=arrivals.names,
            service_rate=rate_or_rates("service_rate", self.service_rate, arrivals.names),
            thresholds=threshold_tuple(self.thresholds, len(arrivals)),
        )

    @property
    def _rates(self) -> tuple[float, ...]:
        return per_mode("service_rate", self.service_rate, self._mode_names, arguments.positive)

    @property
    def loads(self) -> tuple[float, ...]:
        return tuple(
            1 / (mu * gap.mean) for mu, gap in zip(self._rates, self.arrivals, strict=True)
        )

    def solve(self) -> ArrivalChainSolution:
        self._require_stable()
        chain = self._chain(max(self.thresholds, default=0))
        return ArrivalChainSolution(chain, self.thresholds)._named(self._mode_names)

    def completion_counts(self, size: int) -> Array:
        """Return the practicum's φ: the chance of l completions in a gap that is busy throughout.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        array
            A row φ_0 … φ_{size−1} for each mode.
        """
        modes = zip(self.arrivals, self._rates, strict=True)
        return np.array([gap.poisson_counts(rate, size) for gap, rate in modes])

    def switch_coefficients(self, size: int) -> Array:
        """Return the practicum's ω, which carry the law at arrivals across a threshold.

        Row l is the series of (z − Φ_{l+1}(z))/(z − Φ_l(z)), where Φ generates φ.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        array
            A row ω_0 … ω_{size−1} for each threshold.

        Raises
        ------
        ModelError
            If a term overflows.
        """
        size = level("size", size)
        modes = zip(self.arrivals, self._rates, strict=True)
        counts = [counts_of(gap, rate, size) for gap, rate in modes]
        omega = np.zeros((len(self.thresholds), size))
        with np.errstate(all="ignore"):
            for row, below, above in zip(omega, counts, counts[1:], strict=False):
                for m in range(size):  # both series have been divided by z − 1
                    wanted = -above.tail[m] if m else above.none
                    row[m] = (wanted + row[:m] @ below.tail[m:0:-1]) / below.none
        if not np.isfinite(omega).all():
            first = np.isfinite(omega).all(axis=0).argmin()
            raise ModelError(f"ω overflows from m = {first}: use solve().arrival_pmf.")
        return omega

    def _chain(self, size: int) -> ArrivalChain:
        return ArrivalChain(self.arrivals, self._rates, size)

    def _parameters(self) -> ControlledParameters:

        services = tuple(Exponential(rate=rate) for rate in self._rates)
        return ControlledParameters(AT_ARRIVAL, tuple(self.arrivals), services, self.thresholds)

    def _only(self, mode: int) -> Self:
        gap = self.arrivals[mode]
        return self._with(arrivals=[gap], service_rate=self._rates[mode], thresholds=())

    def _with_arrivals_faster(self, factor: float) -> Self:
        arrivals = ModeLaws(gap.with_mean(gap.mean / factor) for gap in self.arrivals)
        arrivals.names = self._mode_names
        return self._with(arrivals=arrivals)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        header = "mode", "an arrival finds", "next gap", "service rate", "load"
        return "Controlled GI|M|1", self._mode_rows(self.arrivals, self._rates), header
