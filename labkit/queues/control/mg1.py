"""M|G|1 whose mode is chosen when a customer leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows
from labkit.distributions import Distribution, Exponential
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError, NoExactSolution
from labkit.queues.control.checks import laws, level, per_mode, rate_or_rates, threshold_tuple
from labkit.queues.control.model import ThresholdModel
from labkit.queues.control.service_chain import ServiceChain, ServiceChainSolution, common_mode
from labkit.simulation.models.controlled.parameters import (
    AT_DEPARTURE,
    ControlledParameters,
)


@dataclass(frozen=True)
class ControlledMG1(ThresholdModel):
    """M|G|1 whose mode is chosen each time that a customer leaves (practicum §2.6).

    If a departure leaves i customers, mode l holds until the next departure, where thresholds[l−1]
    < i ≤ thresholds[l]. Mode 0 holds through an idle period and the service after it. In a
    solution, `mode_shares[l]` is the share of time spent serving in mode l.

    Parameters
    ----------
    arrival_rate : float or sequence of float
        Arrivals per unit time: one number, or one for each mode.
    services : sequence of Distribution
        The law of a service in each mode. Only the last mode needs a load below 1.
    thresholds : int or sequence of int
        The highest i for each mode but the last. They must not decrease.
    arrival_shape : Distribution, optional
        For simulation: a law that the gaps follow, stretched to the mean 1/`arrival_rate`. By
        default arrivals are Poisson.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> slow, fast = lk.Erlang(2, mean=0.9), lk.Deterministic(0.5)
    >>> shop = lk.ControlledMG1(1, [slow, fast], thresholds=0)
    >>> shop.optimize(holding=1, mode_costs=[1, 20]).thresholds
    (5,)
    """

    arrival_rate: Any
    services: Sequence[Distribution]
    thresholds: Any
    arrival_shape: Distribution | None = None

    def __post_init__(self) -> None:
        if isinstance(self.arrival_rate, Distribution):
            raise ArgumentError(
                f"arrival_rate must be a number, not the law {self.arrival_rate}. For gaps of "
                "that law, give 1/mean here and the law as arrival_shape."
            )
        if self.arrival_shape is not None:
            shape = require_law("arrival_shape", self.arrival_shape)
            if shape.mean == 0:
                raise ModelError(f"arrival_shape must have a mean above 0, unlike {shape}.")
            self._store(arrival_shape=shape)
        services = laws("services", self.services, self.arrival_rate)
        self._store(
            arrival_rate=rate_or_rates("arrival_rate", self.arrival_rate, services.names),
            services=services,
            _mode_names=services.names,
            thresholds=threshold_tuple(self.thresholds, len(services)),
        )

    @property
    def _rates(self) -> tuple[float, ...]:
        return per_mode("arrival_rate", self.arrival_rate, self._mode_names, arguments.positive)

    @property
    def loads(self) -> tuple[float, ...]:
        return tuple(rate * law.mean for rate, law in zip(self._rates, self.services, strict=True))

    def solve(self) -> ServiceChainSolution:
        self._require_stable()
        plain = common_mode(self._rates, self.services)
        return ServiceChainSolution(self._chain, self.thresholds, plain)._named(self._mode_names)

    def departure_weights(self, size: int) -> Array:
        """Return the practicum's α: the chance that a departure leaves i, over that of leaving 0.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        array
            α_0 … α_{size−1}.

        Raises
        ------
        ModelError
            If a term overflows.
        """
        size = level("size", size)
        chain = self._chain(size)
        logs = chain.log_weights(chain.modes(np.array([self.thresholds], dtype=int), size))
        with np.errstate(over="ignore"):
            weights = np.exp(np.append(0, logs)[:size])
        if np.isinf(weights).any():
            raise ModelError(
                f"α overflows from i = {np.isinf(weights).argmax()}: use solve().departure_pmf."
            )
        return weights

    def _chain(self, size: int) -> ServiceChain:
        if self.arrival_shape and not self.arrival_shape.is_exponential:
            raise NoExactSolution(
                f"With arrival_shape={self.arrival_shape} the arrivals are not Poisson, and there "
                "is no exact method: use simulate() or compare_thresholds()."
            )
        return ServiceChain(self._rates, self.services, size)

    def _parameters(self) -> ControlledParameters:

        shape = self.arrival_shape or Exponential(mean=1)
        gaps = tuple(shape.with_mean(1 / rate) for rate in self._rates)
        return ControlledParameters(AT_DEPARTURE, gaps, tuple(self.services), self.thresholds)

    def _only(self, mode: int) -> Self:
        service = self.services[mode]
        return self._with(arrival_rate=self._rates[mode], services=[service], thresholds=())

    def _with_arrivals_faster(self, factor: float) -> Self:
        return self._with(arrival_rate=np.multiply(self.arrival_rate, factor).tolist())

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        shape = f", gaps shaped like {self.arrival_shape}" if self.arrival_shape else ""
        header = "mode", "a departure leaves", "arrival rate", "service time", "load"
        return f"Controlled M|G|1{shape}", self._mode_rows(self._rates, self.services), header
