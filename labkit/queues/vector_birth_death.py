"""PH|PH|m|n: a birth–death process whose levels are vectors over arrival and service phases."""

import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.distributions.base import Phases
from labkit.errors import ModelError
from labkit.queues.solution import QueueSolution

MAX_LEVEL_SIZE = 2_000
MAX_LEVELS = 100_000
MAX_ENTRIES = 100_000_000  # levels × (states in a level)²


class _Servers:
    """The rates among the patterns of `busy` servers, which are counted by phase."""

    def __init__(self, service: Phases, busy: int) -> None:
        phases = range(len(service.initial))
        fewer = {
            p: i for i, p in enumerate(combinations_with_replacement(phases, max(busy - 1, 0)))
        }
        own = {p: i for i, p in enumerate(combinations_with_replacement(phases, busy))}
        self.moves = np.zeros((len(own), len(own)))
        self.finish = np.zeros((len(own), len(fewer)))
        self.start = np.zeros((len(fewer), len(own)))  # from one server fewer
        for pattern, row in own.items():
            for phase, count in Counter(pattern).items():
                place = pattern.index(phase)
                others = pattern[:place] + pattern[place + 1 :]
                self.finish[row, fewer[others]] = count * service.exits[phase]
                self.start[fewer[others], row] = service.initial[phase]
                for target in np.flatnonzero(service.moves[phase]).tolist():
                    column = own[tuple(sorted((*others, target)))]
                    self.moves[row, column] = count * service.moves[phase, target]


def _leaving(moves: Array, exits: Array) -> Array:
    """Return minus the generator block, with its diagonal summed and never subtracted."""
    block = -moves
    np.fill_diagonal(block, 0)
    np.fill_diagonal(block, exits - block.sum(axis=1))
    return block


def _check_size(arrival_phases: int, service_phases: int, servers: int, capacity: int) -> None:
    if capacity <= MAX_LEVELS and service_phases <= MAX_LEVEL_SIZE:
        size = arrival_phases * math.comb(servers + service_phases - 1, servers)
        if size <= MAX_LEVEL_SIZE and capacity * size**2 <= MAX_ENTRIES:
            return
    raise ModelError(
        f"{arrival_phases} arrival phases, {service_phases} service phases, {servers} servers and "
        f"{capacity:,} levels are past the limits: {MAX_LEVEL_SIZE:,} states in a level, "
        f"{MAX_LEVELS:,} levels, and {MAX_ENTRIES:,} for levels × (states in a level)². "
        "Use simulate()."
    )


class VectorBirthDeathSolution(QueueSolution):
    """Folds the levels away from the top down, then unfolds π_{k+1} = π_k R_k."""

    method = "vector birth–death equations"

    def __init__(
        self, arrivals: Distribution, service: Distribution, servers: int, waiting_places: int
    ) -> None:
        capacity = servers + waiting_places
        _check_size(arrivals.phase_count, service.phase_count, servers, capacity)
        self._arrivals, stages = arrivals.phases(), service.phases()
        self._crews = [_Servers(stages, busy) for busy in range(servers + 1)]
        self._servers = servers
        levels = self._levels(capacity)

        self._time = np.array([level.sum() for level in levels])
        # What arrivals see: each state weighted by the rate at which it ends a gap.
        exits = self._arrivals.exits
        self._seen = [exits @ level.reshape(len(exits), -1) for level in levels]
        flow = np.array([seen.sum() for seen in self._seen])
        self.throughput = float(flow[:-1].sum())
        self._found, self._admitted = flow / flow.sum(), flow[:-1] / self.throughput

        k = np.arange(capacity + 1)
        self.mean_in_system = float(self._time @ k)
        self.variance_in_system = float(self._time @ (k - self.mean_in_system) ** 2)
        self.mean_in_queue = float(self._time @ np.maximum(k - servers, 0))
        self.utilization = min(float(self._time @ np.minimum(k, servers)) / servers, 1.0)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + service.mean
        self.wait_probability = float(self._found[servers:-1].sum())
        self.loss_probability = float(self._found[-1])

    def _blocks(self, level: int) -> tuple[Array, Array, Array]:
        """Return the rates into `level` from below, within it, and from it downwards."""
        crew, arrivals = self._crews[min(level, self._servers)], self._arrivals
        same_gap, same_crew = np.eye(len(arrivals.exits)), np.eye(len(crew.moves))
        queued = level > self._servers
        return (
            np.kron(
                np.outer(arrivals.exits, arrivals.initial), same_crew if queued else crew.start
            ),
            np.kron(arrivals.moves, same_crew) + np.kron(same_gap, crew.moves),
            np.kron(same_gap, crew.finish @ crew.start if queued else crew.finish),
        )

    def _levels(self, capacity: int) -> list[Array]:
        blocks = [self._blocks(level) for level in range(self._servers + 2)]
        folded = blocks[-1][0]  # at the top, a lost arrival only restarts the gap
        steps = []
        for level in range(capacity, 0, -1):
            up, within, down = blocks[min(level, self._servers + 1)]
            leaving = _leaving(within + folded, down.sum(axis=1))
            steps.append(np.maximum(np.linalg.solve(leaving.T, up.T).T, 0))
            folded = steps[-1] @ down
        balance = _leaving(blocks[0][1] + folded, np.zeros(len(folded)))
        balance[:, 0] = np.abs(balance).max() or 1.0
        shape = np.maximum(np.linalg.solve(balance.T, np.eye(len(balance))[0]), 0)

        # Each level is kept at unit mass beside the logarithm of its true mass.
        shapes, masses = [shape / shape.sum()], [0.0]
        for step in reversed(steps):
            shape = shapes[-1] @ step
            mass = shape.sum()
            shapes.append(shape / (mass or 1.0))
            masses.append(masses[-1] + (math.log(mass) if mass else -math.inf))
        weights = np.exp(np.array(masses) - max(masses))
        return [shape * w for shape, w in zip(shapes, weights / weights.sum(), strict=True)]

    def _pmf(self, k: Array) -> Array:
        return _look_up(self._time, k)

    def _arrival_pmf(self, k: Array) -> Array:
        return _look_up(self._found, k)

    def _departure_pmf(self, k: Array) -> Array:
        return _look_up(self._admitted, k)

    def _wait_cdf(self, t: Array) -> Array:
        from scipy import sparse
        from scipy.linalg import expm
        from scipy.sparse.linalg import expm_multiply

        queued = self._seen[self._servers : -1]
        if not queued:
            return np.ones(len(t))
        # The wait is phase-type: each completion moves the customer one place forward.
        crew, places = self._crews[-1], len(queued)
        leaving = _leaving(crew.moves, crew.finish.sum(axis=1))
        forward = sparse.kron(sparse.eye(places, k=1), (crew.finish @ crew.start).T)
        flow = (forward - sparse.kron(sparse.eye(places), leaving.T)).tocsr()
        horizon = 100 * places * np.linalg.solve(leaving, np.ones(len(leaving))).max()
        times, order = np.unique(np.minimum(t, horizon), return_inverse=True)
        waiting, left = np.concatenate(queued) / self.throughput, []
        for step in np.diff(times, prepend=0.0):
            if len(waiting) <= 200:  # a dense exponential does not mind stiff rates
                waiting = expm(flow.toarray() * step) @ waiting
            else:
                waiting = expm_multiply(flow * step, waiting)
            left.append(waiting.sum())
        return 1 - np.array(left)[order]


def _look_up(law: Array, k: Array) -> Array:
    return np.append(law, 0.0)[np.minimum(k, len(law)).astype(int)]
