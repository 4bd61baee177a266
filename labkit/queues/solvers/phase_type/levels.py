"""PH|PH|m|n as a vector birth–death process: its states, its blocks and the level recursion."""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions.base import Distribution, Phases
from labkit.errors import ModelError
from labkit.numerics import rate_matrix
from labkit.numerics.rate_matrix import Factors, leaving
from labkit.progress import progress

MAX_LEVEL_SIZE = 2_000
MAX_LEVELS = 100_000
MAX_ENTRIES = 100_000_000  # levels × (states in a level)²


class BusyServers:
    """The rates among the patterns of `busy` servers. A pattern counts them by phase."""

    def __init__(self, service: Phases, busy: int) -> None:
        self.patterns = _patterns(busy, len(service.initial))
        own = {pattern: i for i, pattern in enumerate(self.patterns)}
        fewer = _patterns(busy - 1, len(service.initial))
        self.moves = np.zeros((len(own), len(own)))
        self.finish = np.zeros((len(own), len(fewer)))  # to the patterns of one server fewer
        self.start = np.zeros((len(fewer), len(own)))  # from them
        if busy:  # joined[i, p] is the pattern that fewer[i] becomes with one more in phase p
            joined = np.array(
                [[own[(*f[:p], c + 1, *f[p + 1 :])] for p, c in enumerate(f)] for f in fewer]
            )
            rows, counts = np.arange(len(fewer))[:, None], np.add(fewer, 1)
            self.start[rows, joined] = service.initial
            self.finish[joined, rows] = counts * service.exits
            self.moves[joined[:, :, None], joined[:, None]] = counts[:, :, None] * service.moves


@lru_cache(maxsize=256)
def _patterns(busy: int, phases: int) -> list[tuple[int, ...]]:
    if busy < 0 or phases == 1:
        return [(busy,)] * (busy >= 0)
    if busy <= 1:
        return [(0,) * p + (busy,) + (0,) * (phases - p - 1) for p in range(phases if busy else 1)]
    return [(k, *rest) for k in range(busy, -1, -1) for rest in _patterns(busy - k, phases - 1)]


@lru_cache(maxsize=1)  # a curve against load changes only the arrivals
def _busy_servers(service: Distribution, servers: int) -> list[BusyServers]:
    phases = service.phases()
    return [BusyServers(phases, busy) for busy in progress(range(servers + 1), "levels")]


def _kron(left: Array, right: Array) -> Array:
    """np.kron for matrices, without its overhead."""
    product = left[:, None, :, None] * right[None, :, None, :]
    return product.reshape(len(left) * len(right), left.shape[1] * right.shape[1])


def floor_weights(rates: Array) -> Array:
    """Return stationary weights, of any total, for the rates among the states of level 0."""
    balance = leaving(rates, np.zeros(len(rates)))
    balance[:, 0] = np.abs(balance).max() or 1.0
    return np.maximum(np.linalg.solve(balance.T, np.eye(len(balance))[0]), 0)


class LevelProcess:
    """The generator of a phase-type queue, cut into levels by the number of customers.

    A state is (customers, arrival phase, pattern). Phases count from 0, and an Erlang law passes
    through them upwards. Within a level the arrival phase changes slowest.
    """

    def __init__(
        self, arrivals: Distribution, service: Distribution, servers: int, waiting_places: float
    ) -> None:
        self.servers, self.capacity = servers, servers + waiting_places
        _check_size(arrivals.phase_count, service.phase_count, servers, self.capacity)
        self.gap = arrivals.phases()
        self.busy_servers = _busy_servers(service, servers)
        self._factors = cache(self._build_factors)

    def states(self, level: int) -> list[tuple[int, ...]]:
        """Return the states of a level in the blocks' order, with each pattern written out."""
        patterns = self.busy_servers[min(self._level(level), self.servers)].patterns
        return [(level, phase, *p) for phase in range(len(self.gap.exits)) for p in patterns]

    def block(self, row: int, column: int) -> Array:
        """Return Q_ij, the rates from the states of level i to those of level j."""
        row, column = self._level(row), self._level(column)
        if abs(row - column) > 1:
            return np.zeros((len(self.states(row)), len(self.states(column))))
        up, moves, down = self.factors(max(row, column))
        if row != column:
            return np.matmul(*(up if column > row else down))
        above = self.factors(row + 1)[0]
        if row == self.capacity:  # a lost arrival only restarts the gap
            return -leaving(moves + above[0] @ above[1], down[0].sum(axis=1))
        return -leaving(moves, above[0].sum(axis=1) + down[0].sum(axis=1))

    def repeating(self) -> tuple[Array, Array, Array]:
        """Return U, V and W: the blocks up, within and down while customers queue and have room."""
        up, moves, down = self.factors(self.servers + 1)
        within = -leaving(moves, up[0].sum(axis=1) + down[0].sum(axis=1))
        return np.matmul(*up), within, np.matmul(*down)

    def generator(self, last_level: int | None = None) -> sparse.csr_array:
        """Return the sparse generator of levels 0 … last_level; what goes higher is dropped."""
        if last_level is None and self.capacity == math.inf:
            raise ModelError("The room is unlimited: give last_level, or limit waiting_places.")
        last = self._level(self.capacity if last_level is None else last_level)
        head = min(last, self.servers)
        grid: list[list[Any]] = [[None] * (head + 2) for _ in range(head + 2)]
        for i in progress(range(head + 1), "levels"):
            for j in range(max(i - 1, 0), min(i + 1, head) + 1):
                grid[i][j] = sparse.csr_array(self.block(i, j))
        if (queued := last - head) == 0:
            return sparse.block_array([row[:-1] for row in grid[:-1]], format="csr")
        up, within, down = self.repeating()
        top = np.arange(queued) == queued - 1
        grid[head][-1] = sparse.kron(sparse.eye_array(1, queued), up, "csr")
        grid[-1][head] = sparse.kron(sparse.eye_array(queued, 1), down, "csr")
        grid[-1][-1] = (
            sparse.kron(sparse.eye_array(queued, k=1), up, "csr")
            + sparse.kron(sparse.eye_array(queued, k=-1), down, "csr")
            + sparse.kron(sparse.diags_array(1.0 * ~top), within, "csr")
            + sparse.kron(sparse.diags_array(1.0 * top), self.block(last, last), "csr")
        )
        return sparse.block_array(grid, format="csr")

    def fold(self) -> tuple[Array, list[Array]]:
        """Fold the levels away from the top down.

        Returns the rates within level 0, excursions included, and for each level above it the
        mean time in its states before the process falls below, by the way it came up.
        """
        up, moves, down = self.factors(self.servers + 1)
        unlimited = self.capacity == math.inf
        back = rate_matrix.first_returns(up, moves, down) @ down[1] if unlimited else up[1]
        folded, stays = up[0] @ back, []
        top = self.servers + 1 if unlimited else int(self.capacity)
        for level in progress(range(top, 0, -1), "levels"):
            up, moves, down = self.factors(level)
            block = leaving(moves + folded, down[0].sum(axis=1))
            stays.append(np.maximum(np.linalg.solve(block.T, up[1].T).T, 0))
            folded = up[0] @ (stays[-1] @ down[0] @ down[1])
        return self.factors(0)[1] + folded, stays[::-1]

    def factors(self, level: int) -> tuple[Factors, Array, Factors]:
        """Return the rates into a level from below, between its states, and from it downwards.

        The first and last are products: (what ends, at which rate) @ (what then starts).
        """
        return self._factors(min(level, self.servers + 1))

    def arrival_rates(self, level: int) -> Array:
        """Return the first factor of the block that leads up from a level.

        Parameters
        ----------
        level : int
            The number of customers that an arrival finds.

        Returns
        -------
        numpy.ndarray
            The rate of arrivals in each state (row), by the pattern that they find (column).
        """
        up, _, _ = self.factors(level + 1)
        return up[0]

    def _build_factors(self, level: int) -> tuple[Factors, Array, Factors]:
        crew, gap, queued = (
            self.busy_servers[min(level, self.servers)],
            self.gap,
            level > self.servers,
        )
        same_gap, same_crew = np.eye(len(gap.exits)), np.eye(len(crew.moves))
        joins = same_crew if queued else crew.start
        follows = crew.start if queued else np.eye(len(crew.start))
        return (
            (_kron(gap.exits[:, None], np.eye(len(joins))), _kron(gap.initial[None], joins)),
            _kron(gap.moves, same_crew) + _kron(same_gap, crew.moves),
            (_kron(same_gap, crew.finish), _kron(same_gap, follows)),
        )

    def _level(self, level: float) -> int:
        if arguments.whole("level", level) > self.capacity:
            raise ModelError(f"level must be at most m + n = {self.capacity}, not {level}.")
        return int(level)


def _check_size(arrival_phases: int, service_phases: int, servers: int, capacity: float) -> None:
    if not (arrival_phases and service_phases):
        return  # phases() says what is wrong
    levels = servers + 1 if capacity == math.inf else capacity
    fewer, more = sorted((servers, service_phases - 1))
    digits = math.lgamma(fewer + more + 1) - math.lgamma(fewer + 1) - math.lgamma(more + 1)
    count = "over 10¹⁵"
    if digits < 35:
        size = arrival_phases * math.comb(fewer + more, fewer)
        if levels <= MAX_LEVELS and size <= MAX_LEVEL_SIZE and levels * size**2 <= MAX_ENTRIES:
            return
        count = f"{size:,}"
    raise ModelError(
        f"This queue has {count} states in a full level and {levels:,} levels to solve, past the "
        f"limits: {MAX_LEVEL_SIZE:,} states in a level, {MAX_LEVELS:,} levels, and "
        f"{MAX_ENTRIES:,} for levels × (states in a level)². Use simulate()."
    )
