"""M|G|1 with modes and a server that fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import comb

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows
from labkit.distributions import Deterministic, Distribution, Exponential
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ModelError
from labkit.queues.control.checks import laws, level, per_mode, rate_or_rates, threshold_tuple
from labkit.queues.control.completion import CompletionTime
from labkit.queues.control.model import ThresholdModel
from labkit.queues.control.overshoots import counts_of
from labkit.queues.control.service_chain import (
    Pause,
    ServiceChain,
    ServiceChainSolution,
    common_mode,
)
from labkit.simulation.models.controlled.parameters import (
    AT_START,
    ControlledParameters,
)


@dataclass(frozen=True)
class UnreliableMG1(ThresholdModel):
    """M|G|1 with modes, whose server can fail while idle and while serving (practicum §2.8).

    A service that starts with i customers present has mode l, where thresholds[l−1] < i ≤
    thresholds[l]. In a solution, `mode_shares[l]` is the share of time spent serving in mode l,
    with the repairs inside those services. Idle time and idle repairs have the arrival rate of mode
    0.

    Parameters
    ----------
    arrival_rate : float or sequence of float
        Poisson arrivals per unit time: one number, or one for each mode.
    services : sequence of Distribution
        The law of a service in each mode, without repairs.
    thresholds : int or sequence of int
        The highest i for each mode but the last. They must not decrease.
    time_to_failure, repair : Distribution
        The life and the repair of an idle server. A life starts when the system empties, and when a
        repair ends with nobody waiting.
    busy_failure_rates, busy_repairs : optional
        Failures per unit of serving time, and the law of their repair: one of each, or one of each
        per mode. An interrupted service resumes.
    restart_at : int, optional
        After an idle repair, the server stays off until this many customers are present.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> services = [lk.Exponential(mean=0.8), lk.Exponential(mean=0.4)]
    >>> life, repair = lk.Exponential(mean=2), lk.Deterministic(3)
    >>> round(lk.UnreliableMG1(1, services, 3, life, repair).solve().mean_sojourn, 3)
    2.392
    """

    arrival_rate: Any
    services: Sequence[Distribution]
    thresholds: Any
    time_to_failure: Distribution
    repair: Distribution
    busy_failure_rates: Any = None
    busy_repairs: Any = None
    restart_at: int = 0

    def __post_init__(self) -> None:
        services = laws(
            "services", self.services, self.arrival_rate, self.busy_failure_rates, self.busy_repairs
        )
        modes, failures = services.names, self.busy_failure_rates
        self._store(
            time_to_failure=require_law("time_to_failure", self.time_to_failure),
            repair=require_law("repair", self.repair),
        )
        if (failures is None) != (self.busy_repairs is None):
            raise ModelError("Give both busy_failure_rates and busy_repairs, or neither.")
        self._store(
            arrival_rate=rate_or_rates("arrival_rate", self.arrival_rate, modes),
            services=services,
            _mode_names=services.names,
            thresholds=threshold_tuple(self.thresholds, len(modes)),
            restart_at=level("restart_at", self.restart_at),
        )
        if failures is not None:
            failures = per_mode("busy_failure_rates", failures, modes, arguments.non_negative)
            repairs = per_mode("busy_repairs", self.busy_repairs, modes, require_law)
            self._store(busy_failure_rates=failures, busy_repairs=repairs)

    @classmethod
    def k_policy(
        cls, arrival_rate: Any, services: Sequence[Distribution], thresholds: Any, k: int
    ) -> Self:
        """Build a server that switches off when the system empties, and on at k customers.

        Parameters
        ----------
        arrival_rate, services, thresholds
            As for the class.
        k : int
            The number of customers that switches the server on, at least 1.

        Returns
        -------
        UnreliableMG1
            A model that fails as soon as it is idle, and is repaired in no time.
        """
        k = level("k", arguments.whole("k", k, least=1))
        at_once = Deterministic(0)
        return cls(arrival_rate, services, thresholds, at_once, at_once, restart_at=k)

    @property
    def _rates(self) -> tuple[float, ...]:
        return per_mode("arrival_rate", self.arrival_rate, self._mode_names, arguments.positive)

    @property
    def _completions(self) -> tuple[Distribution, ...]:
        if self.busy_repairs is None:
            return tuple(self.services)
        return tuple(
            CompletionTime(service, rate, repair) if rate * repair.mean * service.mean else service
            for service, rate, repair in zip(
                self.services, self.busy_failure_rates, self.busy_repairs, strict=True
            )
        )

    @property
    def _pauses(self) -> bool:
        """Whether an idle failure can delay anybody."""
        return self.repair.mean > 0 or self.restart_at > 1

    @property
    def loads(self) -> tuple[float, ...]:
        return tuple(rate * x.mean for rate, x in zip(self._rates, self._completions, strict=True))

    def solve(self) -> ServiceChainSolution:
        self._require_stable()
        reliable = not self._pauses and self._completions == self.services
        plain = common_mode(self._rates, self.services) if reliable else None
        return ServiceChainSolution(self._chain, self.thresholds, plain)._named(self._mode_names)

    def restart_pmf(self, size: int) -> Array:
        """Return the practicum's φ: the chance of m customers at the first service after idling.

        Parameters
        ----------
        size : int
            The number of terms.

        Returns
        -------
        array
            φ_0 … φ_{size−1}.
        """
        size, k = level("size", size), self.restart_at
        repair = self.repair.poisson_counts(self._rates[0], max(size, k + 1, 2))
        survives, fails = self._outcomes()
        chances = fails * repair
        chances[k] = chances[: k + 1].sum()  # a server that finds fewer than k waits for k
        chances[: max(k, 1)] = 0
        chances[1] += survives
        return chances[:size]

    def _outcomes(self) -> tuple[float, float]:
        """Return the mean numbers of lives, per idle period, that end in an arrival; in failure."""
        if not self._pauses:
            return 1.0, 0.0
        life = counts_of(self.time_to_failure, self._rates[0], 0)
        ends = 1.0 if self.restart_at else counts_of(self.repair, self._rates[0], 0).tail[0]
        total = life.tail[0] + life.none * ends
        return life.tail[0] / total, life.none / total

    def _chain(self, size: int) -> ServiceChain:
        k = self.restart_at
        survives, fails = self._outcomes()
        repair = counts_of(self.repair, self._rates[0], max(size, k))
        # A repair leaves max(A, k) customers. Below k, split the overshoot there (Vandermonde).
        tail, excess = repair.tail.copy(), repair.excess.copy()
        short = comb(np.arange(k, 0, -1), np.arange(4)[:, None])
        beyond = np.append(1, excess[:, k])
        tail[:k] = 1
        excess[:, :k] = [beyond[r::-1] @ short[: r + 1] for r in (1, 2, 3)]
        tail, excess = fails * tail, fails * excess
        delayed = excess[0, 0] if k > 1 else fails * repair.excess[0, 0]
        tail[0] = 1
        excess[0, 0] += survives
        return ServiceChain(self._rates, self._completions, size, Pause(tail, excess, delayed))

    def _parameters(self) -> ControlledParameters:

        gaps = tuple(Exponential(rate=rate) for rate in self._rates)
        idle = (self.time_to_failure, self.repair) if self._pauses else None
        return ControlledParameters(
            AT_START, gaps, self._completions, self.thresholds, idle, self.restart_at
        )

    def _only(self, mode: int) -> Self:
        return self._with(
            arrival_rate=self._rates[mode],
            services=[self._completions[mode]],
            thresholds=(),
            busy_failure_rates=None,
            busy_repairs=None,
        )

    def _with_arrivals_faster(self, factor: float) -> Self:
        return self._with(arrival_rate=np.multiply(self.arrival_rate, factor).tolist())

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        title = f"M|G|1 that fails after {self.time_to_failure} idle, with repair {self.repair}"
        title += f", and restarts at {self.restart_at} customers" if self.restart_at else ""
        columns = {"arrival rate": self._rates, "service time": self.services}
        if self.busy_repairs:
            columns |= {"failure rate": self.busy_failure_rates, "repair": self.busy_repairs}
        header = "mode", "a service starts with", *columns, "load"
        return title, self._mode_rows(*columns.values()), header
