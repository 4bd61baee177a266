"""The states of a single-class network, and the generator between them."""

import math

import numpy as np
from scipy import sparse

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_STATES = 1_000_000
MAX_ENTRIES = 30_000_000  # states × nodes, and moves between states


class TooManyStates(ModelError):
    """A state space is past the limit."""


class StateSpace:
    """The vectors k with Σ (k_i − floor_i)⁺ / reach_i ≤ 1, in lexical order.

    Parameters
    ----------
    network : NetworkParameters
        A network without classes.
    reach : ndarray
        The most customers above `floor` at each node. In a closed network each is the population,
        and the last node holds the customers who are left.
    floor : ndarray, optional
        Up to these numbers all states are kept; by default 0.

    Attributes
    ----------
    states : ndarray
        A row for each state, with the customers at each node.
    move_count : int
        The number of transitions out of these states.

    Raises
    ------
    TooManyStates
        If the states or the transitions would not fit in memory.
    """

    def __init__(
        self, network: NetworkParameters, reach: Array, floor: Array | None = None
    ) -> None:
        self._parameters, self.reach = network, reach
        self.floor = np.zeros(len(reach), dtype=int) if floor is None else floor
        self._levels: list[tuple[Array, Array]] = []  # each prefix's first child, and how many
        left, most = np.ones(1), min(MAX_STATES, MAX_ENTRIES // len(reach))
        columns: list[Array] = []
        free_nodes = len(reach) if network.is_open else len(reach) - 1
        for i in range(free_nodes):
            counts = self.floor[i] + np.floor(np.maximum(left, 0) * reach[i] + 1e-7) + 1
            if counts.sum() > most:
                raise self._too_many(f"{most:,} states")
            counts = counts.astype(int)
            first = counts.cumsum() - counts
            self._levels.append((first, counts))
            columns.append(np.arange(counts.sum()) - np.repeat(first, counts))
            left = np.repeat(left, counts) - np.maximum(columns[-1] - self.floor[i], 0) / reach[i]

        self.states = np.zeros((len(left), len(reach)), dtype=int)
        prefix = np.arange(len(left))
        for i in reversed(range(len(columns))):
            self.states[:, i] = columns[i][prefix]
            prefix = self._levels[i][0].searchsorted(prefix, "right") - 1
        if not network.is_open:
            self.states[:, -1] = int(reach[0]) - self.states.sum(axis=1)

        self._chances = network.with_outside() * (1 - np.eye(len(reach) + 1))
        senders = np.append(np.count_nonzero(self.states, axis=0), len(self.states))
        self.move_count = int(senders @ np.count_nonzero(self._chances, axis=1))
        if self.move_count > MAX_ENTRIES:
            raise self._too_many(f"{MAX_ENTRIES:,} moves between states")

    def _too_many(self, limit: str) -> TooManyStates:
        size = f"up to {self.reach.max() + self.floor.max():,.0f} customers at a node"
        if not self._parameters.is_open:
            nodes = len(self.reach)
            digits = math.log10(math.comb(int(self.reach[0]) + nodes - 1, nodes - 1))
            size = f"about 10^{digits:.1f} states"
        return TooManyStates(
            f"With {size}, the network is past the limit of {limit}. Use replicate()."
        )

    def find(self, states: Array) -> Array:
        """Look states up.

        Parameters
        ----------
        states : ndarray
            A row for each, with the customers at each node.

        Returns
        -------
        ndarray
            The number of each state, or −1 for one that is left out.
        """
        place, inside = np.zeros(len(states), dtype=int), np.ones(len(states), dtype=bool)
        for column, (first, counts) in zip(states.T, self._levels, strict=False):
            inside &= column < counts[place]
            place = np.where(inside, first[place] + column, 0)
        return np.where(inside, place, -1)

    def generator(self, sinks: bool = False) -> sparse.csr_array:
        """Build the generator of the Markov chain on these states.

        Parameters
        ----------
        sinks : bool
            Whether to add an absorbing state for each node. A move out of the set then goes to that
            of the node which is fullest for its reach. Without them, such a row sums to less than
            0.

        Returns
        -------
        scipy.sparse.csr_array
            The rates between the states, with the absorbing ones last.
        """
        network, states, chances = self._parameters, self.states, self._chances
        size, nodes = states.shape
        steps = np.eye(nodes + 1, nodes, dtype=int)
        moves = [(np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32))]
        for i in progress(range(nodes + 1), "nodes"):
            sources, speed = np.arange(size), np.ones(size)
            if i < nodes:
                sources = np.flatnonzero(states[:, i])
                speed = (
                    np.minimum(states[sources, i], network.servers[i]) * network.service_rates[i]
                )
            before = np.asfortranarray(states[sources])
            for j in np.flatnonzero(chances[i]):
                after = before + (steps[j] - steps[i])
                targets = self.find(after)
                out = targets < 0
                targets[out] = size + ((after[out] - self.floor) / self.reach).argmax(axis=1)
                rates = speed * chances[i, j]
                moves.append((rates, sources.astype(np.int32), targets.astype(np.int32)))
        rates, sources, targets = map(np.concatenate, zip(*moves, strict=True))
        matrix = sparse.csr_array((rates, (sources, targets)), shape=(size + nodes,) * 2)
        matrix = (matrix - sparse.diags_array(matrix.sum(axis=1))).tocsr()
        return matrix if sinks else matrix[:size, :size]
