"""GI|M|1 whose mode is chosen when a customer arrives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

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
from labkit.queues.control.overshoots import Counts

if TYPE_CHECKING:
    from labkit.simulation.models.controlled.parameters import ControlledParameters


@dataclass(frozen=True)
class ControlledGIM1(ThresholdModel):
    """The number that an arrival finds sets the next gap, and the service rate during it.

    `mode_shares[l]` is the share of all time in mode l.

    Parameters
    ----------
    arrivals
        The law of a gap in each mode.
    service_rate
        One number, or one per mode.
    thresholds
        The highest number of customers for each mode but the last.
    """

    arrivals: Sequence[Distribution]
    service_rate: Any
    thresholds: Any

    def __post_init__(self) -> None:
        arrivals = laws("arrivals", self.arrivals, self.service_rate)
        for mode, gap in enumerate(arrivals):
            if gap.mean == 0:
                raise ModelError(f"arrivals[{mode}] must have a mean above 0, unlike {gap}.")
        self.__dict__.update(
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
        """Return φ_0 … φ_{size−1} of each mode: the chance of l completions in one busy gap."""
        modes = zip(self.arrivals, self._rates, strict=True)
        return np.array([gap.poisson_counts(rate, size) for gap, rate in modes])

    def switch_coefficients(self, size: int) -> Array:
        """Return ω_0 … ω_{size−1} of each threshold.

        Row l is the series of (z − Φ_{l+1}(z))/(z − Φ_l(z)), where Φ generates φ.
        """
        size = level("size", size)
        modes = zip(self.arrivals, self._rates, strict=True)
        counts = [Counts(gap, rate, size) for gap, rate in modes]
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

    def _plant(self) -> "ControlledParameters":
        from labkit.simulation.models.controlled.loop import AT_ARRIVAL
        from labkit.simulation.models.controlled.parameters import ControlledParameters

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
