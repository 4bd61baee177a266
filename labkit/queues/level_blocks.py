"""The blocks of a phase-type queue's generator, for those who want to see the method's steps."""

import math

from labkit.arguments import FULL_LOAD, Array
from labkit.chains import ContinuousChain
from labkit.errors import ModelError, UnstableError
from labkit.numerics import rate_matrix
from labkit.numerics.rate_matrix import Iteration
from labkit.queues.choice import as_first_come, require_independent
from labkit.queues.queue import Queue, parameters_of
from labkit.queues.solvers.phase_type.levels import BusyServers, LevelProcess


class LevelBlocks(LevelProcess):
    """The generator of a PH|PH|m|n queue, cut into levels by the number of customers.

    A state is (customers, arrival phase, pattern), where the pattern counts the busy servers in
    each phase of service. Phases count from 0, and an Erlang law passes through them upwards.
    Within a level the arrival phase changes slowest.

    While customers wait, all levels have the same three blocks: U up, V within and W down. With
    unlimited room, π(k+1) = π(k) R for k ≥ m, where R is the least non-negative solution of
    U + RV + R²W = 0 (Neuts, *Matrix-Geometric Solutions in Stochastic Models*, 1981).

    Parameters
    ----------
    arrivals, service : Distribution
        Phase-type laws of the time between arrivals and of a service.
    servers : int
        The number of servers m.
    waiting_places : int or math.inf
        The number of waiting places n.

    Attributes
    ----------
    capacity : int or math.inf
        The highest level, m + n.
    gap : Phases
        The phases of the arrival law.

    Raises
    ------
    ModelError
        If a law is not phase-type, or if there are too many states.

    Examples
    --------
    >>> import labkit as lk
    >>> blocks = lk.LevelBlocks.of(lk.kendall("M|E2|1", arrival_rate=0.5, service_rate=1))
    >>> blocks.states(1)
    [(1, 0, 1, 0), (1, 0, 0, 1)]
    >>> blocks.block(1, 1).tolist()
    [[-2.5, 2.0], [0.0, -2.5]]
    >>> blocks.rate_matrix().round(4).tolist()
    [[0.3125, 0.25], [0.0625, 0.25]]
    """

    @classmethod
    def of(cls, queue: Queue) -> "LevelBlocks":
        """Build the blocks of a queue.

        Parameters
        ----------
        queue : Queue
            A queue with two phase-type laws. It need not be stable.

        Returns
        -------
        LevelBlocks
            The blocks for its laws, servers and waiting places.

        Raises
        ------
        ModelError
            If the queue has groups, sources or infinitely many servers.
        NoExactSolution
            If its times are dependent, or if its patience or its discipline changes the rates.
        """
        parameters = as_first_come(parameters_of(queue))
        require_independent(parameters, "LevelBlocks.of")
        if queue.batch or queue.sources or queue.servers == math.inf:
            raise ModelError(
                "Level blocks need single arrivals from an endless population and a finite "
                f"number of servers, unlike {queue.notation}."
            )
        servers = int(queue.servers)
        return cls(parameters.arrivals, parameters.service, servers, queue.waiting_places)

    @property
    def crews(self) -> list[BusyServers]:
        """Another name for `busy_servers`."""
        return self.busy_servers

    def chain(self) -> ContinuousChain:
        """Join all the levels into one Markov chain, to draw it or to solve it directly.

        Returns
        -------
        ContinuousChain
            Its states are those of `states`, level after level.

        Raises
        ------
        ModelError
            If the room is unlimited.
        """
        generator = self.generator()
        states = [state for level in range(int(self.capacity) + 1) for state in self.states(level)]
        return ContinuousChain(generator, states)

    def drift(self) -> tuple[float, float]:
        """Find how fast a long queue moves up and down.

        Returns
        -------
        up, down : float
            The mean rates pU1 and pW1, where p is the stationary law of U + V + W. A queue with
            unlimited room is stable if `up` is less than `down`.
        """
        return rate_matrix.drift(*self.repeating())

    def rate_matrix(self) -> Array:
        """Find the matrix R, with π(k+1) = π(k) R for k ≥ m when the room is unlimited.

        Returns
        -------
        numpy.ndarray
            The least non-negative solution of U + RV + R²W = 0.

        Raises
        ------
        UnstableError
            If the load is 1 or more.
        """
        self._require_downward_drift()
        return rate_matrix.rate_matrix(*self.repeating())

    def iterate(self, method: str, tolerance: float = 1e-6, max_steps: int = 100_000) -> Iteration:
        """Approach R step by step, to compare how fast the iterations converge.

        Parameters
        ----------
        method : {"natural", "folded", "averaged", "doubling"}
            The iteration to use.
        tolerance : float
            The iteration stops when a step changes no entry by more than this.
        max_steps : int
            The iteration stops after so many steps in any case.

        Returns
        -------
        Iteration
            The last `matrix`, the `changes` and true `errors` of all steps, and `converged`.

        Raises
        ------
        UnstableError
            If the load is 1 or more.
        """
        self._require_downward_drift()
        return rate_matrix.iterate(*self.repeating(), method, tolerance, max_steps)

    def level_matrices(self) -> list[Array]:
        """Find the matrices that lead from the probabilities of one level to those of the next.

        Returns
        -------
        list of numpy.ndarray
            D₁, D₂, … with π(k) = π(k−1) D_k. With unlimited room the last one is R.
        """
        _, stays = self.fold()
        return [self.arrival_rates(level) @ stay for level, stay in enumerate(stays)]

    def _require_downward_drift(self) -> None:
        up, down = self.drift()
        if up >= down * FULL_LOAD:
            raise UnstableError(
                f"At load {up / down:.6g} a long queue does not drift down, so there is no "
                "stationary regime and no R: bring the load below 1."
            )
