"""Queues whose gaps or services are phase-type laws chosen by a Markov chain.

They are vector birth–death processes. A state holds the phase of the gap, the chain's state for
the next service to start, and the pattern of the busy servers' phases.
"""

import math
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
from labkit.queues.solvers.solution import QueueSolution
from labkit.simulation.models.station.parameters import QueueParameters

MAX_LEVEL_SIZE = 600
MAX_SERVERS = 200
MAX_WAIT_SIZE = 2_000  # states in a level × states of the servers


class _Modes(NamedTuple):
    """A chain, and the law of each of its states. An independent law is a chain of one state."""

    transition: Array
    laws: list[Distribution]

    @classmethod
    def of(cls, times: Times) -> "_Modes | None":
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
    """Solve a stable queue with a dependent input, if that can be done."""
    gaps, services = _Modes.of(queue.arrivals), _Modes.of(queue.service)
    plain = queue.servers < queue.waiting_places == math.inf and not (queue.batch or queue.sources)
    # Two periodic chains may keep their offset for ever, and then the start matters.
    if not (gaps and services and plain) or (gaps.is_periodic and services.is_periodic):
        raise NoExactSolution(
            f"labkit has no exact method for {queue.notation}: use simulate(). Dependent times are "
            "solved only if they are MarkovModulated phase-type laws, with single arrivals and "
            "unlimited room."
        )
    servers = int(queue.servers)
    if servers <= MAX_SERVERS:
        patterns = math.comb(servers + services.phase_count - 1, servers)
        if gaps.phase_count * len(services.laws) * patterns <= MAX_LEVEL_SIZE:
            return ModulatedSolution(gaps, services, servers, queue.service.mean)
    raise ModelError(
        f"{gaps.phase_count} arrival phases, {services.phase_count} service phases and {servers} "
        f"servers are past the limits of {MAX_LEVEL_SIZE} states in a level and {MAX_SERVERS} "
        "servers. Use simulate()."
    )


def _crew(services: _Modes, busy: int) -> tuple[Array, Array, Array]:
    """Return the chances of a start, and the rates of a move and of a finish, with `busy` busy."""
    initials, moves, exits = services.blocks()
    crews = [BusyServers(Phases(initial, moves, exits.sum(axis=1)), busy) for initial in initials]
    rows = [np.kron(row, crew.start) for row, crew in zip(services.transition, crews, strict=True)]
    same = np.eye(len(initials))
    return np.vstack(rows), np.kron(same, crews[0].moves), np.kron(same, crews[0].finish)


class ModulatedSolution(QueueSolution):
    """Solves the levels up to m directly; above them π(k+1) = π(k) R."""

    method = "vector birth–death equations with a modulating chain"

    def __init__(self, gaps: _Modes, services: _Modes, servers: int, mean_service: float) -> None:
        initials, gap_moves, ends = gaps.blocks()
        arrive, same_gap = ends @ gaps.transition @ initials, np.eye(len(gap_moves))
        crews = [_crew(services, busy) for busy in range(servers + 1)]
        start, moves, finish = crews[-1]
        self._serving, self._next_in = -leaving(moves, finish.sum(axis=1)), finish @ start

        def within(moves: Array) -> Array:
            return np.kron(gap_moves, np.eye(len(moves))) + np.kron(same_gap, moves)

        up, down = np.kron(arrive, np.eye(len(moves))), np.kron(same_gap, self._next_in)
        self._onward = rate_matrix(up, -leaving(within(moves), (up + down).sum(axis=1)), down)
        folded, steps = self._onward @ down, []
        for start, moves, finish in progress(crews[:0:-1], "levels"):
            down = np.kron(same_gap, finish)
            stay = leaving(within(moves) + folded, down.sum(axis=1))
            steps.append(np.maximum(np.linalg.solve(stay.T, np.kron(arrive, start).T).T, 0))
            folded = steps[-1] @ down
        levels = [floor_weights(within(crews[0][1]) + folded)]
        levels[0] /= levels[0].sum()
        for step in reversed(steps):
            levels.append(levels[-1] @ step)

        total = np.linalg.inv(np.eye(len(self._onward)) - self._onward)
        mass = sum(level.sum() for level in levels[:-1]) + (levels[-1] @ total).sum()
        self._levels, self._exits = [level / mass for level in levels], ends.sum(axis=1)
        self._crowded = self._levels[-1] @ total  # all levels from m up
        waiting = self._crowded @ self._onward @ total
        waiting_square = (2 * waiting @ total - waiting).sum()
        head = np.array([level.sum() for level in self._levels[:-1]])

        delayed = self._flow(self._crowded)
        self.throughput = sum(map(self._flow, self._levels[:-1])) + delayed
        self.wait_probability, self.loss_probability = delayed / self.throughput, 0.0
        self.utilization = self.throughput * mean_service / servers
        self.mean_in_queue = float(waiting.sum())
        self.mean_in_system = mean = self.mean_in_queue + self.utilization * servers
        self.variance_in_system = float(
            head @ (np.arange(servers) - mean) ** 2
            + (servers - mean) ** 2 * self._crowded.sum()
            + 2 * (servers - mean) * self.mean_in_queue
            + waiting_square
        )
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + mean_service

    def _flow(self, level: Array) -> float:
        """Return the rate of the arrivals who find these states."""
        return float((self._exits @ level.reshape(len(self._exits), -1)).sum())

    def _level(self, k: float) -> Array:
        waiting = int(k) - len(self._levels) + 1
        if waiting <= 0:
            return self._levels[int(k)]
        return self._levels[-1] @ np.linalg.matrix_power(self._onward, waiting)

    def _pmf(self, k: Array) -> Array:
        return np.array([self._level(count).sum() for count in progress(k, "counts")])

    def _arrival_pmf(self, k: Array) -> Array:
        flows = [self._flow(self._level(count)) for count in progress(k, "counts")]
        return np.array(flows) / self.throughput

    _departure_pmf = _arrival_pmf

    def _wait_cdf(self, t: Array) -> Array:
        # F(t) = Σ Rⁿ · (an arrival) · (n completions by t) obeys F′ = F·serving + R·F·next_in.
        size, crew = len(self._onward), len(self._serving)
        if size * crew > MAX_WAIT_SIZE:
            raise NoExactSolution(
                f"wait_cdf needs {size * crew:,} equations here, past the limit of "
                f"{MAX_WAIT_SIZE:,}: use simulate()."
            )
        flow = np.kron(np.eye(size), self._serving.T) + np.kron(self._onward, self._next_in.T)
        start = np.kron(self._exits[:, None], np.eye(crew)).ravel()
        weights = np.repeat(self._crowded, crew) / self.throughput
        # Weighting the equations turns the transposed matrix into a generator that leaks.
        scales = np.linalg.solve(-flow.T, np.ones(len(flow)))
        scales /= scales.max()
        decay = flow.T * scales / scales[:, None]
        horizon = 200 * np.linalg.solve(-decay, np.ones(len(decay))).max()  # by then all has leaked
        left = propagate(decay, start * scales, np.minimum(t, horizon))
        return 1 - left @ (weights / scales)
