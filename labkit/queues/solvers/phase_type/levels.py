"""PH|PH|m|n as a vector birth–death process: its states, its blocks and the level recursion.

With the phases added to the state, the queue is a Markov chain that moves by one level at a time.
Its generator is block tridiagonal, so the levels can be eliminated one by one. That costs far less
than solving the whole chain. Counting the servers by phase, instead of following each one, keeps
the blocks small.
"""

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

_MAX_LEVEL_SIZE = 2_000
_MAX_LEVELS = 100_000
_MAX_ENTRIES = 100_000_000  # levels × (states in a level)²


class BusyServers:
    """The rates among the patterns of a given number of busy servers.

    A pattern counts the servers in each phase: (2, 0, 1) has two in phase 0 and one in phase 2.

    Parameters
    ----------
    service : Phases
        The phases of the service law.
    busy : int
        The number of busy servers.

    Attributes
    ----------
    patterns : list of tuple
        The patterns, in the order of the rows and columns.
    moves : numpy.ndarray
        The rates at which one server changes its phase.
    finish : numpy.ndarray
        The rates at which a service ends, to the patterns of one server fewer.
    start : numpy.ndarray
        The chances with which a new service leads here from the patterns of one server fewer.
    """

    def __init__(self, service: Phases, busy: int) -> None:
        self.patterns = _patterns(busy, len(service.initial))
        index = {pattern: i for i, pattern in enumerate(self.patterns)}
        fewer = _patterns(busy - 1, len(service.initial))
        self.moves = np.zeros((len(index), len(index)))
        self.finish = np.zeros((len(index), len(fewer)))
        self.start = np.zeros((len(fewer), len(index)))
        if busy:  # joined[i, p] is the pattern that fewer[i] becomes with one more in phase p
            joined = np.array([[index[more] for more in _with_one_more(few)] for few in fewer])
            rows, counts = np.arange(len(fewer))[:, None], np.add(fewer, 1)
            self.start[rows, joined] = service.initial
            self.finish[joined, rows] = counts * service.exits
            self.moves[joined[:, :, None], joined[:, None]] = counts[:, :, None] * service.moves


def _with_one_more(pattern: tuple[int, ...]) -> list[tuple[int, ...]]:
    """List what a pattern becomes when one more server is in phase 0, in phase 1, and so on."""
    return [(*pattern[:p], count + 1, *pattern[p + 1 :]) for p, count in enumerate(pattern)]


@lru_cache(maxsize=256)
def _patterns(busy: int, phases: int) -> list[tuple[int, ...]]:
    """List the ways to spread `busy` servers over the phases."""
    if busy < 0:
        return []
    if phases == 1:
        return [(busy,)]
    if busy == 0:
        return [(0,) * phases]
    if busy == 1:  # written out, because many phases would make the recursion too deep
        return [(0,) * p + (1,) + (0,) * (phases - p - 1) for p in range(phases)]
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
    """Solve the balance equations of level 0, once the higher levels are eliminated.

    Parameters
    ----------
    rates : numpy.ndarray
        The rates among the states of level 0, visits to higher levels included.

    Returns
    -------
    numpy.ndarray
        Weights in proportion to the stationary probabilities. They need not sum to 1.
    """
    balance = leaving(rates, np.zeros(len(rates)))
    balance[:, 0] = np.abs(balance).max() or 1.0
    return np.maximum(np.linalg.solve(balance.T, np.eye(len(balance))[0]), 0)


class LevelProcess:
    """The generator of a phase-type queue, cut into levels by the number of customers.

    This is the part that the solvers use. `labkit.LevelBlocks` extends it, and describes the
    parameters and the states. `busy_servers[k]` holds the rates of k busy servers.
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
        """List the states of a level, in the order of the blocks' rows.

        Parameters
        ----------
        level : int
            The number of customers, from 0 to `capacity`.

        Returns
        -------
        list of tuple
            Each is (level, arrival phase, servers in phase 0, servers in phase 1, …).
        """
        patterns = self.busy_servers[min(self._level(level), self.servers)].patterns
        return [(level, phase, *p) for phase in range(len(self.gap.exits)) for p in patterns]

    def block(self, row: int, column: int) -> Array:
        """Return one block of the generator.

        Parameters
        ----------
        row, column : int
            The levels i and j, from 0 to `capacity`.

        Returns
        -------
        numpy.ndarray
            Q_ij, the rates from the states of level i to those of level j.
        """
        row, column = self._level(row), self._level(column)
        if abs(row - column) > 1:
            return np.zeros((len(self.states(row)), len(self.states(column))))
        up, moves, down = self.factors(max(row, column))
        if column > row:
            return up[0] @ up[1]
        if column < row:
            return down[0] @ down[1]
        above = self.factors(row + 1)[0]
        if row == self.capacity:  # a lost arrival only restarts the gap
            return -leaving(moves + above[0] @ above[1], down[0].sum(axis=1))
        return -leaving(moves, above[0].sum(axis=1) + down[0].sum(axis=1))

    def repeating(self) -> tuple[Array, Array, Array]:
        """Return the blocks of the levels at which customers wait and there is still room.

        Returns
        -------
        up, within, down : numpy.ndarray
            U, V and W: the rates to the level above, within the level, and to the level below.
        """
        up, moves, down = self.factors(self.servers + 1)
        within = -leaving(moves, up[0].sum(axis=1) + down[0].sum(axis=1))
        return up[0] @ up[1], within, down[0] @ down[1]

    def generator(self, last_level: int | None = None) -> sparse.csr_array:
        """Join the blocks into one sparse generator.

        Parameters
        ----------
        last_level : int, optional
            The highest level to keep; by default `capacity`. Rates that lead higher are dropped, so
            those rows sum to less than 0.

        Returns
        -------
        scipy.sparse.csr_array
            The generator of levels 0 … last_level.

        Raises
        ------
        ModelError
            If the room is unlimited and `last_level` is not given.
        """
        if last_level is None and self.capacity == math.inf:
            raise ModelError("The room is unlimited: give last_level, or limit waiting_places.")
        last = self._level(self.capacity if last_level is None else last_level)
        # Levels 0 … head get a row of the grid each. All higher levels share its last row.
        head = min(last, self.servers)
        grid: list[list[Any]] = [[None] * (head + 2) for _ in range(head + 2)]
        for i in progress(range(head + 1), "levels"):
            for j in range(max(i - 1, 0), min(i + 1, head) + 1):
                grid[i][j] = sparse.csr_array(self.block(i, j))
        if (queued := last - head) == 0:
            return sparse.block_array([row[:-1] for row in grid[:-1]], format="csr")
        up, within, down = self.repeating()
        top = np.zeros(queued)
        top[-1] = 1
        grid[head][-1] = sparse.kron(sparse.eye_array(1, queued), up, "csr")
        grid[-1][head] = sparse.kron(sparse.eye_array(queued, 1), down, "csr")
        grid[-1][-1] = (
            sparse.kron(sparse.eye_array(queued, k=1), up, "csr")
            + sparse.kron(sparse.eye_array(queued, k=-1), down, "csr")
            + sparse.kron(sparse.diags_array(1 - top), within, "csr")
            + sparse.kron(sparse.diags_array(top), self.block(last, last), "csr")
        )
        return sparse.block_array(grid, format="csr")

    def fold(self) -> tuple[Array, list[Array]]:
        """Eliminate the levels one by one, from the top down.

        Returns
        -------
        rates : numpy.ndarray
            The rates among the states of level 0, visits to higher levels included.
        stays : list of numpy.ndarray
            A matrix for each level from 1 on. It holds the mean time in each state (column) before
            the queue falls below that level, by the pattern that the arrival found (row).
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
        """Return the rates around a level, with the blocks up and down as products.

        Each product is (what ends, and at which rate) @ (what then starts). Working with the
        factors is cheaper, because their inner dimension is small.

        Parameters
        ----------
        level : int
            The number of customers.

        Returns
        -------
        up : tuple of two arrays
            The factors of the block into this level from below.
        moves : numpy.ndarray
            The rates of changes of phase within the level.
        down : tuple of two arrays
            The factors of the block from this level downwards.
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
        servers, gap = self.busy_servers[min(level, self.servers)], self.gap
        same_gap, same_pattern = np.eye(len(gap.exits)), np.eye(len(servers.moves))
        if level > self.servers:  # an arrival waits, and a departure lets the next service start
            on_arrival, on_departure = same_pattern, servers.start
        else:
            on_arrival, on_departure = servers.start, np.eye(len(servers.start))
        gap_ends = _kron(gap.exits[:, None], np.eye(len(on_arrival)))
        up = gap_ends, _kron(gap.initial[None], on_arrival)
        moves = _kron(gap.moves, same_pattern) + _kron(same_gap, servers.moves)
        down = _kron(same_gap, servers.finish), _kron(same_gap, on_departure)
        return up, moves, down

    def _level(self, level: float) -> int:
        if arguments.whole("level", level) > self.capacity:
            raise ModelError(f"level must be at most m + n = {self.capacity}, not {level}.")
        return int(level)


def _check_size(arrival_phases: int, service_phases: int, servers: int, capacity: float) -> None:
    if not (arrival_phases and service_phases):
        return  # phases() says what is wrong
    levels = servers + 1 if capacity == math.inf else capacity
    fewer, more = sorted((servers, service_phases - 1))
    log_patterns = math.lgamma(fewer + more + 1) - math.lgamma(fewer + 1) - math.lgamma(more + 1)
    count = "over 10¹⁵"
    if log_patterns < 35:
        size = arrival_phases * math.comb(fewer + more, fewer)
        if levels <= _MAX_LEVELS and size <= _MAX_LEVEL_SIZE and levels * size**2 <= _MAX_ENTRIES:
            return
        count = f"{size:,}"
    raise ModelError(
        f"This queue has {count} states in a full level and {levels:,} levels to solve, past the "
        f"limits: {_MAX_LEVEL_SIZE:,} states in a level, {_MAX_LEVELS:,} levels, and "
        f"{_MAX_ENTRIES:,} for levels × (states in a level)². Use simulate()."
    )
