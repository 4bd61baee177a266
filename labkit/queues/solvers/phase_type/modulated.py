"""Queues whose gaps or services are phase-type laws chosen by a Markov chain.

With the chain's state added to the phases they are Markov chains again, so the method of the
vector birth–death process applies. A state holds the phase of the gap, the chain's state for the
next service to start, and the pattern of the busy servers' phases.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from labkit.arguments import Array
from labkit.distributions.base import Distribution, Phases
from labkit.distributions.dependent import MarkovModulated, Times
from labkit.errors import ModelError, NoExactSolution
from labkit.numerics.rate_matrix import leaving, rate_matrix
from labkit.numerics.uniformisation import propagate
from labkit.progress import progress
from labkit.queues.solvers.phase_type.levels import BusyServers, floor_weights
from labkit.queues.solvers.sojourn import with_service
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.station.parameters import QueueParameters

_MAX_LEVEL_SIZE = 600
_MAX_SERVERS = 200
_MAX_WAIT_SIZE = 2_000  # states in a level × states of the servers


class _Modes(NamedTuple):
    """A chain, and the law of each of its states. An independent law is a chain of one state."""

    transition: Array
    laws: list[Distribution]

    @classmethod
    def of(cls, times: Times) -> "_Modes | None":
        """Return the chain of an input, or None if its laws are not all phase-type."""
        if isinstance(times, MarkovModulated):
            used = np.flatnonzero(times.stationary())
            modes = cls(
                np.array(times.transition)[np.ix_(used, used)], [times.laws[i] for i in used]
            )
        elif isinstance(times, Distribution):
            modes = cls(np.ones((1, 1)), [times])
        else:
            return None
        return modes if all(law.phase_count for law in modes.laws) else None

    @property
    def phase_count(self) -> int:
        return sum(law.phase_count for law in self.laws)

    @property
    def is_periodic(self) -> bool:
        return int((np.abs(np.linalg.eigvals(self.transition)) > 1 - 1e-13).sum()) > 1

    def blocks(self) -> tuple[Array, Array, Array]:
        """Return states × first phases, the rates between phases, and phases × ending states."""
        initials, moves, exits = zip(*(law.phases() for law in self.laws), strict=True)
        return block_diag(*initials), block_diag(*moves), block_diag(*exits).T


def solve_modulated(queue: QueueParameters) -> QueueSolution:
    """Solve a queue with a dependent input, if that can be done.

    Parameters
    ----------
    queue : QueueParameters
        A stable queue.

    Returns
    -------
    QueueSolution
        The stationary measures.

    Raises
    ------
    NoExactSolution
        Unless both inputs are phase-type laws or `MarkovModulated` sequences of them, with
        single arrivals and unlimited room.
    ModelError
        If there are too many states or servers.
    """
    gaps, services = _Modes.of(queue.arrivals), _Modes.of(queue.service)
    is_unlimited = queue.waiting_places == math.inf and queue.servers < math.inf
    fits = is_unlimited and not (queue.batch or queue.sources)
    # Two periodic chains may keep their offset for ever, and then the start matters.
    if not (gaps and services and fits) or (gaps.is_periodic and services.is_periodic):
        raise NoExactSolution(
            f"labkit has no exact method for {queue.notation}: use simulate(). Dependent times are "
            "solved only if they are MarkovModulated phase-type laws, with single arrivals and "
            "unlimited room."
        )
    servers = int(queue.servers)
    if servers <= _MAX_SERVERS:
        patterns = math.comb(servers + services.phase_count - 1, servers)
        if gaps.phase_count * len(services.laws) * patterns <= _MAX_LEVEL_SIZE:
            return _ModulatedSolution(gaps, services, servers, queue.service.mean)
    raise ModelError(
        f"{gaps.phase_count} arrival phases, {services.phase_count} service phases and {servers} "
        f"servers are past the limits of {_MAX_LEVEL_SIZE} states in a level and {_MAX_SERVERS} "
        "servers. Use simulate()."
    )


def _server_rates(services: _Modes, busy: int) -> tuple[Array, Array, Array]:
    """Return the chances of a start, and the rates of a move and of a finish, with `busy` busy."""
    initials, moves, exits = services.blocks()
    by_mode = [BusyServers(Phases(initial, moves, exits.sum(axis=1)), busy) for initial in initials]
    rows = [np.kron(services.transition[i], servers.start) for i, servers in enumerate(by_mode)]
    same = np.eye(len(initials))
    return np.vstack(rows), np.kron(same, by_mode[0].moves), np.kron(same, by_mode[0].finish)


class _ModulatedSolution(QueueSolution):
    """The measures of such a queue. Levels up to m are solved directly; then π(k+1) = π(k) R."""

    method = "vector birth–death equations with a modulating chain"

    def __init__(self, gaps: _Modes, services: _Modes, servers: int, mean_service: float) -> None:
        self._service_laws = services.laws
        initials, gap_moves, ends = gaps.blocks()
        arrive = ends @ gaps.transition @ initials
        same_gap = np.eye(len(gap_moves))
        by_busy = [_server_rates(services, busy) for busy in range(servers + 1)]
        start, moves, finish = by_busy[-1]
        self._serving = -leaving(moves, finish.sum(axis=1))
        self._replacing = finish @ start  # a service ends and the next one starts

        def within(moves: Array) -> Array:
            return np.kron(gap_moves, np.eye(len(moves))) + np.kron(same_gap, moves)

        up, down = np.kron(arrive, np.eye(len(moves))), np.kron(same_gap, self._replacing)
        self._rate_matrix = rate_matrix(up, -leaving(within(moves), (up + down).sum(axis=1)), down)

        # Eliminate the levels from m down to 1, and then climb back from level 0.
        folded, steps = self._rate_matrix @ down, []
        for start, moves, finish in progress(by_busy[:0:-1], "levels"):
            down = np.kron(same_gap, finish)
            stay = leaving(within(moves) + folded, down.sum(axis=1))
            steps.append(np.maximum(np.linalg.solve(stay.T, np.kron(arrive, start).T).T, 0))
            folded = steps[-1] @ down
        levels = [floor_weights(within(by_busy[0][1]) + folded)]
        levels[0] /= levels[0].sum()
        for step in reversed(steps):
            levels.append(levels[-1] @ step)

        total = np.linalg.inv(np.eye(len(self._rate_matrix)) - self._rate_matrix)
        mass = sum(level.sum() for level in levels[:-1]) + (levels[-1] @ total).sum()
        self._levels = [level / mass for level in levels]
        self._exits = ends.sum(axis=1)
        self._all_busy = self._levels[-1] @ total  # all levels from m up
        waiting = self._all_busy @ self._rate_matrix @ total
        waiting_square = (2 * waiting @ total - waiting).sum()
        head = np.array([level.sum() for level in self._levels[:-1]])

        delayed = self._arrival_rate(self._all_busy)
        self.throughput = sum(map(self._arrival_rate, self._levels[:-1])) + delayed
        self.wait_probability, self.loss_probability = delayed / self.throughput, 0.0
        self.utilization = self.throughput * mean_service / servers
        self.mean_in_queue = float(waiting.sum())
        self.mean_in_system = mean = self.mean_in_queue + self.utilization * servers
        self.variance_in_system = float(
            head @ (np.arange(servers) - mean) ** 2
            + (servers - mean) ** 2 * self._all_busy.sum()
            + 2 * (servers - mean) * self.mean_in_queue
            + waiting_square
        )
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + mean_service

    def _arrival_rate(self, level: Array) -> float:
        """Return the rate of the arrivals who find these states."""
        return float((self._exits @ level.reshape(len(self._exits), -1)).sum())

    def _level(self, k: float) -> Array:
        """Return the probabilities of the states with k customers."""
        waiting = int(k) - len(self._levels) + 1
        if waiting <= 0:
            return self._levels[int(k)]
        return self._levels[-1] @ np.linalg.matrix_power(self._rate_matrix, waiting)

    def _pmf(self, k: Array) -> Array:
        return np.array([self._level(count).sum() for count in progress(k, "counts")])

    def _arrival_pmf(self, k: Array) -> Array:
        flows = [self._arrival_rate(self._level(count)) for count in progress(k, "counts")]
        return np.array(flows) / self.throughput

    _departure_pmf = _arrival_pmf

    def _wait_cdf(self, t: Array) -> Array:
        weights = np.repeat(self._all_busy, len(self._serving))
        return 1 - self._still_waiting(weights, t)

    def _sojourn_cdf(self, t: Array) -> Array:
        # A service depends on the wait, but only through the chain's state when it starts.
        modes = zip(self._waits_by_mode, self._service_laws, strict=True)
        return np.sum([with_service(waited, law, t) for waited, law in modes], axis=0)

    @cached_property
    def _waits_by_mode(self) -> list[Callable[[Array], Array]]:
        """For each state of the chain, P(the wait is at most t, and the service starts in it)."""
        count, server_states = len(self._service_laws), len(self._serving)
        below = [self._exits @ level.reshape(len(self._exits), -1) for level in self._levels[:-1]]
        at_once = np.hstack([rates.reshape(count, -1) for rates in below]).sum(axis=1)
        modes = np.arange(server_states) * count // server_states

        def waits(mode: int) -> Callable[[Array], Array]:
            # The wait ends at a completion that finds this mode. Integrate that from t onwards.
            ending = np.kron(self._levels[-1], self._replacing.sum(axis=1) * (modes == mode))
            weights = np.linalg.solve(-self._flow.T, ending)
            share = at_once[mode] / self.throughput + self._still_waiting(weights, np.zeros(1))[0]
            return lambda t: share - self._still_waiting(weights, t)

        return [waits(mode) for mode in range(count)]

    @cached_property
    def _flow(self) -> Array:
        """The matrix of the equations for F, with its rows laid end to end."""
        # F(t) = Σ Rⁿ · (an arrival) · (n completions by t) obeys F′ = F·serving + R·F·replacing.
        size, server_states = len(self._rate_matrix), len(self._serving)
        if size * server_states > _MAX_WAIT_SIZE:
            raise NoExactSolution(
                f"The law of the wait needs {size * server_states:,} equations here, past the "
                f"limit of {_MAX_WAIT_SIZE:,}: use simulate()."
            )
        serving = np.kron(np.eye(size), self._serving.T)
        return serving + np.kron(self._rate_matrix, self._replacing.T)

    @cached_property
    def _fading(self) -> tuple[Array, Array, float]:
        """The equations for F as a subgenerator, their weights, and a time when nobody waits."""
        # Weighting the equations turns the transposed matrix into a subgenerator.
        scales = np.linalg.solve(-self._flow.T, np.ones(len(self._flow)))
        scales /= scales.max()
        decay = self._flow.T * scales / scales[:, None]
        return decay, scales, 200 * np.linalg.solve(-decay, np.ones(len(decay))).max()

    def _still_waiting(self, weights: Array, t: Array) -> Array:
        """Return a weighted sum of the entries of F(t), for one arrival."""
        decay, scales, horizon = self._fading
        start = np.kron(self._exits[:, None], np.eye(len(self._serving))).ravel()
        left = propagate(decay, start * scales, np.minimum(t, horizon))
        return left @ (weights / self.throughput / scales)
