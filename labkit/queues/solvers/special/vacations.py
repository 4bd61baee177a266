"""M|G|1 with vacations, by stochastic decomposition (practicum §2.3).

The number in system is that of the queue without rests, plus an independent copy of the number
present while the server is not serving (Fuhrmann and Cooper, 1985). So only the rest needs new
work: the time spent at each level between two busy periods. That time is kept in units of the mean
gap between groups.
"""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from labkit.arguments import Array
from labkit.distributions.batches import batch_law
from labkit.distributions.counts import Groups, product, renewal
from labkit.errors import NoExactSolution
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution, SeriesSolution
from labkit.simulation.models.vacations.parameters import VacationParameters


def _compound_moments(groups: Groups, factorial: Sequence[float]) -> Array:
    """Return the total and two raw moments of customers, from the factorial ones of groups."""
    total, one, two = factorial
    return np.array([total, one * groups.mean, one * groups.square + two * groups.mean**2])


class VacationSolution(SeriesSolution):
    """The exact stationary measures of a `VacationQueue`: those of any queue, and two more.

    Parameters
    ----------
    parameters : VacationParameters
        The laws and thresholds of a stable queue.

    Attributes
    ----------
    vacation_rate : float
        Rest periods per unit time.
    mean_fast_cycles : float
        Fast cycles per rest period, counting the rests that have none.
    """

    method = "decomposition into M|G|1 and the rest period"
    _own_measures: ClassVar = {
        "vacation_rate": "rest periods per unit time",
        "mean_fast_cycles": "fast cycles per rest period",
    }

    def __init__(self, parameters: VacationParameters) -> None:
        rate, chance, batch = (
            parameters.arrival_rate,
            parameters.vacation_probability,
            batch_law(parameters.batch),
        )
        self._parameters = parameters
        self._groups = groups = Groups(batch)
        self._plain = plain = PollaczekKhinchineSolution(rate, parameters.service, batch)
        self._independent_service, self._cdf_rounding = parameters.service, plain._cdf_rounding
        fast, levels = rate * parameters.fast_cycle_mean, parameters.fast_threshold

        # The levels at which a slow cycle fails, and those passed on the way to the threshold.
        failed = np.zeros(levels)
        counts = parameters.slow_cycle.poisson_counts(rate, parameters.slow_threshold)
        failed[: len(counts)] = groups.compound(counts)
        self._passed = renewal(failed, groups.pmf(levels))

        # Each part of a rest gives three sums: its time, weighted by 1, the level and its square.
        powers = np.arange(levels, dtype=float) ** np.arange(3)[:, None]
        passed = powers @ self._passed
        gained = [
            0,
            passed[0] * groups.mean,
            passed[0] * groups.square + 2 * passed[1] * groups.mean,
        ]
        failures, first, second = powers @ failed + gained  # of the level that meets the threshold
        extra = _compound_moments(groups, [1, fast, 2 * fast**2])
        last_cycle = [
            failures,
            first + failures * extra[1],
            second + 2 * first * extra[1] + failures * extra[2],
        ]
        slow = parameters.slow_cycle
        slow = slow.with_mean(slow.mean * rate) if slow.mean else slow
        slow_cycle = _compound_moments(groups, [slow.moment(r) / r for r in (1, 2, 3)])
        rest = slow_cycle + passed + fast * np.array(last_cycle)
        self._pause = 1 - chance + chance * float(rest[0])  # the mean time between busy periods
        mean, square = (chance * rest[1:] / self._pause).tolist() if chance else (0.0, 0.0)

        self.throughput, self.utilization = plain.throughput, plain.utilization
        self.loss_probability = 0.0
        self.mean_in_system = plain.mean_in_system + mean
        self.variance_in_system = plain.variance_in_system + square
        if square < math.inf:
            self.variance_in_system -= mean**2
        self.mean_in_queue = plain.mean_in_queue + mean
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + parameters.service.mean
        self._free = (1 - plain.utilization) * (1 - chance) / self._pause
        delayed = chance * float(rest[0]) + (1 - chance) * plain.wait_probability
        self.wait_probability = delayed / self._pause
        self.vacation_rate = chance * rate * (1 - plain.utilization) / self._pause
        self.mean_fast_cycles = float(failures + passed[0] / fast)

    def _time_law(self, size: int) -> Array:
        parameters, groups = self._parameters, self._groups
        rate, levels = parameters.arrival_rate, parameters.fast_threshold
        fast, length = rate * parameters.fast_cycle_mean, max(size, levels)
        passed = np.pad(self._passed, (0, length - levels))
        reached = product(passed, groups.pmf(length))
        reached[:levels] = 0
        rest = passed + renewal(fast * reached, fast * groups.pmf(length), 1 + fast)
        rest = rest[:size] + groups.compound(parameters.slow_cycle.poisson_tails(rate, size))
        pause = parameters.vacation_probability * rest
        pause[0] += 1 - parameters.vacation_probability
        return product(self._plain._time_law(size), pause / self._pause)

    def _departure_law(self, size: int) -> Array:
        return self._plain._found_law(self._time_law(size), self._free)

    def _wait_cdf(self, t: Array) -> Array:
        if not self._parameters.vacation_probability:
            return self._plain.wait_cdf(t)
        if not t.any():
            return np.full(len(t), 1 - self.wait_probability)
        raise NoExactSolution(
            "Later arrivals decide when a rest ends, so labkit has no exact law of this wait: "
            'use simulate(…).estimate("wait_cdf", t).'
        )

    def _sojourn_cdf(self, t: Array) -> Array:
        if not self._parameters.vacation_probability:
            return self._plain.sojourn_cdf(t)
        raise NoExactSolution(
            "Later arrivals decide when a rest ends, so labkit has no exact law of this sojourn: "
            'use simulate(…).estimate("sojourn_cdf", t).'
        )
