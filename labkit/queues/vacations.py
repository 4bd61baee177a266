"""M|G|1 with a server that may take a rest when the system empties."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from labkit import arguments
from labkit.arguments import FULL_LOAD, Array
from labkit.display import Rows
from labkit.distributions.base import require_law
from labkit.distributions.batches import batch_law
from labkit.distributions.counts import Groups, product, renewal
from labkit.errors import ModelError, NoExactSolution, UnstableError
from labkit.queues.model import StationModel
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution, SeriesSolution
from labkit.simulation.models.vacations.parameters import VacationParameters

if TYPE_CHECKING:
    from labkit.simulation.models.vacations.measures import VacationSimulator

MAX_THRESHOLD = 10_000


@dataclass(frozen=True)
class VacationQueue(VacationParameters, StationModel):
    """One server who, on emptying the system, rests with chance `vacation_probability`.

    A rest starts with one `slow_cycle`, and ends with it if `slow_threshold` customers have come.
    Otherwise exponential fast cycles follow, up to the end of the one in which the number
    present reaches `fast_threshold`. With a `batch`, `arrival_rate` counts groups.
    """

    def __post_init__(self) -> None:
        require_law("service", self.service)
        require_law("slow_cycle", self.slow_cycle)
        chance = arguments.number("vacation_probability", self.vacation_probability)
        if not 0 <= chance <= 1:
            raise ModelError(f"vacation_probability must be from 0 to 1, not {chance:g}.")
        slow = arguments.whole("slow_threshold", self.slow_threshold, least=1)
        fast = arguments.whole("fast_threshold", self.fast_threshold, least=1)
        if not slow <= fast <= MAX_THRESHOLD:
            raise ModelError(
                f"fast_threshold must be from slow_threshold ({slow:,}) to {MAX_THRESHOLD:,}, "
                f"not {fast:,}."
            )
        self.__dict__.update(
            arrival_rate=arguments.positive("arrival_rate", self.arrival_rate),
            vacation_probability=chance,
            fast_cycle_mean=arguments.positive("fast_cycle_mean", self.fast_cycle_mean),
            slow_threshold=slow,
            fast_threshold=fast,
            batch=batch_law(self.batch),
        )

    @property
    def load(self) -> float:
        """The share of time that serving takes."""
        return self.arrival_rate * Groups(batch_law(self.batch)).mean * self.service.mean

    def with_load(self, rho: float) -> "VacationQueue":
        """Return the same system with the arrival rate that gives load `rho`."""
        if not self.load:
            raise ModelError(f"service is always 0, so no arrival rate gives load {rho}.")
        rate = self.arrival_rate * arguments.positive("load", rho) / self.load
        return replace(self, arrival_rate=rate)

    def solve(self) -> "VacationSolution":
        """Return the exact stationary measures."""
        self._require_stable()
        return VacationSolution(self)

    def simulator(self, customers: int | None = None) -> "VacationSimulator":
        """Return the source of cycles behind `simulate`. A cycle ends as the system empties."""
        from labkit.simulation.models.vacations.measures import VacationSimulator

        self._require_stable()
        return VacationSimulator(self, customers)

    def _require_stable(self) -> None:
        if self.load >= FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} the queue grows without end: bring the load below 1."
            )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [(field.name.replace("_", " "), getattr(self, field.name)) for field in fields(self)]
        rows[-1:] = [("group size", repr(self.batch))] if self.batch else []
        return "M|G|1 with vacations", [*rows, ("load", self.load)], ()


def _compound_moments(groups: Groups, factorial: Sequence[float]) -> Array:
    """Return the total and two raw moments of customers, from the factorial ones of groups."""
    total, one, two = factorial
    return np.array([total, one * groups.mean, one * groups.square + two * groups.mean**2])


class VacationSolution(SeriesSolution):
    """Adds `vacation_rate` (rests per unit time) and `mean_fast_cycles` (per rest).

    The number in system is that of the queue without rests, plus an independent copy of the number
    present while the server is not serving. That one's law is the time spent at each level
    between two busy periods, which is kept here in units of the mean gap between groups.
    """

    method = "decomposition into M|G|1 and the rest period"
    _own_measures: ClassVar = {
        "vacation_rate": "rest periods per unit time",
        "mean_fast_cycles": "fast cycles per rest period",
    }

    def __init__(self, model: VacationQueue) -> None:
        rate, chance, batch = model.arrival_rate, model.vacation_probability, batch_law(model.batch)
        self._model, self._groups = model, Groups(batch)
        self._plain = plain = PollaczekKhinchineSolution(rate, model.service, batch)
        groups, fast, levels = self._groups, rate * model.fast_cycle_mean, model.fast_threshold

        # The levels at which a slow cycle fails, and those passed on the way to the threshold.
        self._failed = np.zeros(levels)
        counts = model.slow_cycle.poisson_counts(rate, model.slow_threshold)
        self._failed[: len(counts)] = groups.compound(counts)
        self._passed = renewal(self._failed, groups.pmf(levels))
        powers = np.arange(levels, dtype=float) ** np.arange(3)[:, None]
        passed = powers @ self._passed
        gained = [
            0,
            passed[0] * groups.mean,
            passed[0] * groups.square + 2 * passed[1] * groups.mean,
        ]
        failures, first, second = powers @ self._failed + gained  # of the level that reaches it
        extra = _compound_moments(groups, [1, fast, 2 * fast**2])
        last_cycle = [failures, first + failures * extra[1]]
        last_cycle.append(second + 2 * first * extra[1] + failures * extra[2])
        slow = model.slow_cycle
        slow = slow.with_mean(slow.mean * rate) if slow.mean else slow
        slow_cycle = _compound_moments(groups, [slow.moment(r) / r for r in (1, 2, 3)])
        rest = slow_cycle + passed + fast * np.array(last_cycle)
        self._pause = 1 - chance + chance * float(rest[0])
        mean, square = (chance * rest[1:] / self._pause).tolist()

        self.throughput, self.utilization = plain.throughput, plain.utilization
        self.loss_probability = 0.0
        self.mean_in_system = plain.mean_in_system + mean
        self.variance_in_system = plain.variance_in_system + square - mean**2
        self.mean_in_queue = plain.mean_in_queue + mean
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + model.service.mean
        self._free = (1 - plain.utilization) * (1 - chance) / self._pause
        delayed = chance * float(rest[0]) + (1 - chance) * plain.wait_probability
        self.wait_probability = delayed / self._pause
        self.vacation_rate = chance * rate * (1 - plain.utilization) / self._pause
        self.mean_fast_cycles = float(failures + passed[0] / fast)

    def _time_law(self, size: int) -> Array:
        model, groups = self._model, self._groups
        rate, levels = model.arrival_rate, model.fast_threshold
        fast, length = rate * model.fast_cycle_mean, max(size, levels)
        passed = np.pad(self._passed, (0, length - levels))
        reached = product(passed, groups.pmf(length))
        reached[:levels] = 0
        rest = passed + renewal(fast * reached, fast * groups.pmf(length), 1 + fast)
        rest = rest[:size] + groups.compound(model.slow_cycle.poisson_tails(rate, size))
        pause = model.vacation_probability * rest
        pause[0] += 1 - model.vacation_probability
        return product(self._plain._time_law(size), pause / self._pause)

    def _departure_law(self, size: int) -> Array:
        return self._plain._found_law(self._time_law(size), self._free)

    def _wait_cdf(self, t: Array) -> Array:
        if not self._model.vacation_probability:
            return self._plain.wait_cdf(t)
        if not t.any():
            return np.full(len(t), 1 - self.wait_probability)
        raise NoExactSolution(
            "Later arrivals decide when a rest ends, so labkit has no exact law of this wait: "
            'use simulate(…).estimate("wait_cdf", t).'
        )
